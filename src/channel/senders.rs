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
    let one_more = |live: usize| (live > 0).then(|| live + 1);
    // AcqRel and Acquire: pair with `count_out`.
    count.fetch_update(AcqRel, Acquire, one_more).is_ok()
}

/// Counts a handle out, and says whether it was the last.
pub(super) fn count_out(count: &AtomicUsize) -> bool {
    // AcqRel: pairs with itself, so that the last handle closes after all that the others did.
    count.fetch_sub(1, AcqRel) == 1
}

/// A sender or, unless it is `STRONG`, a weak one, which does not keep the channel open.
pub(crate) struct SenderHandle<T, R: Receivers, const STRONG: bool = true>(Arc<Channel<T, R>>);

pub(crate) type WeakSenderHandle<T, R> = SenderHandle<T, R, false>;

impl<T, R: Receivers> SenderHandle<T, R> {
    /// A new channel's first sender, and the reference for its first receiver.
    #[inline]
    pub(super) fn open(settings: &Settings) -> (Self, Arc<Channel<T, R>>) {
        let channel = Arc::new(Channel::new(settings));
        (Self(Arc::clone(&channel)), channel)
    }

    pub(crate) fn downgrade(&self) -> WeakSenderHandle<T, R> {
        count_in(&self.state.weak_senders);
        SenderHandle(Arc::clone(&self.0))
    }
}

impl<T, R: Receivers> WeakSenderHandle<T, R> {
    pub(crate) fn upgrade(&self) -> Option<SenderHandle<T, R>> {
        count_in_if_any(&self.state.senders).then(|| SenderHandle(Arc::clone(&self.0)))
    }
}

impl<T, R: Receivers, const STRONG: bool> Deref for SenderHandle<T, R, STRONG> {
    type Target = Channel<T, R>;

    fn deref(&self) -> &Channel<T, R> {
        &self.0
    }
}

impl<T, R: Receivers, const STRONG: bool> Clone for SenderHandle<T, R, STRONG> {
    fn clone(&self) -> Self {
        count_in(match STRONG {
            true => &self.state.senders,
            false => &self.state.weak_senders,
        });
        Self(Arc::clone(&self.0))
    }
}

impl<T, R: Receivers, const STRONG: bool> Drop for SenderHandle<T, R, STRONG> {
    fn drop(&mut self) {
        self.core().drop_sender(STRONG);
    }
}

impl Core<'_> {
    fn drop_sender(self, is_strong: bool) {
        if !is_strong {
            count_out(&self.weak_senders);
        } else if count_out(&self.senders) {
            self.disconnect();
        } else {
            self.wake_if_unsignalled();
        }
    }
}
