//! The inside of the root's sink: a [`Reserver`] that holds no capacity once it has been flushed.
//!
//! A flush does not tell a sink whether a message will still come. So the sink gives its capacity
//! back, and remembers that it had some. If the message does come, it may overdraw the channel by
//! one. Without that, `start_send` could fail after `poll_ready`, and a caller that always flushes
//! could lose its capacity to other senders for ever.

use std::mem;
use std::task::Waker;

use super::capacity::Fairness;
use super::handles::SenderHandle;
use super::reserver::Reserver;
use crate::attempt::Signalling::Signalled;
use crate::attempt::{Attempt, Failure};
use crate::queue::Many;

pub(crate) struct FlushingReserver<T> {
    reserver: Reserver<T, Many>,
    /// What the sink has given back since its last message. Either lets it overdraw.
    given_back: Option<GivenBack>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum GivenBack {
    /// The capacity of a `poll_ready` that was ready.
    Permit,
    /// The capacity that it had waited for, before it could find out.
    Grant,
}

impl<T> FlushingReserver<T> {
    pub(crate) fn new(sender: SenderHandle<T, Many>) -> Self {
        Self {
            reserver: Reserver::new(sender),
            given_back: None,
        }
    }

    pub(crate) fn poll_ready(&mut self, waker: &Waker) -> Attempt<()> {
        let Reserver { sender, wait, .. } = &mut self.reserver;
        let semaphore = &sender.as_deref().ok_or(Failure::Closed)?.semaphore;
        if semaphore.unsuspend(wait) {
            self.given_back = Some(GivenBack::Grant);
        }
        let is_ready = match self.given_back {
            Some(GivenBack::Grant) => true,
            // With no rival, the sink can wait for capacity again and keep to the bound.
            Some(GivenBack::Permit) => semaphore.has_waiters() || semaphore.has_open_grants(),
            None => false,
        };
        self.given_back = is_ready.then_some(GivenBack::Permit);
        if is_ready {
            return Ok(());
        }
        // Only a place in the fair line can be suspended.
        self.reserver.poll_reserve_as(Some(Fairness::Fair), waker)
    }

    /// # Panics
    ///
    /// Where [`Reserver::send`] does, unless the sink may overdraw.
    #[track_caller]
    pub(crate) fn send(&mut self, message: &mut Option<T>) -> Attempt<()> {
        match (self.reserver.channel(), self.given_back.take()) {
            (Some(channel), Some(_)) => {
                channel.acquire_or_overdraw()?;
                channel.send_on_credit(message, Signalled)
            }
            _ => self.reserver.send(message),
        }
    }

    pub(crate) fn flush(&mut self) {
        let Reserver {
            sender,
            wait,
            has_permit,
        } = &mut self.reserver;
        let given_back = if *has_permit {
            GivenBack::Permit
        } else {
            GivenBack::Grant
        };
        // A sink that is still waiting must be woken all the same, as `poll_ready` promised.
        let is_waiting = sender
            .as_ref()
            .is_some_and(|sender| sender.semaphore.suspend(wait));
        if !is_waiting && self.reserver.abort() {
            self.given_back = Some(given_back);
        }
    }

    /// Gives up the permit, the wait or the right to overdraw, and says whether there was any.
    pub(crate) fn abort(&mut self) -> bool {
        self.reserver.abort() | mem::take(&mut self.given_back).is_some()
    }

    pub(crate) fn close(&mut self) {
        self.reserver.take_sender();
    }
}
