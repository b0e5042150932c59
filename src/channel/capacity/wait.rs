//! One sender's wait for credits, from its first poll until it accepts them or is cancelled.

use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;

use super::Fairness;
use super::line::Waiters;
use super::semaphore::Semaphore;
use crate::attempt::{Attempt, Failure};
use crate::signal::{StoredWaker, WakerId};
use crate::sync::MutexGuard;

/// Its owner calls [`Semaphore::cancel`] when it stops waiting.
#[derive(Default)]
pub(in crate::channel) struct CapacityWait {
    pub(super) state: State,
    /// For the channel's standby. It is set only while credits are granted.
    pub(in crate::channel) has_yielded: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) enum State {
    #[default]
    Idle,
    /// Waiting in front of the line, after this many wakeups that found no credit.
    Unfair {
        id: u64,
        passed_over: u8,
    },
    InLine(Place),
    /// In the line, to be woken when its turn comes but granted nothing.
    Suspended(Place),
    /// It holds this many credits, and has yet to accept them.
    Granted(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    id: u64,
    wanted: usize,
    waker: WakerId,
}

impl CapacityWait {
    #[inline]
    pub(in crate::channel) fn is_idle(&self) -> bool {
        matches!(self.state, State::Idle)
    }
}

impl Semaphore {
    /// Succeeds once `wanted` credits are granted. `fairness` overrides the semaphore's own.
    ///
    /// `Closed` means that they never will be, and that the wait must be cancelled.
    pub(in crate::channel) fn poll_grant(
        &self,
        wait: &mut CapacityWait,
        wanted: usize,
        fairness: Option<Fairness>,
        waker: &Waker,
    ) -> Attempt<()> {
        match wait.state {
            State::Idle if self.try_acquire(wanted, wanted).is_ok() => {
                self.record_grant(wait, wanted)
            }
            State::Idle if fairness.unwrap_or(self.fairness) == Fairness::Unfair => {
                return self.poll_unfair(wait, waker);
            }
            State::Idle => {
                let waker = StoredWaker::new(waker);
                return self.join_line(self.lock_to_join(), wait, wanted, waker);
            }
            State::Unfair { .. } => return self.poll_unfair(wait, waker),
            State::InLine(place) => return self.poll_place(wait, place, waker),
            State::Suspended(_) => unreachable!("a sink unsuspends its wait before it polls"),
            State::Granted(_) => {}
        }
        Ok(())
    }

    pub(super) fn join_line(
        &self,
        mut waiters: MutexGuard<'_, Waiters>,
        wait: &mut CapacityWait,
        wanted: usize,
        waker: StoredWaker,
    ) -> Attempt<()> {
        // One credit can always come: in a rendezvous, a receiver lends it.
        if waiters.is_closed || wanted > self.capacity.load(Relaxed).max(1) {
            self.rebook_and_serve(waiters);
            return Err(Failure::Closed);
        }
        let waker_id = waker.id();
        let id = waiters.line.push_back(wanted, waker);
        wait.state = State::InLine(Place {
            id,
            wanted,
            waker: waker_id,
        });
        self.rebook_and_serve(waiters);
        // If `rebook_and_serve` has served this very waiter, there is no need to wait for the wakeup.
        if wanted == 1 && self.is_served(id) {
            wait.state = State::Granted(1);
            return Ok(());
        }
        Err(Failure::WouldBlock)
    }

    fn poll_place(&self, wait: &mut CapacityWait, place: Place, waker: &Waker) -> Attempt<()> {
        // No resize evicts a waiter for one credit, and no turn comes after a close. So such a
        // waiter needs no lock to know where it stands.
        let is_served = place.wanted == 1 && self.is_served(place.id);
        if !is_served {
            if place.wanted == 1 && place.waker == WakerId::of(waker) {
                return Err(Failure::WouldBlock);
            }
            // Declared before the guard, so that the waker is dropped after the lock is released.
            let mut waker = StoredWaker::new(waker);
            let waker_id = waker.id();
            let mut waiters = self.lock();
            if waiters.line.swap_waker(place.id, &mut waker) {
                wait.state = State::InLine(Place {
                    waker: waker_id,
                    ..place
                });
                return Err(Failure::WouldBlock);
            }
            if waiters.is_evicted(place.id) || !self.is_served(place.id) {
                return Err(Failure::Closed);
            }
        }
        wait.state = State::Granted(place.wanted);
        Ok(())
    }

    /// Records credits that the caller has taken, but cannot use yet, as a grant.
    #[cold]
    pub(in crate::channel) fn record_grant(&self, wait: &mut CapacityWait, count: usize) {
        self.settle(-(count as i64));
        wait.state = State::Granted(count);
    }

    /// Ends a wait whose credits have been granted. They are now the caller's.
    pub(in crate::channel) fn accept_grant(&self, wait: &mut CapacityWait) {
        if let State::Granted(count) = mem::take(&mut wait.state) {
            self.settle(count as i64);
        }
    }

    /// Ends a wait. Whatever it had been granted goes to those behind it.
    pub(in crate::channel) fn cancel(&self, wait: &mut CapacityWait) {
        self.unsuspend(wait);
        match mem::take(&mut wait.state) {
            State::Idle | State::Suspended(_) => {}
            State::Unfair { id, .. } => self.leave_unfair(id),
            State::InLine(place) => self.leave_line(place),
            State::Granted(count) => {
                self.settle(count as i64);
                self.give_back(count);
            }
        }
    }

    fn leave_line(&self, Place { id, wanted, .. }: Place) {
        let mut waiters = self.lock();
        let waker = waiters.line.remove(id);
        let held = waiters
            .take_evicted(id)
            .unwrap_or(if self.is_served(id) { wanted } else { 0 });
        if held > 0 {
            self.settle(held as i64);
            self.add_taken(-(held as i64));
        }
        self.rebook_and_serve(waiters);
        drop(waker);
    }

    /// Has a waiter in the line be woken at its turn without credits. False means that it is not
    /// in the line.
    pub(in crate::channel) fn suspend(&self, wait: &mut CapacityWait) -> bool {
        match wait.state {
            State::InLine(place) if self.lock().line.set_suspended(place.id, true) => {
                wait.state = State::Suspended(place);
                true
            }
            state => matches!(state, State::Suspended(_)),
        }
    }

    /// Undoes `suspend`. True means that the waiter's turn has passed meanwhile, and it is idle.
    pub(in crate::channel) fn unsuspend(&self, wait: &mut CapacityWait) -> bool {
        let State::Suspended(place) = wait.state else {
            return false;
        };
        let is_in_line = self.lock().line.set_suspended(place.id, false);
        wait.state = if is_in_line {
            State::InLine(place)
        } else {
            State::Idle
        };
        !is_in_line
    }
}
