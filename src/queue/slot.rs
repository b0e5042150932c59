//! One message's place in a segment, and the hand-over between its two owners.
//!
//! A slot is a value, two [`Marks`] bits, and a DONE byte by which its receiver says that it has
//! left. A sole receiver's slots need no such byte: it leaves a segment before it takes a ticket
//! of the next, so the head tells.

use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::Release;

use super::marks::{Found, Marks, SLOTS_PER_WORD};
use super::step::Step;
use crate::sync::{AtomicU8, MODELLED, UnsafeCell};

pub(super) const DONE: u8 = 1;

pub(super) type Value<T> = UnsafeCell<MaybeUninit<T>>;

/// One owner's hold on a slot. A batch also reaches the later slots of the same word through it.
///
/// The memory stays allocated while this exists, and may be freed the moment the owner's last
/// store lands. So the fields are raw pointers, and that store consumes the `Slot`.
pub(super) struct Slot<T> {
    marks: NonNull<Marks>,
    lane: usize,
    value: *const Value<T>,
    done: *const AtomicU8,
}

impl<T> Slot<T> {
    /// # Safety
    ///
    /// The caller has won this slot's ticket, holds no other `Slot` for it, and uses only the
    /// methods of its own side. A sole receiver may also look at its next ticket's slot, and
    /// must then claim the ticket before it takes the message.
    #[inline(always)]
    pub(super) unsafe fn new(
        index: usize,
        values: *const Value<T>,
        marks: *const Marks,
        done: *const AtomicU8,
    ) -> Self {
        // SAFETY: the slot's marks and value are inside the segment's block.
        unsafe {
            Self {
                marks: NonNull::new_unchecked(marks.add(index / SLOTS_PER_WORD).cast_mut()),
                lane: index % SLOTS_PER_WORD,
                value: values.add(index),
                done,
            }
        }
    }

    #[inline(always)]
    fn marks<'a>(&self) -> &'a Marks {
        // SAFETY: the segment is not reclaimed before this owner is finished with the slot, and
        // each caller uses the reference at once, for one call.
        unsafe { self.marks.as_ref() }
    }

    /// The slots from this one to the end of its word.
    #[inline(always)]
    pub(super) fn reach(&self) -> usize {
        SLOTS_PER_WORD - self.lane
    }

    /// Sender: publishes a copy of `message` and returns true, or finds the slot skipped.
    ///
    /// # Safety
    ///
    /// `message` is valid, and after true is neither used nor dropped.
    #[inline(always)]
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
    #[inline(always)]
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
    #[inline(always)]
    unsafe fn fill(&self, source: *const T, count: usize) {
        // SAFETY: until it is marked, only the sender touches a value.
        unsafe {
            self.with_values(count, |offset, values, count| {
                ptr::copy_nonoverlapping(source.add(offset), values, count);
            });
        }
        Step::SenderWroteValue.reached();
    }

    /// Receiver: what the slot holds now.
    #[inline(always)]
    pub(super) fn look(&self) -> Found {
        self.marks().look(self.lane)
    }

    /// Receiver: how many slots in a row, from this one and within `reach`, hold their messages.
    #[inline(always)]
    pub(super) fn messages_in_reach(&self) -> usize {
        self.marks().messages_from(self.lane)
    }

    /// Receiver: returns the slot if it holds its message, or does after `wait`, and else leaves it.
    ///
    /// # Safety
    ///
    /// `wait` returns what it has found at the marks and lane that it is given, and has skipped
    /// the slot if that is nothing yet.
    #[inline(always)]
    pub(super) unsafe fn settle(
        self,
        sole: bool,
        wait: impl FnOnce(&Marks, usize) -> Found,
    ) -> Option<Self> {
        if self.look() == Found::Message || wait(self.marks(), self.lane) == Found::Message {
            return Some(self);
        }
        // SAFETY: this one slot is ours.
        unsafe { self.leave(1, sole) };
        None
    }

    /// Receiver: moves the message out, into whatever `wrap` makes of it.
    ///
    /// # Safety
    ///
    /// The slot was seen to hold its message.
    #[inline(always)]
    pub(super) unsafe fn take_as<R>(self, sole: bool, wrap: impl FnOnce(T) -> R) -> R {
        // SAFETY: the marks say that the value is initialised and that the sender has let go.
        let wrapped = wrap(unsafe { (*self.value).with_mut(|value| value.cast::<T>().read()) });
        Step::ReceiverReadValue.reached();
        // SAFETY: this one slot is ours.
        unsafe { self.leave(1, sole) };
        wrapped
    }

    /// Receiver: moves `count` messages to `target`.
    ///
    /// # Safety
    ///
    /// That many slots are the caller's and were seen to hold their messages, and `target` has
    /// room for them.
    #[inline(always)]
    pub(super) unsafe fn take_run(self, target: *mut T, count: usize, sole: bool) {
        // SAFETY: the marks say that the values are initialised and that the sender has let go.
        unsafe {
            self.with_values(count, |offset, values, count| {
                ptr::copy_nonoverlapping(values, target.add(offset), count);
            });
            Step::ReceiverReadValue.reached();
            self.leave(count, sole);
        }
    }

    /// Calls `access(offset, values, count)` on pieces that cover `count` values: one piece, or
    /// one for each value where a checker's cells lie between them.
    ///
    /// # Safety
    ///
    /// That many values are the caller's to touch.
    #[inline(always)]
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

    /// # Safety
    ///
    /// `count` slots are this receiver's, and it will not touch them again.
    #[inline(always)]
    unsafe fn leave(self, count: usize, sole: bool) {
        if !sole {
            for offset in 0..count {
                // SAFETY: this queue's slots have DONE bytes, and this one keeps the block alive.
                // Release: pairs with the reclaimer's Acquire in `Segment::receivers_have_left`.
                unsafe { &*self.done.add(offset) }.store(DONE, Release);
            }
        }
    }
}
