//! Weighing messages, and turning their weights into the semaphore's credits.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::channel::Core;
use crate::semaphore::MAX_CAPACITY;

/// A message with its weight, which is at least 1.
pub(super) struct Weighed<T> {
    pub(super) message: T,
    weight: usize,
}

impl<T> Weighed<T> {
    /// No more than the largest capacity, so that the semaphore cannot overflow. A message that heavy
    /// has the channel to itself either way.
    #[inline]
    pub(super) fn credits(&self) -> usize {
        self.weight.min(MAX_CAPACITY)
    }

    #[inline]
    pub(super) fn excess(&self) -> usize {
        self.weight - self.credits()
    }
}

struct Shared<W: ?Sized> {
    /// The queued weight that credits do not cover. It is only reported, and so needs no ordering.
    excess: AtomicUsize,
    weigh: W,
}

type Weigh<T> = dyn Fn(&T) -> usize + Send + Sync;

pub(super) struct Scale<T>(Arc<Shared<Weigh<T>>>);

// `weigh` runs before a send has changed anything.
impl<T> UnwindSafe for Scale<T> {}
impl<T> RefUnwindSafe for Scale<T> {}

impl<T> Scale<T> {
    pub(super) fn new(weigh: impl Fn(&T) -> usize + Send + Sync + 'static) -> Self {
        let excess = AtomicUsize::new(0);
        Self(Arc::new(Shared { excess, weigh }))
    }

    #[inline]
    pub(super) fn weigh(&self, message: T) -> Weighed<T> {
        let weight = (self.0.weigh)(&message).max(1);
        Weighed { message, weight }
    }

    /// For a message that has its credits. `change` wraps, so that it can also take an excess off.
    #[inline]
    pub(super) fn add_excess(&self, change: usize) {
        if change != 0 {
            self.0.excess.fetch_add(change, Relaxed);
        }
    }

    /// Returns the message, and adds the credits that the caller must free to `credits`.
    #[inline]
    pub(super) fn unload(&self, weighed: Weighed<T>, credits: &mut usize) -> T {
        self.add_excess(weighed.excess().wrapping_neg());
        *credits += weighed.credits();
        weighed.message
    }

    pub(super) fn queued_weight(&self, core: Core<'_>) -> usize {
        // The last receiver drops what is queued without freeing its credits.
        if core.receiver_count() == 0 {
            return 0;
        }
        let in_use = core.semaphore.credits_in_use().unwrap_or(0);
        let queued = in_use.saturating_sub(core.semaphore.open_grants());
        queued.saturating_add(self.0.excess.load(Relaxed))
    }
}

impl<T> Clone for Scale<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}
