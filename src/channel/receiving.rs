//! Receiving, for every kind of receiver: pop, free the credit, wake a sender.

use std::future::poll_fn;
use std::task::{Context, Poll};
use std::time::Instant;

use super::state::Channel;
use crate::error::{RecvTimeoutError, TryRecvError};
use crate::queue::{Core, Many, Receivers, Sole, Turn};
use crate::signal::{Gate, Wait, Waiter, block_on, block_until, budget};
use crate::unwind::drop_all;

/// The right to pop from a queue.
pub(crate) trait Source<T> {
    type Receivers: Receivers;
    fn pop(&mut self) -> Result<T, TryRecvError>;
    fn pop_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, TryRecvError>;
}

impl<T> Source<T> for &Core<T, Many> {
    type Receivers = Many;

    #[inline(always)]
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

    /// Frees the credits of what was received, or corrects the reason why nothing was.
    #[inline(always)]
    fn account<M>(&self, result: &mut Result<M, TryRecvError>, count: usize, signalled: bool) {
        let Some(credits) = &self.credits else { return };
        match result {
            Ok(_) if credits.release(count) && signalled => credits.serve(),
            // As in tokio, capacity handed to a waiting sender counts as a permit.
            Err(error @ TryRecvError::Closed)
                if R::SOLE && credits.has_uncollected() && self.sender_count() > 0 =>
            {
                *error = TryRecvError::Empty;
            }
            _ => {}
        }
    }
}

impl<'a, T, S: Source<T>> Intake<'a, T, S> {
    #[inline(always)]
    pub(crate) fn try_recv(&mut self, signalled: bool) -> Result<T, TryRecvError> {
        let mut result = self.source.pop();
        self.channel.account(&mut result, 1, signalled);
        result
    }

    pub(super) fn try_recv_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        let mut result = self.source.pop_many(buffer, limit);
        let count = result.unwrap_or(0);
        self.channel.account(&mut result, count, true);
        result
    }

    /// `None` is the end of the channel.
    #[inline(always)]
    pub(super) fn attempt(&mut self) -> Poll<Option<T>> {
        match self.try_recv(true) {
            Ok(message) => Poll::Ready(Some(message)),
            Err(TryRecvError::Closed) => Poll::Ready(None),
            Err(TryRecvError::Empty) => {
                self.channel.queue.reclaim();
                Poll::Pending
            }
        }
    }

    /// 0 is the end of the channel, or a limit of 0.
    fn attempt_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Poll<usize> {
        match self.try_recv_many(buffer, limit) {
            Err(TryRecvError::Empty) => {
                self.channel.queue.reclaim();
                Poll::Pending
            }
            result => Poll::Ready(result.unwrap_or(0)),
        }
    }

    #[inline(always)]
    pub(crate) fn wait(&self) -> Wait<'a> {
        Wait::at(&self.channel.receiving)
    }

    /// One poll of a receive in progress.
    #[inline(always)]
    pub(crate) fn poll(&mut self, wait: &mut Wait<'_>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        budget::spend(cx, |cx| wait.poll(cx.waker(), || self.attempt()))
    }

    /// A poll whose registration stays in the receiver.
    #[inline(always)]
    pub(super) fn poll_recv(
        &mut self,
        waiter: &mut Waiter,
        cx: &mut Context<'_>,
    ) -> Poll<Option<T>> {
        let gate = self.channel.polling_gate();
        budget::spend(cx, |cx| gate.poll(waiter, cx.waker(), || self.attempt()))
    }

    pub(super) fn poll_recv_many(
        &mut self,
        waiter: &mut Waiter,
        cx: &mut Context<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<usize> {
        let gate = self.channel.polling_gate();
        budget::spend(cx, |cx| match limit {
            // Leaves an earlier registration in force.
            0 => Poll::Ready(0),
            _ => gate.poll(waiter, cx.waker(), || self.attempt_many(buffer, limit)),
        })
    }

    pub(crate) async fn recv_many(mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let mut wait = self.wait();
        poll_fn(|cx| {
            budget::spend(cx, |cx| {
                wait.poll(cx.waker(), || self.attempt_many(buffer, limit))
            })
        })
        .await
    }

    /// Blocks until a message, the end of the channel, or the deadline.
    #[inline(always)]
    pub(crate) fn recv_until(
        mut self,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<T, RecvTimeoutError> {
        match self.try_recv(true) {
            Ok(message) => Ok(message),
            Err(_) => self.park_to_recv(deadline()),
        }
    }

    #[inline(never)]
    fn park_to_recv(mut self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        let mut wait = self.wait();
        RecvTimeoutError::from_wait(block_until(deadline, |waker| {
            wait.poll(waker, || self.attempt())
        }))
    }

    pub(crate) fn recv_many_blocking(mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
        self.try_recv_many(buffer, limit).unwrap_or_else(|_| {
            let mut wait = self.wait();
            block_on(|waker| wait.poll(waker, || self.attempt_many(buffer, limit)))
        })
    }

    /// The last receiver's farewell. A send that races with it is either dropped here or finds
    /// its slot skipped and the queue closed.
    pub(super) fn disconnect(mut self) {
        self.channel.disconnect();
        drop_all(|| self.try_recv(false));
        self.channel.queue.release_spares();
    }
}
