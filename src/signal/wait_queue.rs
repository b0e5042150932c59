//! Waiters in arrival order, each with a request. This is plain data, which its owner locks.
//!
//! Each waiter has an id, and ids grow towards the back, so a waiter is found by bisection. One
//! that is removed from the middle leaves a gap, which is cleared away later at a constant cost.
//! Nothing here allocates or frees, so that no thread does so under the owner's lock.

use std::collections::VecDeque;
use std::mem;

use super::waker::StoredWaker;

pub(crate) struct Waiter<Request> {
    pub(crate) id: u64,
    pub(crate) request: Request,
    /// `None` marks a gap.
    pub(crate) waker: Option<StoredWaker>,
}

/// The front is never a gap. The fields that every wait writes come first.
#[derive(Default)]
#[repr(C)]
pub(crate) struct WaitQueue<Request> {
    waiters: VecDeque<Waiter<Request>>,
    /// How many have ever joined, which is also the next id.
    pub(crate) joined: u64,
    gaps: usize,
}

impl<Request: Copy> WaitQueue<Request> {
    pub(crate) fn len(&self) -> usize {
        self.waiters.len() - self.gaps
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.waiters.is_empty()
    }

    pub(crate) fn first(&self) -> Option<Request> {
        self.waiters.front().map(|first| first.request)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Waiter<Request>> {
        self.waiters.iter().filter(|waiter| waiter.waker.is_some())
    }

    /// Whether one more can join without an allocation.
    pub(crate) fn has_room(&self) -> bool {
        self.waiters.len() < self.waiters.capacity()
    }

    /// For the owner, which grows it before each `join`, and frees it after a crowd.
    pub(crate) fn buffer(&mut self) -> &mut VecDeque<Waiter<Request>> {
        &mut self.waiters
    }

    /// Adds a waiter, at the back or in the place that it had before, and returns its id.
    pub(crate) fn join(&mut self, id: Option<u64>, request: Request, waker: StoredWaker) -> u64 {
        debug_assert!(self.has_room());
        let waker = Some(waker);
        let Some(id) = id else {
            let id = self.joined;
            self.joined += 1;
            self.waiters.push_back(Waiter { id, request, waker });
            return id;
        };
        let index = self.waiters.partition_point(|ahead| ahead.id < id);
        self.waiters.insert(index, Waiter { id, request, waker });
        id
    }

    pub(crate) fn pop_first(&mut self) -> Option<Waiter<Request>> {
        let first = self.waiters.pop_front();
        if self.gaps > 0 {
            self.clear_gaps();
        }
        first
    }

    pub(crate) fn find(&mut self, id: u64) -> Option<&mut Waiter<Request>> {
        // Most callers ask about a waiter that has just been woken, and so lies before the front.
        self.waiters.front().filter(|first| first.id <= id)?;
        let index = self.waiters.partition_point(|ahead| ahead.id < id);
        let waiter = self.waiters.get_mut(index)?;
        (waiter.id == id && waiter.waker.is_some()).then_some(waiter)
    }

    /// Removes a waiter, and returns its waker for the caller to drop outside the lock.
    pub(crate) fn remove(&mut self, id: u64) -> Option<StoredWaker> {
        let waker = self.find(id)?.waker.take();
        self.gaps += 1;
        self.clear_gaps();
        waker
    }

    /// False means that there is no such waiter.
    pub(crate) fn set_request(&mut self, id: u64, request: Request) -> bool {
        self.find(id).map(|found| found.request = request).is_some()
    }

    /// Exchanges a waiter's waker for another. False means that there is no such waiter.
    pub(crate) fn swap_waker(&mut self, id: u64, waker: &mut StoredWaker) -> bool {
        let stored = self.find(id).and_then(|waiter| waiter.waker.as_mut());
        stored.map(|stored| mem::swap(stored, waker)).is_some()
    }

    /// Removes every waiter. The result is to be used and dropped outside the lock.
    pub(crate) fn take_all(&mut self) -> impl Iterator<Item = StoredWaker> + use<Request> {
        self.gaps = 0;
        let waiters = mem::take(&mut self.waiters).into_iter();
        waiters.filter_map(|waiter| waiter.waker)
    }

    /// Keeps gaps off the front, and to at most half of the queue.
    fn clear_gaps(&mut self) {
        while let Some(Waiter { waker: None, .. }) = self.waiters.front() {
            self.waiters.pop_front();
            self.gaps -= 1;
        }
        if self.gaps > self.waiters.len() / 2 {
            self.waiters.retain(|waiter| waiter.waker.is_some());
            self.gaps = 0;
        }
    }
}
