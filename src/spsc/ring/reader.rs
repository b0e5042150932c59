//! The reading side.

use std::sync::atomic::Ordering::{Release, SeqCst};

use super::side::Side;
use super::{Ring, SEALED};
use crate::error::TryRecvError;
use crate::sync::Arc;

/// The only reader of its ring. Every call finishes in a bounded number of steps.
pub(in crate::spsc) struct Reader<T, Extra> {
    side: Side<T, Extra>,
    /// `Closed` has been reported, and so is final.
    ended: bool,
}

impl<T, Extra> Reader<T, Extra> {
    pub(super) fn new(side: Side<T, Extra>) -> Self {
        Self { side, ended: false }
    }

    #[inline(always)]
    pub(in crate::spsc) fn ring(&self) -> &Arc<Ring<T, Extra>> {
        &self.side.ring
    }

    pub(in crate::spsc) fn close(&mut self) -> bool {
        let first = self.side.ring.shut();
        // SeqCst: pairs with the CAS in `publish`. Either that fails, or we see its message.
        self.side.ring.tail.fetch_or(SEALED, SeqCst);
        first
    }

    /// The unread messages, counted afresh if fewer than `wanted` were known. None is then an error.
    #[inline(always)]
    fn unread(&mut self, wanted: u64) -> Result<u64, TryRecvError> {
        let side = &mut self.side;
        if side.limit - side.count < wanted {
            if self.ended {
                return Err(TryRecvError::Closed);
            }
            // The flag first: a writer publishes all that it sends before it closes.
            let closed = side.ring.is_closed();
            side.refresh(Ring::written);
            if side.limit == side.count {
                self.ended = closed;
                return Err(if closed {
                    TryRecvError::Closed
                } else {
                    TryRecvError::Empty
                });
            }
        }
        Ok(side.limit - side.count)
    }

    /// # Safety
    ///
    /// `unread` has vouched for the next slot.
    #[inline(always)]
    unsafe fn take_next(&mut self) -> T {
        let index = self.side.index();
        self.side.advance(1);
        // SAFETY: the slot holds a message, and stays ours until `release`.
        unsafe { self.side.slots.with(index, |slot| slot.read()) }
    }

    /// Hands the slots that have been read back to the writer.
    #[inline(always)]
    fn release(&self, signalled: bool) {
        // Both pair with the load in `room`.
        self.side
            .ring
            .head
            .store(self.side.count, if signalled { SeqCst } else { Release });
    }

    #[inline(always)]
    pub(in crate::spsc) fn read(&mut self, signalled: bool) -> Result<T, TryRecvError> {
        self.unread(1)?;
        // SAFETY: `unread` has just vouched for it.
        let message = unsafe { self.take_next() };
        self.release(signalled);
        Ok(message)
    }

    /// Moves up to `limit` messages to `buffer`, as one signalled read.
    pub(in crate::spsc) fn read_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        let count = self.unread(limit as u64)?.min(limit as u64) as usize;
        // Reserved first, so that nothing can panic between a read and its release.
        buffer.reserve(count);
        // SAFETY: `unread` has vouched for `count` slots.
        buffer.extend((0..count).map(|_| unsafe { self.take_next() }));
        self.release(true);
        Ok(count)
    }
}
