//! The one handle that may receive from a [`Sole`] queue.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

use super::claimed::Claimed;
use super::core::{Core, Sole};
use crate::error::TryRecvError;
use crate::sync::Arc;

/// Receives without a read-modify-write, from the queue inside an `Owner` that it keeps alive.
/// There is at most one for a queue, and receiving borrows it mutably.
pub(crate) struct SoleReceiver<T, Owner> {
    queue: NonNull<Core<T, Sole>>,
    owner: Arc<Owner>,
}

// SAFETY: the pointer stands for a `&Core`, which is Send and Sync when `T` is Send.
unsafe impl<T: Send, Owner: Send + Sync> Send for SoleReceiver<T, Owner> {}
// SAFETY: as above, and a shared `SoleReceiver` cannot receive.
unsafe impl<T: Send, Owner: Send + Sync> Sync for SoleReceiver<T, Owner> {}
impl<T, Owner: RefUnwindSafe> UnwindSafe for SoleReceiver<T, Owner> {}

impl<T, Owner> SoleReceiver<T, Owner> {
    /// # Panics
    ///
    /// If the queue has had a receiver before.
    pub(crate) fn new(owner: Arc<Owner>, find_queue: fn(&Owner) -> &Core<T, Sole>) -> Self {
        let queue = find_queue(&owner);
        let taken = queue.has_sole_receiver.swap(true, Relaxed);
        assert!(
            !taken,
            "a sole-receiver queue cannot have a second receiver"
        );
        Self {
            queue: NonNull::from(queue),
            owner,
        }
    }

    #[inline(always)]
    pub(crate) fn owner(&self) -> &Owner {
        &self.owner
    }

    /// The owner and the right to receive, to be used side by side.
    #[inline(always)]
    pub(crate) fn split(&mut self) -> (&Owner, Turn<'_, T>) {
        // SAFETY: the queue was borrowed from the owner, which our `Arc` keeps alive and shared.
        (&self.owner, Turn(unsafe { self.queue.as_ref() }))
    }
}

/// A mutable borrow of a [`SoleReceiver`].
pub(crate) struct Turn<'a, T>(&'a Core<T, Sole>);

impl<T> Turn<'_, T> {
    #[inline(always)]
    pub(crate) fn claim_quickly(&mut self) -> Option<Claimed<'_, T>> {
        // SAFETY: the queue's only receiver is borrowed mutably, for as long as the claim lasts.
        unsafe { self.0.receive_quickly() }
    }

    pub(crate) fn pop(&mut self) -> Result<T, TryRecvError> {
        // SAFETY: the queue's only receiver is borrowed mutably.
        unsafe { self.0.receive() }
    }

    pub(crate) fn pop_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        // SAFETY: the queue's only receiver is borrowed mutably.
        unsafe { self.0.receive_many(buffer, limit) }
    }
}
