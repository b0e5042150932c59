//! What the handles of one channel share, and what they can ask about it.

use std::fmt;
use std::ops::Deref;
use std::sync::atomic::Ordering::Acquire;

use super::rendezvous::{HandOff, Lobby, Parcels, Rendezvous};
use crate::pacing::AdaptiveSpin;
use crate::queue::{Config, RawQueue, Receivers, Stats, TypedQueue};
use crate::semaphore::{Fairness, Semaphore, Unit};
use crate::signal::{Budget, Gate, Standby};
use crate::sync::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Mutex, lock};

/// What a channel is made with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) unit: Unit,
    /// 0 makes a rendezvous. Without a bound it is `usize::MAX`.
    pub(crate) capacity: usize,
    pub(crate) fairness: Fairness,
    pub(crate) budget: Budget,
    pub(crate) queue: Config,
}

impl Settings {
    pub(crate) const fn new(unit: Unit, capacity: usize) -> Self {
        Self {
            unit,
            capacity,
            fairness: Fairness::Fair,
            budget: Budget::Cooperative,
            queue: Config::DEFAULT,
        }
    }
}

/// One channel, bounded or not.
///
/// It is one allocation without padding. The fields are ordered so that what senders use and what
/// receivers use lie on different cache lines, with rarely used fields between them:
///
/// ```text
/// counts | cold | released | cold | taken, admission, gate, tail | cold | head
///                 receivers         senders                               receivers
/// ```
///
/// The gate is beside the tail, because a receiver that goes to sleep needs both.
#[repr(C)]
pub(crate) struct Channel<T, R: Receivers> {
    pub(super) state: State,
    pub(super) queue: TypedQueue<T, R>,
    /// Only a rendezvous has these.
    parcels: Option<Box<Mutex<Parcels<T>>>>,
}

#[derive(Default)]
#[repr(C)]
pub(crate) struct State {
    pub(super) senders: AtomicUsize,
    pub(super) weak_senders: AtomicUsize,
    pub(super) receivers: AtomicUsize,
    /// Where `closed` waits.
    pub(super) closing: Gate,
    /// Where `poll_recv` waits on a root channel. Any of its callers may never poll again, so each
    /// message wakes them all, and a waiter at `receiving` besides.
    pub(super) polling: Gate,
    /// Only a rendezvous has one, and it takes the place of the semaphore.
    pub(super) lobby: Option<Box<Mutex<Lobby>>>,
    pub(super) standby: Standby,
    pub(super) spin: AdaptiveSpin,
    /// Each end has a copy of this setting on a cache line of its own.
    pub(super) receive_budget: Budget,
    pub(crate) semaphore: Semaphore,
    /// The count of permits, and whether the channel is closed; see `close`.
    pub(super) admission: AtomicU64,
    /// The number of messages that a sole receiver is waiting for, if that is more than one.
    pub(super) wanted_len: AtomicU32,
    /// A receiver may be asleep beside the message of an unsignalled send.
    pub(super) has_unsignalled: AtomicBool,
    pub(super) send_budget: Budget,
    pub(super) is_sole: bool,
    /// It spares the other channels a look at the cache line of `lobby`.
    is_rendezvous: bool,
    /// Where receives wait. Each message wakes one.
    pub(super) receiving: Gate,
}

impl State {
    fn new(settings: &Settings, is_sole: bool) -> Self {
        let is_rendezvous = settings.capacity == 0;
        Self {
            senders: AtomicUsize::new(1),
            receivers: AtomicUsize::new(1),
            lobby: is_rendezvous.then(Box::default),
            receive_budget: settings.budget,
            semaphore: Semaphore::new(settings.unit, settings.capacity, settings.fairness),
            send_budget: settings.budget,
            is_sole,
            is_rendezvous,
            ..Self::default()
        }
    }
}

impl<T, R: Receivers> Channel<T, R> {
    /// A channel that counts one sender and one receiver.
    #[inline]
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            parcels: (!R::SOLE && settings.capacity == 0).then(Box::default),
            queue: TypedQueue::new(settings.queue, settings.capacity),
            state: State::new(settings, R::SOLE),
        }
    }

    #[inline]
    pub(crate) fn core(&self) -> Core<'_> {
        Core {
            state: &self.state,
            queue: &self.queue,
        }
    }

    /// `None` unless the channel is a rendezvous.
    #[inline]
    pub(super) fn hand_off(&self) -> Option<HandOff<'_, T>> {
        let rendezvous = self.core().rendezvous().filter(|_| !R::SOLE)?;
        Some(HandOff(rendezvous, self.parcels.as_deref()?))
    }
}

/// A channel, without the type of its messages.
#[derive(Clone, Copy)]
pub(crate) struct Core<'a> {
    pub(super) state: &'a State,
    pub(crate) queue: &'a RawQueue,
}

impl Deref for Core<'_> {
    type Target = State;

    #[inline]
    fn deref(&self) -> &State {
        self.state
    }
}

impl<'a> Core<'a> {
    /// `None` unless the channel is one.
    #[inline]
    pub(super) fn rendezvous(self) -> Option<Rendezvous<'a>> {
        let state = self.is_rendezvous.then_some(self.state)?;
        Some(Rendezvous(self, state.lobby.as_deref()?))
    }

    /// The queued messages, including sends in progress. It is capped, because the queue also counts
    /// slots that a skipped batch has given up, and what `force_send` has put past the capacity.
    pub(crate) fn len(self) -> usize {
        match &self.lobby {
            Some(lobby) => lock(lobby).delivered as usize,
            None => self.queue.len().min(self.semaphore.largest_capacity()),
        }
    }

    pub(crate) fn is_empty(self) -> bool {
        self.queue.is_empty() && (self.lobby.is_none() || self.len() == 0)
    }

    /// `usize::MAX` if the channel is unbounded.
    pub(crate) fn free_capacity(self) -> usize {
        match &self.lobby {
            Some(lobby) => lock(lobby).free(self.semaphore.fairness),
            None => self.semaphore.available(),
        }
    }

    /// # Panics
    ///
    /// If the channel is not a bounded one, or could not be made with this capacity.
    #[track_caller]
    pub(crate) fn set_capacity(self, capacity: usize) {
        self.semaphore.resize(capacity);
        self.wake_batch_if_due();
    }

    pub(crate) fn sender_count(self) -> usize {
        // Acquire: pairs with `count_out`.
        self.senders.load(Acquire)
    }

    pub(crate) fn weak_sender_count(self) -> usize {
        // Acquire: pairs with `count_out`.
        self.weak_senders.load(Acquire)
    }

    pub(crate) fn receiver_count(self) -> usize {
        // Acquire: pairs with `count_out`.
        self.receivers.load(Acquire)
    }

    pub(crate) fn stats(self) -> Stats {
        let mut stats = self.queue.stats();
        stats.receivers_waiting = self.receiving.waiters() + self.polling.waiters();
        match &self.lobby {
            Some(lobby) => lock(lobby).report(&mut stats),
            None => self.semaphore.report(&mut stats),
        }
        stats
    }

    /// Formats a handle called `name`.
    pub(crate) fn describe(self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name)
            .field("len", &self.len())
            .field("capacity", &self.semaphore.capacity())
            .field("closed", &self.is_closed())
            .finish()
    }
}
