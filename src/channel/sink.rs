//! The inside of the sinks: `mpsc`'s is a [`Reserver`], and the root's is a [`Sink`] built on one.

use std::mem;
use std::sync::{Mutex, PoisonError};
use std::task::Waker;

use super::handles::SenderHandle;
use super::state::Core;
use crate::attempt::{Attempt, Failure, ready_if, would_block};
use crate::queue::{Many, Receivers};
use crate::semaphore::{MOST_PASSED_OVER, Stage, Wait};
use crate::sync::lock;

/// A sender that holds, or waits for, one permit.
pub(crate) struct Reserver<T, R: Receivers> {
    /// `None` once it has been closed.
    pub(crate) sender: Option<SenderHandle<T, R>>,
    wait: Wait,
    has_permit: bool,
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
            core.reserve(&mut self.wait, Some(waker))?;
            self.has_permit = true;
        }
        Ok(())
    }

    /// Sends on the permit, or on free capacity if there is no permit.
    fn try_send(&mut self, message: &mut Option<T>) -> Attempt<()> {
        if !mem::take(&mut self.has_permit) {
            // The only credit may be the one that was granted to this sender's own wait.
            self.abort();
            self.core()?.reserve(&mut Wait::new(1), None)?;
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

impl<T, R: Receivers> Drop for Reserver<T, R> {
    fn drop(&mut self) {
        self.abort();
    }
}

/// A [`Reserver`] that holds no capacity once it has been flushed.
///
/// A flush does not tell a sink whether a message will still come. So the sink gives its capacity
/// back, and remembers that it had some. If the message does come and the channel is full, the sink
/// keeps it, and its next call waits until that is sent. Without that, `start_send` could fail after
/// `poll_ready`, and a caller that always flushes could lose its turn to other senders for ever.
pub(crate) struct Sink<T> {
    reserver: Reserver<T, Many>,
    /// It has given capacity back since its last message, and so may keep the next.
    has_given_back: bool,
    /// That was capacity that it had waited for, and no `poll_ready` has been ready for it yet.
    has_missed_turn: bool,
    /// It is never locked. The mutex makes the sink `Sync` for any message that is `Send`.
    kept: Mutex<Option<T>>,
}

// The message is moved, never pinned.
impl<T> Unpin for Sink<T> {}

impl<T> Sink<T> {
    pub(crate) fn new(sender: SenderHandle<T, Many>) -> Self {
        Self {
            reserver: Reserver::new(Some(sender)),
            has_given_back: false,
            has_missed_turn: false,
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
            (self.has_given_back, self.has_missed_turn) = (true, true);
        }
        let core = self.reserver.core()?;
        let has_rivals = || match &core.lobby {
            Some(lobby) => lock(lobby).has_senders(),
            None => core.semaphore.has_senders(),
        };
        // With no rival, the sink loses nothing by waiting for capacity again.
        let has_missed_turn = mem::take(&mut self.has_missed_turn);
        self.has_given_back = self.has_given_back && (has_missed_turn || has_rivals());
        ready_if(self.has_given_back).or_else(|_| self.reserver.poll_reserve(waker))
    }

    /// # Panics
    ///
    /// Where [`Reserver::send`] does, unless the sink may keep the message.
    #[track_caller]
    pub(crate) fn send(&mut self, message: &mut Option<T>) -> Attempt<()> {
        if !mem::take(&mut self.has_given_back) {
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
        let had_permit = self.reserver.has_permit;
        // A sink that is still waiting must be woken all the same, as `poll_ready` promised.
        if !self.want(0) && self.reserver.abort() {
            (self.has_given_back, self.has_missed_turn) = (true, !had_permit);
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
        self.reserver.abort() | mem::take(&mut self.has_given_back)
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
        let (Ok(core), Some(id)) = (self.reserver.core(), self.reserver.wait.id()) else {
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
