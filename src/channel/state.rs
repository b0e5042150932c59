//! What the handles of one channel share, and how it closes.

use std::sync::atomic::Ordering::Acquire;

use super::admission::Admission;
use super::credits::Credits;
use crate::queue::{Backoff, Config, Core, Receivers, Stats};
use crate::signal::{Gate, Lingering, Standby, until};
use crate::sync::AtomicUsize;

/// One channel, bounded or not, for the root's handles or for `mpsc`'s.
///
/// The order keeps the counts and the standby, which are often written, off the lines that every
/// send reads.
#[repr(C)]
pub(crate) struct Channel<T, R: Receivers> {
    pub(super) queue: Core<T, R>,
    pub(super) credits: Option<Box<Credits>>,
    pub(super) admission: Admission,
    /// Receives in progress. Each message wakes one.
    pub(super) receiving: Gate,
    /// `poll_recv` callers on a root channel. Any of them may never poll again, so each message
    /// wakes them all, and a receive in progress besides.
    pub(super) polling: Gate,
    pub(super) closing: Gate,
    pub(super) lingering: Lingering,
    pub(super) senders: AtomicUsize,
    pub(super) weak_senders: AtomicUsize,
    pub(super) receivers: AtomicUsize,
    pub(super) standby: Standby,
}

impl<T, R: Receivers> Channel<T, R> {
    /// A channel that counts one sender and one receiver.
    pub(super) fn new(capacity: Option<usize>, config: Config) -> Self {
        Self {
            queue: Core::new(config.with_most_queued(capacity.unwrap_or(usize::MAX))),
            credits: capacity.map(|capacity| Box::new(Credits::new(capacity))),
            admission: Admission::new(),
            receiving: Gate::new(),
            polling: Gate::new(),
            closing: Gate::new(),
            lingering: Lingering::new(),
            senders: AtomicUsize::new(1),
            weak_senders: AtomicUsize::new(0),
            receivers: AtomicUsize::new(1),
            standby: Standby::new(),
        }
    }

    /// Refuses new sends, and says whether this call was the first to. Permits still deliver.
    pub(crate) fn close(&self) -> bool {
        let before = self.admission.shut();
        if before.has_permits() {
            self.signal_receivers();
        } else {
            self.close_queue();
        }
        if before.is_shut() {
            return false;
        }
        if let Some(credits) = &self.credits {
            credits.close();
        }
        self.closing.notify_all();
        true
    }

    /// Closes without waiting for permits, because one end has no handle left.
    pub(super) fn disconnect(&self) {
        self.close();
        self.close_queue();
    }

    pub(super) fn close_queue(&self) {
        self.close_queue_silently();
        if self.end_is_final() {
            self.wake_receivers(usize::MAX);
        } else {
            self.signal_receivers();
        }
    }

    /// Whether a closed and drained queue is the end of the channel. In `mpsc`, as in tokio,
    /// capacity that was handed to a waiting sender counts as a permit.
    pub(super) fn end_is_final(&self) -> bool {
        let uncollected = || {
            self.credits
                .as_deref()
                .is_some_and(Credits::has_uncollected)
        };
        !(R::SOLE && uncollected() && self.sender_count() > 0)
    }

    #[inline(always)]
    pub(crate) fn is_closed(&self) -> bool {
        let standing = self.admission.standing();
        if standing.is_shut() && !standing.has_permits() {
            // Nobody may hear "closed" while a stalled closer has left the queue open to a racing
            // send. Waking remains the closer's job.
            self.close_queue_silently();
        }
        standing.is_shut()
    }

    #[cold]
    fn close_queue_silently(&self) {
        if !self.queue.is_closed() {
            self.queue.close();
        }
    }

    /// Wakes a receiver as the last step of sending one message.
    #[inline(always)]
    pub(super) fn announce_message(&self) {
        self.wake_standby();
        if !R::SOLE {
            self.wake_receivers(1);
        } else if self.receiving.has_waiters() {
            self.wake_sole_receiver();
        }
    }

    /// Wakes receivers as the last step of sending `messages`, without passing on any panic.
    pub(super) fn announce_messages(&self, messages: usize) {
        if messages > 0 {
            self.wake_standby();
            self.wake_receivers(messages);
        }
    }

    #[inline(always)]
    fn wake_standby(&self) {
        if self.standby.is_here() && self.standby.wake() {
            Backoff::hurry();
        }
    }

    /// Passes on a panic of the waker, as tokio does. Nothing is left to do, so nothing is lost.
    #[inline(never)]
    fn wake_sole_receiver(&self) {
        self.receiving.notify(usize::MAX).resume();
    }

    /// A sole receiver never waits at the polling gate.
    #[inline(always)]
    fn has_waiting_receivers(&self) -> bool {
        self.receiving.has_waiters() | (!R::SOLE && self.polling.has_waiters())
    }

    /// Wakes the receivers that `messages` new messages call for.
    #[inline(always)]
    pub(super) fn wake_receivers(&self, messages: usize) {
        if self.has_waiting_receivers() {
            self.wake_receivers_slow(messages);
        }
    }

    #[inline(never)]
    fn wake_receivers_slow(&self, messages: usize) {
        if R::SOLE {
            // A second registration can only be a stale one, which must not take the wakeup.
            self.receiving.notify(usize::MAX);
        } else if messages > 0 {
            self.receiving.notify(messages);
            self.polling.notify_all();
        }
    }

    /// Wakes as many receivers as there are queued messages.
    pub(crate) fn signal_receivers(&self) {
        if self.has_waiting_receivers() {
            let messages = self.queue.len();
            if messages > 0 {
                self.wake_receivers_slow(messages);
            }
        }
    }

    /// Wakes as many senders as the free capacity can serve.
    pub(crate) fn signal_senders(&self) {
        if let Some(credits) = &self.credits {
            credits.signal();
        }
    }

    pub(crate) async fn closed(&self) {
        until(&self.closing, || self.is_closed()).await;
    }

    /// Capped, because the queue also counts slots that a skipped batch has given up, and what
    /// `force_send` has put past the capacity.
    pub(crate) fn len(&self) -> usize {
        self.queue.len().min(self.capacity())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// `usize::MAX` if unbounded.
    pub(crate) fn capacity(&self) -> usize {
        self.credits
            .as_deref()
            .map_or(usize::MAX, Credits::capacity)
    }

    /// `usize::MAX` if unbounded.
    pub(crate) fn free_capacity(&self) -> usize {
        self.credits.as_deref().map_or(usize::MAX, Credits::free)
    }

    pub(crate) fn sender_count(&self) -> usize {
        // Acquire: pairs with `count_out`.
        self.senders.load(Acquire)
    }

    pub(crate) fn weak_sender_count(&self) -> usize {
        // Acquire: pairs with `count_out`.
        self.weak_senders.load(Acquire)
    }

    pub(super) fn receiver_count(&self) -> usize {
        // Acquire: pairs with `count_out`.
        self.receivers.load(Acquire)
    }

    pub(crate) fn stats(&self) -> Stats {
        self.queue.stats()
    }

    /// Formats a handle called `name`.
    pub(crate) fn describe(&self, name: &str, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct(name)
            .field("len", &self.len())
            .field("capacity", &self.credits.as_deref().map(Credits::capacity))
            .field("closed", &self.is_closed())
            .finish()
    }
}
