//! A sender that holds, or waits for, one permit: the inside of every owned permit and sink.

use std::mem;
use std::task::Waker;

use super::capacity::{CapacityWait, Fairness};
use super::handles::SenderHandle;
use super::state::Channel;
use crate::attempt::{Attempt, Failure};
use crate::queue::Receivers;

pub(crate) struct Reserver<T, R: Receivers> {
    /// `None` once it has been given up.
    pub(super) sender: Option<SenderHandle<T, R>>,
    pub(super) wait: CapacityWait,
    pub(super) has_permit: bool,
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

    pub(super) fn poll_reserve_as(
        &mut self,
        fairness: Option<Fairness>,
        waker: &Waker,
    ) -> Attempt<()> {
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
