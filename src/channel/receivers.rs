//! The counted references to a channel that the public receivers wrap.

use std::ops::Deref;

use super::receive::Receive;
use super::rendezvous::Visit;
use super::senders::{SenderHandle, count_in, count_in_if_any, count_out};
use super::sleep::Waiter;
use super::state::{Channel, Core, Settings};
use crate::attempt::Attempt;
use crate::queue::{Many, Sole, SoleConsumer};
use crate::signal::Registration;
use crate::sync::Arc;
use crate::unwind::drop_all;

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
    pub(crate) fn receive(&mut self) -> Receive<'_, T, Many> {
        let waiter = Waiter(&self.0.state.receiving, &mut self.1);
        Receive(self.0, self.0.queue.consumer(), waiter)
    }
}

impl<T> Drop for PendingReceive<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if !self.1.is_empty() {
            let Receive(channel, _, waiter) = self.receive();
            channel.core().stop_receiving(waiter);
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
    pub(crate) fn receive(&mut self) -> Receive<'_, T, Many> {
        let waiter = Waiter(&self.0.state.polling, &mut self.1);
        Receive(&self.0, self.0.queue.consumer(), waiter)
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
    fn drop(&mut self) {
        let core = self.0.core();
        core.stop_receiving(Waiter(&core.polling, &mut self.1));
        if !count_out(&core.receivers) {
            return core.semaphore.signal_if_deferred();
        }
        core.drop_last_receiver(self.queue.consumer().raw());
        if let Some(hand_off) = self.hand_off() {
            drop_all(&mut || hand_off.receive(&mut Visit::passing(hand_off.0)).is_ok());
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
    pub(crate) fn receive(&mut self) -> Receive<'_, T, Sole> {
        let (channel, consumer) = self.0.split();
        let waiter = Waiter(&channel.state.receiving, &mut self.1);
        Receive(channel, consumer, waiter)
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
        let Receive(channel, mut consumer, waiter) = self.receive();
        channel.core().stop_receiving(waiter);
        channel.core().drop_last_receiver(consumer.raw());
    }
}
