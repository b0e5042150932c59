//! The right to receive from a queue.
//!
//! Anyone may have a [`Consumer`] of a [`Many`] queue. A [`Sole`] queue takes shortcuts that are
//! sound only if one thread receives at a time, so its consumer is a mutable borrow of the one
//! [`SoleConsumer`] that the queue can have.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;

use super::count::Counted;
use super::state::{Many, RawQueue, Receivers, Sole};
use crate::sync::{Arc, Mutex};

/// A queue, with the right to receive from it. The operations are in `receive` and `reclaim`.
pub(crate) struct Consumer<'a, T, R: Receivers> {
    pub(super) queue: &'a RawQueue<T, R>,
}

impl<'a, T, R: Receivers> Consumer<'a, T, R> {
    /// # Safety
    ///
    /// If `R` is `Sole`, the queue has no other consumer during `'a`.
    #[inline]
    pub(super) unsafe fn new(queue: &'a RawQueue<T, R>) -> Self {
        Self { queue }
    }
}

impl<T> RawQueue<T, Many> {
    #[inline]
    pub(crate) fn consumer(&self) -> Consumer<'_, T, Many> {
        // SAFETY: this queue allows any number of consumers.
        unsafe { Consumer::new(self) }
    }
}

/// The only receiver of the queue inside an `Owner`, which it keeps alive.
pub(crate) struct SoleConsumer<T, Owner> {
    queue: NonNull<RawQueue<T, Sole>>,
    owner: Arc<Owner>,
    /// Locked only by `len`, which several threads may call through one shared receiver.
    counted: Mutex<Counted<T>>,
}

// SAFETY: the pointers stand for a `&RawQueue`, which is Send and Sync when `T` is Send.
unsafe impl<T: Send, Owner: Send + Sync> Send for SoleConsumer<T, Owner> {}
// SAFETY: as above, and a shared `SoleConsumer` gives no access to a message.
unsafe impl<T: Send, Owner: Send + Sync> Sync for SoleConsumer<T, Owner> {}
impl<T, Owner: RefUnwindSafe> UnwindSafe for SoleConsumer<T, Owner> {}

impl<T, Owner> SoleConsumer<T, Owner> {
    /// # Panics
    ///
    /// If the queue has had a consumer before.
    #[inline]
    pub(crate) fn new(owner: Arc<Owner>, find_queue: fn(&Owner) -> &RawQueue<T, Sole>) -> Self {
        let queue = find_queue(&owner);
        let taken = queue.has_sole_consumer.swap(true, Relaxed);
        assert!(
            !taken,
            "a sole-receiver queue cannot have a second receiver"
        );
        Self {
            queue: NonNull::from(queue),
            owner,
            counted: Mutex::new(Counted::new()),
        }
    }

    #[inline]
    pub(crate) fn owner(&self) -> &Owner {
        &self.owner
    }

    /// The owner and the right to receive, to be used side by side.
    #[inline]
    pub(crate) fn split(&mut self) -> (&Owner, Consumer<'_, T, Sole>) {
        // SAFETY: the queue was borrowed from the owner, which our `Arc` keeps alive and shared.
        // Its only consumer is borrowed mutably.
        (&self.owner, unsafe { Consumer::new(self.queue.as_ref()) })
    }

    /// The messages that can be received now. Unlike the queue's length, it leaves out sends in
    /// progress.
    pub(crate) fn len(&self) -> usize {
        // SAFETY: the queue was borrowed from the owner, which our `Arc` keeps alive and shared.
        let queue = unsafe { self.queue.as_ref() };
        if queue.is_empty() {
            return 0;
        }
        let mut counted = self.counted.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: nobody receives while we are borrowed, and this is the queue of every count.
        unsafe { counted.update(queue) }
    }
}
