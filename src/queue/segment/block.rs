//! A segment's slots: one block of the values, the DONE bytes if there are any, and the marks.
//! Apart, none of them needs padding. The DONE bytes end where the marks begin.

use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::Segment;
use crate::queue::marks::{Marks, SLOTS_PER_WORD};
use crate::queue::pacing::claim_cache_lines;
use crate::queue::slot::{DONE, Value};
use crate::sync::{AtomicU8, UnsafeCell};

/// The DONE bytes that the reclaimer checks between branches.
const SCAN_RUN: usize = 16;

impl<T> Segment<T> {
    /// The block, and the offset of its marks.
    fn layout(capacity: usize, sole: bool) -> (Layout, usize) {
        let lay_out = || {
            let done = Layout::array::<AtomicU8>(if sole { 0 } else { capacity })?;
            let marks = Layout::array::<Marks>(capacity.div_ceil(SLOTS_PER_WORD))?;
            Layout::array::<Value<T>>(capacity)?
                .extend(done)?
                .0
                .extend(marks)
        };
        lay_out().expect("the message type is too large for a queue segment")
    }

    /// The heap bytes of `capacity` slots.
    pub(in crate::queue) fn slot_bytes(capacity: usize, sole: bool) -> usize {
        Self::layout(capacity, sole).0.size()
    }

    fn words(&self) -> *mut [Marks] {
        let count = self.capacity().div_ceil(SLOTS_PER_WORD);
        ptr::slice_from_raw_parts_mut(self.marks.load(Relaxed), count)
    }

    fn done_bytes(&self, sole: bool) -> *mut [AtomicU8] {
        let count = if sole { 0 } else { self.capacity() };
        let end = self.marks.load(Relaxed).cast::<AtomicU8>();
        ptr::slice_from_raw_parts_mut(end.wrapping_sub(count), count)
    }

    /// # Safety
    ///
    /// The caller alone holds the segment, it has no slots, and `capacity` is not 0.
    /// Here and below, `sole` is the same for the life of the queue.
    pub(in crate::queue) unsafe fn allocate_slots(&self, capacity: usize, sole: bool) {
        let (layout, marks_offset) = Self::layout(capacity, sole);
        // SAFETY: the layout holds at least one word of marks, so its size is not 0.
        let block = unsafe { alloc::alloc(layout) };
        if block.is_null() {
            alloc::handle_alloc_error(layout);
        }
        self.values.store(block.cast(), Relaxed);
        // SAFETY: the offset is inside the block.
        let marks = unsafe { block.add(marks_offset) };
        self.marks.store(marks.cast(), Relaxed);
        self.cover(0, capacity);
        // SAFETY: nobody else has seen the block.
        unsafe {
            if crate::sync::MODELLED {
                // A checker's cells carry bookkeeping. Real ones are rightly uninitialised.
                self.construct_cells();
            }
            self.write_done_bytes(sole);
        }
    }

    /// Apart from its caller, so that an unoptimised build keeps no `T` on that stack frame.
    ///
    /// # Safety
    ///
    /// The caller alone holds the segment, and its block is new.
    unsafe fn construct_cells(&self) {
        // SAFETY: the caller's promise, and every index is below the capacity.
        unsafe {
            for index in 0..self.capacity() {
                let value = self.values.load(Relaxed).add(index);
                value.write(UnsafeCell::new(MaybeUninit::uninit()));
            }
            self.reset_marks();
        }
    }

    /// Marks the first slot as sent and no other.
    ///
    /// # Safety
    ///
    /// As for [`Self::free_slots`].
    unsafe fn reset_marks(&self) {
        let (capacity, words) = (self.capacity(), self.words());
        for index in 0..words.len() {
            let marks = Marks::new(capacity - index * SLOTS_PER_WORD, index == 0);
            // SAFETY: the caller holds the block alone, and the index is inside the array.
            unsafe { words.cast::<Marks>().add(index).write(marks) };
        }
    }

    /// For a segment that is to be a spare. Done now and not at the link, the bytes stay in a
    /// receiver's cache.
    ///
    /// # Safety
    ///
    /// As for [`Self::free_slots`].
    pub(in crate::queue) unsafe fn clear_done_bytes(&self, sole: bool) {
        // SAFETY: the caller's promise.
        unsafe {
            self.announce_exclusive_access(sole);
            self.write_done_bytes(sole);
        }
    }

    /// # Safety
    ///
    /// As for [`Self::free_slots`].
    unsafe fn write_done_bytes(&self, sole: bool) {
        let done = self.done_bytes(sole);
        for index in 0..done.len() {
            // SAFETY: the caller holds the block alone, and the index is inside the array.
            unsafe { done.cast::<AtomicU8>().add(index).write(AtomicU8::new(0)) };
        }
    }

    /// # Safety
    ///
    /// The caller alone holds the segment, it has slots, and no owner will touch them again.
    pub(in crate::queue) unsafe fn free_slots(&self, sole: bool) {
        let layout = Self::layout(self.capacity(), sole).0;
        // SAFETY: `allocate_slots` made the block with this layout, and it is out of use.
        unsafe {
            self.announce_exclusive_access(sole);
            alloc::dealloc(self.values.load(Relaxed).cast(), layout);
        }
        self.cover(0, 0);
    }

    /// Has loom check that every access to the slots happens before their reuse or release.
    ///
    /// # Safety
    ///
    /// As for [`Self::free_slots`].
    unsafe fn announce_exclusive_access(&self, _sole: bool) {
        #[cfg(all(test, loom))]
        // SAFETY: the caller holds the slots alone, which is what loom now verifies.
        unsafe {
            for index in 0..self.capacity() {
                (*self.values.load(Relaxed).add(index)).with_mut(|_| ());
            }
            (*self.words())
                .iter_mut()
                .for_each(Marks::announce_exclusive_access);
            for done in &mut *self.done_bytes(_sole) {
                done.with_mut(|_| ());
            }
        }
    }

    /// Readies the segment to start at `base`, with a bitwise copy of `first` sent in slot 0.
    /// The copy becomes the message once a sender takes ticket `base`.
    ///
    /// # Safety
    ///
    /// As for [`Self::free_slots`], and its DONE bytes are clear.
    pub(in crate::queue) unsafe fn prepare(&self, base: u64, first: &T, sole: bool) {
        let capacity = self.capacity();
        // SAFETY: the caller holds the slots alone, and there is at least one.
        unsafe {
            self.announce_exclusive_access(sole);
            claim_cache_lines(self.values.load(Relaxed), capacity);
            (*self.values.load(Relaxed))
                .with_mut(|value| ptr::copy_nonoverlapping(first, value.cast(), 1));
            self.reset_marks();
        }
        self.cover(base, capacity);
        self.next.store(ptr::null_mut(), Relaxed);
        self.finished.store(0, Relaxed);
    }

    /// State protection: whether both owners of every slot have left.
    ///
    /// # Safety
    ///
    /// The caller took the segment off the retired list, and the head has passed its end.
    pub(in crate::queue) unsafe fn is_finished(&self, sole: bool) -> bool {
        if self.capacity() == 0 {
            return true;
        }
        // SAFETY: these are in the segment's block, which only the caller can free.
        let (words, done) = unsafe { (&*self.words(), &*self.done_bytes(sole)) };
        words.iter().all(Marks::senders_have_left) && self.receivers_have_left(done)
    }

    /// Picks up where the last look stopped, so that a segment held by a stalled thread costs
    /// little to look at again.
    fn receivers_have_left(&self, done: &[AtomicU8]) -> bool {
        // Acquire: pairs with `Slot::leave`.
        let all_done =
            |run: &[AtomicU8]| run.iter().fold(DONE, |all, byte| all & byte.load(Acquire)) == DONE;
        let start = self.finished.load(Relaxed);
        let mut runs = done[start..].chunks_exact(SCAN_RUN);
        if let Some(run) = runs.position(|run| !all_done(run)) {
            self.finished.store(start + run * SCAN_RUN, Relaxed);
            return false;
        }
        all_done(runs.remainder())
    }
}
