//! Capacity that is held for later sends: what is inside every public permit and sink.

use std::future::poll_fn;
use std::task::{Context, Poll, ready};

use super::handles::SenderHandle;
use super::sending::Queued;
use super::state::Channel;
use crate::outgoing::Refusal;
use crate::queue::Receivers;
use crate::signal::budget;

impl<T, R: Receivers> Channel<T, R> {
    pub(crate) fn try_reserve(&self, count: usize) -> Result<Permits<'_, T, R>, Refusal> {
        self.try_credits(count, count)?;
        self.admit(count)
    }

    /// `count` is at most the capacity. The only refusal is `Closed`.
    pub(crate) async fn reserve(&self, count: usize) -> Result<Permits<'_, T, R>, Refusal> {
        let mut wait = self.credit_wait();
        poll_fn(|cx| budget::spend(cx, |cx| wait.poll_credits(count, cx.waker()))).await?;
        self.admit(count)
    }

    /// Turns credits into permits.
    fn admit(&self, count: usize) -> Result<Permits<'_, T, R>, Refusal> {
        if self.admission.enter(count) {
            return Ok(Permits {
                channel: self,
                count,
            });
        }
        self.give_back(count);
        Err(Refusal::Closed)
    }

    /// Refused only if no receiver is left.
    fn send_on_permit(&self, message: &mut Option<T>) -> Result<(), Refusal> {
        let sent = self.queue.push(message);
        self.end_permits(1);
        self.announce_message();
        if sent { Ok(()) } else { Err(Refusal::Closed) }
    }

    fn end_permits(&self, count: usize) {
        if self.admission.leave(count) {
            self.close_queue();
        }
    }

    fn release_permits(&self, count: usize) {
        self.give_back(count);
        self.end_permits(count);
    }
}

/// Some permits of a borrowed channel. The unused ones go back when it is dropped.
pub(crate) struct Permits<'a, T, R: Receivers> {
    channel: &'a Channel<T, R>,
    count: usize,
}

impl<T, R: Receivers> Permits<'_, T, R> {
    pub(crate) fn len(&self) -> usize {
        self.count
    }

    pub(crate) fn split_one(&mut self) -> Option<Self> {
        self.count = self.count.checked_sub(1)?;
        Some(Self {
            channel: self.channel,
            count: 1,
        })
    }

    /// Spends the one permit that this holds. With no receiver left, the message is dropped
    /// like those that were queued.
    pub(crate) fn send(self, message: T) {
        let channel = self.channel;
        self.keep();
        let _ = channel.send_on_permit(&mut Some(message));
    }

    /// Leaves the permit for the caller to account for.
    fn keep(mut self) {
        debug_assert_eq!(self.count, 1);
        self.count = 0;
    }
}

impl<T, R: Receivers> Drop for Permits<'_, T, R> {
    fn drop(&mut self) {
        if self.count > 0 {
            self.channel.release_permits(self.count);
        }
    }
}

/// A sender that holds, or waits for, at most one permit.
pub(crate) struct Reserver<T, R: Receivers> {
    /// `None` once it has been given up.
    sender: Option<SenderHandle<T, R>>,
    queued: Queued,
    has_permit: bool,
}

impl<T, R: Receivers> Reserver<T, R> {
    pub(crate) fn new(sender: SenderHandle<T, R>) -> Self {
        Self {
            sender: Some(sender),
            queued: Queued::default(),
            has_permit: false,
        }
    }

    pub(crate) fn channel(&self) -> Option<&Channel<T, R>> {
        self.sender.as_deref()
    }

    pub(crate) fn try_reserve(&mut self) -> Result<(), Refusal> {
        if !self.has_permit {
            // Its own place in line may hold the only credit.
            self.abort();
            self.channel()
                .ok_or(Refusal::Closed)?
                .try_reserve(1)?
                .keep();
            self.has_permit = true;
        }
        Ok(())
    }

    /// The only refusal is `Closed`.
    pub(crate) fn poll_reserve(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Refusal>> {
        if !self.has_permit {
            let (channel, queued) = (
                self.sender.as_deref().ok_or(Refusal::Closed)?,
                &mut self.queued,
            );
            ready!(budget::spend(cx, |cx| channel.poll_credits(
                queued,
                1,
                cx.waker()
            )))?;
            channel.admit(1)?.keep();
            self.has_permit = true;
        }
        Poll::Ready(Ok(()))
    }

    /// Sends on the permit, or on free capacity if there is no permit.
    ///
    /// # Panics
    ///
    /// If there is neither, and the channel is open.
    #[track_caller]
    pub(crate) fn send(&mut self, message: &mut Option<T>) -> Result<(), Refusal> {
        let refusal = self.try_reserve().err();
        assert!(
            refusal != Some(Refusal::Full),
            "sent into a full channel without first polling for capacity until ready"
        );
        match (&self.sender, std::mem::take(&mut self.has_permit)) {
            (Some(sender), true) => sender.send_on_permit(message),
            _ => Err(Refusal::Closed),
        }
    }

    /// Gives up the permit or the wait for it, and says whether there was either.
    pub(crate) fn abort(&mut self) -> bool {
        let was_busy = self.has_permit || self.queued.is_waiting();
        if let Some(sender) = &self.sender {
            sender.stop_waiting(&mut self.queued);
            if std::mem::take(&mut self.has_permit) {
                sender.release_permits(1);
            }
        }
        was_busy
    }

    /// Gives up the permit or the wait, and returns the sender the first time.
    pub(crate) fn take_sender(&mut self) -> Option<SenderHandle<T, R>> {
        self.abort();
        self.sender.take()
    }

    /// For an owned permit: the sender, which nothing has taken before.
    pub(crate) fn into_sender(mut self) -> SenderHandle<T, R> {
        self.take_sender()
            .expect("an owned permit keeps its sender until it is consumed")
    }
}

impl<T, R: Receivers> Clone for Reserver<T, R> {
    fn clone(&self) -> Self {
        Self {
            sender: self.sender.clone(),
            queued: Queued::default(),
            has_permit: false,
        }
    }
}

impl<T, R: Receivers> Drop for Reserver<T, R> {
    fn drop(&mut self) {
        self.abort();
    }
}
