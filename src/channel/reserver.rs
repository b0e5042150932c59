//! A sender that holds, or waits for, one permit: the inside of every sink.

use std::mem;
use std::task::Waker;

use super::senders::SenderHandle;
use super::state::Core;
use crate::attempt::{Attempt, Failure, would_block};
use crate::queue::Receivers;
use crate::semaphore::{MOST_PASSED_OVER, Stage, Wait};

pub(crate) struct Reserver<T, R: Receivers> {
    /// `None` once it has been closed.
    pub(super) sender: Option<SenderHandle<T, R>>,
    pub(super) wait: Wait,
    pub(super) has_permit: bool,
}

impl<T, R: Receivers> Reserver<T, R> {
    pub(crate) fn new(sender: Option<SenderHandle<T, R>>) -> Self {
        // It waits in line on any channel, because only a place there can outlast a sink's flush.
        let mut wait = Wait::new(1);
        wait.passed_over = MOST_PASSED_OVER;
        Self {
            sender,
            wait,
            has_permit: false,
        }
    }

    pub(crate) fn core(&self) -> Attempt<Core<'_>> {
        Ok(self.sender.as_ref().ok_or(Failure::Closed)?.core())
    }

    pub(crate) fn poll_reserve(&mut self, waker: &Waker) -> Attempt<()> {
        if !self.has_permit {
            let core = self.sender.as_ref().ok_or(Failure::Closed)?.core();
            core.poll_reserve(&mut self.wait, waker)?;
            self.has_permit = true;
        }
        Ok(())
    }

    /// Sends on the permit, or on free capacity if there is no permit.
    pub(super) fn try_send(&mut self, message: &mut Option<T>) -> Attempt<()> {
        if !mem::take(&mut self.has_permit) {
            // The only credit may be the one that was granted to this sender's own wait.
            self.abort();
            self.core()?.try_reserve(1)?;
        }
        let sender = self.sender.as_ref().ok_or(Failure::Closed)?;
        sender.send_on_permit(message)
    }

    /// As `try_send`, but a full channel is a misuse, and panics.
    #[track_caller]
    pub(crate) fn send(&mut self, message: &mut Option<T>) -> Attempt<()> {
        let outcome = self.try_send(message);
        assert!(
            !would_block(&outcome),
            "sent into a full channel without first polling for capacity until ready"
        );
        outcome
    }

    /// Gives up the permit or the wait for it, and says whether there was either.
    pub(crate) fn abort(&mut self) -> bool {
        let was_busy = self.has_permit || self.wait.stage != Stage::Idle;
        if let Some(sender) = &self.sender {
            sender.core().stop_sending(&mut self.wait);
            self.wait.wanted = 1;
            if mem::take(&mut self.has_permit) {
                sender.core().release_permits(1);
            }
        }
        was_busy
    }

    pub(crate) fn close(&mut self) {
        self.abort();
        self.sender = None;
    }
}

impl<T, R: Receivers> Clone for Reserver<T, R> {
    fn clone(&self) -> Self {
        Self::new(self.sender.clone())
    }
}

impl<T, R: Receivers> Drop for Reserver<T, R> {
    fn drop(&mut self) {
        self.abort();
    }
}
