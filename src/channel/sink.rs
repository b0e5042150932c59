//! The inside of the root's sink: a [`Reserver`] that holds no capacity once it has been flushed.
//!
//! A flush does not tell a sink whether a message will still come. So the sink gives its capacity
//! back, and remembers that it had some. If the message does come and the channel is full, the sink
//! keeps it, and its next call waits until that is sent. Without that, `start_send` could fail after
//! `poll_ready`, and a caller that always flushes could lose its turn to other senders for ever.

use std::sync::{Mutex, PoisonError};
use std::task::Waker;

use super::reserver::Reserver;
use super::senders::SenderHandle;
use crate::attempt::{Attempt, Failure, ready_if, would_block};
use crate::queue::Many;
use crate::sync::lock;

pub(crate) struct Sink<T> {
    reserver: Reserver<T, Many>,
    /// What the sink has given back since its last message. Either lets it keep the next.
    given_back: Option<GivenBack>,
    /// It is never locked. The mutex makes the sink `Sync` for any message that is `Send`.
    kept: Mutex<Option<T>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum GivenBack {
    /// The capacity of a `poll_ready` that was ready.
    Permit,
    /// The capacity that it had waited for, before it could find out.
    Turn,
}

// The message is moved, never pinned.
impl<T> Unpin for Sink<T> {}

impl<T> Sink<T> {
    pub(crate) fn new(sender: SenderHandle<T, Many>) -> Self {
        Self {
            reserver: Reserver::new(Some(sender)),
            given_back: None,
            kept: Mutex::new(None),
        }
    }

    /// The message that the sink has accepted and not sent. After `Closed`, it is the refused one.
    pub(crate) fn kept(&mut self) -> &mut Option<T> {
        self.kept.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn poll_ready(&mut self, waker: &Waker) -> Attempt<()> {
        self.poll_kept(waker)?;
        if self.reserver.wait.wanted == 0 && !self.want(1) {
            self.reserver.abort();
            self.given_back = Some(GivenBack::Turn);
        }
        let core = self.reserver.core()?;
        let is_ready = match self.given_back {
            Some(GivenBack::Turn) => true,
            // With no rival, the sink loses nothing by waiting for capacity again.
            Some(GivenBack::Permit) => match &core.lobby {
                Some(lobby) => lock(lobby).has_senders(),
                None => core.semaphore.has_senders(),
            },
            None => false,
        };
        self.given_back = is_ready.then_some(GivenBack::Permit);
        ready_if(is_ready).or_else(|_| self.reserver.poll_reserve(waker))
    }

    /// # Panics
    ///
    /// Where [`Reserver::send`] does, unless the sink may keep the message.
    #[track_caller]
    pub(crate) fn send(&mut self, message: &mut Option<T>) -> Attempt<()> {
        if self.given_back.take().is_none() {
            assert!(
                self.kept().is_none(),
                "sent twice without polling for capacity until ready"
            );
            return self.reserver.send(message);
        }
        let outcome = self.reserver.try_send(message);
        if !would_block(&outcome) {
            return outcome;
        }
        *self.kept() = message.take();
        Ok(())
    }

    pub(crate) fn poll_flush(&mut self, waker: &Waker) -> Attempt<()> {
        self.poll_kept(waker)?;
        let held = match self.reserver.has_permit {
            true => GivenBack::Permit,
            false => GivenBack::Turn,
        };
        // A sink that is still waiting must be woken all the same, as `poll_ready` promised.
        if !self.want(0) && self.reserver.abort() {
            self.given_back = Some(held);
        }
        Ok(())
    }

    pub(crate) fn poll_close(&mut self, waker: &Waker) -> Attempt<()> {
        let outcome = self.poll_kept(waker);
        if matches!(outcome, Ok(()) | Err(Failure::Closed)) {
            self.reserver.close();
        }
        outcome
    }

    /// Gives up the permit, the wait or the right to keep a message, and says whether there was any.
    pub(crate) fn abort(&mut self) -> bool {
        self.reserver.abort() | self.given_back.take().is_some()
    }

    fn poll_kept(&mut self, waker: &Waker) -> Attempt<()> {
        let kept = self.kept.get_mut().unwrap_or_else(PoisonError::into_inner);
        if kept.is_some() {
            self.reserver.poll_reserve(waker)?;
            self.reserver.try_send(kept)?;
        }
        Ok(())
    }

    /// Sets whether its turn gives a waiting sink a credit, or only wakes it. False means that it is
    /// not in line.
    fn want(&mut self, credits: usize) -> bool {
        let (Ok(core), Some(id)) = (self.reserver.core(), self.reserver.wait.stage.id()) else {
            return false;
        };
        let is_in_line = match &core.lobby {
            Some(lobby) => lock(lobby).set_wanted(id, credits),
            None => core.semaphore.set_wanted(id, credits),
        };
        if is_in_line {
            self.reserver.wait.wanted = credits;
        }
        is_in_line
    }
}

impl<T> Drop for Sink<T> {
    /// An accepted message goes past the capacity rather than be lost.
    fn drop(&mut self) {
        if let Some(message) = self.kept().take() {
            self.reserver.abort();
            self.reserver.has_permit = self.reserver.core().is_ok_and(|core| {
                core.adjust_credits(-1);
                core.admit(1).is_ok()
            });
            _ = self.reserver.try_send(&mut Some(message));
        }
    }
}
