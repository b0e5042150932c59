//! The counted references to a channel that the public receivers wrap.

use std::ops::Deref;
use std::task::Waker;

use super::receive::{Destination, RawReceiver};
use super::senders::{SenderHandle, count_in, count_in_if_any, count_out};
use super::state::{Channel, Core, Settings};
use crate::attempt::Attempt;
use crate::attempt::Signalling::Signalled;
use crate::queue::{Many, Sole, SoleConsumer};
use crate::signal::{Deadline, Registration};
use crate::sync::Arc;
use crate::unwind::drop_all;

impl<T> Channel<T, Many> {
    #[inline]
    pub(crate) fn receiver(&self) -> RawReceiver<'_, T, Many> {
        RawReceiver {
            channel: self,
            consumer: self.queue.consumer(),
        }
    }

    #[inline(always)]
    pub(crate) fn recv_blocking(
        &self,
        into: &mut impl Destination<T, Many>,
        deadline: Deadline,
    ) -> Attempt<usize> {
        if self.receiver().attempt_fast(into, Signalled) {
            return Ok(1);
        }
        self.receiver()
            .block(into, &mut self.pending_receive().registration, deadline)
    }

    #[inline]
    pub(crate) fn pending_receive(&self) -> PendingReceive<'_, T> {
        PendingReceive {
            channel: self,
            registration: Registration::Nowhere,
        }
    }
}

/// One of the receivers of a root channel.
pub(crate) struct SharedReceiver<T> {
    channel: Arc<Channel<T, Many>>,
    /// For `poll`, whose caller has no future to keep it in.
    registration: Registration,
}

impl<T> SharedReceiver<T> {
    pub(crate) fn open(settings: &Settings) -> (SenderHandle<T, Many>, Self) {
        let (sender, channel) = SenderHandle::open(settings);
        (sender, Self::counted(channel))
    }

    /// Wraps a reference that the channel already counts as a receiver.
    fn counted(channel: Arc<Channel<T, Many>>) -> Self {
        Self {
            channel,
            registration: Registration::Nowhere,
        }
    }

    #[inline(always)]
    pub(crate) fn poll(&mut self, into: &mut Option<T>, waker: &Waker) -> Attempt<usize> {
        let gate = &self.channel.state.polling;
        self.channel
            .receiver()
            .poll(into, gate, &mut self.registration, waker)
    }

    pub(crate) fn downgrade(&self) -> WeakSharedReceiver<T> {
        WeakSharedReceiver(Arc::clone(&self.channel))
    }
}

impl<T> Deref for SharedReceiver<T> {
    type Target = Channel<T, Many>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.channel
    }
}

impl<T> Clone for SharedReceiver<T> {
    fn clone(&self) -> Self {
        count_in(&self.state.receivers);
        Self::counted(Arc::clone(&self.channel))
    }
}

impl<T> Drop for SharedReceiver<T> {
    fn drop(&mut self) {
        let core = self.channel.core();
        core.stop_receiving(&core.polling, &mut self.registration);
        if !count_out(&core.receivers) {
            return core.semaphore.signal_if_deferred();
        }
        core.drop_last_receiver(self.queue.consumer().raw());
        if let Some(hand_off) = self.hand_off() {
            drop_all(&mut || hand_off.try_recv::<Many>(&mut None).is_ok());
        }
    }
}

pub(crate) struct WeakSharedReceiver<T>(Arc<Channel<T, Many>>);

impl<T> WeakSharedReceiver<T> {
    pub(crate) fn core(&self) -> Core<'_> {
        self.0.core()
    }

    pub(crate) fn upgrade(&self) -> Option<SharedReceiver<T>> {
        let is_counted = !self.core().is_closed() && count_in_if_any(&self.core().receivers);
        is_counted.then(|| SharedReceiver::counted(Arc::clone(&self.0)))
    }
}

impl<T> Clone for WeakSharedReceiver<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// One receive from a root channel. When it is dropped, a wakeup that it has not used goes to
/// another receiver.
pub(crate) struct PendingReceive<'a, T> {
    channel: &'a Channel<T, Many>,
    registration: Registration,
}

impl<T> PendingReceive<'_, T> {
    #[inline(always)]
    pub(crate) fn poll(
        &mut self,
        into: &mut impl Destination<T, Many>,
        waker: &Waker,
    ) -> Attempt<usize> {
        let gate = &self.channel.state.receiving;
        self.channel
            .receiver()
            .poll(into, gate, &mut self.registration, waker)
    }
}

impl<T> Drop for PendingReceive<'_, T> {
    #[inline]
    fn drop(&mut self) {
        let core = self.channel.core();
        core.stop_receiving(&core.receiving, &mut self.registration);
    }
}

/// The only receiver of its channel.
///
/// As in tokio, the waker belongs to the receiver and not to a future. It stays until it is woken
/// or replaced, so a caller may make a new future for every poll.
pub(crate) struct SoleReceiver<T> {
    consumer: SoleConsumer<T, Channel<T, Sole>>,
    registration: Registration,
}

impl<T> SoleReceiver<T> {
    #[inline]
    pub(crate) fn open(settings: &Settings) -> (SenderHandle<T, Sole>, Self) {
        let (sender, channel) = SenderHandle::open(settings);
        let receiver = Self {
            consumer: SoleConsumer::new(channel, |channel| &channel.queue),
            registration: Registration::Nowhere,
        };
        (sender, receiver)
    }

    #[inline]
    pub(crate) fn core(&self) -> Core<'_> {
        self.consumer.owner().core()
    }

    #[inline]
    fn parts(&mut self) -> (RawReceiver<'_, T, Sole>, &mut Registration) {
        let (channel, consumer) = self.consumer.split();
        (RawReceiver { channel, consumer }, &mut self.registration)
    }

    #[inline]
    pub(crate) fn receiver(&mut self) -> RawReceiver<'_, T, Sole> {
        self.parts().0
    }

    #[inline(always)]
    pub(crate) fn poll(
        &mut self,
        into: &mut impl Destination<T, Sole>,
        waker: &Waker,
    ) -> Attempt<usize> {
        let (receiver, registration) = self.parts();
        let gate = &receiver.channel.state.receiving;
        receiver.poll(into, gate, registration, waker)
    }

    /// For a wait that is followed by a receive, which spends the budget for both.
    #[cfg(feature = "tokio")]
    pub(crate) fn poll_without_budget(
        &mut self,
        into: &mut impl Destination<T, Sole>,
        waker: &Waker,
    ) -> Attempt<usize> {
        let (receiver, registration) = self.parts();
        let gate = &receiver.channel.state.receiving;
        receiver.poll_slow(into, gate, registration, waker)
    }

    #[inline(always)]
    pub(crate) fn recv_blocking(
        &mut self,
        into: &mut impl Destination<T, Sole>,
        deadline: Deadline,
    ) -> Attempt<usize> {
        let (mut receiver, registration) = self.parts();
        if receiver.attempt_fast(into, Signalled) {
            return Ok(1);
        }
        receiver.block(into, registration, deadline)
    }

    pub(crate) fn try_peek(&mut self) -> Attempt<&T> {
        let RawReceiver { channel, consumer } = self.receiver();
        consumer
            .peek()
            .map_err(|failure| channel.core().receive_failure(failure))
    }

    /// The messages that can be received now, which leaves out sends in progress.
    pub(crate) fn len(&self) -> usize {
        self.consumer.len()
    }
}

impl<T> Drop for SoleReceiver<T> {
    fn drop(&mut self) {
        let (channel, mut consumer) = self.consumer.split();
        channel
            .core()
            .stop_receiving(&channel.state.receiving, &mut self.registration);
        channel.core().drop_last_receiver(consumer.raw());
    }
}
