//! A segment's header: which cycles the segment covers, and where its slots are.
//!
//! Headers are *type-stable*: they are reused, but freed only with their queue, and all their fields
//! are atomic. So any thread may read one, however stale its pointer is. What it reads is a
//! [`Snapshot`], which may be nonsense. Only a claim that succeeds turns that into a [`Span`], the
//! one type that gives access to slots.

use std::ops::{Deref, Range};
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::block::Block;
use super::marks::Marks;
use super::slot::Slot;
use super::slot_type::SlotType;
use crate::sync::{AtomicPtr, AtomicU32, AtomicU64};

/// The header of the cycles `base..end`.
///
/// Relaxed accesses here are ordered by the pointer that hands the header over: `next`, a cursor,
/// a spare, or the top of a stack.
pub(super) struct Segment {
    base: AtomicU64,
    /// `base + capacity`, unless the segment has been truncated.
    end: AtomicU64,
    /// Null while the header has no block.
    values: AtomicPtr<u8>,
    marks: AtomicPtr<Marks>,
    /// The segment that starts at `end`.
    pub(super) next: AtomicPtr<Self>,
    /// The header below this one, in the pool or on the retired list.
    pub(super) below: AtomicPtr<Self>,
    /// The slots of the block, if there is one.
    capacity: AtomicU32,
    /// The live [`PinGuard`]s. Never reset, because a stale thread may hold one at any time.
    pins: AtomicU32,
}

// A header is freed through a pointer that was made from a shared reference. Such a pointer may
// write only to atomics, so there must be no padding.
#[cfg(not(all(test, any(loom, shuttle))))]
const _: () = assert!(size_of::<Segment>() == 24 + 4 * size_of::<usize>());

/// A copy of a header that may have been reused meanwhile. It is good only for choosing a claim.
pub(super) struct Snapshot(Span);

impl Snapshot {
    /// Whether `cycle` seems to lie inside, and not to be the first, which belongs to the linker.
    #[inline]
    pub(super) fn continues_at(&self, cycle: u64) -> bool {
        self.0.base < cycle && cycle < self.0.end
    }

    /// How many tickets from `cycle` on seem to lie inside.
    #[inline]
    pub(super) fn tickets_from(&self, cycle: u64) -> u64 {
        self.0.end.saturating_sub(cycle)
    }

    /// # Safety
    ///
    /// The header was not reused while it was copied. A successful CAS from a cycle that was
    /// loaded before the cursor proves that, and so does being the sole receiver.
    #[inline]
    pub(super) unsafe fn validated(self) -> Span {
        self.0
    }
}

/// A copy of a header that is known to have been current.
pub(super) struct Span {
    pub(super) base: u64,
    pub(super) end: u64,
    values: *mut u8,
    marks: *const Marks,
}

impl Span {
    /// # Safety
    ///
    /// `ticket` lies in `base..end`; and see [`Slot::new`].
    #[inline]
    pub(super) unsafe fn slot(&self, ticket: u64) -> Slot {
        // SAFETY: the caller's promise.
        unsafe { Slot::new((ticket - self.base) as usize, self.values, self.marks) }
    }
}

/// Tickets that one thread has won, all in one segment.
pub(super) struct Claim {
    pub(super) span: Span,
    pub(super) tickets: Range<u64>,
}

impl Claim {
    /// # Safety
    ///
    /// There is a ticket left; and see [`Slot::new`].
    #[inline]
    pub(super) unsafe fn first_slot(&self) -> Slot {
        // SAFETY: the caller's promise, and the tickets lie in the span.
        unsafe { self.span.slot(self.tickets.start) }
    }
}

/// Keeps a header from being reused, provided that it was still in use after the pin was made.
pub(super) struct PinGuard<'a>(&'a Segment);

impl<'a> PinGuard<'a> {
    pub(super) fn unpin(self) -> &'a Segment {
        self.0
    }
}

impl Deref for PinGuard<'_> {
    type Target = Segment;

    fn deref(&self) -> &Segment {
        self.0
    }
}

impl Drop for PinGuard<'_> {
    fn drop(&mut self) {
        // Release: pairs with `is_pinned`, so that reuse follows what the holder did.
        self.0.pins.fetch_sub(1, Release);
    }
}

impl Segment {
    /// A header that covers no cycle and has no block.
    pub(super) fn new() -> Self {
        Self {
            base: AtomicU64::new(0),
            end: AtomicU64::new(0),
            values: AtomicPtr::new(ptr::null_mut()),
            // Not null, or a new header would be all zeros and come from `calloc`, which is slower.
            marks: AtomicPtr::new(ptr::dangling_mut()),
            next: AtomicPtr::new(ptr::null_mut()),
            below: AtomicPtr::new(ptr::null_mut()),
            capacity: AtomicU32::new(0),
            pins: AtomicU32::new(0),
        }
    }

    #[inline]
    pub(super) fn as_ptr(&self) -> *mut Self {
        ptr::from_ref(self).cast_mut()
    }

    #[inline]
    pub(super) fn snapshot(&self) -> Snapshot {
        Snapshot(Span {
            base: self.base(),
            end: self.end(),
            values: self.values.load(Relaxed),
            marks: self.marks.load(Relaxed),
        })
    }

    #[inline]
    pub(super) fn base(&self) -> u64 {
        self.base.load(Relaxed)
    }

    #[inline]
    pub(super) fn end(&self) -> u64 {
        self.end.load(Relaxed)
    }

    /// The number of cycles covered. Meaningful only while the header is held or pinned.
    pub(super) fn len(&self) -> usize {
        (self.end() - self.base()) as usize
    }

    /// Makes the header cover `slots` cycles from `base` on, with nothing after it.
    pub(super) fn cover(&self, base: u64, slots: usize) {
        self.base.store(base, Relaxed);
        self.end.store(base + slots as u64, Relaxed);
        self.next.store(ptr::null_mut(), Relaxed);
    }

    /// Ends the segment early, at a cycle where the tail has been sealed or closed. Several
    /// threads may do this, each under a pin, and all store the same value. Whoever moves the tail
    /// past `end` has stored or seen that value, so a receiver that sees such a tail sees it too.
    pub(super) fn truncate(&self, end: u64) {
        self.end.store(end, Relaxed);
    }

    /// The block, if there is one. Meaningful only while the header is held.
    #[inline]
    pub(super) fn block(&self, slot_type: &'static SlotType) -> Option<Block> {
        self.block_at(self.values.load(Relaxed), slot_type)
    }

    /// Takes the block away from a header that is only pinned. One caller gets it.
    pub(super) fn take_block(&self, slot_type: &'static SlotType) -> Option<Block> {
        // Acquire: pairs with `put_block_back`.
        self.block_at(self.values.swap(ptr::null_mut(), Acquire), slot_type)
    }

    /// Undoes `take_block`.
    pub(super) fn put_block_back(&self, block: &Block) {
        // Release: pairs with `take_block`. A swap, because loom does not order a plain store after
        // the swap of a rival that found nothing.
        self.values.swap(block.values, Release);
    }

    #[inline]
    fn block_at(&self, values: *mut u8, slot_type: &'static SlotType) -> Option<Block> {
        (!values.is_null()).then(|| Block {
            values,
            marks: self.marks.load(Relaxed),
            capacity: self.capacity.load(Relaxed) as usize,
            slot_type,
        })
    }

    pub(super) fn set_block(&self, block: &Block) {
        self.marks.store(block.marks, Relaxed);
        self.capacity.store(block.capacity as u32, Relaxed);
        self.values.store(block.values, Relaxed);
    }

    pub(super) fn clear_block(&self) {
        self.values.store(ptr::null_mut(), Relaxed);
    }

    pub(super) fn pin(&self) -> PinGuard<'_> {
        // Acquire: pairs with `is_pinned`. A pin that the reclaimer missed comes after its
        // write, and so sees the moved cycle or stack top that made the header reusable.
        self.pins.fetch_add(1, Acquire);
        PinGuard(self)
    }

    pub(super) fn is_pinned(&self) -> bool {
        // A write, because a load could miss a pin whose holder also misses the moved cycle.
        // AcqRel: pairs with `PinGuard::drop` and with `pin`.
        self.pins.fetch_add(0, AcqRel) != 0
    }
}

/// Follows a pointer field of a queue.
///
/// # Safety
///
/// `header` is null or a header of a queue that lives for `'a`.
#[inline]
pub(super) unsafe fn header<'a>(header: *mut Segment) -> Option<&'a Segment> {
    // SAFETY: headers are type-stable: freed only with their queue, and only ever shared.
    unsafe { header.as_ref() }
}
