//! The counted references to a channel that the public receivers wrap.

use std::future::poll_fn;
use std::ops::Deref;
use std::task::Waker;

use super::handles::{SenderHandle, count_in, count_in_if_any, count_out};
use super::receive::{Destination, Peek, RawReceiver, ReceiveWait};
use super::state::{Channel, Settings};
use crate::attempt::Signalling::Signalled;
use crate::attempt::{Attempt, into_poll};
use crate::queue::{Many, Sole, SoleConsumer};
use crate::signal::Deadline;
use crate::sync::Arc;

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
            .block(into, &mut self.pending_receive().wait, deadline)
    }

    #[inline]
    pub(crate) fn pending_receive(&self) -> PendingReceive<'_, T> {
        PendingReceive {
            channel: self,
            wait: ReceiveWait::default(),
        }
    }
}

/// One of the receivers of a root channel.
pub(crate) struct SharedReceiver<T> {
    channel: Arc<Channel<T, Many>>,
    /// For `poll`, whose caller has no future to keep it in.
    wait: ReceiveWait,
}

impl<T> SharedReceiver<T> {
    pub(crate) fn open(settings: Settings) -> (SenderHandle<T, Many>, Self) {
        let (sender, channel) = SenderHandle::open(settings);
        (sender, Self::counted(channel))
    }

    /// Wraps a reference that the channel already counts as a receiver.
    fn counted(channel: Arc<Channel<T, Many>>) -> Self {
        Self {
            channel,
            wait: ReceiveWait::default(),
        }
    }

    #[inline(always)]
    pub(crate) fn poll(&mut self, into: &mut Option<T>, waker: &Waker) -> Attempt<usize> {
        self.channel
            .receiver()
            .poll(into, &self.channel.polling, &mut self.wait, waker)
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
        count_in(&self.receivers);
        Self::counted(Arc::clone(&self.channel))
    }
}

impl<T> Drop for SharedReceiver<T> {
    fn drop(&mut self) {
        self.channel
            .stop_receiving(&self.channel.polling, &mut self.wait);
        if count_out(&self.receivers) {
            self.receiver().disconnect();
        } else {
            // This receiver may have freed capacity without signalling.
            self.signal_senders();
        }
    }
}

pub(crate) struct WeakSharedReceiver<T>(Arc<Channel<T, Many>>);

impl<T> WeakSharedReceiver<T> {
    pub(crate) fn upgrade(&self) -> Option<SharedReceiver<T>> {
        let is_counted = !self.0.is_closed() && count_in_if_any(&self.0.receivers);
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
    wait: ReceiveWait,
}

impl<T> PendingReceive<'_, T> {
    #[inline(always)]
    pub(crate) fn poll(
        &mut self,
        into: &mut impl Destination<T, Many>,
        waker: &Waker,
    ) -> Attempt<usize> {
        self.channel
            .receiver()
            .poll(into, &self.channel.receiving, &mut self.wait, waker)
    }
}

impl<T> Drop for PendingReceive<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.channel
            .stop_receiving(&self.channel.receiving, &mut self.wait);
    }
}

/// The only receiver of its channel.
///
/// As in tokio, the waker belongs to the receiver and not to a future. It stays until it is woken
/// or replaced, so a caller may make a new future for every poll.
pub(crate) struct SoleReceiver<T> {
    consumer: SoleConsumer<T, Channel<T, Sole>>,
    wait: ReceiveWait,
}

impl<T> SoleReceiver<T> {
    #[inline]
    pub(crate) fn open(settings: Settings) -> (SenderHandle<T, Sole>, Self) {
        let (sender, channel) = SenderHandle::open(settings);
        let consumer = SoleConsumer::new(channel, |channel| &channel.queue);
        (
            sender,
            Self {
                consumer,
                wait: ReceiveWait::default(),
            },
        )
    }

    #[inline]
    pub(crate) fn channel(&self) -> &Channel<T, Sole> {
        self.consumer.owner()
    }

    #[inline]
    fn parts(&mut self) -> (RawReceiver<'_, T, Sole>, &mut ReceiveWait) {
        let (channel, consumer) = self.consumer.split();
        (RawReceiver { channel, consumer }, &mut self.wait)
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
        let (receiver, wait) = self.parts();
        let gate = &receiver.channel.receiving;
        receiver.poll(into, gate, wait, waker)
    }

    #[inline(always)]
    pub(crate) fn recv_blocking(&mut self, into: &mut impl Destination<T, Sole>) -> Attempt<usize> {
        let (mut receiver, wait) = self.parts();
        if receiver.attempt_fast(into, Signalled) {
            return Ok(1);
        }
        receiver.block(into, wait, Deadline::Never)
    }

    pub(crate) fn try_peek(&mut self) -> Attempt<&T> {
        let RawReceiver { channel, consumer } = self.receiver();
        consumer
            .peek()
            .map_err(|failure| channel.receive_failure(failure))
    }

    pub(crate) async fn peek(&mut self) -> Attempt<&T> {
        poll_fn(|cx| into_poll(self.poll(&mut Peek, cx.waker()))).await?;
        self.try_peek()
    }

    /// The messages that can be received now, which leaves out sends in progress.
    pub(crate) fn len(&self) -> usize {
        self.consumer.len()
    }

    /// As `Stream::size_hint`.
    pub(crate) fn size_hint(&self) -> (usize, Option<usize>) {
        let channel = self.channel();
        // Permits and sends in progress may still deliver after a close.
        let most = channel.is_closed().then(|| {
            channel
                .semaphore
                .credits_in_use()
                .unwrap_or_else(|| channel.len())
        });
        let len = self.len();
        (len, most.map(|most| most.max(len)))
    }
}

impl<T> Drop for SoleReceiver<T> {
    fn drop(&mut self) {
        let (receiver, wait) = self.parts();
        receiver
            .channel
            .stop_receiving(&receiver.channel.receiving, wait);
        receiver.disconnect();
    }
}
