//! How a sender gets its credits: at once, by polling, or by blocking.
//!
//! The semaphore keeps the line. This adds the close, the coop budget, and waking the receivers that
//! a waiting sender depends on.

use std::task::Waker;

use super::state::Core;
use crate::attempt::{Attempt, Failure, would_block};
use crate::semaphore::{Fairness, Wait};
use crate::signal::{Deadline, ThreadWait};

/// What a sender keeps from one poll to the next. Its owner calls [`Core::stop_sending`].
#[derive(Default)]
pub(crate) struct SendWait {
    pub(super) place: Wait,
    is_standing_by: bool,
}

impl SendWait {
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.place, Wait::Idle) & !self.is_standing_by
    }
}

impl Core<'_> {
    #[inline(always)]
    pub(crate) fn try_acquire(self, credits: usize) -> Attempt<()> {
        if self.is_closed() {
            return Err(Failure::Closed);
        }
        self.semaphore.try_acquire_whole(credits)
    }

    /// Polls for `credits`, and spends one unit of the coop budget when it has them.
    ///
    /// The order is tokio's. A task whose budget is spent still sees a close, takes its place in
    /// line, and holds its credits while it yields, so that no later sender overtakes it.
    pub(super) fn poll_acquire(
        self,
        wait: &mut SendWait,
        credits: usize,
        fairness: Fairness,
        waker: &Waker,
    ) -> Attempt<()> {
        self.leave_standby(wait);
        let may_hold = fairness == Fairness::Fair || wait.place.is_fair();
        if !matches!(wait.place, Wait::Idle) || self.try_acquire(credits).is_err() {
            self.poll_grant(wait, credits, fairness, waker)?;
        }
        if self.send_budget.spend(waker).is_err() {
            return self.yield_send(wait, credits, may_hold, waker);
        }
        self.semaphore.accept(&mut wait.place);
        Ok(())
    }

    /// For a sender that has its credits, and no budget to use them.
    #[cold]
    fn yield_send(
        self,
        wait: &mut SendWait,
        credits: usize,
        may_hold: bool,
        waker: &Waker,
    ) -> Attempt<()> {
        self.semaphore.hold(&mut wait.place, credits);
        if !may_hold {
            self.stop_sending(wait);
        }
        self.wake_batch_if_due();
        // The receivers that a lone sender has woken would otherwise all go back to sleep first.
        if self.receiver_count() > 1 && self.sender_count() == 1 {
            wait.is_standing_by = self.standby.enter(waker);
        }
        Err(Failure::Yielded)
    }

    /// Blocks the thread until it has `credits`, or the deadline passes. The caller has tried once.
    pub(crate) fn block_for_credits(self, credits: usize, deadline: Deadline) -> Attempt<()> {
        let mut thread = ThreadWait::new(&self.spin, deadline);
        if let Some(outcome) = thread.spin(|| self.try_acquire(credits)) {
            return outcome;
        }
        if self.semaphore.has_waiters() {
            // Those ahead in the line may need this core before this sender's turn can come.
            thread.stop_spinning();
        }
        let (mut pending, fairness) = (PendingSend::new(self), self.semaphore.fairness());
        thread.block(|waker| self.poll_grant(&mut pending.wait, credits, fairness, waker))?;
        self.semaphore.accept(&mut pending.wait.place);
        Ok(())
    }

    /// Waits in the semaphore until `credits` are granted, which the caller then accepts.
    #[inline(never)]
    fn poll_grant(
        self,
        wait: &mut SendWait,
        credits: usize,
        fairness: Fairness,
        waker: &Waker,
    ) -> Attempt<()> {
        let outcome = match self.is_closed() {
            true => Err(Failure::Closed),
            false => self
                .semaphore
                .poll(&mut wait.place, credits, fairness, waker),
        };
        if would_block(&outcome) {
            self.wake_if_unsignalled();
            self.wake_batch_if_due();
        } else if outcome.is_err() {
            self.stop_sending(wait);
        }
        outcome
    }

    /// Ends a wait for credits. Any that were granted to it go to the next waiter.
    #[inline]
    pub(super) fn stop_sending(self, wait: &mut SendWait) {
        if !wait.is_idle() {
            self.cancel_send(wait);
        }
    }

    #[cold]
    fn cancel_send(self, wait: &mut SendWait) {
        self.leave_standby(wait);
        match &self.lobby {
            Some(lobby) => drop(self.in_lobby(lobby, |lobby| lobby.leave(&mut wait.place))),
            None => self.semaphore.cancel(&mut wait.place),
        }
        self.recheck_end();
    }

    #[inline]
    fn leave_standby(self, wait: &mut SendWait) {
        if wait.is_standing_by {
            wait.is_standing_by = false;
            self.standby.leave();
        }
    }
}

/// A wait for credits, which is cancelled when it is dropped.
pub(crate) struct PendingSend<'a> {
    pub(super) core: Core<'a>,
    pub(super) wait: SendWait,
}

impl<'a> PendingSend<'a> {
    #[inline]
    pub(crate) fn new(core: Core<'a>) -> Self {
        let wait = SendWait::default();
        Self { core, wait }
    }

    /// See [`Core::poll_acquire`].
    #[inline]
    pub(crate) fn poll(&mut self, credits: usize, waker: &Waker) -> Attempt<()> {
        let fairness = self.core.semaphore.fairness();
        self.core
            .poll_acquire(&mut self.wait, credits, fairness, waker)
    }
}

impl Drop for PendingSend<'_> {
    #[inline]
    fn drop(&mut self) {
        self.core.stop_sending(&mut self.wait);
    }
}
