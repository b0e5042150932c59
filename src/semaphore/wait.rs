//! One sender's wait for credits, from its first poll until it accepts them or is cancelled.

use std::mem;
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use std::task::Waker;

use super::{Fairness, MOST_PASSED_OVER, Semaphore, Unit};
use crate::attempt::{Attempt, Failure, ready_if};
use crate::signal::{StoredWaker, WakerId};
use crate::sync::{lock, lock_with_room};

/// Its owner calls [`Semaphore::accept`] or [`Semaphore::cancel`] when it stops waiting.
#[derive(Default)]
pub(crate) struct Wait {
    /// An unfair wait is always for one credit.
    pub(crate) wanted: usize,
    /// The invitations that have come to nothing.
    pub(crate) passed_over: u8,
    pub(crate) stage: Stage,
}

/// A waiter has an id in its queue.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Stage {
    #[default]
    Idle,
    /// It waits for an invitation.
    Unfair(u64),
    InLine(u64, WakerId),
    /// It holds its credits, and has yet to accept them.
    Granted,
    /// It is unfair, and has given its credit back while it yields for the coop budget.
    Yielded,
}

impl Stage {
    pub(crate) fn id(self) -> Option<u64> {
        match self {
            Self::Unfair(id) | Self::InLine(id, _) => Some(id),
            Self::Idle | Self::Granted | Self::Yielded => None,
        }
    }
}

impl Wait {
    #[inline]
    pub(crate) fn new(wanted: usize) -> Self {
        let idle = Self::default();
        Self { wanted, ..idle }
    }

    /// Whether it waits in line, on a channel of this fairness.
    pub(crate) fn is_fair(&self, fairness: Fairness) -> bool {
        fairness == Fairness::Fair || self.passed_over == MOST_PASSED_OVER
    }
}

impl Semaphore {
    /// Succeeds once the credits are granted. An idle caller has just failed to take them at once.
    ///
    /// `Closed` means that they never will be, and that the wait must be cancelled. A sender that finds
    /// the line locked calls `back_off` before it waits for the lock.
    #[inline]
    pub(crate) fn poll(&self, wait: &mut Wait, waker: &Waker, back_off: impl Fn()) -> Attempt<()> {
        match wait.stage {
            Stage::Granted => {}
            Stage::InLine(id, _) if self.is_served(id, wait) => {}
            Stage::InLine(_, stored) if stored == WakerId::of(waker) && !self.can_refuse(wait) => {
                return Err(Failure::WouldBlock);
            }
            Stage::InLine(id, _) => self.poll_place(wait, id, StoredWaker::new(waker))?,
            Stage::Unfair(id) if self.try_acquire_whole(1).is_ok() => {
                self.hold(wait);
                self.leave_unfair(id, false);
            }
            Stage::Yielded if self.try_acquire_whole(1).is_ok() => self.hold(wait),
            _ if wait.is_fair(self.fairness) => {
                self.join(wait, StoredWaker::new(waker), back_off)?
            }
            _ => self.wait_unfairly(wait, StoredWaker::new(waker))?,
        }
        wait.stage = Stage::Granted;
        Ok(())
    }

    /// Succeeds if the waiter is served at once.
    fn join(&self, wait: &mut Wait, waker: StoredWaker, back_off: impl Fn()) -> Attempt<()> {
        let mutex = &self.line().waiters;
        let tried = mutex.try_lock().map_err(|_| back_off()).ok();
        let tried = tried.filter(|waiters| waiters.fair.has_room());
        let mut waiters = tried.unwrap_or_else(|| lock_with_room(mutex, |all| all.fair.buffer()));
        // Nobody may be served after a close has emptied the line, or `served_below` would cover those.
        if self.is_closed() {
            return Err(Failure::Closed);
        } else if wait.stage != Stage::Idle {
            waiters.rejoins += 1;
        }
        let (is_first, waker_id) = (waiters.fair.is_empty(), waker.id());
        let id = waiters.fair.join(None, wait.wanted, waker);
        wait.stage = Stage::InLine(id, waker_id);
        if is_first {
            self.update_flags(&mut waiters);
            self.recount_and_serve(waiters, 0);
        } else {
            drop(waiters);
        }
        // A close or a resize that came before WAITING was set has not seen this waiter.
        if self.is_closed() || self.can_refuse(wait) && self.exceeds_capacity(wait.wanted) {
            return Err(Failure::Closed);
        }
        ready_if(self.is_served(id, wait))
    }

    /// Leaves a new waker, or succeeds if the waiter has been served.
    fn poll_place(&self, wait: &mut Wait, id: u64, mut waker: StoredWaker) -> Attempt<()> {
        let (line, waker_id) = (self.line(), waker.id());
        let mut waiters = lock(&line.waiters);
        if waiters.fair.swap_waker(id, &mut waker) {
            wait.stage = Stage::InLine(id, waker_id);
            return Err(Failure::WouldBlock);
        }
        let is_served = id < line.served_below.load(Relaxed) && !waiters.refused.contains(&id);
        is_served.then_some(()).ok_or(Failure::Closed)
    }

    /// Waits for another invitation or, after too many, in the line.
    fn wait_unfairly(&self, wait: &mut Wait, mut waker: StoredWaker) -> Attempt<()> {
        let mut waiters = lock_with_room(&self.line().waiters, |waiters| waiters.unfair.buffer());
        if let Stage::Unfair(id) = wait.stage {
            if waiters.unfair.swap_waker(id, &mut waker) {
                return Err(Failure::WouldBlock);
            }
            wait.passed_over += 1;
            if wait.is_fair(self.fairness) {
                drop(waiters);
                return self.join(wait, waker, || ());
            }
            waiters.rejoins += 1;
        }
        wait.stage = Stage::Unfair(waiters.unfair.join(None, (), waker));
        self.update_flags(&mut waiters);
        // A credit that was freed since this sender's last try may have found nobody to invite.
        self.serve(waiters, 0, self.free().clamp(0, 1));
        match self.is_closed() {
            true => Err(Failure::Closed),
            false => Err(Failure::WouldBlock),
        }
    }

    /// Whether the waiter is known to have been served, without the lock.
    #[inline]
    fn is_served(&self, id: u64, wait: &Wait) -> bool {
        // Acquire: pairs with `serve`.
        !self.can_refuse(wait) && id < self.line().served_below.load(Acquire)
    }

    fn can_refuse(&self, wait: &Wait) -> bool {
        wait.wanted > 1 && self.unit == Unit::Message
    }

    /// Makes credits that the caller has taken for itself a grant, to be accepted or cancelled later.
    pub(crate) fn hold(&self, wait: &mut Wait) {
        if mem::replace(&mut wait.stage, Stage::Granted) != Stage::Granted {
            self.settle(-(wait.wanted as i64));
        }
    }

    /// Ends a wait whose credits have been granted. They are now the caller's.
    #[inline]
    pub(crate) fn accept(&self, wait: &mut Wait) {
        if wait.stage == Stage::Granted {
            wait.stage = Stage::Idle;
            self.settle(wait.wanted as i64);
        }
    }

    /// Ends a wait. Whatever it had been given goes to those behind it.
    pub(crate) fn cancel(&self, wait: &mut Wait) {
        match mem::take(&mut wait.stage) {
            Stage::Idle | Stage::Yielded => {}
            Stage::Unfair(id) => self.leave_unfair(id, true),
            Stage::InLine(id, _) => self.leave_line(id, wait.wanted),
            Stage::Granted => {
                self.settle(wait.wanted as i64);
                self.adjust(wait.wanted as i64);
            }
        }
    }

    /// A waiter that is cancelled after its invitation passes that on.
    fn leave_unfair(&self, id: u64, is_cancelled: bool) {
        let mut waiters = lock(&self.line().waiters);
        let waker = waiters.unfair.remove(id);
        let is_passed_on = is_cancelled && waker.is_none() && self.free() > 0;
        self.serve(waiters, 0, is_passed_on.into());
    }

    fn leave_line(&self, id: u64, wanted: usize) {
        let mut waiters = lock(&self.line().waiters);
        let _waker = waiters.fair.remove(id);
        let refusal = waiters.refused.iter().position(|&refused| refused == id);
        let was_refused = refusal.and_then(|index| waiters.refused.remove(index));
        let held = match waiters.gathered {
            _ if was_refused.is_some() => 0,
            Some((first, credits)) if first == id => credits,
            _ if id < self.line().served_below.load(Relaxed) => wanted,
            _ => 0,
        };
        self.settle(held as i64);
        self.serve(waiters, held as i64, 0);
    }

    /// Changes what a waiter in the line wants, between 0 and 1. False means that it is not there.
    pub(crate) fn set_wanted(&self, id: u64, wanted: usize) -> bool {
        lock(&self.line().waiters).fair.set_request(id, wanted)
    }

    /// The credits that waiters hold, and have neither accepted nor returned.
    pub(crate) fn open_grants(&self) -> usize {
        // SeqCst: a sole receiver's second look at its gate; pairs with `settle`. It is loaded first,
        // so that every settled grant is counted.
        let settled = self.settled.load(SeqCst);
        let granted = self.line.get().map_or(0, |line| line.granted.load(Relaxed));
        granted.wrapping_sub(settled) as usize
    }

    /// Whether any sender is waiting, or has been served and has yet to run.
    pub(crate) fn has_senders(&self) -> bool {
        self.has_waiters() || self.open_grants() > 0
    }

    fn settle(&self, credits: i64) {
        // SeqCst: an event for a sole receiver at its gate; pairs with `open_grants`.
        self.settled.fetch_add(credits as u64, SeqCst);
    }
}
