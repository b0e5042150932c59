//! One sender's wait for credits, from its first poll until it accepts them or is cancelled.

use std::mem;
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use std::task::Waker;

use super::counters::Semaphore;
use super::{Fairness, MOST_PASSED_OVER, Unit};
use crate::attempt::{Attempt, Failure};
use crate::signal::{StoredWaker, WaitQueue, WakerId};
use crate::sync::{lock, lock_with_room};

/// Its owner calls [`Semaphore::accept`] or [`Semaphore::cancel`] when it stops waiting.
#[derive(Clone, Copy, Default)]
pub(crate) enum Wait {
    #[default]
    Idle,
    /// Waiting for an invitation, after this many that came to nothing.
    Unfair { id: u64, passed_over: u8 },
    InLine {
        id: u64,
        wanted: usize,
        waker: WakerId,
    },
    /// It holds this many credits, and has yet to accept them.
    Granted(usize),
}

impl Wait {
    pub(crate) fn in_line(id: u64, wanted: usize, waker: WakerId) -> Self {
        Self::InLine { id, wanted, waker }
    }

    pub(crate) fn id(&self) -> Option<u64> {
        match *self {
            Self::Unfair { id, .. } | Self::InLine { id, .. } => Some(id),
            Self::Idle | Self::Granted(_) => None,
        }
    }

    /// Whether it has a place, or credits, that no other sender may take.
    #[inline]
    pub(crate) fn is_fair(&self) -> bool {
        matches!(self, Self::InLine { .. } | Self::Granted(_))
    }

    /// Changes what it wants, and its `request` in `line`. False means that it is not there.
    pub(crate) fn set_wanted<R: Copy>(
        &mut self,
        line: &mut WaitQueue<R>,
        credits: usize,
        request: R,
    ) -> bool {
        let Self::InLine { id, wanted, .. } = self else {
            return false;
        };
        line.find(*id)
            .map(|waiter| (waiter.request, *wanted) = (request, credits))
            .is_some()
    }
}

impl Semaphore {
    /// Succeeds once `wanted` credits are granted. An unfair wait is always for one. An idle caller has
    /// just failed to take them without waiting.
    ///
    /// `Closed` means that they never will be, and that the wait must be cancelled.
    #[inline]
    pub(crate) fn poll(
        &self,
        wait: &mut Wait,
        wanted: usize,
        fairness: Fairness,
        waker: &Waker,
    ) -> Attempt<()> {
        match *wait {
            Wait::Granted(_) => return Ok(()),
            Wait::InLine { id, .. } if self.is_served(id, wanted) => {}
            Wait::InLine {
                id, waker: stored, ..
            } => {
                if stored == WakerId::of(waker) && !self.can_refuse(wanted) {
                    return Err(Failure::WouldBlock);
                }
                self.poll_place(wait, id, wanted, StoredWaker::new(waker))?;
            }
            Wait::Unfair { id, .. } if self.try_acquire(1, 1).is_ok() => {
                self.hold(wait, 1);
                self.leave_unfair(id, 0);
            }
            _ if fairness == Fairness::Fair => self.join(wait, wanted, StoredWaker::new(waker))?,
            _ => self.wait_unfairly(wait, StoredWaker::new(waker))?,
        }
        *wait = Wait::Granted(wanted);
        Ok(())
    }

    /// Succeeds if the waiter is served at once.
    fn join(&self, wait: &mut Wait, wanted: usize, waker: StoredWaker) -> Attempt<()> {
        let waker_id = waker.id();
        let mut waiters = lock_with_room(&self.line().waiters, |waiters| waiters.fair.buffer());
        if let Wait::Unfair { .. } = wait {
            waiters.rejoins += 1;
        }
        let is_first = waiters.fair.is_empty();
        let id = waiters.fair.join(None, wanted, waker);
        *wait = Wait::in_line(id, wanted, waker_id);
        if is_first {
            self.update_flags(&mut waiters);
            self.recount_and_serve(waiters, 0);
        } else {
            drop(waiters);
        }
        // A close or a resize that came before WAITING was set has not seen this waiter.
        if self.is_closed() || self.can_refuse(wanted) && self.exceeds_capacity(wanted) {
            return Err(Failure::Closed);
        }
        self.is_served(id, wanted)
            .then_some(())
            .ok_or(Failure::WouldBlock)
    }

    /// Leaves a new waker, or succeeds if the waiter has been served.
    fn poll_place(
        &self,
        wait: &mut Wait,
        id: u64,
        wanted: usize,
        mut waker: StoredWaker,
    ) -> Attempt<()> {
        let (line, waker_id) = (self.line(), waker.id());
        let mut waiters = lock(&line.waiters);
        if waiters.fair.swap_waker(id, &mut waker) {
            *wait = Wait::in_line(id, wanted, waker_id);
            return Err(Failure::WouldBlock);
        }
        let is_served = id < line.served_below.load(Relaxed) && !waiters.refused.contains(&id);
        is_served.then_some(()).ok_or(Failure::Closed)
    }

    /// Waits for another invitation or, after too many, in the line.
    fn wait_unfairly(&self, wait: &mut Wait, mut waker: StoredWaker) -> Attempt<()> {
        let mut waiters = lock_with_room(&self.line().waiters, |waiters| waiters.unfair.buffer());
        let passed_over = match *wait {
            Wait::Unfair { id, .. } if waiters.unfair.swap_waker(id, &mut waker) => {
                return Err(Failure::WouldBlock);
            }
            Wait::Unfair { passed_over, .. } => passed_over + 1,
            _ => 0,
        };
        if passed_over == MOST_PASSED_OVER {
            drop(waiters);
            return self.join(wait, 1, waker);
        }
        waiters.rejoins += u64::from(passed_over > 0);
        let id = waiters.unfair.join(None, (), waker);
        *wait = Wait::Unfair { id, passed_over };
        self.update_flags(&mut waiters);
        // A credit that was freed since this sender's last try may have found nobody to invite.
        self.serve(waiters, 0, 1);
        Err(if self.is_closed() {
            Failure::Closed
        } else {
            Failure::WouldBlock
        })
    }

    /// Whether the waiter is known to have been served, without the lock.
    #[inline]
    fn is_served(&self, id: u64, wanted: usize) -> bool {
        // Acquire: pairs with `grant_first`.
        !self.can_refuse(wanted) && id < self.line().served_below.load(Acquire)
    }

    #[inline]
    fn can_refuse(&self, wanted: usize) -> bool {
        wanted > 1 && self.unit == Unit::Message
    }

    /// Makes credits that the caller has taken for itself a grant, which it can accept or cancel later.
    pub(crate) fn hold(&self, wait: &mut Wait, credits: usize) {
        if !matches!(mem::replace(wait, Wait::Granted(credits)), Wait::Granted(_)) {
            self.settle(-(credits as i64));
        }
    }

    /// Ends a wait whose credits have been granted. They are now the caller's.
    #[inline]
    pub(crate) fn accept(&self, wait: &mut Wait) {
        if let Wait::Granted(credits) = *wait {
            *wait = Wait::Idle;
            self.settle(credits as i64);
        }
    }

    /// Ends a wait. Whatever it had been given goes to those behind it.
    pub(crate) fn cancel(&self, wait: &mut Wait) {
        match mem::take(wait) {
            Wait::Idle => {}
            Wait::Unfair { id, .. } => self.leave_unfair(id, 1),
            Wait::InLine { id, wanted, .. } => self.leave_line(id, wanted),
            Wait::Granted(credits) => {
                self.settle(credits as i64);
                self.adjust(credits as i64);
            }
        }
    }

    /// If the waiter had been invited, this many others are.
    fn leave_unfair(&self, id: u64, invitations: i64) {
        let mut waiters = lock(&self.line().waiters);
        let waker = waiters.unfair.remove(id);
        self.serve(waiters, 0, if waker.is_none() { invitations } else { 0 });
    }

    fn leave_line(&self, id: u64, wanted: usize) {
        let line = self.line();
        let mut waiters = lock(&line.waiters);
        let _waker = waiters.fair.remove(id);
        let refusal = waiters.refused.iter().position(|&refused| refused == id);
        let was_refused = refusal
            .and_then(|index| waiters.refused.remove(index))
            .is_some();
        let held = match waiters.gathered {
            _ if was_refused => 0,
            Some((first, credits)) if first == id => credits,
            _ if id < line.served_below.load(Relaxed) => wanted,
            _ => 0,
        };
        self.settle(held as i64);
        self.serve(waiters, held as i64, 0);
    }

    /// Changes what a waiter in the line wants, between 0 and 1. False means that it is not there.
    pub(crate) fn set_wanted(&self, wait: &mut Wait, credits: usize) -> bool {
        wait.id().is_some()
            && wait.set_wanted(&mut lock(&self.line().waiters).fair, credits, credits)
    }

    /// The credits that waiters hold, and have neither accepted nor returned.
    pub(crate) fn open_grants(&self) -> usize {
        // SeqCst: a sole receiver's second look at its gate; pairs with `settle`. It is loaded first,
        // so that every settled grant is counted.
        let settled = self.settled.load(SeqCst);
        let granted = self.line.get().map_or(0, |line| line.granted.load(Relaxed));
        granted.wrapping_sub(settled) as usize
    }

    #[inline]
    fn settle(&self, credits: i64) {
        // SeqCst: an event for a sole receiver at its gate; pairs with `open_grants`.
        self.settled.fetch_add(credits as u64, SeqCst);
    }
}
