//! The capacity, requests that exceed it, and the close.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::{CLOSED, Semaphore, Unit, WAITING, assert_valid_capacity};
use crate::attempt::{Attempt, ready_if};
use crate::signal::{StoredWaker, Waiter};
use crate::sync::{lock, lock_with_room};

impl Semaphore {
    /// `None` if there is no bound.
    pub(crate) fn capacity(&self) -> Option<usize> {
        (self.unit != Unit::Unbounded).then(|| self.capacity.load(Relaxed))
    }

    /// The largest capacity that there has ever been, or `usize::MAX` if there is no bound.
    pub(crate) fn largest_capacity(&self) -> usize {
        self.largest_capacity.load(Relaxed)
    }

    pub(crate) fn exceeds_capacity(&self, wanted: usize) -> bool {
        // SeqCst: pairs with `resize`, which misses a new waiter only if that waiter sees its capacity.
        // The same goes for a receiver that waits until the channel is full.
        wanted > self.capacity.load(SeqCst)
    }

    /// Takes a weight above the capacity, if no credit is in use.
    pub(super) fn try_go_alone(&self, wanted: usize) -> Attempt<()> {
        let _resizing = lock(&self.resizing);
        let (taken, capacity) = (self.taken(), self.capacity.load(Relaxed));
        // The capacity may have grown since the caller's look.
        let has_room = self.free_at(taken) >= capacity.min(wanted) as i64;
        ready_if(has_room && !self.has_line.load(Relaxed) && self.try_take(taken, wanted as i64))
    }

    /// Whether the first in line wants more than the capacity, and no credit is in use.
    #[inline]
    pub(super) fn may_go_alone(&self, wanted: usize, balance: &mut i64) -> bool {
        self.exceeds_capacity(wanted) && {
            let _resizing = lock(&self.resizing);
            *balance += self.take_free();
            *balance == self.capacity.load(Relaxed) as i64
        }
    }

    /// Changes the capacity, and refuses the waiters that can now never be served.
    #[track_caller]
    pub(crate) fn resize(&self, capacity: usize) {
        match self.capacity() {
            None => panic!("an unbounded channel has no capacity to set"),
            Some(0) => panic!("a rendezvous channel has no capacity to set"),
            Some(_) => assert_valid_capacity(capacity),
        }
        let resizing = lock(&self.resizing);
        self.largest_capacity.fetch_max(capacity, Relaxed);
        let change = capacity as i64 - self.capacity.load(Relaxed) as i64;
        // Weight is freed first, so that an empty channel never has less free than its capacity. Room for
        // messages is freed last, so that `force_send` never gets room and then displaces by the old limit.
        let early = change.max(0) * i64::from(self.unit == Unit::Weight);
        self.add_free(early);
        // SeqCst: pairs with `exceeds_capacity`.
        self.capacity.store(capacity, SeqCst);
        self.add_free(change - early);
        drop(resizing);
        self.signal();
        if change < 0 && self.unit == Unit::Message && self.has_waiters() {
            while self.refuse_one() {}
        }
    }

    /// Refuses the first waiter that wants more than the capacity, if there is one.
    fn refuse_one(&self) -> bool {
        let mut waiters = lock_with_room(&self.line().waiters, |waiters| &mut waiters.refused);
        let is_too_large = |waiter: &&Waiter<usize>| self.exceeds_capacity(waiter.request);
        let Some(&Waiter { id, .. }) = waiters.fair.iter().find(is_too_large) else {
            return false;
        };
        waiters.refused.push_back(id);
        let waker = waiters.fair.remove(id);
        self.serve(waiters, 0, 0);
        waker.map(StoredWaker::wake);
        true
    }

    /// Wakes every waiter, and lets no more wait.
    pub(crate) fn close(&self) {
        // SeqCst: pairs with `is_closed`, which a waiter calls after it has set WAITING.
        if self.released.fetch_or(CLOSED, SeqCst) & WAITING == 0 {
            return;
        }
        let line = self.line();
        let mut waiters = lock(&line.waiters);
        // As in tokio, the first waiter keeps what it has gathered until it goes.
        let first = waiters.fair.iter().next();
        if let (Some(&Waiter { id, request, .. }), 1..) = (first, waiters.balance) {
            let credits = (waiters.balance as usize).min(request);
            waiters.balance -= credits as i64;
            waiters.gathered = Some((id, credits));
            line.count_granted(credits);
        }
        let wakers = waiters.fair.take_all().chain(waiters.unfair.take_all());
        self.serve(waiters, 0, 0);
        wakers.for_each(|waker| drop(waker.wake()));
    }

    pub(super) fn is_closed(&self) -> bool {
        // SeqCst: pairs with `close`.
        self.released.load(SeqCst) & CLOSED != 0
    }
}
