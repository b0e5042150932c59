//! Where segments wait between uses.
//!
//! A *retired* segment is one that the head has left, but that some thread may still be using. Once
//! nobody is, it becomes a *spare*, which keeps its block, or a *bare* header, which does not. A
//! linker takes a spare if there is one, so a steady load never calls the allocator.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::block::Block;
use super::segment::{Segment, header};
use super::slot_type::SlotType;
use super::stack::Stack;
use super::step::Step;
use crate::sync::{AtomicPtr, AtomicU32, AtomicUsize};

/// With the segment in use, two spares carry any backlog of up to two segments without
/// allocating.
const SPARES: usize = 2;

/// A thread *holds* a segment that it has taken from here, until it hands that on.
#[repr(C)]
pub(super) struct Pool {
    pub(super) slot_type: &'static SlotType,
    // The counts change only when memory is allocated or freed.
    headers: AtomicU32,
    blocks: AtomicU32,
    bare: Stack,
    spares: [AtomicPtr<Segment>; SPARES],
    // These two come last, beside the head, because every receive that finds nothing reads them.
    block_bytes: AtomicUsize,
    retired: Stack,
}

impl Pool {
    /// A pool, and a header that it counts as in use.
    pub(super) fn with_first_header(slot_type: &'static SlotType) -> (Self, *mut Segment) {
        let pool = Self {
            slot_type,
            headers: AtomicU32::new(1),
            blocks: AtomicU32::new(0),
            bare: Stack::new(),
            spares: std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
            block_bytes: AtomicUsize::new(0),
            retired: Stack::new(),
        };
        (pool, Box::into_raw(Box::new(Segment::new())))
    }

    pub(super) fn block_of(&self, segment: &Segment) -> Option<Block> {
        segment.block(self.slot_type)
    }

    fn new_header(&self) -> &Segment {
        self.headers.fetch_add(1, Relaxed);
        // SAFETY: the header is freed by `free_all` alone, which needs the pool exclusively.
        unsafe { &*Box::into_raw(Box::new(Segment::new())) }
    }

    /// A segment for the caller to hold, and its block of at least `capacity` slots, none DONE.
    /// It calls `on_growth` if it has to allocate that block.
    pub(super) fn obtain(&self, capacity: usize, on_growth: impl FnOnce()) -> (&Segment, Block) {
        let segment = (self.spares.iter().find_map(|spare| self.take_spare(spare)))
            .or_else(|| self.bare.pop())
            .unwrap_or_else(|| self.new_header());
        match self.block_of(segment) {
            Some(block) if block.capacity >= capacity => return (segment, block),
            // SAFETY: we hold the segment, and it was finished before it came to the pool.
            Some(block) => unsafe { self.free_block(block) },
            None => {}
        }
        on_growth();
        let block = Block::allocate(self.slot_type, capacity);
        segment.set_block(&block);
        self.blocks.fetch_add(1, Relaxed);
        self.block_bytes.fetch_add(block.bytes(), Relaxed);
        (segment, block)
    }

    fn take_spare(&self, spare: &AtomicPtr<Segment>) -> Option<&Segment> {
        if spare.load(Relaxed).is_null() {
            return None;
        }
        // SAFETY: a spare is one of this queue's headers. Acquire: pairs with `keep_as_spare`.
        unsafe { header(spare.swap(ptr::null_mut(), Acquire)) }
    }

    /// Takes a segment back: as a spare if there is room and it has at most `largest_spare` slots,
    /// or else as a bare header.
    ///
    /// # Safety
    ///
    /// The caller holds the segment, no owner will touch its slots again, and no thread has it
    /// pinned as a cursor.
    pub(super) unsafe fn recycle(&self, segment: &Segment, largest_spare: usize) {
        if let Some(block) = self.block_of(segment) {
            // SAFETY: the caller's promise gives exclusive access to the block.
            unsafe {
                if block.capacity <= largest_spare && self.keep_as_spare(segment, &block) {
                    return;
                }
                self.free_block(block);
            }
            segment.clear_block();
            Step::ReclaimerFreedSlots.reached();
        }
        if segment.is_pinned() {
            // A stalled `Stack::pop` may still expect this header on top, with its old link.
            self.retire(segment);
        } else {
            self.bare.push(segment);
        }
    }

    /// False means that there was no room, and that the caller still holds the segment.
    ///
    /// # Safety
    ///
    /// As for [`Self::recycle`], and `block` is the segment's.
    unsafe fn keep_as_spare(&self, segment: &Segment, block: &Block) -> bool {
        let Some(spare) = self
            .spares
            .iter()
            .find(|spare| spare.load(Relaxed).is_null())
        else {
            return false;
        };
        // SAFETY: the caller's promise.
        unsafe { block.clear_done_bytes() };
        // AcqRel: the Release half pairs with `take_spare`.
        spare
            .compare_exchange(ptr::null_mut(), segment.as_ptr(), AcqRel, Relaxed)
            .is_ok()
    }

    /// Frees the blocks of the spares that have more than `largest_spare` slots, for as long as the
    /// queue has more than `kept_bytes` of blocks.
    pub(super) fn free_spares_above(&self, largest_spare: usize, kept_bytes: usize) {
        let is_too_large = |spare: &Segment| {
            self.block_of(spare)
                .is_some_and(|block| block.capacity > largest_spare)
        };
        for spare in &self.spares {
            // SAFETY: a spare is one of this queue's headers. Acquire: pairs with `keep_as_spare`.
            let glimpse = unsafe { header(spare.load(Acquire)) };
            // We may get another spare than the one glimpsed, so `recycle` checks its size again.
            if glimpse.is_some_and(is_too_large) && self.block_bytes() > kept_bytes {
                if let Some(segment) = self.take_spare(spare) {
                    // SAFETY: it met these conditions to become a spare, and we hold it now.
                    unsafe { self.recycle(segment, largest_spare) };
                }
            }
        }
    }

    /// # Safety
    ///
    /// As for [`Block::free`].
    pub(super) unsafe fn free_block(&self, block: Block) {
        self.blocks.fetch_sub(1, Relaxed);
        self.block_bytes.fetch_sub(block.bytes(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { block.free() };
    }

    pub(super) fn retire(&self, segment: &Segment) {
        self.retired.push(segment);
    }

    #[inline]
    pub(super) fn has_retired(&self) -> bool {
        !self.retired.is_empty()
    }

    pub(super) fn take_retired(&self) -> impl Iterator<Item = &Segment> {
        self.retired.take_all()
    }

    pub(super) fn headers(&self) -> usize {
        self.headers.load(Relaxed) as usize
    }

    pub(super) fn blocks_in_use(&self) -> usize {
        let spares = self
            .spares
            .iter()
            .filter(|spare| !spare.load(Relaxed).is_null());
        (self.blocks.load(Relaxed) as usize).saturating_sub(spares.count())
    }

    #[inline]
    pub(super) fn block_bytes(&self) -> usize {
        self.block_bytes.load(Relaxed)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.headers() * size_of::<Segment>() + self.block_bytes()
    }

    /// Frees everything in the pool, and the chain of segments that starts at `first`.
    ///
    /// # Safety
    ///
    /// Nothing uses the queue now or later, and `first` is its head's cursor.
    pub(super) unsafe fn free_all(&mut self, first: *mut Segment) {
        // SAFETY: each header is in exactly one of these places.
        unsafe {
            self.free_chain(first, |segment| segment.next.load(Relaxed));
            for stack in [&self.bare, &self.retired] {
                self.free_chain(stack.top(), |segment| segment.below.load(Relaxed));
            }
            for spare in &self.spares {
                self.free_chain(spare.load(Relaxed), |_| ptr::null_mut());
            }
        }
    }

    /// # Safety
    ///
    /// As for `free_all`, and no header of the chain has been freed.
    unsafe fn free_chain(&self, mut at: *mut Segment, follow: impl Fn(&Segment) -> *mut Segment) {
        while !at.is_null() {
            // SAFETY: every header was boxed, and the caller visits each once.
            let segment = unsafe { Box::from_raw(at) };
            at = follow(&segment);
            if let Some(block) = self.block_of(&segment) {
                // SAFETY: the queue is out of use.
                unsafe { block.free() };
            }
        }
    }
}
