//! The counted references to a channel that the public senders and receivers wrap.
//!
//! Each handle holds an `Arc`, which keeps the memory, and is counted among the senders, weak senders
//! or receivers. The channel disconnects when the senders or the receivers reach 0.

use std::ops::Deref;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::receive::Receive;
use super::rendezvous::Visit;
use super::sleep::Waiter;
use super::state::{Channel, Core, Settings};
use crate::attempt::Attempt;
use crate::queue::{Many, Receivers, Sole, SoleConsumer};
use crate::signal::Registration;
use crate::sync::{Arc, AtomicUsize};
use crate::unwind::drop_all;

/// Counts a handle made from a live one. It cannot overflow before the `Arc` beside it aborts.
fn count_in(count: &AtomicUsize) {
    count.fetch_add(1, Relaxed);
}

/// Counts a handle made from a weak one, unless the last has gone.
fn count_in_if_any(count: &AtomicUsize) -> bool {
    let one_more = |live: usize| (live > 0).then(|| live + 1);
    // AcqRel and Acquire: pair with `count_out`.
    count.fetch_update(AcqRel, Acquire, one_more).is_ok()
}

/// Counts a handle out, and says whether it was the last.
fn count_out(count: &AtomicUsize) -> bool {
    // AcqRel: pairs with itself, so that the last handle closes after all that the others did.
    count.fetch_sub(1, AcqRel) == 1
}

/// A sender or, unless it is `STRONG`, a weak one, which does not keep the channel open.
pub(crate) struct SenderHandle<T, R: Receivers, const STRONG: bool = true>(Arc<Channel<T, R>>);

pub(crate) type WeakSenderHandle<T, R> = SenderHandle<T, R, false>;

impl<T, R: Receivers> SenderHandle<T, R> {
    /// A new channel's first sender, and the reference for its first receiver.
    #[inline]
    fn open(settings: &Settings) -> (Self, Arc<Channel<T, R>>) {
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

impl<T> Channel<T, Many> {
    #[inline]
    pub(crate) fn pending_receive(&self) -> PendingReceive<'_, T> {
        PendingReceive(self, Registration::Nowhere)
    }
}

/// One receive from a root channel. When it is dropped, a wakeup that it has not used goes to
/// another receiver.
pub(crate) struct PendingReceive<'a, T>(&'a Channel<T, Many>, Registration);

impl<T> PendingReceive<'_, T> {
    #[inline]
    pub(crate) fn receive<'a, D>(&'a mut self, into: &'a mut D) -> Receive<'a, T, Many, D> {
        let waiter = Waiter(&self.0.state.receiving, &mut self.1);
        Receive((self.0, self.0.queue.consumer(), into), waiter)
    }
}

impl<T> Drop for PendingReceive<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if !self.1.is_empty() {
            let core = self.0.core();
            core.stop_receiving(Waiter(&core.receiving, &mut self.1));
        }
    }
}

/// One of the receivers of a root channel. The registration is for `poll`, whose caller has no future
/// to keep it in.
pub(crate) struct SharedReceiver<T>(WeakReceiver<T>, Registration);

/// It keeps the memory of the channel, and is not counted.
pub(crate) type WeakReceiver<T> = Arc<Channel<T, Many>>;

impl<T> SharedReceiver<T> {
    pub(crate) fn open(settings: &Settings) -> (SenderHandle<T, Many>, Self) {
        let (sender, channel) = SenderHandle::open(settings);
        (sender, Self(channel, Registration::Nowhere))
    }

    #[inline]
    pub(crate) fn receive<'a, D>(&'a mut self, into: &'a mut D) -> Receive<'a, T, Many, D> {
        let waiter = Waiter(&self.0.state.polling, &mut self.1);
        Receive((&self.0, self.0.queue.consumer(), into), waiter)
    }

    pub(crate) fn downgrade(&self) -> WeakReceiver<T> {
        Arc::clone(&self.0)
    }

    pub(crate) fn upgrade(weak: &WeakReceiver<T>) -> Option<Self> {
        let is_counted = !weak.core().is_closed() && count_in_if_any(&weak.state.receivers);
        is_counted.then(|| Self(Arc::clone(weak), Registration::Nowhere))
    }
}

impl<T> Deref for SharedReceiver<T> {
    type Target = Channel<T, Many>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> Clone for SharedReceiver<T> {
    fn clone(&self) -> Self {
        count_in(&self.state.receivers);
        Self(self.downgrade(), Registration::Nowhere)
    }
}

impl<T> Drop for SharedReceiver<T> {
    #[inline(never)]
    fn drop(&mut self) {
        let core = self.0.core();
        core.stop_receiving(Waiter(&core.polling, &mut self.1));
        if !count_out(&core.receivers) {
            return core.semaphore.signal_if_deferred();
        }
        core.drop_last_receiver(self.queue.consumer().raw());
        if let Some(hand_off) = self.hand_off() {
            drop_all(&mut || hand_off.receive(&mut Visit::new(hand_off.0)).is_ok());
        }
    }
}

/// The only receiver of its channel.
///
/// As in tokio, the waker belongs to the receiver and not to a future. It stays until it is woken
/// or replaced, so a caller may make a new future for every poll.
pub(crate) struct SoleReceiver<T>(SoleConsumer<T, Channel<T, Sole>>, Registration);

impl<T> SoleReceiver<T> {
    pub(crate) fn open(settings: &Settings) -> (SenderHandle<T, Sole>, Self) {
        let (sender, channel) = SenderHandle::open(settings);
        let consumer = SoleConsumer::new(channel, |channel| &channel.queue);
        (sender, Self(consumer, Registration::Nowhere))
    }

    #[inline]
    pub(crate) fn core(&self) -> Core<'_> {
        self.0.owner().core()
    }

    #[inline]
    pub(crate) fn receive<'a, D>(&'a mut self, into: &'a mut D) -> Receive<'a, T, Sole, D> {
        let (channel, consumer) = self.0.split();
        let waiter = Waiter(&channel.state.receiving, &mut self.1);
        Receive((channel, consumer, into), waiter)
    }

    pub(crate) fn try_peek(&mut self) -> Attempt<&T> {
        let (channel, consumer) = self.0.split();
        let first = consumer.peek();
        first.map_err(|failure| channel.core().receive_failure(failure))
    }

    /// The messages that can be received now, which leaves out sends in progress.
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }
}

impl<T> Drop for SoleReceiver<T> {
    fn drop(&mut self) {
        let (channel, mut consumer) = self.0.split();
        let core = channel.core();
        core.stop_receiving(Waiter(&core.receiving, &mut self.1));
        core.drop_last_receiver(consumer.raw());
    }
}
