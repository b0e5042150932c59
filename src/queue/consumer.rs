//! The right to receive from a queue.
//!
//! Anyone may have a [`Consumer`] of a [`Many`] queue. A [`Sole`] queue takes shortcuts that are
//! sound only if one thread receives at a time, so its consumer is a mutable borrow of the one
//! [`SoleConsumer`] that the queue can have.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

use super::state::RawQueue;
use super::typed::TypedQueue;
use crate::sync::Arc;

/// Who may receive. It is fixed for the life of a queue, because reclamation depends on it.
pub(crate) trait Receivers {
    const SOLE: bool;
}

/// Any thread may receive.
pub(crate) enum Many {}

/// Only the queue's [`SoleConsumer`] may receive.
pub(crate) enum Sole {}

impl Receivers for Many {
    const SOLE: bool = false;
}

impl Receivers for Sole {
    const SOLE: bool = true;
}

/// A queue, with the right to receive from it. The operations are in `receive` and `reclaim`.
pub(crate) struct RawConsumer<'a> {
    pub(super) queue: &'a RawQueue,
    /// It can drop messages, which may not be `Send`.
    this_thread: PhantomData<*const ()>,
}

impl<'a> RawConsumer<'a> {
    /// # Safety
    ///
    /// This thread may own the queue's messages. If the queue has a sole receiver, it has no other
    /// consumer during `'a`.
    #[inline]
    pub(super) unsafe fn new(queue: &'a RawQueue) -> Self {
        Self {
            queue,
            this_thread: PhantomData,
        }
    }

    /// By value, so that a fast path need not keep the consumer in memory for a call that is rare.
    #[inline]
    pub(super) fn reborrow(&mut self) -> RawConsumer<'_> {
        RawConsumer { ..*self }
    }

    #[inline]
    pub(super) fn is_sole(&self) -> bool {
        self.queue.pool.slot_type.has_sole_receiver
    }
}

/// A [`RawConsumer`] that knows the type of the messages. Its operations are in `typed`.
pub(crate) struct Consumer<'a, T, R: Receivers> {
    raw: RawConsumer<'a>,
    queue: PhantomData<&'a TypedQueue<T, R>>,
}

impl<'a, T, R: Receivers> Consumer<'a, T, R> {
    /// # Safety
    ///
    /// If `R` is `Sole`, the queue has no other consumer during `'a`.
    #[inline]
    unsafe fn new(queue: &'a TypedQueue<T, R>) -> Self {
        Self {
            // SAFETY: the caller's promise, and a thread that has the typed queue may own a `T`.
            raw: unsafe { RawConsumer::new(queue) },
            queue: PhantomData,
        }
    }

    /// Lends the right to receive to code that is compiled once.
    #[inline]
    pub(crate) fn raw(&mut self) -> RawConsumer<'_> {
        self.raw.reborrow()
    }
}

impl<T> TypedQueue<T, Many> {
    #[inline]
    pub(crate) fn consumer(&self) -> Consumer<'_, T, Many> {
        // SAFETY: this queue allows any number of consumers.
        unsafe { Consumer::new(self) }
    }
}

/// The only receiver of the queue inside an `Owner`, which it keeps alive.
pub(crate) struct SoleConsumer<T, Owner> {
    queue: NonNull<TypedQueue<T, Sole>>,
    owner: Arc<Owner>,
}

// SAFETY: the pointer stands for a `&TypedQueue`, which is Send and Sync when `T` is Send.
unsafe impl<T: Send, Owner: Send + Sync> Send for SoleConsumer<T, Owner> {}
// SAFETY: as above, and a shared `SoleConsumer` gives no access to a message.
unsafe impl<T: Send, Owner: Send + Sync> Sync for SoleConsumer<T, Owner> {}
impl<T, Owner: RefUnwindSafe> UnwindSafe for SoleConsumer<T, Owner> {}

impl<T, Owner> SoleConsumer<T, Owner> {
    /// # Panics
    ///
    /// If the queue has had a consumer before.
    #[inline]
    pub(crate) fn new(owner: Arc<Owner>, find_queue: fn(&Owner) -> &TypedQueue<T, Sole>) -> Self {
        let queue = find_queue(&owner);
        let taken = queue.has_sole_consumer.swap(true, Relaxed);
        assert!(
            !taken,
            "a sole-receiver queue cannot have a second receiver"
        );
        Self {
            queue: NonNull::from(queue),
            owner,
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
        // SAFETY: the queue is alive, as in `split`, and nobody receives while we are borrowed.
        unsafe { self.queue.as_ref().receivable() }
    }
}

impl<T> Consumer<'_, T, Sole> {
    /// As [`SoleConsumer::len`].
    pub(crate) fn len(&self) -> usize {
        // SAFETY: this is the sole receiver, and it is borrowed.
        unsafe { self.raw.queue.receivable() }
    }
}
