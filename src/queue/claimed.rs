//! A message that a receiver has won and not yet moved out of its slot.

use std::marker::PhantomData;

use super::slot::Slot;

/// Passing this up instead of the message lets the outermost call move a large one just once.
/// Its holder takes the message without fail; otherwise that and its segment would leak.
#[must_use]
pub(crate) struct Claimed<'a, T> {
    slot: Slot<T>,
    sole: bool,
    /// The queue, and a sole receiver's right to its next ticket.
    borrow: PhantomData<&'a T>,
}

impl<T> Claimed<'_, T> {
    /// # Safety
    ///
    /// The slot's ticket is claimed, and it was seen to hold its message. For as long as this
    /// exists the queue does too, and a sole receiver claims nothing else.
    #[inline(always)]
    pub(super) unsafe fn new(slot: Slot<T>, sole: bool) -> Self {
        Self {
            slot,
            sole,
            borrow: PhantomData,
        }
    }

    /// Moves the message straight into whatever `wrap` makes of it.
    #[inline(always)]
    pub(crate) fn take_as<R>(self, wrap: impl FnOnce(T) -> R) -> R {
        // SAFETY: the promise made to `new`.
        unsafe { self.slot.take_as(self.sole, wrap) }
    }
}
