//! Getting the tail over a boundary, from one segment into the next.
//!
//! It takes three steps: link a new segment, move the cursor to it, and take its first ticket. Any
//! sender does whichever steps are left, so one that stalls between them blocks no other.
//!
//! The sender whose segment gets linked is the *linker*. The first ticket is its own, whoever takes
//! it, and its message is already in that slot. No receiver can skip it, so every segment delivers at
//! least one message, and senders and receivers cannot starve each other for ever.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::end::{CLOSED, SEALED, cycle_of};
use super::segment::PinGuard;
use super::state::RawQueue;
use super::step::Step;
use crate::attempt::{Attempt, Failure};

impl RawQueue {
    /// Gets the tail past `word`. True means that this sender was the linker, and that a copy of
    /// `message` has been sent. After false it should try again.
    ///
    /// # Safety
    ///
    /// `message` points to a message of the queue's type, which after true is neither used nor dropped.
    #[cold]
    pub(super) unsafe fn advance_tail_segment(
        &self,
        word: u64,
        message: *const u8,
    ) -> Attempt<bool> {
        if word & CLOSED != 0 {
            return Err(Failure::Closed);
        }
        let base = cycle_of(word);
        let Some(cursor) = self.tail.pin_cursor(word) else {
            return Ok(false);
        };
        Step::SenderPinned.reached();
        if word & SEALED != 0 && cursor.base() < base {
            // The receiver that sealed the tail may have stalled before it could do this.
            cursor.truncate(base);
        }
        let mut is_linker = false;
        if cursor.end() == base {
            // SAFETY: the caller's promise.
            is_linker = unsafe { self.link_after(&cursor, message) };
            // Acquire: pairs with the link CAS.
            self.tail.move_cursor(&cursor, cursor.next.load(Acquire));
            Step::LinkerMovedCursor.reached();
        } else if cursor.base() != base {
            return Ok(false);
        }
        drop(cursor);
        self.take_first_ticket(word).map(|()| is_linker)
    }

    /// Links a new segment after `last`, unless there is one, and says whether it did. A bitwise
    /// copy of `message` is in its first slot, and owns nothing until that ticket is taken.
    ///
    /// # Safety
    ///
    /// `message` points to a message of the queue's type.
    unsafe fn link_after(&self, last: &PinGuard<'_>, message: *const u8) -> bool {
        if !last.next.load(Relaxed).is_null() {
            return false;
        }
        let base = last.end();
        let backlog = base.saturating_sub(self.head.word());
        self.load.note_link(backlog);
        let (segment, block) = self.pool.obtain(self.slots_at(base), || {
            if backlog >= self.pool.slot_type.smallest as u64 {
                self.load.note_growth();
            }
        });
        // SAFETY: the pool gave the block to this thread alone, and the caller vouches for the rest.
        unsafe { block.prepare(message) };
        segment.cover(base, block.capacity);
        Step::LinkerPrepared.reached();
        // Release: publishes the segment to the Acquire loads of `next`.
        let linked =
            last.next
                .compare_exchange(ptr::null_mut(), segment.as_ptr(), Release, Relaxed);
        if linked.is_ok() {
            Step::LinkerLinked.reached();
        } else {
            // SAFETY: the segment was never linked, so it has no owners and is no cursor.
            unsafe { self.pool.recycle(segment, self.largest_spare()) };
        }
        linked.is_ok()
    }

    /// Makes sure that the ticket at `word` is taken. It fails only if a close has come first.
    fn take_first_ticket(&self, mut word: u64) -> Attempt<()> {
        let base = cycle_of(word);
        // A second round is for a seal that came after `word` was read, which the check at the
        // pin may have missed.
        while cycle_of(word) == base {
            if word & CLOSED != 0 {
                return Err(Failure::Closed);
            }
            word = self.move_tail(word, base + 1).err().unwrap_or(base + 1);
        }
        Ok(())
    }
}
