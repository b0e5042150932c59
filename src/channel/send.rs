//! Sending, for every kind of sender: get a credit, push the message, wake a receiver.
//!
//! The calls differ only in how they `acquire` the credit. All end in [`Channel::send_on_credits`].

use std::future::poll_fn;
use std::task::Waker;

use super::state::Channel;
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure, into_poll, open_if, ready_if};
use crate::queue::{Batch, Many, Receivers};
use crate::semaphore::Wait;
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
        let pushed = self.queue.push(message);
        match pushed {
            Ok(()) => self.core().after_send(R::SOLE, signalling),
            Err(_) => self.core().give_back(credits),
        }
        pushed
    }

    #[inline(always)]
    pub(crate) fn try_send(&self, message: &mut Option<T>, signalling: Signalling) -> Attempt<()> {
        let Err(failure) = self.core().try_acquire(1) else {
            return self.send_on_credits(message, 1, signalling);
        };
        let hand_off = self.hand_off().ok_or(failure)?;
        hand_off.send(&mut || message.take(), None, signalling)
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

    #[inline]
    pub(crate) fn pending_send(&self, credits: usize) -> PendingSend<'_, T, R> {
        PendingSend(self, Wait::new(credits))
    }
}

/// A wait for credits, which is cancelled when it is dropped.
pub(crate) struct PendingSend<'a, T, R: Receivers>(pub(super) &'a Channel<T, R>, pub(super) Wait);

impl<T, R: Receivers> PendingSend<'_, T, R> {
    /// The message stays with the caller until there are credits for it, so a send is cancel-safe.
    #[inline(always)]
    pub(crate) fn poll(&mut self, message: &mut Option<T>, waker: &Waker) -> Attempt<()> {
        let Self(channel, wait) = self;
        if let Some(hand_off) = channel.hand_off() {
            return hand_off.send(&mut || message.take(), Some((wait, waker)), Signalled);
        }
        channel.core().poll_acquire(wait, waker)?;
        channel.send_on_credits(message, 1, Signalled)
    }

    /// After success the credits are the caller's, to send on.
    pub(crate) fn poll_credits(&mut self, waker: &Waker) -> Attempt<()> {
        self.0.core().poll_acquire(&mut self.1, waker)
    }
}

impl<T, R: Receivers> Drop for PendingSend<'_, T, R> {
    #[inline]
    fn drop(&mut self) {
        self.0.core().stop_sending(&mut self.1);
    }
}

impl<T> Channel<T, Many> {
    /// Sends what there are credits for, with one claim on the semaphore and one wakeup.
    pub(crate) fn try_send_many(&self, messages: &mut Vec<T>) -> Attempt<usize> {
        let sent = self.send_batch(&mut Batch::new(messages), 0);
        if sent == 0 {
            self.core().ensure_open()?;
            ready_if(messages.is_empty())?;
        }
        Ok(sent)
    }

    pub(crate) async fn send_many(&self, messages: &mut Vec<T>) -> Attempt<()> {
        let mut batch = Batch::new(messages);
        loop {
            // Waiting for more than one credit would hold up the line behind a large batch.
            let PendingSend(_, wait) = &mut self.pending_send(batch.len().min(1));
            let mut poll = |waker: &Waker| {
                if let Some(hand_off) = self.hand_off().filter(|_| wait.wanted > 0) {
                    let first = &mut || batch.pop_front();
                    return hand_off.send(first, Some((wait, waker)), Signalled);
                }
                self.core().poll_acquire(wait, waker)?;
                self.send_batch(&mut batch, wait.wanted);
                Ok(())
            };
            poll_fn(|cx| into_poll(poll(cx.waker()))).await?;
            if batch.is_empty() {
                return Ok(());
            }
        }
    }

    /// Sends on the credits that the caller holds, and on any that are free. Returns how many.
    fn send_batch(&self, batch: &mut Batch<'_, T>, held: usize) -> usize {
        let (core, len) = (self.core(), batch.len());
        if let Some(hand_off) = self.hand_off() {
            let send = |_| hand_off.send(&mut || batch.pop_front(), None, Signalled);
            return (0..len).map(send).map_while(Result::ok).count();
        }
        let is_open = core.ensure_open();
        let more = is_open.and_then(|()| core.semaphore.try_acquire(1, len - held));
        let credits = held + more.unwrap_or(0);
        let sent = self.queue.push_many(batch, credits);
        if sent < credits {
            core.give_back(credits - sent);
        }
        if sent > 0 {
            core.after_signalled_sends(sent, false);
        }
        sent
    }

    /// Sends on an overdrawn credit if there is no other, and returns the oldest message if there are
    /// then too many.
    ///
    /// In this order a close cannot refuse the new message once the old one is out, receivers
    /// never find the channel empty in between, and a receive that comes in time saves the old.
    pub(crate) fn force_send(&self, message: &mut Option<T>) -> Attempt<Option<T>> {
        let (core, mut displaced) = (self.core(), None);
        let Some(mut keep @ 1..) = core.semaphore.capacity() else {
            return match self.try_send(message, Signalled) {
                Err(Failure::Closed) => Err(Failure::Closed),
                // A rendezvous has room for no message, so one that it refuses is the one displaced.
                _ => Ok(message.take()),
            };
        };
        if let Err(failure) = core.try_acquire(1) {
            open_if(failure != Failure::Closed)?;
            core.semaphore.adjust(-1);
            // The next receive must let a waiter in, and not pay this call's debt.
            if core.semaphore.has_waiters() {
                keep = 1;
            }
        }
        let pushed = self.queue.push(message);
        pushed.inspect_err(|_| core.give_back(1))?;
        // Even a send that had a credit may displace: a racing call may have overdrawn.
        let count = self.queue.consumer().pop_beyond(keep, &mut displaced);
        core.after_signalled_sends(1, false);
        core.semaphore.release(count.unwrap_or(0), Signalled);
        Ok(displaced)
    }
}
