//! What the handles of one channel share.

use std::fmt;
use std::sync::atomic::Ordering::Acquire;

use super::capacity::{Capacity, Fairness, Semaphore};
use super::close::Admission;
use crate::pacing::AdaptiveSpin;
use crate::queue::{Config, RawQueue, Receivers, Stats};
use crate::signal::{Budget, Gate, Standby};
use crate::sync::AtomicUsize;

/// What a channel is made with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) capacity: Capacity,
    pub(crate) fairness: Fairness,
    pub(crate) budget: Budget,
    pub(crate) queue: Config,
}

impl Settings {
    pub(crate) const fn new(capacity: Capacity) -> Self {
        Self {
            capacity,
            fairness: Fairness::Fair,
            budget: Budget::Cooperative,
            queue: Config::DEFAULT,
        }
    }
}

/// One channel, bounded or not, for the root's handles or for `mpsc`'s.
///
/// It is one allocation without padding. The fields are ordered so that what senders use and what
/// receivers use lie on different cache lines, with rarely used fields between them:
///
/// ```text
/// counts | cold | released | waiters | taken, admission, gate, tail | cold | head | cold
///                 receivers            senders                               receivers
/// ```
///
/// The gate is beside the tail, because a receiver that goes to sleep needs both.
#[repr(C)]
pub(crate) struct Channel<T, R: Receivers> {
    pub(super) senders: AtomicUsize,
    pub(super) weak_senders: AtomicUsize,
    pub(super) receivers: AtomicUsize,
    /// Where `poll_recv` waits on a root channel. Any of its callers may never poll again, so each
    /// message wakes them all, and a waiter at `receiving` besides.
    pub(super) polling: Gate,
    pub(super) standby: Standby,
    pub(super) semaphore: Semaphore,
    /// Each end has a copy of this setting on a cache line of its own.
    pub(super) send_budget: Budget,
    pub(super) admission: Admission,
    /// Where receives wait. Each message wakes one.
    pub(super) receiving: Gate,
    pub(super) queue: RawQueue<T, R>,
    pub(super) receive_budget: Budget,
    pub(super) spin: AdaptiveSpin,
    /// Where `closed` waits.
    pub(super) closing: Gate,
}

impl<T, R: Receivers> Channel<T, R> {
    /// A channel that counts one sender and one receiver.
    #[inline]
    pub(super) fn new(settings: Settings) -> Self {
        Self {
            senders: AtomicUsize::new(1),
            weak_senders: AtomicUsize::new(0),
            receivers: AtomicUsize::new(1),
            queue: RawQueue::new(
                settings.queue,
                settings.capacity.messages().unwrap_or(usize::MAX),
            ),
            receive_budget: settings.budget,
            semaphore: Semaphore::new(settings.capacity, settings.fairness),
            send_budget: settings.budget,
            admission: Admission::new(),
            receiving: Gate::new(),
            polling: Gate::new(),
            closing: Gate::new(),
            standby: Standby::new(),
            spin: AdaptiveSpin::new(),
        }
    }

    /// The queued messages, including sends in progress. It is capped, because the queue also counts
    /// slots that a skipped batch has given up, and what `force_send` has put past the capacity.
    pub(crate) fn len(&self) -> usize {
        self.queue.len().min(self.semaphore.largest_capacity())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// `None` if the channel is unbounded.
    pub(crate) fn capacity(&self) -> Option<usize> {
        self.semaphore.capacity()
    }

    /// `usize::MAX` if the channel is unbounded.
    pub(crate) fn free_capacity(&self) -> usize {
        self.semaphore.available()
    }

    /// # Panics
    ///
    /// If the channel is not a bounded one, or could not be made with this capacity.
    #[track_caller]
    pub(crate) fn set_capacity(&self, capacity: usize) {
        self.semaphore.resize(capacity);
    }

    pub(crate) fn sender_count(&self) -> usize {
        // Acquire: pairs with `count_out`.
        self.senders.load(Acquire)
    }

    pub(crate) fn weak_sender_count(&self) -> usize {
        // Acquire: pairs with `count_out`.
        self.weak_senders.load(Acquire)
    }

    pub(crate) fn receiver_count(&self) -> usize {
        // Acquire: pairs with `count_out`.
        self.receivers.load(Acquire)
    }

    pub(crate) fn stats(&self) -> Stats {
        self.queue.stats()
    }

    /// Formats a handle called `name`.
    pub(crate) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name)
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .field("closed", &self.is_closed())
            .finish()
    }
}
