//! The wait of an unfair channel, which comes before the line.
//!
//! These waiters book nothing, so a running sender may take a credit ahead of them, and one sender
//! can fill the channel without a task switch for each message. A waiter is woken only to try again.
//! When it has been passed over too often it joins the line, where nobody can overtake it.

use std::task::Waker;

use super::semaphore::Semaphore;
use super::wait::{CapacityWait, State};
use super::wait_queue::WaitQueue;
use crate::attempt::{Attempt, Failure};
use crate::signal::StoredWaker;

/// The wakeups that may find no credit before a waiter joins the line.
const MOST_PASSED_OVER: u8 = 4;

/// A sender on another thread may take every credit before it is seen to be free. So the first
/// waiter is also woken after this many releases.
const MOST_RELEASES_UNWOKEN: u32 = 32;

#[derive(Default)]
pub(super) struct UnfairWaiters {
    pub(super) queue: WaitQueue,
    /// Waiters that have been woken and have yet to try. Each will use one free credit.
    woken: i64,
    releases_since_wakeup: u32,
}

impl UnfairWaiters {
    pub(super) fn count_release(&mut self) {
        self.releases_since_wakeup += u32::from(!self.queue.is_empty());
    }

    pub(super) fn is_due(&self, free: i64) -> bool {
        !self.queue.is_empty()
            && (free > self.woken || self.releases_since_wakeup >= MOST_RELEASES_UNWOKEN)
    }

    pub(super) fn take_due(&mut self, free: i64) -> Option<StoredWaker> {
        let first = self.is_due(free).then(|| self.queue.pop_front())??;
        self.woken += 1;
        self.releases_since_wakeup = 0;
        first.waker
    }
}

impl Semaphore {
    /// Polls for one credit, for a wait that is idle or unfair.
    pub(super) fn poll_unfair(&self, wait: &mut CapacityWait, waker: &Waker) -> Attempt<()> {
        let before = wait.state;
        if let State::Unfair { id, .. } = before {
            if self.try_acquire(1, 1).is_ok() {
                self.record_grant(wait, 1);
                self.leave_unfair(id);
                return Ok(());
            }
        }
        // Declared before the guard, so that the waker is dropped after the lock is released.
        let mut waker = StoredWaker::new(waker);
        let mut waiters = self.lock_to_join();
        if waiters.is_closed {
            return Err(Failure::Closed);
        }
        let unfair = waiters.unfair.get_or_insert_default();
        let passed_over = match before {
            State::Unfair { id, .. } if unfair.queue.swap_waker(id, &mut waker) => {
                return Err(Failure::WouldBlock);
            }
            State::Unfair { passed_over, .. } => {
                unfair.woken -= 1;
                passed_over + 1
            }
            _ => 0,
        };
        wait.state = State::Idle;
        if passed_over == MOST_PASSED_OVER {
            return self.join_line(waiters, wait, 1, waker);
        }
        wait.state = State::Unfair {
            id: unfair.queue.push_back(1, waker),
            passed_over,
        };
        self.rebook_and_serve(waiters);
        Err(Failure::WouldBlock)
    }

    /// A wakeup that the waiter has not used goes to the next.
    pub(super) fn leave_unfair(&self, id: u64) {
        let mut waiters = self.lock();
        let waker = waiters.unfair.as_mut().and_then(|unfair| {
            let waker = unfair.queue.remove(id);
            unfair.woken -= i64::from(waker.is_none());
            waker
        });
        self.rebook_and_serve(waiters);
        drop(waker);
    }
}
