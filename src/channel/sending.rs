//! Sending, for every kind of sender: get a credit, push, wake a receiver.

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::Instant;

use super::credits::{Credits, Place};
use super::state::Channel;
use crate::outgoing::{Refusal, Refused, report};
use crate::queue::Receivers;
use crate::signal::budget;

/// A sender's place among those that wait for capacity, if it has one.
/// Its owner calls [`Channel::stop_waiting`] when it gives up.
#[derive(Default)]
pub(super) struct Queued(Option<Place>);

impl Queued {
    #[inline(always)]
    pub(super) fn is_waiting(&self) -> bool {
        self.0.is_some()
    }
}

impl<T, R: Receivers> Channel<T, R> {
    #[inline(always)]
    pub(crate) fn try_send<E: Refused<T>>(&self, message: T, signalled: bool) -> Result<(), E> {
        match self.try_credits(1, 1) {
            Ok(_) => self.send_admitted(message, signalled),
            Err(refusal) => Err(E::new(refusal, message)),
        }
    }

    /// Sends on a credit that is already taken. A channel that has neither credits nor permits
    /// can come straight here, because its queue closes before anyone hears that it is closed.
    #[inline(always)]
    pub(crate) fn send_admitted<E: Refused<T>>(
        &self,
        message: T,
        signalled: bool,
    ) -> Result<(), E> {
        if let Err(message) = self.queue.push_owned(message) {
            self.give_back(1);
            return Err(E::new(Refusal::Closed, message));
        }
        if signalled {
            self.announce_message();
        }
        Ok(())
    }

    /// A signalled [`Self::try_send`] for a caller that may try again.
    #[inline(always)]
    pub(super) fn offer(&self, message: &mut Option<T>) -> Result<(), Refusal> {
        self.try_credits(1, 1)?;
        self.send_on_credit(message)
    }

    #[inline(always)]
    fn send_on_credit(&self, message: &mut Option<T>) -> Result<(), Refusal> {
        self.push_on_credit(message)?;
        self.announce_message();
        Ok(())
    }

    /// Blocks until the message is sent. `Full` means that the deadline passed.
    #[inline(always)]
    pub(crate) fn send_until(
        &self,
        message: &mut Option<T>,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<(), Refusal> {
        match self.offer(message) {
            Err(Refusal::Full) => self.park_to_send(message, deadline()),
            done => done,
        }
    }

    #[inline(never)]
    fn park_to_send(
        &self,
        message: &mut Option<T>,
        deadline: Option<Instant>,
    ) -> Result<(), Refusal> {
        let mut wait = self.credit_wait();
        Refusal::from_wait(self.lingering.block_in_line(deadline, |waker| match waker {
            Some(waker) => wait.poll_send(message, waker),
            None => Refusal::unless_full(self.offer(message)),
        }))
    }

    #[inline(always)]
    pub(super) fn push_on_credit(&self, message: &mut Option<T>) -> Result<(), Refusal> {
        if self.queue.push(message) {
            return Ok(());
        }
        self.give_back(1);
        Err(Refusal::Closed)
    }

    /// Takes from `least` to `most` credits. An unbounded channel always has the most.
    #[inline(always)]
    pub(super) fn try_credits(&self, least: usize, most: usize) -> Result<usize, Refusal> {
        if self.is_closed() {
            return Err(Refusal::Closed);
        }
        match &self.credits {
            None => Ok(most),
            Some(credits) => credits.try_take(least, most).ok_or(Refusal::Full),
        }
    }

    /// Waits in line for `count` credits. The only refusal is `Closed`.
    #[inline(always)]
    pub(super) fn poll_credits(
        &self,
        queued: &mut Queued,
        count: usize,
        waker: &Waker,
    ) -> Poll<Result<(), Refusal>> {
        if !queued.is_waiting() {
            match self.try_credits(count, count) {
                Ok(_) => return Poll::Ready(Ok(())),
                Err(Refusal::Closed) => return Poll::Ready(Err(Refusal::Closed)),
                Err(Refusal::Full) => {}
            }
        }
        match &self.credits {
            Some(credits) => self.poll_line(credits, queued, count, waker),
            None => Poll::Ready(Ok(())),
        }
    }

    #[inline(never)]
    fn poll_line(
        &self,
        credits: &Credits,
        queued: &mut Queued,
        count: usize,
        waker: &Waker,
    ) -> Poll<Result<(), Refusal>> {
        if !queued.is_waiting() {
            // Receivers may be asleep beside what unsignalled sends have filled the channel with.
            self.signal_receivers();
            queued.0 = credits.join(count, waker);
        }
        if let Some(place) = &mut queued.0 {
            if !self.is_closed() && ready!(credits.poll(place, waker)) {
                queued.0 = None;
                return Poll::Ready(Ok(()));
            }
        }
        self.stop_waiting(queued);
        Poll::Ready(Err(Refusal::Closed))
    }

    #[inline(always)]
    pub(super) fn stop_waiting(&self, queued: &mut Queued) {
        if queued.is_waiting() {
            self.leave_line(queued);
        }
    }

    #[inline(never)]
    fn leave_line(&self, queued: &mut Queued) {
        if let (Some(credits), Some(place)) = (&self.credits, queued.0.take()) {
            credits.cancel(place);
            self.recheck_end();
        }
    }

    /// Returns credits that will not be used.
    #[cold]
    pub(super) fn give_back(&self, count: usize) {
        if let Some(credits) = &self.credits {
            credits.give_back(count);
            self.recheck_end();
        }
    }

    /// `mpsc`'s receiver reports the end only once no waiting sender holds credits.
    fn recheck_end(&self) {
        if R::SOLE && self.queue.is_closed() && self.end_is_final() {
            self.wake_receivers(1);
        }
    }

    #[inline(always)]
    pub(crate) fn send<E>(&self, message: T) -> Sending<'_, T, R, E> {
        Sending {
            wait: self.credit_wait(),
            message: Some(message),
            error: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn credit_wait(&self) -> CreditWait<'_, T, R> {
        CreditWait {
            channel: self,
            queued: Queued::default(),
        }
    }
}

/// A [`Queued`] that leaves the line when dropped.
pub(crate) struct CreditWait<'a, T, R: Receivers> {
    channel: &'a Channel<T, R>,
    queued: Queued,
}

impl<T, R: Receivers> CreditWait<'_, T, R> {
    /// Waits for a credit and sends. The only refusal is `Closed`.
    #[inline(always)]
    pub(crate) fn poll_send(
        &mut self,
        message: &mut Option<T>,
        waker: &Waker,
    ) -> Poll<Result<(), Refusal>> {
        ready!(self.channel.poll_credits(&mut self.queued, 1, waker))?;
        Poll::Ready(self.channel.send_on_credit(message))
    }

    /// See [`Channel::poll_credits`].
    pub(super) fn poll_credits(
        &mut self,
        count: usize,
        waker: &Waker,
    ) -> Poll<Result<(), Refusal>> {
        self.channel.poll_credits(&mut self.queued, count, waker)
    }
}

impl<T, R: Receivers> Drop for CreditWait<'_, T, R> {
    #[inline(always)]
    fn drop(&mut self) {
        self.channel.stop_waiting(&mut self.queued);
    }
}

/// A send in progress, which reports a refusal as an `E`.
pub(crate) struct Sending<'a, T, R: Receivers, E> {
    wait: CreditWait<'a, T, R>,
    message: Option<T>,
    error: PhantomData<fn() -> E>,
}

// The message is moved, never pinned.
impl<T, R: Receivers, E> Unpin for Sending<'_, T, R, E> {}

impl<T, R: Receivers, E: Refused<T>> Future for Sending<'_, T, R, E> {
    type Output = Result<(), E>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { wait, message, .. } = self.get_mut();
        assert!(
            message.is_some(),
            "a send future was polled after it had finished"
        );
        let turn = ready!(budget::begin(cx));
        let outcome = wait.poll_send(message, cx.waker());
        if outcome.is_ready() {
            turn.spend();
        }
        Poll::Ready(report(ready!(outcome), message))
    }
}
