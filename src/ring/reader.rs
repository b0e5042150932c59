//! The reading side.

use std::ptr;
use std::sync::atomic::Ordering::{Release, SeqCst};

use super::side::Side;
use super::{READER_CLOSED, Ring};
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure};

/// The only reader of its ring. Every call finishes in a bounded number of steps.
pub(crate) struct Reader<T> {
    side: Side<T>,
    /// `Closed` has been reported, and so is final.
    ended: bool,
}

impl<T> Reader<T> {
    /// A run of up to 512 bytes is not worth fetching ahead.
    const SHORT_RUN: u64 = match size_of::<T>() {
        size @ 1..=256 => 512 / size as u64,
        _ => u64::MAX,
    };

    pub(super) fn new(side: Side<T>) -> Self {
        Self { side, ended: false }
    }

    #[inline]
    pub(crate) fn ring(&self) -> &Ring<T> {
        &self.side.ring
    }

    pub(crate) fn close(&mut self) -> bool {
        let first = self.side.ring.set_closed();
        // SeqCst: pairs with the CAS in `publish`. Either that fails, or we see its message.
        self.side.ring.tail.fetch_or(READER_CLOSED, SeqCst);
        first
    }

    /// The unread messages, which may go on into the next lap. They are counted afresh if fewer
    /// than `wanted` were known, and a fresh count of 0 is an error.
    #[inline(always)]
    fn unread(&mut self, wanted: u64) -> Attempt<u64> {
        let side = &mut self.side;
        let known = side.limit - side.count;
        if known >= wanted {
            return Ok(known);
        }
        if self.ended {
            return Err(Failure::Closed);
        }
        // The flag first: a writer publishes all that it sends before it closes.
        let closed = side.ring.is_closed();
        match side.refresh(Ring::written) {
            0 if closed => {
                self.ended = true;
                Err(Failure::Closed)
            }
            0 => Err(Failure::WouldBlock),
            unread => {
                if wanted == 1 && unread > Self::SHORT_RUN {
                    self.fetch_run();
                }
                Ok(unread)
            }
        }
    }

    #[inline(never)]
    fn fetch_run(&mut self) {
        for byte in self.side.start_run() {
            // SAFETY: the reader's limit covers the run, so these slots are published and ours.
            unsafe { byte.read_volatile() };
        }
    }

    /// Hands the slots that have been read back to the writer.
    #[inline]
    fn release(&self, signalling: Signalling) {
        // Both pair with the load in `room`.
        self.side.ring.head.store(
            self.side.count,
            if signalling == Signalled {
                SeqCst
            } else {
                Release
            },
        );
    }

    /// Moves the oldest message to `target`, which is empty.
    #[inline(always)]
    pub(crate) fn read(
        &mut self,
        target: &mut Option<T>,
        signalling: Signalling,
    ) -> Attempt<usize> {
        self.unread(1)?;
        let side = &mut self.side;
        // SAFETY: `unread` has just vouched for the message, whose slot stays ours until `release`.
        // The target is empty, so there is nothing to drop.
        unsafe {
            ptr::write(
                target,
                Some(side.slots.with(side.index(), |slot| slot.read())),
            )
        };
        side.count += 1;
        self.release(signalling);
        Ok(1)
    }

    /// The oldest message, left in place.
    pub(crate) fn peek(&mut self) -> Attempt<&T> {
        self.unread(1)?;
        // SAFETY: `unread` has just vouched for the message, and nothing reads it while we are borrowed.
        Ok(unsafe { self.side.slots.with(self.side.index(), |slot| &*slot) })
    }

    /// Moves up to `limit` messages to `buffer`, as one signalled read.
    pub(crate) fn read_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Attempt<usize> {
        let count = self.unread(limit as u64)?.min(limit as u64) as usize;
        // Reserved first, so that nothing can panic between a read and its release.
        buffer.reserve(count);
        let slots = &self.side.slots;
        let indices = slots.indices(self.side.index(), count);
        // SAFETY: `unread` has vouched for `count` messages.
        buffer.extend(indices.map(|index| unsafe { slots.with(index, |slot| slot.read()) }));
        self.side.pass(count);
        self.release(Signalled);
        Ok(count)
    }
}
