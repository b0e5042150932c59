//! One message's place in a segment, and the hand-off between its two owners.
//!
//! The sender and the receiver that hold a slot's ticket are its *owners*. A slot is a value, two
//! [`Marks`] bits, and a DONE byte by which its receiver says that it has left. A sole receiver needs
//! no such byte: it leaves a segment before it takes a ticket of the next, so the head tells.

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::Release;

use super::marks::{Found, Marks, SLOTS_PER_WORD};
use super::state::Receivers;
use super::step::Step;
use crate::sync::{AtomicU8, MODELLED, UnsafeCell};

pub(super) const DONE: u8 = 1;

pub(super) type Value<T> = UnsafeCell<MaybeUninit<T>>;

/// One owner's hold on a slot. A batch also reaches the later slots of the same word through it.
///
/// The memory stays allocated while this exists, and may be freed the moment the owner's last
/// store lands. So the fields are raw pointers, and that store consumes the `Slot`.
pub(super) struct Slot<T, R> {
    marks: *const Marks,
    lane: usize,
    value: *const Value<T>,
    done: *const AtomicU8,
    receivers: PhantomData<R>,
}

impl<T, R: Receivers> Slot<T, R> {
    /// # Safety
    ///
    /// The pointers are those of a block that has this slot. The caller has won its ticket, and
    /// uses only the methods of its own side. A sole receiver owns every ticket from the head on,
    /// but must move the head past one before it leaves that slot.
    #[inline]
    pub(super) unsafe fn new(index: usize, values: *const Value<T>, marks: *const Marks) -> Self {
        Self {
            // SAFETY: the slot's marks are inside the block.
            marks: unsafe { marks.add(index / SLOTS_PER_WORD) },
            lane: index % SLOTS_PER_WORD,
            // SAFETY: so is its value.
            value: unsafe { values.add(index) },
            // Wrapping, because a sole receiver's slots have no such byte.
            done: marks.cast::<AtomicU8>().wrapping_sub(index + 1),
            receivers: PhantomData,
        }
    }

    #[inline]
    fn marks<'a>(&self) -> &'a Marks {
        // SAFETY: the segment is not reclaimed before this owner is finished with the slot, and
        // each caller uses the reference at once, for one call.
        unsafe { &*self.marks }
    }

    /// The slots from this one to the end of its word.
    #[inline]
    pub(super) fn reach(&self) -> usize {
        SLOTS_PER_WORD - self.lane
    }

    /// Sender: publishes a copy of `message` and returns true, or finds the slot skipped.
    ///
    /// # Safety
    ///
    /// `message` is valid, and after true is neither used nor dropped.
    #[inline]
    pub(super) unsafe fn publish(self, message: *const T) -> bool {
        // SAFETY: this one slot is ours.
        unsafe { self.fill(message, 1) };
        self.marks().send(self.lane)
    }

    /// Sender: publishes copies of `messages` as far as the first skipped slot, gives up the
    /// rest of their slots, and returns how many it published.
    ///
    /// # Safety
    ///
    /// There is at least one message, and each has a slot of the caller's within `reach`. The
    /// originals of those published are then neither used nor dropped.
    #[inline]
    pub(super) unsafe fn publish_run(self, messages: &[T]) -> usize {
        // SAFETY: the caller's promise.
        unsafe { self.fill(messages.as_ptr(), messages.len()) };
        self.marks().send_run(self.lane, messages.len())
    }

    /// Sender: gives up `count` slots without messages.
    ///
    /// # Safety
    ///
    /// `count` is at least 1, and that many slots within `reach` are the caller's.
    pub(super) unsafe fn give_up(self, count: usize) {
        self.marks().give_up(self.lane, count);
    }

    /// Puts bitwise copies in the slots. They own nothing until they are marked.
    ///
    /// # Safety
    ///
    /// `source` holds `count` messages, and as many slots are the caller's and not yet marked.
    #[inline]
    unsafe fn fill(&self, source: *const T, count: usize) {
        // SAFETY: until it is marked, only the sender touches a value.
        unsafe {
            self.with_values(count, |offset, values, count| {
                ptr::copy_nonoverlapping(source.add(offset), values, count);
            });
        }
        Step::SenderWroteValue.reached();
    }

    /// Receiver: whether the slot holds its message now.
    #[inline]
    pub(super) fn has_message(&self) -> bool {
        self.marks().look(self.lane) == Found::Message
    }

    /// Receiver: how many slots in a row, from this one and within `reach`, hold their messages.
    #[inline]
    pub(super) fn messages_in_reach(&self) -> usize {
        self.marks().messages_from(self.lane)
    }

    /// Receiver: waits for the message for what is left of `pauses`, and then skips the slot.
    /// True means that the message is there after all.
    #[inline]
    pub(super) fn wait_or_skip(&self, pauses: &mut u32) -> bool {
        self.marks().wait_or_skip(self.lane, pauses) == Found::Message
    }

    /// Receiver: where the message is, once the slot has been seen to hold it.
    pub(super) fn message(&self) -> *const T {
        // SAFETY: the segment is not reclaimed before this owner is finished with the slot.
        unsafe { &*self.value }.with_mut(|value| value.cast_const().cast())
    }

    /// Receiver: moves the message to `target`, which is empty.
    ///
    /// # Safety
    ///
    /// The slot was seen to hold its message.
    #[inline]
    pub(super) unsafe fn take(self, target: &mut Option<T>) {
        debug_assert!(target.is_none());
        // SAFETY: the marks say that the value is initialised and that the sender has let go.
        // The target is empty, so there is nothing to drop.
        unsafe { ptr::write(target, Some(self.message().read())) };
        Step::ReceiverReadValue.reached();
        // SAFETY: this one slot is ours.
        unsafe { self.leave(1) };
    }

    /// Receiver: moves `count` messages to `target`.
    ///
    /// # Safety
    ///
    /// That many slots are the caller's and were seen to hold their messages, and `target` has
    /// room for them.
    #[inline]
    pub(super) unsafe fn take_run(self, target: *mut T, count: usize) {
        // SAFETY: the marks say that the values are initialised and that the sender has let go.
        unsafe {
            self.with_values(count, |offset, values, count| {
                ptr::copy_nonoverlapping(values, target.add(offset), count);
            });
            Step::ReceiverReadValue.reached();
            self.leave(count);
        }
    }

    /// Calls `access(offset, values, count)` on pieces that cover `count` values: one piece, or
    /// one for each value where a checker's cells lie between them.
    ///
    /// # Safety
    ///
    /// That many values are the caller's to touch.
    #[inline]
    unsafe fn with_values(&self, count: usize, access: impl Fn(usize, *mut T, usize)) {
        if MODELLED {
            for offset in 0..count {
                // SAFETY: the caller's promise.
                unsafe { &*self.value.add(offset) }
                    .with_mut(|value| access(offset, value.cast(), 1));
            }
        } else {
            // A real cell is transparent.
            access(0, self.value.cast_mut().cast(), count);
        }
    }

    /// Receiver: lets the reclaimer know that it is finished with `count` slots.
    ///
    /// # Safety
    ///
    /// They are this receiver's, each has been emptied or skipped, and none is touched again.
    #[inline]
    pub(super) unsafe fn leave(self, count: usize) {
        if !R::SOLE {
            for offset in 0..count {
                // SAFETY: this queue's slots have DONE bytes, and this one keeps the block alive.
                // Release: pairs with the reclaimer's Acquire in `Block::is_finished`.
                unsafe { &*self.done.sub(offset) }.store(DONE, Release);
            }
        }
    }
}
