//! What the head and the tail have in common: a cycle, and a cursor that the cycle validates.
//!
//! The cursor is the segment that covers the cycle, or the one that ends at it. A segment is reused
//! only after the head has passed its end. So while the cycle still reads `c`, a cursor that was
//! loaded after `c` is current, and a successful CAS from `c` proves it. A cursor that ends at the
//! cycle may have lost its block, so only such a CAS gives access to slots.

use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::segment::{PinGuard, Segment};
use crate::sync::{AtomicPtr, AtomicU64};

/// A flag in the tail's word: the queue takes no more messages.
pub(super) const CLOSED: u64 = 1 << 63;
/// A flag in the tail's word: its segment ends at this cycle, whatever the header still says.
/// It goes when the next ticket is taken, so the word never returns to an earlier value.
pub(super) const SEALED: u64 = 1 << 62;

/// The cycle in a word. A word with a flag lies past the end of every segment, so a sender's fast
/// path needs no test for either.
#[inline]
pub(super) fn cycle_of(word: u64) -> u64 {
    word & !(CLOSED | SEALED)
}

/// One end of the queue.
#[repr(C)]
pub(super) struct End {
    /// The next ticket and, in the tail, the flags. No value repeats, so it is free of ABA.
    pub(super) word: AtomicU64,
    cursor: AtomicPtr<Segment>,
}

impl End {
    #[inline]
    pub(super) fn new(first: *mut Segment) -> Self {
        Self {
            word: AtomicU64::new(0),
            cursor: AtomicPtr::new(first),
        }
    }

    /// Load this before the cursor.
    #[inline]
    pub(super) fn word(&self) -> u64 {
        // Acquire: pairs with the claim that wrote it, whose cursor we then see at the least.
        self.word.load(Acquire)
    }

    #[inline]
    pub(super) fn cursor(&self) -> &Segment {
        // SAFETY: a cursor is never null, and headers live as long as the queue.
        // Acquire: pairs with `move_cursor`, for the header's fields.
        unsafe { &*self.cursor.load(Acquire) }
    }

    /// Pins the cursor, unless this end has moved on since it read `word`.
    pub(super) fn pin_cursor(&self, word: u64) -> Option<PinGuard<'_>> {
        let segment = self.cursor().pin();
        (self.word() == word).then_some(segment)
    }

    /// Moves the cursor from `old` to `next`, and says whether this call was the one to do it.
    /// `old` is pinned, or it could be reused and be the cursor once more.
    pub(super) fn move_cursor(&self, old: &PinGuard<'_>, next: *mut Segment) -> bool {
        // AcqRel and Acquire: pair with `cursor` and with a rival's CAS here.
        self.cursor
            .compare_exchange(old.as_ptr(), next, AcqRel, Acquire)
            .is_ok()
    }
}
