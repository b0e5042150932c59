//! Receiving, for every kind of receiver: pop, free the credit, wake a sender.

use std::convert::identity;
use std::future::poll_fn;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use super::state::Channel;
use crate::error::{RecvError, TryRecvError};
use crate::queue::{Claimed, Core, Many, Receivers, Sole, Turn};
use crate::signal::{Gate, Registration, Wait, budget};
use crate::unwind::drop_all;

/// The right to pop from a queue.
pub(crate) trait Source<T> {
    type Receivers: Receivers;
    fn claim_quickly(&mut self) -> Option<Claimed<'_, T>>;
    fn pop(&mut self) -> Result<T, TryRecvError>;
    fn pop_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, TryRecvError>;
}

impl<T> Source<T> for &Core<T, Many> {
    type Receivers = Many;

    #[inline(always)]
    fn claim_quickly(&mut self) -> Option<Claimed<'_, T>> {
        Core::claim_quickly(self)
    }

    fn pop(&mut self) -> Result<T, TryRecvError> {
        Core::pop(self)
    }

    fn pop_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, TryRecvError> {
        Core::pop_many(self, buffer, limit)
    }
}

impl<T> Source<T> for Turn<'_, T> {
    type Receivers = Sole;

    #[inline(always)]
    fn claim_quickly(&mut self) -> Option<Claimed<'_, T>> {
        Turn::claim_quickly(self)
    }

    fn pop(&mut self) -> Result<T, TryRecvError> {
        Turn::pop(self)
    }

    fn pop_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, TryRecvError> {
        Turn::pop_many(self, buffer, limit)
    }
}

/// A channel together with the right to receive from it.
pub(crate) struct Intake<'a, T, S: Source<T>> {
    pub(super) channel: &'a Channel<T, S::Receivers>,
    pub(super) source: S,
}

impl<T> Channel<T, Many> {
    #[inline(always)]
    pub(super) fn intake(&self) -> Intake<'_, T, &Core<T, Many>> {
        Intake {
            channel: self,
            source: &self.queue,
        }
    }
}

impl<T, R: Receivers> Channel<T, R> {
    /// Where a registration that outlasts its call is kept.
    #[inline(always)]
    pub(super) fn polling_gate(&self) -> &Gate {
        if R::SOLE {
            &self.receiving
        } else {
            &self.polling
        }
    }

    /// For a receive that yields for the coop budget. Several receivers get enough turns as it is.
    #[cold]
    fn stand_by(&self, registration: &mut Registration, waker: &Waker) {
        if self.receiver_count() == 1 {
            registration.stand_by(&self.standby, waker);
        }
    }

    #[inline(always)]
    pub(super) fn unregister(&self, gate: &Gate, registration: &mut Registration) {
        registration.end(gate, &self.standby);
    }

    #[inline(always)]
    pub(super) fn free_credits(&self, count: usize, signalled: bool) {
        match &self.credits {
            Some(credits) if credits.release(count) => credits.serve_or_defer(signalled),
            _ => {}
        }
    }

    /// What a receiver does when it finds nothing and may go to sleep.
    #[inline(always)]
    fn tidy_up(&self) {
        self.queue.reclaim();
        if let Some(credits) = &self.credits {
            credits.serve_deferred();
        }
    }

    /// Frees the credits of what was popped, or corrects the reason why nothing was.
    fn account<M>(
        &self,
        result: Result<M, TryRecvError>,
        count: usize,
        signalled: bool,
    ) -> Poll<Option<M>> {
        match result {
            Ok(_) => self.free_credits(count, signalled),
            Err(TryRecvError::Closed) if !self.end_is_final() => return Poll::Pending,
            Err(_) => {}
        }
        TryRecvError::into_poll(result)
    }
}

#[inline(always)]
fn deliver<T, R>(claimed: Claimed<'_, T>, finish: impl Fn(Poll<Option<T>>) -> R) -> R {
    claimed.take_as(|message| finish(Poll::Ready(Some(message))))
}

/// Every call tries `quickly` inline, and leaves all else to a function that is not inlined.
/// In their results, `Ready(None)` is the end of the channel.
///
/// `finish` turns such a result into a public one. Each of the two paths calls it for itself,
/// because a large message would be copied again where they join.
impl<T, S: Source<T>> Intake<'_, T, S> {
    #[inline(always)]
    fn quickly(&mut self, signalled: bool) -> Option<Claimed<'_, T>> {
        let claimed = self.source.claim_quickly()?;
        // This cannot unwind: a waker's panic is contained.
        self.channel.free_credits(1, signalled);
        Some(claimed)
    }

    #[inline(never)]
    fn slowly(&mut self, signalled: bool) -> Poll<Option<T>> {
        self.channel.account(self.source.pop(), 1, signalled)
    }

    #[inline(always)]
    pub(crate) fn try_recv<R>(
        mut self,
        signalled: bool,
        finish: impl Fn(Poll<Option<T>>) -> R,
    ) -> R {
        match self.quickly(signalled) {
            Some(claimed) => deliver(claimed, finish),
            None => finish({ self }.slowly(signalled)),
        }
    }

    pub(crate) fn try_recv_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        let result = self.source.pop_many(buffer, limit);
        TryRecvError::from_poll(self.channel.account(result, result.unwrap_or(0), true))
    }

    /// A receive by a caller that will sleep if it fails.
    #[inline(always)]
    fn attempt(&mut self) -> Poll<Option<T>> {
        if !self.channel.queue.is_idle() {
            if let Some(claimed) = self.quickly(true) {
                return deliver(claimed, identity);
            }
            let result = self.slowly(true);
            if result.is_ready() {
                return result;
            }
        }
        self.channel.tidy_up();
        Poll::Pending
    }

    /// As `attempt`. 0 is the end of the channel, or a limit of 0.
    fn attempt_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Poll<usize> {
        let result = TryRecvError::into_poll(self.try_recv_many(buffer, limit));
        if result.is_pending() {
            self.channel.tidy_up();
        }
        result.map(|count| count.unwrap_or(0))
    }

    #[inline(always)]
    fn poll_at<R>(
        mut self,
        gate: &Gate,
        registration: &mut Registration,
        cx: &mut Context<'_>,
        finish: impl Fn(Poll<Option<T>>) -> R,
    ) -> R {
        let Poll::Ready(turn) = budget::begin(cx) else {
            self.channel.stand_by(registration, cx.waker());
            return finish(Poll::Pending);
        };
        if registration.is_over(gate) {
            if let Some(claimed) = self.quickly(true) {
                turn.spend();
                return deliver(claimed, finish);
            }
        }
        let result = self.poll_slowly(gate, registration, cx.waker());
        if result.is_ready() {
            turn.spend();
        }
        finish(result)
    }

    #[inline(never)]
    fn poll_slowly(
        mut self,
        gate: &Gate,
        registration: &mut Registration,
        waker: &Waker,
    ) -> Poll<Option<T>> {
        registration.poll(
            gate,
            &self.channel.standby,
            waker,
            #[inline(always)]
            || self.attempt(),
        )
    }

    /// One poll of a receive in progress, whose owner leaves the gate when it gives up.
    #[inline(always)]
    pub(super) fn poll(
        self,
        registration: &mut Registration,
        cx: &mut Context<'_>,
    ) -> Poll<Result<T, RecvError>> {
        let gate = &self.channel.receiving;
        self.poll_at(gate, registration, cx, |result| {
            result.map(|message| message.ok_or(RecvError))
        })
    }

    /// A poll whose registration stays in the receiver.
    #[inline(always)]
    pub(super) fn poll_recv(
        self,
        registration: &mut Registration,
        cx: &mut Context<'_>,
    ) -> Poll<Option<T>> {
        let gate = self.channel.polling_gate();
        self.poll_at(gate, registration, cx, identity)
    }

    pub(super) fn poll_recv_many(
        &mut self,
        registration: &mut Registration,
        cx: &mut Context<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<usize> {
        let (gate, standby) = (self.channel.polling_gate(), &self.channel.standby);
        budget::spend(cx, |cx| match limit {
            // Leaves an earlier registration in force.
            0 => Poll::Ready(0),
            _ => registration.poll(gate, standby, cx.waker(), || {
                self.attempt_many(buffer, limit)
            }),
        })
    }

    pub(crate) async fn recv_many(mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let mut wait = Wait::at(&self.channel.receiving);
        poll_fn(|cx| {
            budget::spend(cx, |cx| {
                wait.poll(cx.waker(), || self.attempt_many(buffer, limit))
            })
        })
        .await
    }

    /// Blocks until a message, the end of the channel, or the deadline.
    #[inline(always)]
    pub(crate) fn recv_until<R>(
        mut self,
        deadline: impl FnOnce() -> Option<Instant>,
        finish: impl Fn(Poll<Option<T>>) -> R,
    ) -> R {
        match self.quickly(true) {
            Some(claimed) => deliver(claimed, finish),
            None => finish(self.block_for_one(deadline())),
        }
    }

    #[inline(never)]
    fn block_for_one(self, deadline: Option<Instant>) -> Poll<Option<T>> {
        self.block(deadline, Self::attempt)
    }

    pub(crate) fn recv_many_blocking(self, buffer: &mut Vec<T>, limit: usize) -> usize {
        match self.block(None, |intake| intake.attempt_many(buffer, limit)) {
            Poll::Ready(count) => count,
            Poll::Pending => unreachable!("a wait without a deadline timed out"),
        }
    }

    fn block<R>(
        mut self,
        deadline: Option<Instant>,
        mut attempt: impl FnMut(&mut Self) -> Poll<R>,
    ) -> Poll<R> {
        let Channel {
            lingering,
            receiving,
            ..
        } = self.channel;
        lingering.block(receiving, deadline, || attempt(&mut self))
    }

    /// The last receiver's farewell. A send that races with it is either dropped here or finds
    /// its slot skipped and the queue closed.
    pub(super) fn disconnect(mut self) {
        self.channel.disconnect();
        drop_all(|| TryRecvError::from_poll(self.slowly(false)));
        self.channel.queue.release_spares();
    }
}
