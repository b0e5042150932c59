//! The semaphore while senders wait: the line, and how it is served.
//!
//! Wakers run, and memory is allocated and freed, only with the lock released.

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::Ordering::{AcqRel, Relaxed, Release, SeqCst};

use super::{Semaphore, Unit, WAITING};
use crate::queue::Stats;
use crate::signal::{Backpressure, StoredWaker, WaitQueue};
use crate::sync::{AtomicU64, Mutex, MutexGuard, lock, take_unused_memory};

/// Its first cache line has all that a wait for one credit writes.
#[derive(Default)]
#[repr(C, align(64))]
pub(super) struct Line {
    /// Waiters with a lower id have left the line: served, unless they were refused or cancelled.
    pub(super) served_below: AtomicU64,
    /// The credits that the line has ever granted. It wraps. Both are written under the lock.
    pub(super) granted: AtomicU64,
    pub(super) waiters: Mutex<Waiters>,
}

#[derive(Default)]
#[repr(C)]
pub(super) struct Waiters {
    /// The line itself. A request is a number of credits. One for 0 is woken when a credit is free
    /// for it, but leaves that to the next.
    pub(super) fair: WaitQueue<usize>,
    /// The free credits, or the debt, while `fair` is not empty. Otherwise they are in the counters.
    pub(super) balance: i64,
    /// These are granted nothing. Each freed credit *invites* one to try again, and a running sender
    /// may get there first. So one sender can fill the channel without a task switch for each message.
    pub(super) unfair: WaitQueue<()>,
    /// The joins, of either queue, by a sender that had already been waiting.
    pub(super) rejoins: u64,
    /// Waiters that were put out of the line for wanting too much, and have yet to find out.
    pub(super) refused: VecDeque<u64>,
    /// The waiter that was first at the close, and the credits that it holds until it finds out.
    pub(super) gathered: Option<(u64, usize)>,
    backpressure: Backpressure,
}

pub(super) type Locked<'a> = MutexGuard<'a, Waiters>;

impl Line {
    /// Only under the lock.
    pub(super) fn count_granted(&self, credits: usize) {
        let granted = self.granted.load(Relaxed).wrapping_add(credits as u64);
        self.granted.store(granted, Relaxed);
    }
}

impl Semaphore {
    #[inline]
    pub(super) fn line(&self) -> &Line {
        self.line.get().unwrap_or_else(|| {
            // Allocated first, so that a thread that stalls in the allocator holds up no other.
            let line = Box::default();
            self.line.get_or_init(|| line)
        })
    }

    /// Gives the waiters `credits`, and any that unsignalled receives have left in the counters.
    #[inline(never)]
    pub(super) fn hand_to_waiters(&self, credits: i64) {
        let waiters = lock(&self.line().waiters);
        match self.is_deferred.load(Relaxed) {
            true => self.recount_and_serve(waiters, credits),
            false => self.serve(waiters, credits, 0),
        }
    }

    /// Wakes the waiters that the free credits can serve.
    pub(crate) fn signal(&self) {
        if self.has_waiters() {
            self.recount_and_serve(lock(&self.line().waiters), 0);
        }
    }

    /// As `signal`, if an unsignalled receive has left that to be done.
    #[inline]
    pub(crate) fn signal_if_deferred(&self) {
        if self.is_deferred.load(Relaxed) {
            self.signal();
        }
    }

    /// As `serve`, with whatever the counters hold besides.
    pub(super) fn recount_and_serve(&self, waiters: Locked<'_>, credits: i64) {
        // AcqRel: pairs with `release`, so that we see the credits of every call that set the flag.
        let was_deferred = self.is_deferred.load(Relaxed) && self.is_deferred.swap(false, AcqRel);
        if waiters.fair.is_empty() {
            // A waiter is invited even if running senders have taken it all, so that it cannot starve.
            self.serve(waiters, credits, self.free().max(was_deferred.into()));
        } else {
            self.serve(waiters, credits + self.take_free(), 0);
        }
    }

    /// Adds `credits`, and wakes the line from the front for as long as there are enough. Once it is
    /// empty, what is left goes to [`Self::invite`]. This follows every change to the waiters.
    #[inline]
    pub(super) fn serve<'a>(
        &'a self,
        mut waiters: Locked<'a>,
        mut credits: i64,
        mut invitations: i64,
    ) {
        let line = self.line();
        loop {
            let mut balance = waiters.balance + mem::take(&mut credits);
            let is_due = self.is_first_due(&waiters, &mut balance);
            let first = is_due.then(|| waiters.fair.pop_first()).flatten();
            let waker = first.and_then(|first| {
                balance -= first.request as i64;
                line.count_granted(first.request);
                // Release: pairs with `is_served`.
                line.served_below.store(first.id + 1, Release);
                first.waker
            });
            let mut is_more_due = self.is_first_due(&waiters, &mut balance);
            // It seldom changes, and a write would move a second cache line.
            if waiters.balance != balance {
                waiters.balance = balance;
            }
            if waiters.fair.is_empty() {
                invitations = self.invite(waiters, invitations);
                is_more_due = invitations > 0;
            } else {
                drop(waiters);
            }
            waker.map(StoredWaker::wake);
            if !is_more_due {
                return;
            }
            waiters = lock(&line.waiters);
        }
    }

    /// With the line empty, moves its credits back to the counters. Each that is not owed
    /// invites an unfair waiter, and `invitations` more are. Sends one, and returns how many are left.
    #[inline(never)]
    fn invite(&self, mut waiters: Locked<'_>, invitations: i64) -> i64 {
        let balance = mem::take(&mut waiters.balance);
        let free = self.add_free(balance);
        let invitations = (invitations + balance.max(0)).min(free.max(invitations));
        let invitations = invitations.min(waiters.unfair.len() as i64);
        let first = (invitations > 0).then(|| waiters.unfair.pop_first());
        let invited = first.flatten().and_then(|first| first.waker);
        self.update_flags(&mut waiters);
        let _unused_fair = take_unused_memory(waiters.fair.buffer());
        let _unused_unfair = take_unused_memory(waiters.unfair.buffer());
        drop(waiters);
        invited.map(StoredWaker::wake);
        (invitations - 1).max(0)
    }

    /// For a weight above the capacity, this moves what the counters hold into `balance`.
    #[inline]
    fn is_first_due(&self, waiters: &Waiters, balance: &mut i64) -> bool {
        waiters.fair.first().is_some_and(|wanted| {
            wanted.max(1) as i64 <= *balance
                || self.unit == Unit::Weight && self.may_go_alone(wanted, balance)
        })
    }

    /// Brings what senders and receivers see without the lock into step with the waiters.
    pub(super) fn update_flags(&self, waiters: &mut Waiters) {
        let has_line = !waiters.fair.is_empty();
        if self.has_line.load(Relaxed) != has_line {
            self.has_line.store(has_line, Relaxed);
        }
        let is_any_waiting = has_line || !waiters.unfair.is_empty();
        if self.has_waiters() != is_any_waiting {
            // SeqCst: see the top of `counters`. It also pairs with `report`.
            match is_any_waiting {
                true => self.released.fetch_or(WAITING, SeqCst),
                false => self.released.fetch_and(!WAITING, SeqCst),
            };
            if self.is_watched.load(SeqCst) {
                waiters.backpressure.update(is_any_waiting);
            }
        }
    }

    /// How many of the `free` credits in the counters the line does not need. Only unsignalled
    /// receives leave any there for long. This never waits for the lock.
    #[cold]
    pub(super) fn beyond_line(&self, free: i64) -> i64 {
        let take = |left: i64, wanted: usize| Some(left - wanted as i64).filter(|&left| left > 0);
        let left = self.line().waiters.try_lock().ok().and_then(|waiters| {
            let mut requests = waiters.fair.iter().map(|waiter| waiter.request);
            requests.try_fold(free + waiters.balance, take)
        });
        left.unwrap_or(0).min(free)
    }

    /// The credits that messages and senders hold, or `None` if there is no bound.
    pub(crate) fn credits_in_use(&self) -> Option<usize> {
        let waiters = self.line.get().map(|line| lock(&line.waiters));
        let free = self.free() + waiters.as_ref().map_or(0, |waiters| waiters.balance);
        Some(usize::try_from(self.capacity()? as i64 - free).unwrap_or(0))
    }

    /// The first call starts the clock.
    pub(crate) fn report(&self, stats: &mut Stats) {
        // SeqCst: a first waiter that misses this has set WAITING, and so made the line, before we look.
        self.is_watched.store(true, SeqCst);
        if self.has_waiters() || self.line.get().is_some() {
            let mut waiters = lock(&self.line().waiters);
            stats.senders_waiting = waiters.fair.len() + waiters.unfair.len();
            stats.sends_waited = waiters.fair.joined() + waiters.unfair.joined() - waiters.rejoins;
            stats.backpressure = waiters.backpressure.total(stats.senders_waiting > 0);
        }
    }
}
