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
use std::ptr;

use super::marks::{Marks, SLOTS_PER_WORD};
use super::slot::Done;
use super::slot_type::SlotType;
use crate::pacing::cache_line_offsets;
use crate::sync::MODELLED;

/// The DONE bytes that the reclaimer checks between branches.
const SCAN_RUN: usize = 16;

const fn done_count(slot_type: &SlotType, slots: usize) -> usize {
    // A model checker watches each value through its `Done`, so there every block has them.
    if slot_type.has_sole_receiver && !MODELLED {
        0
    } else {
        slots
    }
}

/// This and `block_bytes` saturate, at a size that `Layout` refuses.
const fn marks_offset(slot_type: &SlotType, capacity: usize) -> usize {
    let values = slot_type.message.size().saturating_mul(capacity);
    let done = done_count(slot_type, capacity) * size_of::<Done>();
    values.saturating_add(done + (align_of::<Marks>() - 1)) & !(align_of::<Marks>() - 1)
}

/// The heap bytes of a block of `capacity` slots.
#[inline]
pub(super) const fn block_bytes(slot_type: &SlotType, capacity: usize) -> usize {
    let marks = capacity.div_ceil(SLOTS_PER_WORD) * size_of::<Marks>();
    marks_offset(slot_type, capacity).saturating_add(marks)
}

// The DONE bytes end where the marks begin.
const _: () = assert!(align_of::<Done>() <= align_of::<Marks>());

/// Where a block is. This is a plain description: it neither owns the block nor keeps it alive.
///
/// A thread has *exclusive access* to a block when it is allocated, no other thread can get it from
/// a header, and no owner of a slot will touch it again.
pub(super) struct Block {
    pub(super) values: *mut u8,
    pub(super) marks: *mut Marks,
    pub(super) capacity: usize,
    /// The one that the block was allocated for.
    pub(super) slot_type: &'static SlotType,
}

impl Block {
    fn layout(slot_type: &SlotType, capacity: usize) -> Layout {
        let align = slot_type.message.align().max(align_of::<Marks>());
        Layout::from_size_align(block_bytes(slot_type, capacity), align)
            .expect("the message type is too large for a queue segment")
    }

    /// A new block with no slot DONE, to which the caller has exclusive access.
    pub(super) fn allocate(slot_type: &'static SlotType, capacity: usize) -> Self {
        assert!(capacity > 0, "a block has at least one slot");
        let layout = Self::layout(slot_type, capacity);
        // SAFETY: the layout holds at least one word of marks, so its size is not 0.
        let values = unsafe { alloc::alloc(layout) };
        if values.is_null() {
            alloc::handle_alloc_error(layout);
        }
        let block = Self {
            values,
            marks: values
                .wrapping_add(marks_offset(slot_type, capacity))
                .cast(),
            capacity,
            slot_type,
        };
        // SAFETY: nobody else has seen the block.
        unsafe {
            if MODELLED {
                // A model checker looks at the marks before `prepare` first writes them.
                block.write_marks();
            }
            block.write_done_bytes();
        }
        block
    }

    pub(super) fn bytes(&self) -> usize {
        block_bytes(self.slot_type, self.capacity)
    }

    /// # Safety
    ///
    /// The caller has exclusive access, and does not use the block again.
    pub(super) unsafe fn free(self) {
        // SAFETY: `allocate` made the block with this layout, and it is out of use.
        unsafe {
            self.announce_exclusive_access();
            alloc::dealloc(self.values, Self::layout(self.slot_type, self.capacity));
        }
    }

    /// Readies the block for a new segment, with a bitwise copy of `first` marked SENT in slot 0.
    ///
    /// # Safety
    ///
    /// The caller has exclusive access, and `first` points to a message of the block's type.
    pub(super) unsafe fn prepare(&self, first: *const u8) {
        let size = self.slot_type.message.size();
        // SAFETY: the caller's promise. There is at least one slot, and any byte may stand in an
        // empty one.
        unsafe {
            self.announce_exclusive_access();
            // A trickle's lines would be out of the cache again before their messages came.
            if self.capacity > self.slot_type.smallest {
                for offset in cache_line_offsets(size, self.capacity) {
                    self.values.add(offset).write(0);
                }
            }
            ptr::copy_nonoverlapping(first, self.values, size);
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
        let mut runs = done.chunks_exact(SCAN_RUN);
        words.iter().enumerate().all(senders_have_left)
            && (self.slot_type.has_sole_receiver
                || runs.all(Done::are_all_set) && Done::are_all_set(runs.remainder()))
    }

    /// The marks of the first `slots` slots.
    fn words(&self, slots: usize) -> *mut [Marks] {
        ptr::slice_from_raw_parts_mut(self.marks, slots.div_ceil(SLOTS_PER_WORD))
    }

    /// The DONE bytes of the first `slots` slots.
    fn done_bytes(&self, slots: usize) -> *mut [Done] {
        let count = done_count(self.slot_type, slots);
        ptr::slice_from_raw_parts_mut(self.marks.cast::<Done>().wrapping_sub(count), count)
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
            unsafe { done.cast::<Done>().add(index).write(Done::clear()) };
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
            for word in &mut *self.words(self.capacity) {
                word.announce_exclusive_access();
            }
            for done in &mut *self.done_bytes(self.capacity) {
                done.announce_exclusive_access();
            }
        }
    }
}
