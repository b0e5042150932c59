//! The writing side.

use std::ptr;
use std::sync::atomic::Ordering::{Release, SeqCst};

use super::side::Side;
use super::{Ring, WRITTEN};
use crate::outgoing::Refusal;
use crate::queue::Batch;
use crate::sync::{Arc, fence};

/// The only writer of its ring. Every call finishes in a bounded number of steps.
pub(in crate::spsc) struct Writer<T, Extra> {
    side: Side<T, Extra>,
    /// The count after the latest signalled write.
    signalled_count: u64,
}

impl<T, Extra> Writer<T, Extra> {
    pub(super) fn new(side: Side<T, Extra>) -> Self {
        Self {
            side,
            signalled_count: 0,
        }
    }

    #[inline(always)]
    pub(in crate::spsc) fn ring(&self) -> &Arc<Ring<T, Extra>> {
        &self.side.ring
    }

    pub(in crate::spsc) fn close(&mut self) -> bool {
        self.side.ring.shut()
    }

    /// The free slots, counted afresh if fewer than `wanted` were known. None is then `Full`.
    #[inline(always)]
    fn room(&mut self, wanted: u64, signalled: bool) -> Result<u64, Refusal> {
        let side = &mut self.side;
        if signalled && self.signalled_count != side.count {
            // SeqCst: pairs with `Reader::close`. Either we see the flag, or its seal comes after
            // our plain stores, which would otherwise erase it.
            fence(SeqCst);
        }
        if side.ring.is_closed() {
            return Err(Refusal::Closed);
        }
        if side.limit - side.count < wanted {
            side.refresh(|ring| {
                ring.head
                    .load(SeqCst)
                    .saturating_add(ring.capacity() as u64)
            });
            if side.limit == side.count {
                return Err(Refusal::Full);
            }
            if wanted == 1 {
                side.claim_run();
            }
        }
        Ok(side.limit - side.count)
    }

    /// Hands `count` more slots to the reader, unless it has sealed the ring.
    #[inline(always)]
    fn publish(&mut self, count: u64, signalled: bool) -> Result<(), Refusal> {
        let (tail, from) = (&self.side.ring.tail, self.side.count * WRITTEN);
        if !signalled {
            // Release: pairs with `written`.
            tail.store(from + count * WRITTEN, Release);
        } else if tail
            .compare_exchange(from, from + count * WRITTEN, SeqCst, SeqCst)
            .is_err()
        {
            return Err(Refusal::Closed);
        } else {
            self.signalled_count = self.side.count + count;
        }
        Ok(())
    }

    /// Takes the message if it is sent.
    #[inline(always)]
    pub(in crate::spsc) fn write(
        &mut self,
        message: &mut Option<T>,
        signalled: bool,
    ) -> Result<(), Refusal> {
        self.room(1, signalled)?;
        // SAFETY: `room` says that the next slot is ours.
        unsafe { self.write_next(message, signalled) }
    }

    /// A signalled write, if the room for it is already known. False says nothing about the ring.
    #[inline(always)]
    pub(in crate::spsc) fn write_quickly(&mut self, message: &mut Option<T>) -> bool {
        let side = &self.side;
        side.count != side.limit
            && side.count == self.signalled_count
            && !side.ring.is_closed()
            // SAFETY: the slots up to the limit are ours.
            && unsafe { self.write_next(message, true) }.is_ok()
    }

    /// # Safety
    ///
    /// The next slot is the writer's.
    #[inline(always)]
    unsafe fn write_next(
        &mut self,
        message: &mut Option<T>,
        signalled: bool,
    ) -> Result<(), Refusal> {
        let Some(source) = message else { return Ok(()) };
        // SAFETY: the caller's promise. The copy owns nothing until published.
        unsafe {
            self.side.slots.with(self.side.index(), |slot| {
                ptr::copy_nonoverlapping(source, slot, 1)
            })
        };
        self.publish(1, signalled)?;
        // SAFETY: the ring owns the message now, so the original must not be dropped.
        unsafe { ptr::write(message, None) };
        self.side.advance(1);
        Ok(())
    }

    /// Sends from the front of `messages` what fits, as one signalled write.
    pub(in crate::spsc) fn write_many(
        &mut self,
        messages: &mut Batch<'_, T>,
    ) -> Result<usize, Refusal> {
        let count = self
            .room(messages.len() as u64, true)?
            .min(messages.len() as u64) as usize;
        let mut index = self.side.index();
        for message in &messages.rest()[..count] {
            // SAFETY: `room` says that these slots are ours. The copies own nothing until published.
            unsafe {
                self.side
                    .slots
                    .with(index, |slot| ptr::copy_nonoverlapping(message, slot, 1))
            };
            index = self.side.slots.after(index);
        }
        self.publish(count as u64, true)?;
        messages.forget_front(count);
        self.side.advance(count);
        Ok(count)
    }
}
