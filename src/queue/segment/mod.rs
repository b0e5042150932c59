//! A segment: a type-stable header, and the slots that it owns for a while.

mod block;

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::marks::Marks;
use super::slot::{Slot, Value};
use crate::sync::{AtomicPtr, AtomicU8, AtomicU64, AtomicUsize};

/// The header of the cycles `base..end`.
///
/// A header is freed only with its queue and all its fields are atomic, so a thread may read
/// one however stale its pointer is. Relaxed accesses here are ordered by the pointer that
/// hands the header over: `next`, a cursor, a spare, or the top of a list.
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
pub(super) struct Segment<T> {
    base: AtomicU64,
    end: AtomicU64,
    values: AtomicPtr<Value<T>>,
    marks: AtomicPtr<Marks>,
    /// The segment that starts at `end`.
    pub(super) next: AtomicPtr<Self>,
    /// The header below this one, in the pool or on the retired list.
    pub(super) below: AtomicPtr<Self>,
    /// Threads about to CAS a pointer that they expect to be this header. Never reset.
    pins: AtomicUsize,
    /// The slots before this index are known to be DONE.
    finished: AtomicUsize,
}

// A header is freed through a pointer that was made from a shared reference. Such a pointer may
// write only to atomics, so there must be no padding.
#[cfg(not(all(test, any(loom, shuttle))))]
const _: () = assert!(size_of::<Segment<()>>() == 16 + 6 * size_of::<usize>());

/// A copy of a header's fields, which means nothing until a CAS on the cycle proves it current.
pub(super) struct Span<T> {
    pub(super) base: u64,
    pub(super) end: u64,
    values: *const Value<T>,
    marks: *const Marks,
}

impl<T> Span<T> {
    /// Whether `cycle` lies inside, and is not the first one, which needs extra work.
    #[inline(always)]
    pub(super) fn continues_at(&self, cycle: u64) -> bool {
        self.base < cycle && cycle < self.end
    }

    /// # Safety
    ///
    /// The span was read from the segment that covers `ticket`; and see [`Slot::new`].
    #[inline(always)]
    pub(super) unsafe fn slot(&self, ticket: u64) -> Slot<T> {
        let index = (ticket - self.base) as usize;
        // Wrapping, because a sole receiver's slots have no such byte.
        let done = (self.marks.cast::<AtomicU8>()).wrapping_sub((self.end - ticket) as usize);
        // SAFETY: the ticket lies in `base..end`, so the index is inside the segment.
        unsafe { Slot::new(index, self.values, self.marks, done) }
    }
}

/// Keeps a header from being reused, provided that it was still in use after the pin was made.
pub(super) struct Pin<'a, T>(pub(super) &'a Segment<T>);

impl<T> Drop for Pin<'_, T> {
    fn drop(&mut self) {
        // Release: pairs with `is_pinned`, so that reuse follows what the holder did.
        self.0.pins.fetch_sub(1, Release);
    }
}

impl<T> Segment<T> {
    /// A header without slots.
    pub(super) fn new() -> Self {
        Self {
            base: AtomicU64::new(0),
            end: AtomicU64::new(0),
            values: AtomicPtr::new(ptr::null_mut()),
            marks: AtomicPtr::new(ptr::null_mut()),
            next: AtomicPtr::new(ptr::null_mut()),
            below: AtomicPtr::new(ptr::null_mut()),
            pins: AtomicUsize::new(0),
            finished: AtomicUsize::new(0),
        }
    }

    #[inline(always)]
    pub(super) fn as_ptr(&self) -> *mut Self {
        ptr::from_ref(self).cast_mut()
    }

    #[inline(always)]
    pub(super) fn span(&self) -> Span<T> {
        Span {
            base: self.base.load(Relaxed),
            end: self.end(),
            values: self.values.load(Relaxed),
            marks: self.marks.load(Relaxed),
        }
    }

    #[inline(always)]
    pub(super) fn end(&self) -> u64 {
        self.end.load(Relaxed)
    }

    /// The number of slots. Meaningful only to the thread that holds the segment.
    pub(super) fn capacity(&self) -> usize {
        self.end().wrapping_sub(self.base.load(Relaxed)) as usize
    }

    pub(super) fn pin(&self) -> Pin<'_, T> {
        // Acquire: pairs with `is_pinned`. A pin that the reclaimer missed comes after its
        // write, and so sees the moved counter or list top that made the header reusable.
        self.pins.fetch_add(1, Acquire);
        Pin(self)
    }

    pub(super) fn is_pinned(&self) -> bool {
        // A write, because a load could miss a pin whose holder also misses the moved counter.
        // AcqRel: pairs with `Pin::drop` and with `pin`.
        self.pins.fetch_add(0, AcqRel) != 0
    }

    fn cover(&self, base: u64, capacity: usize) {
        self.base.store(base, Relaxed);
        self.end.store(base + capacity as u64, Relaxed);
    }
}

/// Follows a pointer field of a queue.
///
/// # Safety
///
/// `header` is null or a header of a queue that lives for `'a`.
#[inline(always)]
pub(super) unsafe fn header<'a, T>(header: *mut Segment<T>) -> Option<&'a Segment<T>> {
    // SAFETY: headers are type-stable: freed only with their queue, and only ever shared.
    unsafe { header.as_ref() }
}
