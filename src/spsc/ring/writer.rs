//! The writing side.

use std::ptr;
use std::sync::atomic::Ordering::{Release, SeqCst};

use super::side::Side;
use super::{Ring, WRITTEN};
use crate::outgoing::Refusal;
use crate::queue::{Batch, claim_cache_lines};
use crate::sync::fence;

/// Keeps the counts from wrapping. Only batches of a zero-sized type, which take no time to copy,
/// can get here within a century.
const MOST_MESSAGES: u64 = 1 << 62;

/// The only writer of its ring. Every call finishes in a bounded number of steps.
pub(in crate::spsc) struct Writer<T> {
    side: Side<T>,
    /// Whether an unsignalled write may have come since the last fence.
    is_unfenced: bool,
}

impl<T> Writer<T> {
    pub(super) fn new(side: Side<T>) -> Self {
        Self {
            side,
            is_unfenced: false,
        }
    }

    #[inline(always)]
    pub(in crate::spsc) fn ring(&self) -> &Ring<T> {
        &self.side.ring
    }

    pub(in crate::spsc) fn close(&mut self) -> bool {
        self.side.ring.shut()
    }

    /// The free slots, which may go on into the next lap. They are counted afresh if fewer than
    /// `wanted` were known, and a fresh count of 0 is `Full`.
    #[inline(always)]
    fn room(&mut self, wanted: u64, signalled: bool) -> Result<u64, Refusal> {
        let side = &mut self.side;
        if signalled && self.is_unfenced {
            // SeqCst: pairs with `Reader::close`. Either we see the flag, or its seal comes after
            // our plain stores, which would otherwise erase it.
            fence(SeqCst);
            self.is_unfenced = false;
        } else if !signalled && !self.is_unfenced {
            self.is_unfenced = true;
        }
        if side.ring.is_closed() {
            return Err(Refusal::Closed);
        }
        let known = side.limit - side.count;
        if known >= wanted {
            return Ok(known);
        }
        let room = side.refresh(|ring| {
            ring.head
                .load(SeqCst)
                .saturating_add(ring.capacity() as u64)
        });
        if room == 0 {
            return Err(Refusal::Full);
        }
        if wanted == 1 {
            self.claim_run();
        }
        Ok(room)
    }

    #[inline(never)]
    fn claim_run(&mut self) {
        let (first, count) = self.side.start_run();
        // SAFETY: the writer's limit covers the run, so these slots are empty and ours.
        unsafe { claim_cache_lines(first, count) };
    }

    /// False says nothing about the ring.
    #[inline(always)]
    pub(in crate::spsc) fn knows_of_room(&self) -> bool {
        self.side.count != self.side.limit
    }

    /// Does all that a signalled write would, short of writing.
    #[inline(always)]
    pub(in crate::spsc) fn look_for_room(&mut self) -> Result<(), Refusal> {
        self.room(1, true).map(drop)
    }

    /// Hands `count` slots after `from` to the reader, unless it has sealed the ring.
    #[inline(always)]
    fn publish(&self, from: u64, count: u64, signalled: bool) -> Result<(), Refusal> {
        let (tail, from, to) = (
            &self.side.ring.tail,
            from * WRITTEN,
            (from + count) * WRITTEN,
        );
        if signalled {
            let outcome = tail.compare_exchange(from, to, SeqCst, SeqCst);
            return outcome.map(drop).map_err(|_| Refusal::Closed);
        }
        // Release: pairs with `written`.
        tail.store(to, Release);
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
        let Some(source) = message else { return Ok(()) };
        // SAFETY: `room` says that the next slot is ours. The copy owns nothing until published.
        unsafe {
            self.side.slots.with(self.side.index(), |slot| {
                ptr::copy_nonoverlapping(source, slot, 1)
            })
        };
        // Counted first: anything that follows a CAS waits for it, and the next call would too.
        let from = self.side.count;
        self.side.count = from + 1;
        self.publish(from, 1, signalled)
            .inspect_err(|_| self.side.count = from)?;
        // SAFETY: the ring owns the message now, so the original must not be dropped.
        unsafe { ptr::write(message, None) };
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
        assert!(
            size_of::<T>() > 0 || count as u64 <= MOST_MESSAGES.saturating_sub(self.side.count),
            "a ring can carry at most 2^62 messages in its life"
        );
        let indices = self.side.slots.indices(self.side.index(), count);
        for (index, message) in indices.zip(messages.rest()) {
            // SAFETY: `room` says that these slots are ours. The copies own nothing until published.
            unsafe {
                self.side
                    .slots
                    .with(index, |slot| ptr::copy_nonoverlapping(message, slot, 1))
            };
        }
        self.publish(self.side.count, count as u64, true)?;
        messages.forget_front(count);
        self.side.pass(count);
        Ok(count)
    }
}
