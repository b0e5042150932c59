//! What the head and the tail have in common: a cycle, and a cursor that the cycle validates.

use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::pacing::Backoff;
use super::segment::{Pin, Segment};
use crate::sync::{AtomicPtr, AtomicU64};

/// One end of the queue.
///
/// The cursor is the segment that covers the cycle, or the one that ends at it. A segment is
/// reused only after the head has passed its end. So while the cycle still reads `c`, a cursor
/// loaded after `c` is current, and a successful CAS from `c` proves it.
pub(super) struct End<T> {
    /// The next ticket. It only grows, so it is free of ABA.
    pub(super) cycle: AtomicU64,
    cursor: AtomicPtr<Segment<T>>,
    backoff: Backoff,
}

impl<T> End<T> {
    pub(super) fn new(first: *mut Segment<T>) -> Self {
        Self {
            cycle: AtomicU64::new(0),
            cursor: AtomicPtr::new(first),
            backoff: Backoff::new(),
        }
    }

    /// Load this before the cursor.
    #[inline(always)]
    pub(super) fn cycle(&self) -> u64 {
        // Acquire: pairs with the claim that wrote it, whose cursor we then see at the least.
        self.cycle.load(Acquire)
    }

    #[inline(always)]
    pub(super) fn cursor(&self) -> &Segment<T> {
        // SAFETY: a cursor is never null, and headers live as long as the queue.
        // Acquire: pairs with `advance`, for the header's fields.
        unsafe { &*self.cursor.load(Acquire) }
    }

    pub(super) fn back_off(&self) {
        self.backoff.wait(&self.cycle);
    }

    /// Pins the cursor if this end still stands at `cycle`, on that segment's boundary.
    pub(super) fn pin_boundary(&self, cycle: u64) -> Option<Pin<'_, T>> {
        let pin = self.cursor().pin();
        (self.cycle() == cycle && pin.0.end() == cycle).then_some(pin)
    }

    /// Moves the cursor from `old` to `next`, and says whether this call was the one to do it.
    /// `old` must be safe from reuse meanwhile, or it could be the cursor once more.
    pub(super) fn advance(&self, old: &Segment<T>, next: *mut Segment<T>) -> bool {
        // AcqRel and Acquire: pair with `cursor` and with a rival's CAS here.
        self.cursor
            .compare_exchange(old.as_ptr(), next, AcqRel, Acquire)
            .is_ok()
    }
}
