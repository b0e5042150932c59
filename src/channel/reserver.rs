//! A sender that holds, or waits for, one permit: the inside of every owned permit and sink.

use std::mem;
use std::task::Waker;

use super::capacity::{CapacityWait, Fairness};
use super::handles::SenderHandle;
use super::state::Channel;
use crate::attempt::Signalling::Signalled;
use crate::attempt::{Attempt, Failure};
use crate::queue::{Many, Receivers};

pub(crate) struct Reserver<T, R: Receivers> {
    /// `None` once it has been given up.
    sender: Option<SenderHandle<T, R>>,
    wait: CapacityWait,
    has_permit: bool,
}

impl<T, R: Receivers> Reserver<T, R> {
    pub(crate) fn new(sender: SenderHandle<T, R>) -> Self {
        Self {
            sender: Some(sender),
            wait: CapacityWait::default(),
            has_permit: false,
        }
    }

    pub(crate) fn channel(&self) -> Option<&Channel<T, R>> {
        self.sender.as_deref()
    }

    pub(crate) fn try_reserve(&mut self) -> Attempt<()> {
        if !self.has_permit {
            // The only credit may be the one that was granted to this sender's own wait.
            self.abort();
            self.channel()
                .ok_or(Failure::Closed)?
                .try_reserve(1)?
                .detach();
            self.has_permit = true;
        }
        Ok(())
    }

    pub(crate) fn poll_reserve(&mut self, waker: &Waker) -> Attempt<()> {
        self.poll_reserve_as(None, waker)
    }

    fn poll_reserve_as(&mut self, fairness: Option<Fairness>, waker: &Waker) -> Attempt<()> {
        if !self.has_permit {
            let channel = self.sender.as_deref().ok_or(Failure::Closed)?;
            channel.poll_acquire(&mut self.wait, 1, fairness, waker)?;
            channel.admit(1)?.detach();
            self.has_permit = true;
        }
        Ok(())
    }

    /// Sends on the permit, or on free capacity if there is no permit.
    ///
    /// # Panics
    ///
    /// If there is neither, and the channel is open.
    #[track_caller]
    pub(crate) fn send(&mut self, message: &mut Option<T>) -> Attempt<()> {
        assert!(
            self.try_reserve() != Err(Failure::WouldBlock),
            "sent into a full channel without first polling for capacity until ready"
        );
        match (&self.sender, mem::take(&mut self.has_permit)) {
            (Some(sender), true) => sender.send_on_permit(message),
            _ => Err(Failure::Closed),
        }
    }

    /// Gives up the permit or the wait for it, and says whether there was either.
    pub(crate) fn abort(&mut self) -> bool {
        let was_busy = self.has_permit || !self.wait.is_idle();
        if let Some(sender) = &self.sender {
            sender.cancel_wait(&mut self.wait);
            if mem::take(&mut self.has_permit) {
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
            wait: CapacityWait::default(),
            has_permit: false,
        }
    }
}

impl<T, R: Receivers> Drop for Reserver<T, R> {
    fn drop(&mut self) {
        self.abort();
    }
}

/// A [`Reserver`] that holds no capacity once it has been flushed.
///
/// A flush does not tell a sink whether a message will still come. So the sink gives its capacity
/// back, and remembers that it was its *turn*. If the message does come, the turn lets it overdraw
/// the channel by one. Without that, `start_send` could fail after `poll_ready`, and a caller that
/// always flushes could lose its place to other senders for ever.
pub(crate) struct FlushingReserver<T> {
    reserver: Reserver<T, Many>,
    has_turn: bool,
}

impl<T> FlushingReserver<T> {
    pub(crate) fn new(sender: SenderHandle<T, Many>) -> Self {
        Self {
            reserver: Reserver::new(sender),
            has_turn: false,
        }
    }

    pub(crate) fn poll_ready(&mut self, waker: &Waker) -> Attempt<()> {
        let Reserver { sender, wait, .. } = &mut self.reserver;
        let semaphore = &sender.as_deref().ok_or(Failure::Closed)?.semaphore;
        self.has_turn |= semaphore.resume(wait);
        // With nobody else waiting, the sink loses nothing by waiting for capacity again.
        self.has_turn &= semaphore.has_waiters();
        if self.has_turn {
            return Ok(());
        }
        // Only a place in the fair line can be suspended.
        self.reserver.poll_reserve_as(Some(Fairness::Fair), waker)
    }

    /// # Panics
    ///
    /// Where [`Reserver::send`] does, unless it is this sink's turn.
    #[track_caller]
    pub(crate) fn send(&mut self, message: &mut Option<T>) -> Attempt<()> {
        match self.reserver.channel() {
            Some(channel) if mem::take(&mut self.has_turn) => {
                channel.acquire_or_overdraw()?;
                channel.send_on_credit(message, Signalled)
            }
            _ => self.reserver.send(message),
        }
    }

    pub(crate) fn flush(&mut self) {
        let Reserver { sender, wait, .. } = &mut self.reserver;
        // A sink that is still waiting must be woken all the same, as `poll_ready` promised.
        if !sender
            .as_ref()
            .is_some_and(|sender| sender.semaphore.suspend(wait))
        {
            self.has_turn |= self.reserver.abort();
        }
    }

    /// Gives up the permit, the wait or the turn, and says whether there was any.
    pub(crate) fn abort(&mut self) -> bool {
        self.reserver.abort() | mem::take(&mut self.has_turn)
    }

    pub(crate) fn close(&mut self) {
        self.reserver.take_sender();
    }
}
