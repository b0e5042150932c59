//! Sending, for every kind of sender: get a credit, push the message, wake a receiver.
//!
//! The calls differ only in how they `acquire` the credit. All end in [`Channel::send_on_credits`].

use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::acquire::PendingSend;
use super::state::Channel;
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{
    Attempt, Failure, FromFailure, assert_unfinished, into_poll, polled_send, would_block,
};
use crate::queue::{Batch, Many, Receivers};
use crate::signal::Deadline;

impl<T, R: Receivers> Channel<T, R> {
    /// Sends on credits that the caller holds. A channel with neither a bound nor permits may
    /// come straight here, because its queue closes before anyone hears that it is closed.
    #[inline(always)]
    pub(crate) fn send_on_credits(
        &self,
        message: &mut Option<T>,
        credits: usize,
        signalling: Signalling,
    ) -> Attempt<()> {
        if let Err(closed) = self.queue.push(message) {
            self.core().give_back(credits);
            return Err(closed);
        }
        self.core().after_send(R::SOLE, signalling);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn try_send(&self, message: &mut Option<T>, signalling: Signalling) -> Attempt<()> {
        match self.core().try_acquire(1) {
            Ok(()) => self.send_on_credits(message, 1, signalling),
            Err(failure) => self
                .hand_off()
                .ok_or(failure)?
                .try_send(message, signalling),
        }
    }

    /// Blocks the thread until the message is sent, or the deadline passes.
    #[inline(always)]
    pub(crate) fn send_blocking(&self, message: &mut Option<T>, deadline: Deadline) -> Attempt<()> {
        if self.core().try_acquire(1).is_err() {
            match self.hand_off() {
                Some(hand_off) => return hand_off.send_blocking(message, deadline),
                None => self.core().block_for_credits(1, deadline)?,
            }
        }
        self.send_on_credits(message, 1, Signalled)
    }

    #[inline(always)]
    pub(crate) fn poll_send(
        &self,
        pending: &mut PendingSend<'_>,
        message: &mut Option<T>,
        waker: &Waker,
    ) -> Attempt<()> {
        if let Some(hand_off) = self.hand_off() {
            return hand_off.poll_send(&mut pending.wait, &mut || message.take(), waker);
        }
        pending.poll(1, waker)?;
        self.send_on_credits(message, 1, Signalled)
    }

    #[inline]
    pub(crate) fn send<E>(&self, message: T) -> SendFuture<'_, T, R, E> {
        SendFuture {
            channel: self,
            pending: PendingSend::new(self.core()),
            message: Some(message),
            error: PhantomData,
        }
    }
}

impl<T> Channel<T, Many> {
    /// Sends what there are credits for, with one claim on the semaphore and one wakeup.
    pub(crate) fn try_send_many(&self, messages: &mut Vec<T>) -> Attempt<usize> {
        let (mut batch, is_open) = (Batch::new(messages), !self.core().is_closed());
        match self.send_batch(&mut batch, 0) {
            0 if batch.is_empty() && is_open => Ok(0),
            0 if self.core().is_closed() => Err(Failure::Closed),
            0 => Err(Failure::WouldBlock),
            sent => Ok(sent),
        }
    }

    pub(crate) async fn send_many(&self, messages: &mut Vec<T>) -> Attempt<()> {
        let (mut batch, mut pending) = (Batch::new(messages), PendingSend::new(self.core()));
        loop {
            // Waiting for more than one credit would hold up the line behind a large batch.
            let first = batch.len().min(1);
            poll_fn(|cx| {
                into_poll(match self.hand_off().filter(|_| first > 0) {
                    Some(hand_off) => {
                        hand_off.poll_send(&mut pending.wait, &mut || batch.pop_front(), cx.waker())
                    }
                    None => pending
                        .poll(first, cx.waker())
                        .map(|()| _ = self.send_batch(&mut batch, first)),
                })
            })
            .await?;
            if batch.is_empty() {
                return Ok(());
            }
        }
    }

    /// Sends on the credits that the caller holds, and on any that are free. Returns how many.
    fn send_batch(&self, batch: &mut Batch<'_, T>, mut credits: usize) -> usize {
        let core = self.core();
        if let Some(hand_off) = self.hand_off() {
            return hand_off.try_send_many(batch);
        } else if !core.is_closed() {
            credits += core
                .semaphore
                .try_acquire(1, batch.len() - credits)
                .unwrap_or(0);
        }
        let sent = self.queue.push_many(batch, credits);
        if sent < credits {
            core.give_back(credits - sent);
        }
        if sent > 0 {
            core.after_signalled_sends(sent, false);
        }
        sent
    }

    /// Sends on an overdrawn credit if there is no other, and then moves the oldest message to
    /// `displaced` if there are too many.
    ///
    /// In this order a close cannot refuse the new message once the old one is out, receivers
    /// never find the channel empty in between, and a receive that comes in time saves the old.
    pub(crate) fn force_send(
        &self,
        message: &mut Option<T>,
        displaced: &mut Option<T>,
    ) -> Attempt<()> {
        let core = self.core();
        let Some(mut keep @ 1..) = core.semaphore.capacity() else {
            let outcome = self.try_send(message, Signalled);
            if !would_block(&outcome) {
                return outcome;
            }
            // A rendezvous has room for no message, so the new one is the one displaced.
            *displaced = message.take();
            return Ok(());
        };
        match core.try_acquire(1) {
            Err(Failure::WouldBlock) => {
                core.semaphore.adjust(-1);
                if core.semaphore.has_waiters() {
                    // The next receive must let a waiter in, and not pay this call's debt.
                    keep = 1;
                }
            }
            outcome => outcome?,
        }
        self.queue
            .push(message)
            .inspect_err(|_| core.give_back(1))?;
        // Even a send that had a credit may displace: a racing call may have overdrawn.
        let count = self
            .queue
            .consumer()
            .pop_beyond(keep, displaced)
            .unwrap_or(0);
        core.after_signalled_sends(1, false);
        core.semaphore.release(count, Signalled);
        Ok(())
    }
}

/// A send that keeps its message until it has a credit, and so is cancel-safe. `E` is its error.
pub(crate) struct SendFuture<'a, T, R: Receivers, E> {
    channel: &'a Channel<T, R>,
    pending: PendingSend<'a>,
    message: Option<T>,
    error: PhantomData<fn() -> E>,
}

impl<T, R: Receivers, E> SendFuture<'_, T, R, E> {
    pub(crate) fn is_finished(&self) -> bool {
        self.message.is_none()
    }
}

// The message is moved, never pinned.
impl<T, R: Receivers, E> Unpin for SendFuture<'_, T, R, E> {}

impl<T, R: Receivers, E: FromFailure<T>> Future for SendFuture<'_, T, R, E> {
    type Output = Result<(), E>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        assert_unfinished(&this.message);
        let outcome = this
            .channel
            .poll_send(&mut this.pending, &mut this.message, cx.waker());
        polled_send(outcome, &mut this.message)
    }
}
