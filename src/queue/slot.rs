//! One message's place in a segment, and the hand-over between its two owners.
//!
//! ```text
//! EMPTY -- sender publishes --> READY ---- receiver has read ----> DONE
//!   `----- either gives up ---> SKIPPED -- the other finds out --> DONE
//! ```
//!
//! A sole receiver leaves a slot that it has read at READY.

use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, Release};

use super::step::Step;
use crate::sync::{AtomicU8, UnsafeCell};

pub(super) const EMPTY: u8 = 0;
pub(super) const READY: u8 = 1;
const SKIPPED: u8 = 2;
pub(super) const DONE: u8 = 3;

pub(super) type Value<T> = UnsafeCell<MaybeUninit<T>>;

/// One owner's hold on a slot.
///
/// The memory stays allocated while this exists, and may be freed the moment the owner's last
/// store lands. So the fields are raw pointers, and that store consumes the `Slot`.
pub(super) struct Slot<T> {
    state: NonNull<AtomicU8>,
    value: *const Value<T>,
}

impl<T> Slot<T> {
    /// # Safety
    ///
    /// The caller has won this slot's ticket, holds no other `Slot` for it, and uses only the
    /// methods of its own side. A sole receiver may also look at its next ticket's slot, and
    /// must then claim the ticket before it takes the message.
    #[inline(always)]
    pub(super) unsafe fn new(state: *const AtomicU8, value: *const Value<T>) -> Self {
        // SAFETY: a slot's state is inside an allocation, so not null.
        let state = unsafe { NonNull::new_unchecked(state.cast_mut()) };
        Self { state, value }
    }

    #[inline(always)]
    fn state(&self) -> &AtomicU8 {
        // SAFETY: the segment is not reclaimed before this owner is finished with the slot.
        unsafe { self.state.as_ref() }
    }

    /// Sender: moves `message` into the slot and returns true, or finds the slot skipped and
    /// leaves `message` as it was. An absent message gives the slot up.
    #[inline(always)]
    pub(super) fn publish(self, message: &mut Option<T>) -> bool {
        let Some(source) = message else {
            self.abandon();
            return false;
        };
        self.fill(source);
        // SAFETY: the slot is filled, and the original is overwritten below.
        let sent = unsafe { self.commit() };
        if sent {
            // SAFETY: the slot owns the message now, so the original must not be dropped.
            unsafe { ptr::write(message, None) };
        }
        sent
    }

    /// Sender: puts a bitwise copy of `message` in the slot. It owns nothing until `commit`.
    #[inline(always)]
    pub(super) fn fill(&self, message: &T) {
        // SAFETY: until the state is READY only the sender touches the value.
        unsafe {
            (*self.value).with_mut(|value| ptr::copy_nonoverlapping(message, value.cast(), 1))
        };
    }

    /// Sender: makes the copy the message and returns true, or finds the slot skipped.
    ///
    /// # Safety
    ///
    /// The slot is filled, and after true the original is neither used nor dropped.
    #[inline(always)]
    pub(super) unsafe fn commit(self) -> bool {
        Step::SenderWroteValue.reached();
        let sent = self.leave_empty(READY).is_ok();
        if !sent {
            self.finish();
        }
        sent
    }

    /// Sender: gives the slot up without a message.
    pub(super) fn abandon(self) {
        if self.leave_empty(SKIPPED).is_err() {
            self.finish();
        }
    }

    /// Receiver: whether the message has arrived.
    #[inline(always)]
    pub(super) fn is_ready(&self) -> bool {
        // Acquire: pairs with the sender's Release in `leave_empty`, for the value.
        self.state().load(Acquire) == READY
    }

    /// Receiver: gives the slot up, or returns it if the message got there first.
    pub(super) fn skip(self) -> Option<Self> {
        match self.leave_empty(SKIPPED) {
            Ok(_) => None,
            Err(READY) => Some(self),
            Err(_) => {
                self.finish();
                None
            }
        }
    }

    /// Receiver: moves the message to `target`. `sole` leaves out the DONE store.
    ///
    /// # Safety
    ///
    /// The slot was seen READY, and `target` is valid for a write.
    #[inline(always)]
    pub(super) unsafe fn take_into(self, target: *mut T, sole: bool) {
        // SAFETY: READY says that the value is initialised and that the sender has let go.
        unsafe {
            (*self.value).with_mut(|value| ptr::copy_nonoverlapping(value.cast(), target, 1))
        };
        Step::ReceiverReadValue.reached();
        if !sole {
            self.finish();
        }
    }

    /// The one CAS that decides the slot's fate. The owner that loses it is the last to leave.
    #[inline(always)]
    fn leave_empty(&self, next: u8) -> Result<u8, u8> {
        // Release: pairs with `is_ready` and with the loser's Acquire here. The loser so gets
        // the value, or carries the winner's last access on to its own DONE store.
        self.state().compare_exchange(EMPTY, next, Release, Acquire)
    }

    /// Receiver: [`Self::take_into`] a new value.
    ///
    /// # Safety
    ///
    /// The slot was seen READY.
    #[inline(always)]
    pub(super) unsafe fn take(self, sole: bool) -> T {
        let mut message = MaybeUninit::uninit();
        // SAFETY: the caller's promise, and taking initialises the message.
        unsafe {
            self.take_into(message.as_mut_ptr(), sole);
            message.assume_init()
        }
    }

    #[inline(always)]
    fn finish(self) {
        // Release: pairs with the reclaimer's Acquire in `Segment::is_finished`.
        self.state().store(DONE, Release);
    }
}
