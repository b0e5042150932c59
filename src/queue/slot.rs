//! One message's place in a segment, and how it passes between its two owners.
//!
//! The sender and the receiver that hold a slot's ticket are its *owners*. A slot is a value, two
//! [`Marks`] bits, and a DONE byte by which its receiver says that it has left. A sole receiver needs
//! no such byte: it leaves a segment before it takes a ticket of the next, so the head tells.

use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::marks::{Found, Marks, SLOTS_PER_WORD};
use super::step::Step;
use crate::sync::AtomicU8;

const DONE: u8 = 1;

/// A slot's DONE byte.
pub(super) struct Done {
    byte: AtomicU8,
    /// Stands for the slot's value, which is plain memory that loom cannot see.
    #[cfg(all(test, loom))]
    value: crate::sync::UnsafeCell<()>,
}

impl Done {
    pub(super) fn clear() -> Self {
        Self {
            byte: AtomicU8::new(0),
            #[cfg(all(test, loom))]
            value: crate::sync::UnsafeCell::new(()),
        }
    }

    pub(super) fn are_all_set(run: &[Self]) -> bool {
        // Acquire: pairs with `Slot::leave`.
        run.iter()
            .fold(DONE, |all, done| all & done.byte.load(Acquire))
            == DONE
    }

    /// Has loom check that every access to the byte and the value happens before this one.
    #[cfg(all(test, loom))]
    pub(super) fn announce_exclusive_access(&mut self) {
        self.byte.with_mut(|_| ());
        self.value.with_mut(|_| ());
    }
}

/// One owner's hold on a slot. A batch also reaches the later slots of the same word through it.
///
/// The memory stays allocated while this exists, and may be freed the moment the owner's last
/// store lands. So the fields are raw pointers, and that store consumes the `Slot`.
pub(super) struct Slot {
    index: usize,
    /// Those of the whole block.
    values: NonNull<u8>,
    marks: *const Marks,
}

impl Slot {
    /// # Safety
    ///
    /// The pointers are those of a block that has this slot. The caller has won its ticket, and
    /// uses only the methods of its own side. A sole receiver owns every ticket from the head on,
    /// but must move the head past one before it leaves that slot.
    #[inline]
    pub(super) unsafe fn new(index: usize, values: *mut u8, marks: *const Marks) -> Self {
        Self {
            index,
            // SAFETY: the caller's promise, and a block is an allocation.
            values: unsafe { NonNull::new_unchecked(values) },
            marks,
        }
    }

    #[inline]
    fn marks<'a>(&self) -> &'a Marks {
        // SAFETY: the segment is not reclaimed before this owner is finished with the slot, and
        // each caller uses the reference at once, for one call.
        unsafe { &*self.marks.add(self.index / SLOTS_PER_WORD) }
    }

    #[inline]
    fn lane(&self) -> usize {
        self.index % SLOTS_PER_WORD
    }

    /// The DONE byte of the slot that lies `offset` after this one, if the block has such bytes.
    #[inline]
    fn done(&self, offset: usize) -> *const Done {
        let first = self.marks.cast::<Done>().wrapping_sub(1);
        first.wrapping_sub(self.index + offset)
    }

    /// The slots from this one to the end of its word.
    #[inline]
    pub(super) fn reach(&self) -> usize {
        SLOTS_PER_WORD - self.lane()
    }

    /// Where the value is, for an owner that is about to touch `count` values from here on. `size` is
    /// that of the queue's messages.
    #[inline]
    pub(super) fn values(&self, size: usize, count: usize) -> *mut u8 {
        #[cfg(all(test, loom))]
        for offset in 0..count {
            // SAFETY: under loom every slot has a DONE byte, and these slots are the caller's.
            unsafe { &*self.done(offset) }.value.with_mut(|_| ());
        }
        debug_assert!(count <= self.reach());
        self.values.as_ptr().wrapping_add(self.index * size)
    }

    /// Sender: publishes its message and returns true, or finds the slot skipped.
    ///
    /// # Safety
    ///
    /// The value is a bitwise copy of a message. After true, the original is neither used nor dropped.
    #[inline]
    pub(super) unsafe fn publish(self) -> bool {
        Step::SenderWroteValue.reached();
        self.marks().send(self.lane())
    }

    /// Sender: publishes `count` messages as far as the first skipped slot, gives up the rest of
    /// their slots, and returns how many it published.
    ///
    /// # Safety
    ///
    /// As for `publish`, for each of `count` slots of the caller's, at least one and within `reach`.
    #[inline]
    pub(super) unsafe fn publish_run(self, count: usize) -> usize {
        Step::SenderWroteValue.reached();
        self.marks().send_run(self.lane(), count)
    }

    /// Sender: gives up `count` slots without messages.
    ///
    /// # Safety
    ///
    /// `count` is at least 1, and that many slots within `reach` are the caller's.
    pub(super) unsafe fn give_up(self, count: usize) {
        self.marks().give_up(self.lane(), count);
    }

    /// Receiver: whether the slot holds its message now.
    #[inline]
    pub(super) fn has_message(&self) -> bool {
        self.marks().look(self.lane()) == Found::Message
    }

    /// Receiver: how many slots in a row, from this one and within `reach`, hold their messages.
    #[inline]
    pub(super) fn messages_in_reach(&self) -> usize {
        self.marks().messages_from(self.lane())
    }

    /// Receiver: waits for the message for what is left of `pauses`, and then skips the slot.
    /// True means that the message is there after all.
    #[inline]
    pub(super) fn wait_or_skip(&self, pauses: &mut u32) -> bool {
        self.marks().wait_or_skip(self.lane(), pauses) == Found::Message
    }

    /// Receiver: lets the reclaimer know that it is finished with `count` slots.
    ///
    /// # Safety
    ///
    /// They are this receiver's, each has been emptied or skipped, and none is touched again.
    /// `is_sole` is true if the queue has a sole receiver, and only then.
    #[inline]
    pub(super) unsafe fn leave(self, count: usize, is_sole: bool) {
        if !is_sole {
            for offset in 0..count {
                // SAFETY: this queue's slots have DONE bytes, and this one keeps the block alive.
                // Release: pairs with `Done::are_all_set`.
                unsafe { &(*self.done(offset)).byte }.store(DONE, Release);
            }
        }
    }
}
