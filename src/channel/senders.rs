//! The counted references to a channel that the public senders wrap.
//!
//! Each handle holds an `Arc`, which keeps the memory, and is counted among the senders, weak senders
//! or receivers. The channel disconnects when the senders or the receivers reach 0.

use std::ops::Deref;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::state::{Channel, Core, Settings};
use crate::queue::Receivers;
use crate::sync::{Arc, AtomicUsize};

/// Counts a handle made from a live one. It cannot overflow before the `Arc` beside it aborts.
pub(super) fn count_in(count: &AtomicUsize) {
    count.fetch_add(1, Relaxed);
}

/// Counts a handle made from a weak one, unless the last has gone.
pub(super) fn count_in_if_any(count: &AtomicUsize) -> bool {
    // AcqRel and Acquire: pair with `count_out`.
    count
        .fetch_update(AcqRel, Acquire, |live| (live > 0).then(|| live + 1))
        .is_ok()
}

/// Counts a handle out, and says whether it was the last.
pub(super) fn count_out(count: &AtomicUsize) -> bool {
    // AcqRel: pairs with itself, so that the last handle closes after all that the others did.
    count.fetch_sub(1, AcqRel) == 1
}

pub(crate) struct SenderHandle<T, R: Receivers>(Arc<Channel<T, R>>);

impl<T, R: Receivers> SenderHandle<T, R> {
    /// A new channel's first sender, and the reference for its first receiver.
    #[inline]
    pub(super) fn open(settings: &Settings) -> (Self, Arc<Channel<T, R>>) {
        let channel = Arc::new(Channel::new(settings));
        (Self(Arc::clone(&channel)), channel)
    }

    pub(crate) fn downgrade(&self) -> WeakSenderHandle<T, R> {
        WeakSenderHandle::new(&self.0)
    }
}

impl<T, R: Receivers> Deref for SenderHandle<T, R> {
    type Target = Channel<T, R>;

    #[inline]
    fn deref(&self) -> &Channel<T, R> {
        &self.0
    }
}

impl<T, R: Receivers> Clone for SenderHandle<T, R> {
    fn clone(&self) -> Self {
        count_in(&self.state.senders);
        Self(Arc::clone(&self.0))
    }
}

impl<T, R: Receivers> Drop for SenderHandle<T, R> {
    fn drop(&mut self) {
        self.core().drop_sender();
    }
}

impl Core<'_> {
    fn drop_sender(self) {
        if count_out(&self.senders) {
            self.disconnect();
        } else {
            self.wake_if_unsignalled();
        }
    }
}

pub(crate) struct WeakSenderHandle<T, R: Receivers>(Arc<Channel<T, R>>);

impl<T, R: Receivers> WeakSenderHandle<T, R> {
    fn new(channel: &Arc<Channel<T, R>>) -> Self {
        count_in(&channel.state.weak_senders);
        Self(Arc::clone(channel))
    }

    pub(crate) fn core(&self) -> Core<'_> {
        self.0.core()
    }

    pub(crate) fn upgrade(&self) -> Option<SenderHandle<T, R>> {
        count_in_if_any(&self.0.state.senders).then(|| SenderHandle(Arc::clone(&self.0)))
    }
}

impl<T, R: Receivers> Clone for WeakSenderHandle<T, R> {
    fn clone(&self) -> Self {
        Self::new(&self.0)
    }
}

impl<T, R: Receivers> Drop for WeakSenderHandle<T, R> {
    fn drop(&mut self) {
        count_out(&self.0.state.weak_senders);
    }
}
