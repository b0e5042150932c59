//! The line of waiting senders, and how they are served. All of this runs under the semaphore's
//! lock, except the wakers, which run after it is released.

use std::mem;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{PoisonError, TryLockError};

use super::Capacity;
use super::semaphore::{Kind, Semaphore};
use super::unfair::UnfairWaiters;
use super::wait_queue::WaitQueue;
use crate::signal::StoredWaker;
use crate::sync::MutexGuard;

/// The line books at most this much in `taken`: more than any capacity, and far from overflow.
const MOST_BOOKED: u128 = 1 << 62;

/// The fields that every wait writes come first, to share cache lines with the lock.
#[derive(Default)]
#[repr(C)]
pub(super) struct Waiters {
    /// The part of `taken` that stands for what the line wants.
    booked: i64,
    pub(super) line: WaitQueue,
    pub(super) unfair: Option<Box<UnfairWaiters>>,
    pub(super) is_closed: bool,
    /// Waiters that were put out of the line without all their credits, and the share that each
    /// holds until it finds out.
    evicted: Vec<(u64, usize)>,
}

impl Waiters {
    /// What the line has booked is free for the line itself.
    fn can_serve_line(&self, free: i64) -> bool {
        self.line.can_serve(free + self.booked)
    }

    pub(super) fn is_evicted(&self, id: u64) -> bool {
        self.evicted.iter().any(|&(evicted, _)| evicted == id)
    }

    /// Forgets an evicted waiter, and returns its share.
    pub(super) fn take_evicted(&mut self, id: u64) -> Option<usize> {
        let index = self
            .evicted
            .iter()
            .position(|&(evicted, _)| evicted == id)?;
        Some(self.evicted.swap_remove(index).1)
    }
}

impl Semaphore {
    pub(super) fn lock(&self) -> MutexGuard<'_, Waiters> {
        // No user code runs under the lock, and destructors come here, which must not panic.
        self.waiters.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whoever has the lock is most likely a receiver, which empties the line faster if left alone.
    pub(super) fn lock_to_join(&self) -> MutexGuard<'_, Waiters> {
        match self.waiters.try_lock() {
            Ok(waiters) => waiters,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                self.line_backoff.wait(&self.served_below);
                self.lock()
            }
        }
    }

    /// Follows every change to the waiters. Credits that were released before WAITING was set have
    /// brought nobody to serve them, so this does.
    pub(super) fn rebook_and_serve(&self, mut waiters: MutexGuard<'_, Waiters>) {
        self.rebook(&mut waiters);
        self.wake_all_due(waiters);
    }

    /// For a caller that has freed credits and seen WAITING.
    #[inline(never)]
    pub(super) fn serve(&self) {
        let mut waiters = self.lock();
        if let Some(unfair) = &mut waiters.unfair {
            unfair.count_release();
        }
        self.wake_all_due(waiters);
    }

    /// Wakes one waiter at a time, each with the lock released.
    fn wake_all_due<'a>(&'a self, mut waiters: MutexGuard<'a, Waiters>) {
        while let Some(waker) = self.take_next_due(&mut waiters) {
            self.rebook(&mut waiters);
            let is_another_due = self.is_any_due(&waiters);
            drop(waiters);
            waker.wake();
            if !is_another_due {
                return;
            }
            waiters = self.lock();
        }
    }

    fn is_any_due(&self, waiters: &Waiters) -> bool {
        let free = self.free();
        waiters.can_serve_line(free)
            || waiters
                .unfair
                .as_ref()
                .is_some_and(|unfair| unfair.is_due(free))
    }

    /// Grants the first in line its credits if they are free, or else picks an unfair waiter.
    fn take_next_due(&self, waiters: &mut Waiters) -> Option<StoredWaker> {
        let free = self.free();
        if !waiters.can_serve_line(free) {
            return waiters.unfair.as_mut()?.take_due(free);
        }
        let first = waiters.line.pop_front()?;
        if !first.is_suspended {
            self.grant_booked(waiters, first.wanted);
        }
        // Release: pairs with `is_served`.
        self.served_below.store(first.id + 1, Release);
        first.waker
    }

    /// Booked credits become a waiter's own, so `taken` stays as it is.
    fn grant_booked(&self, waiters: &mut Waiters, count: usize) {
        waiters.booked -= count as i64;
        self.count_granted(count);
    }

    /// Whether the line has moved past this waiter. One that was evicted has not been served.
    #[inline]
    pub(super) fn is_served(&self, id: u64) -> bool {
        // Acquire: pairs with the store in `take_next_due`.
        id < self.served_below.load(Acquire)
    }

    /// Brings `taken` and WAITING into step with the waiters.
    fn rebook(&self, waiters: &mut Waiters) {
        let booked = waiters.line.demand().min(MOST_BOOKED) as i64;
        self.add_taken(booked - mem::replace(&mut waiters.booked, booked));
        self.set_waiting(
            booked != 0
                || waiters
                    .unfair
                    .as_ref()
                    .is_some_and(|unfair| !unfair.queue.is_empty()),
        );
    }

    /// Changes the capacity. A waiter that now wants more than there can ever be is evicted.
    #[track_caller]
    pub(in crate::channel) fn resize(&self, capacity: usize) {
        assert!(
            self.kind != Kind::Unbounded,
            "an unbounded channel has no capacity to set"
        );
        assert!(
            self.kind != Kind::Rendezvous,
            "a rendezvous channel has no capacity to set"
        );
        Capacity::bounded(capacity);
        let mut waiters = self.lock();
        let before = self.capacity.swap(capacity, Relaxed);
        self.largest_capacity.fetch_max(capacity, Relaxed);
        self.add_taken(before as i64 - capacity as i64);
        let too_large = if capacity < before {
            waiters.line.ids_wanting_more_than(capacity)
        } else {
            Vec::new()
        };
        waiters.evicted.extend(too_large.iter().map(|&id| (id, 0)));
        let wakers: Vec<StoredWaker> = too_large
            .iter()
            .filter_map(|&id| waiters.line.remove(id))
            .collect();
        self.rebook_and_serve(waiters);
        wakers.into_iter().for_each(|waker| _ = waker.wake());
    }

    /// Wakes every waiter. The channel has closed, and a sender looks for that after it joins.
    pub(in crate::channel) fn close(&self) {
        if !self.has_waiters() {
            return;
        }
        let mut waiters = self.lock();
        waiters.is_closed = true;
        // As in tokio, the first waiter keeps what it has gathered until it goes.
        let free = usize::try_from(self.free() + waiters.booked).unwrap_or(0);
        let first = waiters.line.front().filter(|first| !first.is_suspended);
        if let Some((id, share @ 1..)) = first.map(|first| (first.id, first.wanted.min(free))) {
            waiters.evicted.push((id, share));
            self.grant_booked(&mut waiters, share);
        }
        // This starts the ids again at 0, but `is_closed` keeps new waiters out.
        let (line, unfair) = (mem::take(&mut waiters.line), waiters.unfair.take());
        self.rebook_and_serve(waiters);
        let queues = [line].into_iter().chain(unfair.map(|unfair| unfair.queue));
        queues
            .flat_map(WaitQueue::into_wakers)
            .for_each(|waker| _ = waker.wake());
    }

    /// The credits that messages and senders hold, or `None` if there is no bound.
    pub(in crate::channel) fn credits_in_use(&self) -> Option<usize> {
        let waiters = self.lock();
        let held = self.capacity()? as i64 - self.free() - waiters.booked;
        Some(usize::try_from(held).unwrap_or(0))
    }
}

#[cfg(all(test, not(any(loom, shuttle))))]
mod tests {
    use std::panic::catch_unwind;
    use std::task::Waker;

    use super::super::{CapacityWait, Fairness};
    use super::*;
    use crate::attempt::{Failure, Signalling};

    #[test]
    fn a_poisoned_lock_stops_nobody() {
        let semaphore = Semaphore::new(Capacity::Bounded(1), Fairness::Fair);
        let poison = catch_unwind(|| {
            let _waiters = semaphore.lock();
            panic!("under the lock");
        });
        assert!(poison.is_err() && semaphore.waiters.is_poisoned());

        let mut wait = CapacityWait::default();
        let mut poll = || semaphore.poll_grant(&mut wait, 1, None, Waker::noop());
        assert_eq!(semaphore.try_acquire(1, 1), Ok(1));
        assert_eq!(poll(), Err(Failure::WouldBlock));
        semaphore.release(1, Signalling::Signalled);
        assert_eq!(poll(), Ok(()));
    }
}
