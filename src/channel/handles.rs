//! The counted references to a channel that the public handles wrap.

use std::ops::Deref;
use std::pin::Pin;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::task::{Context, Poll};

use super::receiving::Intake;
use super::state::Channel;
use crate::queue::{Config, Receivers, Sole, SoleReceiver, Turn};
use crate::signal::Registration;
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
    pub(super) fn open(capacity: Option<usize>, config: Config) -> (Self, Arc<Channel<T, R>>) {
        let channel = Arc::new(Channel::new(capacity, config));
        (Self(Arc::clone(&channel)), channel)
    }

    pub(crate) fn downgrade(&self) -> WeakSenderHandle<T, R> {
        WeakSenderHandle::new(&self.0)
    }
}

impl<T, R: Receivers> Deref for SenderHandle<T, R> {
    type Target = Channel<T, R>;

    #[inline(always)]
    fn deref(&self) -> &Channel<T, R> {
        &self.0
    }
}

impl<T, R: Receivers> Clone for SenderHandle<T, R> {
    fn clone(&self) -> Self {
        count_in(&self.senders);
        Self(Arc::clone(&self.0))
    }
}

impl<T, R: Receivers> Drop for SenderHandle<T, R> {
    fn drop(&mut self) {
        if count_out(&self.senders) {
            self.disconnect();
        } else {
            // It may have sent without signalling.
            self.signal_receivers();
        }
    }
}

pub(crate) struct WeakSenderHandle<T, R: Receivers>(Arc<Channel<T, R>>);

impl<T, R: Receivers> WeakSenderHandle<T, R> {
    fn new(channel: &Arc<Channel<T, R>>) -> Self {
        count_in(&channel.weak_senders);
        Self(Arc::clone(channel))
    }

    pub(crate) fn channel(&self) -> &Channel<T, R> {
        &self.0
    }

    pub(crate) fn upgrade(&self) -> Option<SenderHandle<T, R>> {
        count_in_if_any(&self.0.senders).then(|| SenderHandle(Arc::clone(&self.0)))
    }
}

impl<T, R: Receivers> Clone for WeakSenderHandle<T, R> {
    fn clone(&self) -> Self {
        Self::new(&self.0)
    }
}

impl<T, R: Receivers> Drop for WeakSenderHandle<T, R> {
    fn drop(&mut self) {
        count_out(&self.0.weak_senders);
    }
}

/// The only receiver of its channel.
pub(crate) struct SoleHandle<T> {
    receiver: SoleReceiver<T, Channel<T, Sole>>,
    registration: Registration,
}

impl<T> SoleHandle<T> {
    /// Makes a channel with a sole receiver.
    pub(crate) fn open(capacity: Option<usize>, config: Config) -> (SenderHandle<T, Sole>, Self) {
        let (sender, channel) = SenderHandle::open(capacity, config);
        let receiver = SoleReceiver::new(channel, |channel| &channel.queue);
        (
            sender,
            Self {
                receiver,
                registration: Registration::default(),
            },
        )
    }

    #[inline(always)]
    pub(crate) fn channel(&self) -> &Channel<T, Sole> {
        self.receiver.owner()
    }

    #[inline(always)]
    fn parts(&mut self) -> (Intake<'_, T, Turn<'_, T>>, &mut Registration) {
        let (channel, source) = self.receiver.split();
        (Intake { channel, source }, &mut self.registration)
    }

    #[inline(always)]
    pub(crate) fn intake(&mut self) -> Intake<'_, T, Turn<'_, T>> {
        self.parts().0
    }

    #[inline(always)]
    pub(crate) fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let (intake, registration) = self.parts();
        intake.poll_recv(registration, cx)
    }

    /// Like `poll_recv` until ready, but a dropped future leaves no waker behind.
    #[inline(always)]
    pub(crate) fn recv(&mut self) -> SoleRecv<'_, T> {
        SoleRecv {
            handle: self,
            waits: false,
        }
    }

    fn stop_polling(&mut self) {
        let (intake, registration) = self.parts();
        intake
            .channel
            .unregister(intake.channel.polling_gate(), registration);
    }

    pub(crate) fn poll_recv_many(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<usize> {
        let (mut intake, registration) = self.parts();
        intake.poll_recv_many(registration, cx, buffer, limit)
    }
}

impl<T> Drop for SoleHandle<T> {
    fn drop(&mut self) {
        self.stop_polling();
        self.intake().disconnect();
    }
}

/// The future of [`SoleHandle::recv`]. Its registration is in the handle.
pub(crate) struct SoleRecv<'a, T> {
    handle: &'a mut SoleHandle<T>,
    waits: bool,
}

impl<T> Future for SoleRecv<'_, T> {
    type Output = Option<T>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let Self { handle, waits } = self.get_mut();
        let result = handle.poll_recv(cx);
        *waits = result.is_pending();
        result
    }
}

impl<T> Drop for SoleRecv<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.waits {
            self.handle.stop_polling();
        }
    }
}
