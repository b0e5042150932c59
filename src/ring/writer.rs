//! The writing side.

use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::{Release, SeqCst};

use super::side::Side;
use super::{Ring, WRITTEN};
use crate::attempt::Signalling::{self, Signalled, Unsignalled};
use crate::attempt::{Attempt, Failure};
use crate::queue::Batch;
use crate::sync::fence;

/// Keeps the counts from wrapping. Only batches of a zero-sized type, which take no time to copy,
/// can get here within a century.
const MOST_MESSAGES: u64 = 1 << 62;

/// The only writer of its ring. Every call finishes in a bounded number of steps.
pub(crate) struct Writer<T> {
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

    #[inline]
    pub(crate) fn ring(&self) -> &Ring<T> {
        &self.side.ring
    }

    pub(crate) fn close(&mut self) -> bool {
        self.side.ring.set_closed()
    }

    /// The free slots, which may go on into the next lap. They are counted afresh if fewer than
    /// `wanted` were known, and a fresh count of 0 is `WouldBlock`.
    #[inline(always)]
    fn room(&mut self, wanted: u64, signalling: Signalling) -> Attempt<u64> {
        let side = &mut self.side;
        if signalling == Signalled && self.is_unfenced {
            // SeqCst: pairs with `Reader::close`. Either we see the flag, or its bit in the tail comes
            // after our plain stores, which would otherwise erase it.
            fence(SeqCst);
            self.is_unfenced = false;
        } else if signalling == Unsignalled && !self.is_unfenced {
            self.is_unfenced = true;
        }
        if side.ring.is_closed() {
            return Err(Failure::Closed);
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
            return Err(Failure::WouldBlock);
        }
        if wanted == 1 {
            self.fetch_run();
        }
        Ok(room)
    }

    #[inline(never)]
    fn fetch_run(&mut self) {
        for byte in self.side.start_run() {
            // SAFETY: the writer's limit covers the run, so these slots are empty and ours.
            unsafe { byte.write_volatile(MaybeUninit::new(0)) };
        }
    }

    /// Does all that a signalled write would, short of writing.
    #[inline(always)]
    pub(crate) fn look_for_room(&mut self) -> Attempt<()> {
        self.room(1, Signalled).map(drop)
    }

    /// Hands `count` slots after `from` to the reader, unless it has closed the ring.
    #[inline]
    fn publish(&self, from: u64, count: u64, signalling: Signalling) -> Attempt<()> {
        let (tail, from, to) = (
            &self.side.ring.tail,
            from * WRITTEN,
            (from + count) * WRITTEN,
        );
        if signalling == Signalled {
            let outcome = tail.compare_exchange(from, to, SeqCst, SeqCst);
            return outcome.map(drop).map_err(|_| Failure::Closed);
        }
        // Release: pairs with `written`.
        tail.store(to, Release);
        Ok(())
    }

    /// Takes the message if it is sent.
    #[inline(always)]
    pub(crate) fn write(&mut self, message: &mut Option<T>, signalling: Signalling) -> Attempt<()> {
        self.room(1, signalling)?;
        let Some(source) = message else { return Ok(()) };
        // SAFETY: `room` says that the next slot is ours. The copy owns nothing until published.
        unsafe {
            self.side.slots.with(self.side.index(), |slot| {
                ptr::copy_nonoverlapping(source, slot, 1)
            })
        };
        // Count the message before the CAS: a store after it would hold up the next call.
        let from = self.side.count;
        self.side.count = from + 1;
        self.publish(from, 1, signalling)
            .inspect_err(|_| self.side.count = from)?;
        // SAFETY: the ring owns the message now, so the original must not be dropped.
        unsafe { ptr::write(message, None) };
        Ok(())
    }

    /// Sends from the front of `messages` what fits, as one signalled write.
    pub(crate) fn write_many(&mut self, messages: &mut Batch<'_, T>) -> Attempt<usize> {
        let count = self
            .room(messages.len() as u64, Signalled)?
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
        self.publish(self.side.count, count as u64, Signalled)?;
        messages.forget_front(count);
        self.side.pass(count);
        Ok(count)
    }
}
