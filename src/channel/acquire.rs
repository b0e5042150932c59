//! How a sender gets its credits: at once, by polling, or by blocking.
//!
//! The semaphore keeps the line. This adds the close, the coop budget, and waking the receivers that
//! a waiting sender depends on.

use std::task::Waker;

use super::state::Core;
use crate::attempt::{Attempt, Failure, would_block};
use crate::pacing::{PAUSES_BEFORE_JOIN, pause};
use crate::semaphore::{Fairness, Stage, Wait};
use crate::signal::{Deadline, block_on};

impl Core<'_> {
    #[inline(always)]
    pub(crate) fn try_acquire(self, credits: usize) -> Attempt<()> {
        self.ensure_open()?;
        self.semaphore.try_acquire_whole(credits)
    }

    /// Polls for credits, and spends one unit of the coop budget when it has them. The owner of `wait`
    /// calls [`Self::stop_sending`] if it gives up.
    ///
    /// The order is tokio's. A task whose budget is spent still sees a close, takes its place in
    /// line, and holds its credits while it yields, so that no later sender overtakes it.
    pub(super) fn poll_acquire(self, wait: &mut Wait, waker: &Waker) -> Attempt<()> {
        if wait.stage != Stage::Idle || self.try_acquire(wait.wanted).is_err() {
            self.poll_grant(wait, waker)?;
        }
        let spent = self.send_budget.spend(waker);
        match spent {
            Ok(()) => self.semaphore.accept(wait),
            Err(_) => self.yield_send(wait, waker),
        }
        spent
    }

    /// For a sender that has its credits, and no budget to use them.
    #[cold]
    fn yield_send(self, wait: &mut Wait, waker: &Waker) {
        self.semaphore.hold(wait);
        if !wait.is_fair(self.semaphore.fairness) {
            self.semaphore.cancel(wait);
            wait.stage = Stage::Yielded;
        }
        if self.receiver_count() > 1 && self.sender_count() == 1 {
            // The receivers that a lone sender has woken would otherwise all go back to sleep first.
            self.standby.enter(waker);
        }
        self.wake_batch_if_due();
    }

    /// Blocks the thread until it has `credits`, or the deadline passes. The caller has tried once.
    pub(crate) fn block_for_credits(self, credits: usize, deadline: Deadline) -> Attempt<()> {
        let mut wait = Wait::new(credits);
        let poll = |waker: Option<&Waker>| match waker {
            Some(waker) => self.poll_grant(&mut wait, waker),
            None => self.try_acquire(credits),
        };
        let is_next = !self.semaphore.has_waiters();
        let granted = block_on(&self.spin, deadline, true, is_next, poll, || ());
        match granted {
            Ok(()) => self.semaphore.accept(&mut wait),
            Err(_) => self.stop_sending(&mut wait),
        }
        granted
    }

    /// Waits in the semaphore until the credits are granted, which the caller then accepts.
    #[inline(always)]
    fn poll_grant(self, wait: &mut Wait, waker: &Waker) -> Attempt<()> {
        self.leave_standby(wait);
        let is_open = self.ensure_open();
        let back_off = || pause(u32::from(!self.is_crowded()) * PAUSES_BEFORE_JOIN);
        let outcome = is_open.and_then(|()| self.semaphore.poll(wait, waker, back_off));
        if would_block(&outcome) {
            self.wake_if_unsignalled();
            self.wake_batch_if_due();
        } else if outcome == Err(Failure::Closed) {
            self.stop_sending(wait);
        }
        outcome
    }

    /// Whether senders take turns and outnumber the capacity, as they do at any rendezvous. If they are
    /// all busy, the line then never empties.
    pub(super) fn is_crowded(self) -> bool {
        match self.semaphore.capacity() {
            Some(1..) if self.semaphore.fairness == Fairness::Unfair => false,
            capacity => capacity.is_some_and(|capacity| self.sender_count().max(1) > capacity),
        }
    }

    /// Ends a wait for credits. Any that were granted to it go to the next waiter.
    #[inline]
    pub(super) fn stop_sending(self, wait: &mut Wait) {
        if wait.stage != Stage::Idle {
            self.cancel_send(wait);
        }
    }

    #[cold]
    fn cancel_send(self, wait: &mut Wait) {
        self.leave_standby(wait);
        match self.rendezvous() {
            Some(rendezvous) => drop(rendezvous.update(|lobby| lobby.leave(wait))),
            None => self.semaphore.cancel(wait),
        }
        self.recheck_end();
    }

    /// Only a sender that has yielded is at either of these stages after a poll.
    fn leave_standby(self, wait: &Wait) {
        if matches!(wait.stage, Stage::Granted | Stage::Yielded) && !self.is_sole {
            self.standby.leave();
        }
    }
}
