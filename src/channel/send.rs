//! Sending, for every kind of sender: get a credit, push the message, wake a receiver.
//!
//! The calls differ only in how they get the credit. `try_send` takes one that is free. A future
//! or a blocking call that finds none waits in the semaphore, until a receive releases a credit,
//! grants it to the first waiter and wakes it. All of them end in [`Channel::send_on_credit`].

use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::capacity::{CapacityWait, Fairness};
use super::state::Channel;
use crate::attempt::Signalling::{self, Signalled, Unsignalled};
use crate::attempt::{
    Attempt, Failure, FromFailure, assert_unfinished, into_poll, polled_send, would_block,
};
use crate::queue::{Batch, Many, Receivers};
use crate::signal::{Deadline, ThreadWait};

impl<T, R: Receivers> Channel<T, R> {
    #[inline(always)]
    pub(crate) fn try_send(&self, message: &mut Option<T>, signalling: Signalling) -> Attempt<()> {
        self.try_acquire(1, 1)?;
        self.send_on_credit(message, signalling)
    }

    /// Sends on a credit that the caller holds. A channel with neither a bound nor permits may
    /// come straight here, because its queue closes before anyone hears that it is closed.
    #[inline(always)]
    pub(crate) fn send_on_credit(
        &self,
        message: &mut Option<T>,
        signalling: Signalling,
    ) -> Attempt<()> {
        if let Err(closed) = self.queue.push(message) {
            self.give_back(1);
            return Err(closed);
        }
        if signalling == Signalled {
            self.announce_message();
        }
        Ok(())
    }

    /// Blocks the thread until the message is sent, or the deadline passes.
    #[inline(always)]
    pub(crate) fn send_blocking(&self, message: &mut Option<T>, deadline: Deadline) -> Attempt<()> {
        match self.try_acquire(1, 1) {
            Err(Failure::WouldBlock) => self.block_for_credit(deadline)?,
            outcome => _ = outcome?,
        }
        self.send_on_credit(message, Signalled)
    }

    #[inline]
    pub(crate) fn send<E>(&self, message: T) -> SendFuture<'_, T, R, E> {
        SendFuture {
            pending: self.pending_send(),
            message: Some(message),
            error: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn pending_send(&self) -> PendingSend<'_, T, R> {
        PendingSend {
            channel: self,
            wait: CapacityWait::default(),
        }
    }

    /// Takes from `least` to `most` credits, without waiting.
    #[inline(always)]
    pub(super) fn try_acquire(&self, least: usize, most: usize) -> Attempt<usize> {
        if self.is_closed() {
            return Err(Failure::Closed);
        }
        self.semaphore.try_acquire(least, most)
    }

    /// Polls for `count` credits, and spends one unit of the coop budget when it has them.
    ///
    /// The order is tokio's. A task whose budget is spent still sees a close, takes its place in
    /// line, and holds its credits while it yields, so that no later sender overtakes it.
    #[inline(always)]
    pub(super) fn poll_acquire(
        &self,
        wait: &mut CapacityWait,
        count: usize,
        fairness: Option<Fairness>,
        waker: &Waker,
    ) -> Attempt<()> {
        if wait.is_idle() && self.try_acquire(count, count).is_ok() {
            if self.send_budget.try_spend() {
                return Ok(());
            }
            self.semaphore.record_grant(wait, count);
        }
        self.poll_acquire_slow(wait, count, fairness, waker)
    }

    #[inline(never)]
    fn poll_acquire_slow(
        &self,
        wait: &mut CapacityWait,
        count: usize,
        fairness: Option<Fairness>,
        waker: &Waker,
    ) -> Attempt<()> {
        self.poll_grant_unless_closed(wait, count, fairness, waker)?;
        if let Err(yielded) = self.send_budget.spend(waker) {
            // The receivers that a lone sender has woken would otherwise all go back to sleep first.
            if !R::SOLE && self.receiver_count() > 1 && self.sender_count() == 1 {
                self.standby.enter(&mut wait.has_yielded, waker);
            }
            return Err(yielded);
        }
        self.standby.leave(&mut wait.has_yielded);
        self.semaphore.accept_grant(wait);
        Ok(())
    }

    #[inline(never)]
    fn block_for_credit(&self, deadline: Deadline) -> Attempt<()> {
        let mut thread = ThreadWait::new(&self.spin, deadline);
        if let Some(outcome) = thread.spin(|| self.try_acquire(1, 1)) {
            return outcome.map(drop);
        }
        if self.semaphore.has_waiters() {
            // Those ahead in the line may need this core before this sender's turn can come.
            thread.stop_spinning();
        }
        let mut pending = self.pending_send();
        loop {
            match self.poll_grant_unless_closed(&mut pending.wait, 1, None, thread.waker()) {
                Err(Failure::WouldBlock) => thread.wait(|| ())?,
                outcome => return outcome.map(|()| self.semaphore.accept_grant(&mut pending.wait)),
            }
        }
    }

    /// Waits in the semaphore until `count` credits are granted, which the caller then accepts.
    /// `fairness` overrides the channel's own.
    fn poll_grant_unless_closed(
        &self,
        wait: &mut CapacityWait,
        count: usize,
        fairness: Option<Fairness>,
        waker: &Waker,
    ) -> Attempt<()> {
        let mut outcome = Err(Failure::Closed);
        if !self.is_closed() {
            outcome = self.semaphore.poll_grant(wait, count, fairness, waker);
            if would_block(&outcome) {
                // Receivers may be asleep beside what unsignalled sends have filled the channel with.
                self.wake_for_backlog();
            }
            // A close that came just before this sender began to wait has not woken it.
            if would_block(&outcome) && self.is_closed() {
                outcome = Err(Failure::Closed);
            }
        }
        if outcome == Err(Failure::Closed) {
            self.cancel_wait(wait);
        }
        outcome
    }

    /// Ends a wait for credits. Any that were granted to it go to the next waiter.
    #[inline]
    pub(super) fn cancel_wait(&self, wait: &mut CapacityWait) {
        if !wait.is_idle() {
            self.cancel_wait_slow(wait);
        }
    }

    #[cold]
    fn cancel_wait_slow(&self, wait: &mut CapacityWait) {
        self.standby.leave(&mut wait.has_yielded);
        self.semaphore.cancel(wait);
        self.recheck_end();
    }

    /// Returns credits that will not be used.
    #[cold]
    pub(super) fn give_back(&self, count: usize) {
        self.semaphore.give_back(count);
        self.recheck_end();
    }
}

impl<T> Channel<T, Many> {
    /// Sends what there are credits for, with one claim on the semaphore and one wakeup.
    pub(crate) fn try_send_many(&self, messages: &mut Vec<T>) -> Attempt<usize> {
        let credits = self.try_acquire(messages.len().min(1), messages.len())?;
        match self.send_batch_on_credits(&mut Batch::new(messages), credits) {
            0 if credits > 0 => Err(Failure::Closed),
            sent => Ok(sent),
        }
    }

    pub(crate) async fn send_many(&self, messages: &mut Vec<T>) -> Attempt<()> {
        let mut batch = Batch::new(messages);
        loop {
            // Waiting for more than one credit would hold up the line behind a large batch.
            let first = batch.len().min(1);
            self.pending_send().acquire(first).await?;
            let more = self.try_acquire(1, batch.len() - first).unwrap_or(0);
            self.send_batch_on_credits(&mut batch, first + more);
            if batch.is_empty() {
                return Ok(());
            }
        }
    }

    fn send_batch_on_credits(&self, batch: &mut Batch<'_, T>, credits: usize) -> usize {
        let sent = self.queue.push_many(batch, credits);
        if sent < credits {
            self.give_back(credits - sent);
        }
        self.announce_messages(sent);
        sent
    }

    /// Sends on an overdrawn credit if there is no other, and then moves the oldest message to
    /// `displaced` if the queue is longer than the capacity.
    ///
    /// In this order a close cannot refuse the new message once the old one is out, receivers
    /// never find the channel empty in between, and a receive that comes in time saves the old.
    pub(crate) fn force_send(
        &self,
        message: &mut Option<T>,
        displaced: &mut Option<T>,
    ) -> Attempt<()> {
        let Some(capacity @ 1..) = self.capacity() else {
            return match self.try_send(message, Signalled) {
                // A rendezvous has room for no message, so the new one is the one displaced.
                Err(Failure::WouldBlock) => {
                    *displaced = message.take();
                    Ok(())
                }
                outcome => outcome,
            };
        };
        self.acquire_or_overdraw()?;
        self.send_on_credit(message, Unsignalled)?;
        // Even a send that had a credit may displace: a racing call may have overdrawn.
        let count = self
            .queue
            .consumer()
            .pop_beyond(capacity, displaced)
            .unwrap_or(0);
        self.announce_messages(1);
        self.semaphore.release(count, Signalled);
        Ok(())
    }

    /// Takes a credit even if none is free.
    pub(super) fn acquire_or_overdraw(&self) -> Attempt<()> {
        match self.try_acquire(1, 1) {
            Err(Failure::WouldBlock) => self.semaphore.overdraw(),
            outcome => _ = outcome?,
        }
        Ok(())
    }
}

/// A wait for credits, which is cancelled when it is dropped.
pub(crate) struct PendingSend<'a, T, R: Receivers> {
    channel: &'a Channel<T, R>,
    wait: CapacityWait,
}

impl<T, R: Receivers> PendingSend<'_, T, R> {
    #[inline(always)]
    pub(crate) fn poll_send(&mut self, message: &mut Option<T>, waker: &Waker) -> Attempt<()> {
        self.channel.poll_acquire(&mut self.wait, 1, None, waker)?;
        self.channel.send_on_credit(message, Signalled)
    }

    /// Waits for `count` credits, which are then the caller's.
    pub(super) async fn acquire(mut self, count: usize) -> Attempt<()> {
        poll_fn(|cx| {
            into_poll(
                self.channel
                    .poll_acquire(&mut self.wait, count, None, cx.waker()),
            )
        })
        .await
    }
}

impl<T, R: Receivers> Drop for PendingSend<'_, T, R> {
    #[inline]
    fn drop(&mut self) {
        self.channel.cancel_wait(&mut self.wait);
    }
}

/// A send that keeps its message until it has a credit, and so is cancel-safe. `E` is its error.
pub(crate) struct SendFuture<'a, T, R: Receivers, E> {
    pending: PendingSend<'a, T, R>,
    message: Option<T>,
    error: PhantomData<fn() -> E>,
}

// The message is moved, never pinned.
impl<T, R: Receivers, E> Unpin for SendFuture<'_, T, R, E> {}

impl<T, R: Receivers, E: FromFailure<T>> Future for SendFuture<'_, T, R, E> {
    type Output = Result<(), E>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self {
            pending, message, ..
        } = self.get_mut();
        assert_unfinished(message);
        polled_send(pending.poll_send(message, cx.waker()), message)
    }
}
