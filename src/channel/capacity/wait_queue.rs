//! Waiting senders in arrival order. This is plain data, which the semaphore locks.
//!
//! Each waiter has an id, and ids grow towards the back, so a waiter is found by bisection. One
//! that is removed from the middle leaves a gap, which is cleared away later at a constant cost.

use std::collections::VecDeque;
use std::mem;

use crate::signal::StoredWaker;

/// A queue that empties gives back its memory beyond this many waiters.
const KEPT_WAITERS: usize = 128;

pub(super) struct Waiter {
    pub(super) id: u64,
    pub(super) wanted: usize,
    /// `None` marks a gap.
    pub(super) waker: Option<StoredWaker>,
    /// It is to be woken at its turn, but granted nothing.
    pub(super) is_suspended: bool,
}

/// The sum of what is wanted. It is wide because one waiter may want 2^61, and packed because the
/// alignment of a `u128` would pad every channel.
#[derive(Default)]
#[repr(Rust, packed(8))]
struct Demand(u128);

/// The front is never a gap.
#[derive(Default)]
pub(super) struct WaitQueue {
    waiters: VecDeque<Waiter>,
    gaps: usize,
    next_id: u64,
    demand: Demand,
}

impl WaitQueue {
    pub(super) fn is_empty(&self) -> bool {
        self.waiters.is_empty()
    }

    pub(super) fn demand(&self) -> u128 {
        self.demand.0
    }

    pub(super) fn front(&self) -> Option<&Waiter> {
        self.waiters.front()
    }

    /// Whether there is a first waiter, and `free` credits cover all that it wants.
    pub(super) fn can_serve(&self, free: i64) -> bool {
        self.front()
            .is_some_and(|first| first.wanted as i64 <= free)
    }

    /// Returns the new waiter's id.
    pub(super) fn push_back(&mut self, wanted: usize, waker: StoredWaker) -> u64 {
        let id = self.next_id;
        self.next_id += 1;
        self.demand.0 += wanted as u128;
        self.waiters.push_back(Waiter {
            id,
            wanted,
            waker: Some(waker),
            is_suspended: false,
        });
        id
    }

    pub(super) fn pop_front(&mut self) -> Option<Waiter> {
        let first = self.waiters.pop_front()?;
        self.demand.0 -= first.wanted as u128;
        self.tidy();
        Some(first)
    }

    /// Removes a waiter, and returns its waker for the caller to drop outside the lock.
    pub(super) fn remove(&mut self, id: u64) -> Option<StoredWaker> {
        let waiter = self.find(id)?;
        let (wanted, waker) = (mem::take(&mut waiter.wanted), waiter.waker.take());
        self.demand.0 -= wanted as u128;
        self.gaps += 1;
        self.tidy();
        waker
    }

    /// False means that there is no such waiter.
    pub(super) fn swap_waker(&mut self, id: u64, waker: &mut StoredWaker) -> bool {
        self.find(id)
            .and_then(|waiter| waiter.waker.as_mut())
            .map(|stored| mem::swap(stored, waker))
            .is_some()
    }

    /// False means that there is no such waiter.
    pub(super) fn set_suspended(&mut self, id: u64, is_suspended: bool) -> bool {
        self.find(id)
            .map(|waiter| waiter.is_suspended = is_suspended)
            .is_some()
    }

    pub(super) fn ids_wanting_more_than(&self, credits: usize) -> Vec<u64> {
        self.waiters
            .iter()
            .filter(|waiter| waiter.wanted > credits)
            .map(|waiter| waiter.id)
            .collect()
    }

    pub(super) fn into_wakers(self) -> impl Iterator<Item = StoredWaker> {
        self.waiters.into_iter().filter_map(|waiter| waiter.waker)
    }

    fn find(&mut self, id: u64) -> Option<&mut Waiter> {
        // Most callers ask about a waiter that has just been woken, and so lies before the front.
        self.front().filter(|first| first.id <= id)?;
        let index = self
            .waiters
            .binary_search_by_key(&id, |waiter| waiter.id)
            .ok()?;
        self.waiters
            .get_mut(index)
            .filter(|waiter| waiter.waker.is_some())
    }

    /// Follows every removal. It keeps gaps off the front, and to at most half of the queue.
    fn tidy(&mut self) {
        while self.gaps > 0 && self.front().is_some_and(|first| first.waker.is_none()) {
            self.waiters.pop_front();
            self.gaps -= 1;
        }
        if self.gaps > self.waiters.len() / 2 {
            self.waiters.retain(|waiter| waiter.waker.is_some());
            self.gaps = 0;
        }
        if self.is_empty() && self.waiters.capacity() > KEPT_WAITERS {
            self.waiters.shrink_to(KEPT_WAITERS);
        }
    }
}
