//! A segment's slots, which are one allocation.
//!
//! ```text
//! [ value 0 | value 1 | ... ] [ ... | DONE 1 | DONE 0 ] [ marks 0..32 | marks 32..64 | ... ]
//! ^ values                                              ^ marks
//! ```
//!
//! Each kind has an array of its own, so that none needs padding. The DONE bytes run backwards
//! from the marks, so one pointer finds both. A sole receiver's blocks have no DONE bytes.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::Acquire;

use super::marks::{Marks, SLOTS_PER_WORD};
use super::slot::{DONE, Value};
use super::state::Receivers;
use crate::pacing::cache_line_offsets;
use crate::sync::{AtomicU8, MODELLED, UnsafeCell};

/// The DONE bytes that the reclaimer checks between branches.
const SCAN_RUN: usize = 16;

/// Where a block is. This is a plain description: it neither owns the block nor keeps it alive.
///
/// A thread has *exclusive access* to a block when it is allocated, no other thread can get it from
/// a header, and no owner of a slot will touch it again.
pub(super) struct Block<T, R> {
    pub(super) values: *mut Value<T>,
    pub(super) marks: *mut Marks,
    pub(super) capacity: usize,
    receivers: PhantomData<R>,
}

impl<T, R: Receivers> Block<T, R> {
    #[inline]
    pub(super) fn from_parts(values: *mut Value<T>, marks: *mut Marks, capacity: usize) -> Self {
        Self {
            values,
            marks,
            capacity,
            receivers: PhantomData,
        }
    }

    /// The layout, and the offset of the marks in it.
    #[inline]
    fn layout(capacity: usize) -> (Layout, usize) {
        let lay_out = || {
            let done = Layout::array::<AtomicU8>(if R::SOLE { 0 } else { capacity })?;
            let marks = Layout::array::<Marks>(capacity.div_ceil(SLOTS_PER_WORD))?;
            Layout::array::<Value<T>>(capacity)?
                .extend(done)?
                .0
                .extend(marks)
        };
        lay_out().expect("the message type is too large for a queue segment")
    }

    /// The heap bytes of a block of `capacity` slots.
    #[inline]
    pub(super) fn bytes(capacity: usize) -> usize {
        Self::layout(capacity).0.size()
    }

    /// A new block with no slot DONE, to which the caller has exclusive access.
    pub(super) fn allocate(capacity: usize) -> Self {
        assert!(capacity > 0, "a block has at least one slot");
        let (layout, marks_offset) = Self::layout(capacity);
        // SAFETY: the layout holds at least one word of marks, so its size is not 0.
        let memory = unsafe { alloc::alloc(layout) };
        if memory.is_null() {
            alloc::handle_alloc_error(layout);
        }
        let block = Self::from_parts(
            memory.cast(),
            memory.wrapping_add(marks_offset).cast(),
            capacity,
        );
        // SAFETY: nobody else has seen the block.
        unsafe {
            if MODELLED {
                block.construct_cells();
            }
            block.write_done_bytes();
        }
        block
    }

    /// A model checker's cells carry bookkeeping, while real ones are rightly uninitialised. This
    /// stands apart so that an unoptimised `allocate` keeps no `T` on its stack frame.
    ///
    /// # Safety
    ///
    /// The block is new.
    unsafe fn construct_cells(&self) {
        // SAFETY: the caller's promise, and every index is below the capacity.
        unsafe {
            for index in 0..self.capacity {
                self.values
                    .add(index)
                    .write(UnsafeCell::new(MaybeUninit::uninit()));
            }
            self.write_marks();
        }
    }

    /// # Safety
    ///
    /// The caller has exclusive access, and does not use the block again.
    pub(super) unsafe fn free(self) {
        // SAFETY: `allocate` made the block with this layout, and it is out of use.
        unsafe {
            self.announce_exclusive_access();
            alloc::dealloc(self.values.cast(), Self::layout(self.capacity).0);
        }
    }

    /// Readies the block for a new segment, with a bitwise copy of `first` marked SENT in slot 0.
    ///
    /// # Safety
    ///
    /// The caller has exclusive access, and `first` is valid.
    pub(super) unsafe fn prepare(&self, first: *const T) {
        // SAFETY: the caller's promise. There is at least one slot, and any byte may stand in an
        // empty one.
        unsafe {
            self.announce_exclusive_access();
            for offset in cache_line_offsets::<T>(self.capacity) {
                self.values.cast::<u8>().add(offset).write(0);
            }
            (*self.values).with_mut(|value| ptr::copy_nonoverlapping(first, value.cast(), 1));
            self.write_marks();
        }
    }

    /// For a block that is to be a spare. The reclaimer does this and not the linker, so that the
    /// bytes stay in a receiver's cache.
    ///
    /// # Safety
    ///
    /// The caller has exclusive access.
    pub(super) unsafe fn clear_done_bytes(&self) {
        // SAFETY: the caller's promise.
        unsafe {
            self.announce_exclusive_access();
            self.write_done_bytes();
        }
    }

    /// Whether both owners have left each of the first `used` slots.
    ///
    /// # Safety
    ///
    /// No other thread can free or reuse the block, and receivers have claimed those slots. If
    /// there is a sole receiver, it has finished with them.
    pub(super) unsafe fn is_finished(&self, used: usize) -> bool {
        // SAFETY: these are inside the block.
        let (words, done) = unsafe { (&*self.words(used), &*self.done_bytes(used)) };
        let senders_have_left =
            |(index, word): (usize, &Marks)| word.senders_have_left(used - index * SLOTS_PER_WORD);
        // Acquire: pairs with `Slot::leave`.
        let receivers_have_left =
            |run: &[AtomicU8]| run.iter().fold(DONE, |all, byte| all & byte.load(Acquire)) == DONE;
        let mut runs = done.chunks_exact(SCAN_RUN);
        words.iter().enumerate().all(senders_have_left)
            && runs.all(receivers_have_left)
            && receivers_have_left(runs.remainder())
    }

    /// The marks of the first `slots` slots.
    fn words(&self, slots: usize) -> *mut [Marks] {
        ptr::slice_from_raw_parts_mut(self.marks, slots.div_ceil(SLOTS_PER_WORD))
    }

    /// The DONE bytes of the first `slots` slots.
    fn done_bytes(&self, slots: usize) -> *mut [AtomicU8] {
        let count = if R::SOLE { 0 } else { slots };
        ptr::slice_from_raw_parts_mut(self.marks.cast::<AtomicU8>().wrapping_sub(count), count)
    }

    /// Marks slot 0 as SENT, and no other.
    ///
    /// # Safety
    ///
    /// The caller has exclusive access.
    unsafe fn write_marks(&self) {
        // SAFETY: the caller's promise, and each index is inside the array.
        unsafe {
            self.marks.write(Marks::first_sent());
            for index in 1..self.words(self.capacity).len() {
                self.marks.add(index).write(Marks::clear());
            }
        }
    }

    /// # Safety
    ///
    /// The caller has exclusive access.
    unsafe fn write_done_bytes(&self) {
        let done = self.done_bytes(self.capacity);
        for index in 0..done.len() {
            // SAFETY: the caller's promise, and the index is inside the array.
            unsafe { done.cast::<AtomicU8>().add(index).write(AtomicU8::new(0)) };
        }
    }

    /// Has loom check that every access to the slots happens before their reuse or release.
    ///
    /// # Safety
    ///
    /// The caller has exclusive access.
    unsafe fn announce_exclusive_access(&self) {
        #[cfg(all(test, loom))]
        // SAFETY: the caller's promise, which is what loom now verifies.
        unsafe {
            for index in 0..self.capacity {
                (*self.values.add(index)).with_mut(|_| ());
            }
            for word in &mut *self.words(self.capacity) {
                word.announce_exclusive_access();
            }
            for done in &mut *self.done_bytes(self.capacity) {
                done.with_mut(|_| ());
            }
        }
    }
}
