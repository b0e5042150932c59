//! The capacity of a bounded channel, as two counters and a line of waiting senders.
//!
//! ```text
//! limit = capacity + messages received
//! free  = limit - taken
//! ```
//!
//! A waiter adds what it wants to `taken` as it joins the line. `try_take` so gets only credits
//! that no waiter needs, without a flag to check.

use std::mem;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::task::{Poll, Waker};

use super::line::Line;
use crate::queue::Backoff;
use crate::signal::{ForeignWaker, WakerId};
use crate::sync::{AtomicBool, AtomicU64, Mutex, MutexGuard, Padded};

/// Waiters' demand counts up to this much in `taken`: past any capacity, short of overflow.
const MOST_BOOKED: u128 = 1 << 62;

/// The low bit of `limit`: the line is not empty.
const WAITING: u64 = 1;
const CREDIT: u64 = 2;

struct SenderSide {
    /// Credits held by messages and permits, plus those booked by the line.
    taken: AtomicU64,
    /// A value that `limit` has reached. Up to it, senders leave `limit` alone.
    known_limit: AtomicU64,
    backoff: Backoff,
}

#[derive(Default)]
struct Waiting {
    line: Line,
    /// The part of `taken` that stands for the line's demand.
    booked: u64,
    closed: bool,
    /// The number of the waiter that was first in line at the close, and its share by then.
    cut_short: Option<(u64, u64)>,
}

pub(super) struct Credits {
    senders: Padded<SenderSide>,
    /// `limit << 1 | WAITING`. Only ever changed by read-modify-writes, all AcqRel: one that
    /// frees credits either sees WAITING, or is seen by the waiter that sets it.
    limit: Padded<AtomicU64>,
    capacity: u64,
    waiting: Mutex<Waiting>,
    line_backoff: Backoff,
    /// Waiters with a lower number have their credits. Written under the lock.
    served_below: AtomicU64,
    /// The waiters that have been given credits. Written under the lock.
    granted: AtomicU64,
    /// Those of them that have woken up to their credits, or given them back.
    collected: AtomicU64,
    /// An unsignalled receive has freed credits for the line.
    deferred: AtomicBool,
}

/// A waiter's place in the line. It ends in [`Credits::poll`] or in [`Credits::cancel`].
pub(super) struct Place {
    number: u64,
    wanted: u64,
    waker: WakerId,
}

impl Credits {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            senders: Padded::new(SenderSide {
                taken: AtomicU64::new(0),
                known_limit: AtomicU64::new(capacity as u64),
                backoff: Backoff::new(),
            }),
            limit: Padded::new(AtomicU64::new(capacity as u64 * CREDIT)),
            capacity: capacity as u64,
            waiting: Mutex::new(Waiting::default()),
            line_backoff: Backoff::new(),
            served_below: AtomicU64::new(0),
            granted: AtomicU64::new(0),
            collected: AtomicU64::new(0),
            deferred: AtomicBool::new(false),
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity as usize
    }

    pub(super) fn free(&self) -> usize {
        let taken = self.taken();
        // Receivers may free more than that `taken` before the second load.
        self.limit().saturating_sub(taken).min(self.capacity) as usize
    }

    #[inline(always)]
    fn taken(&self) -> u64 {
        // Acquire: pairs with the CAS in `try_take`, so that we see the limit that it saw.
        self.senders.taken.load(Acquire)
    }

    #[inline(always)]
    fn limit(&self) -> u64 {
        // Acquire: pairs with `release`, so that a receiver's claim precedes the send it allows.
        self.limit.load(Acquire) / CREDIT
    }

    /// Takes as many credits as are free, up to `most`, provided that is at least `least`.
    #[inline(always)]
    pub(super) fn try_take(&self, least: usize, most: usize) -> Option<usize> {
        let (least, most) = (least as u64, most as u64);

        loop {
            let taken = self.taken();
            // Acquire and Release: pass on what `limit` acquired, from sender to sender.
            let mut limit = self.senders.known_limit.load(Acquire);
            if limit.saturating_sub(taken) < most {
                limit = self.limit();
                self.senders.known_limit.store(limit, Release);
            }
            let count = limit.saturating_sub(taken).min(most);
            if count < least {
                return None;
            }
            // AcqRel: pairs with `taken`.
            if self
                .senders
                .taken
                .compare_exchange(taken, taken + count, AcqRel, Relaxed)
                .is_ok()
            {
                return Some(count as usize);
            }
            self.senders.backoff.wait(&self.senders.taken);
        }
    }

    /// Takes a credit that is not there. The next one freed repays it.
    pub(super) fn overdraw(&self) {
        // AcqRel: pairs with `taken`.
        self.senders.taken.fetch_add(1, AcqRel);
    }

    /// Frees the credits of received messages. True means that `serve` has work to do.
    #[inline(always)]
    pub(super) fn release(&self, count: usize) -> bool {
        self.limit.fetch_add(count as u64 * CREDIT, AcqRel) & WAITING != 0
    }

    /// Returns credits that were never used. Not through `limit`, which huge reservations
    /// would soon overflow.
    pub(super) fn give_back(&self, count: usize) {
        // AcqRel: pairs with `taken`.
        self.senders.taken.fetch_sub(count as u64, AcqRel);
        self.signal();
    }

    /// Serves the line if there is one.
    pub(super) fn signal(&self) {
        if self.release(0) {
            self.serve();
        }
    }

    /// Serves the line now, or leaves that to the next signalled call.
    pub(super) fn serve_or_defer(&self, signalled: bool) {
        if signalled {
            self.serve();
        } else {
            // AcqRel: pairs with `serve_deferred`.
            self.deferred.swap(true, AcqRel);
        }
    }

    /// Keeps a receiver from sleeping beside senders that its unsignalled calls left asleep.
    #[inline(always)]
    pub(super) fn serve_deferred(&self) {
        // AcqRel: pairs with `serve_or_defer`, so that we see the credits of every call that set it.
        if self.deferred.load(Relaxed) && self.deferred.swap(false, AcqRel) {
            self.serve();
        }
    }

    /// Hands free credits to waiters from the front, and wakes each with the lock released.
    fn serve(&self) {
        let mut more = true;
        while more {
            let mut waiting = self.lock();
            let mut free = self.free_for_line(&waiting);
            if !waiting.line.can_serve(free) {
                return;
            }
            let Some(entry) = waiting.line.pop_front() else {
                return;
            };
            free -= entry.wanted;
            // Booked credits become held ones, so `taken` stays as it is.
            waiting.booked -= entry.wanted;
            self.rebook(&mut waiting);
            self.count_grant();
            // Release: pairs with `is_served`.
            self.served_below.store(entry.number + 1, Release);
            more = waiting.line.can_serve(free);
            drop(waiting);
            entry.waker.wake();
        }
    }

    fn free_for_line(&self, waiting: &Waiting) -> u64 {
        let held = self.taken() - waiting.booked;
        self.limit().saturating_sub(held)
    }

    /// Brings `taken` and WAITING into step with the line.
    fn rebook(&self, waiting: &mut Waiting) {
        let booked = waiting.line.demand().min(MOST_BOOKED) as u64;
        let change = booked.wrapping_sub(mem::replace(&mut waiting.booked, booked));
        if change != 0 {
            // AcqRel: pairs with `taken`.
            self.senders.taken.fetch_add(change, AcqRel);
        }
        // The bit changes only here, under the lock.
        match (self.limit.load(Relaxed) & WAITING != 0, booked != 0) {
            (false, true) => self.limit.fetch_add(WAITING, AcqRel),
            (true, false) => self.limit.fetch_sub(WAITING, AcqRel),
            _ => 0,
        };
    }

    /// Joins the line for `wanted` credits, at least 1. `None` means that it is closed.
    #[inline(always)]
    pub(super) fn join(&self, wanted: usize, waker: &Waker) -> Option<Place> {
        let (waker, id) = ForeignWaker::new(waker);
        let wanted = wanted as u64;
        let number = self.line_up(wanted, waker)?;
        Some(Place {
            number,
            wanted,
            waker: id,
        })
    }

    /// Returns only the number: a whole `Place` would come back through memory, and stall.
    fn line_up(&self, wanted: u64, waker: ForeignWaker) -> Option<u64> {
        let mut waiting = self.waiting.try_lock().unwrap_or_else(|_| {
            // Most likely a receiver is serving the line, and will empty it if left alone.
            self.line_backoff.wait(&self.served_below);
            self.lock()
        });
        if waiting.closed {
            drop(waiting);
            return None;
        }
        let number = waiting.line.join(wanted, waker);
        self.rebook(&mut waiting);
        // Credits freed before WAITING was set brought nobody here to serve them.
        let servable = waiting.line.can_serve(self.free_for_line(&waiting));
        drop(waiting);
        if servable {
            self.serve();
        }
        Some(number)
    }

    #[inline]
    fn is_served(&self, place: &Place) -> bool {
        // Acquire: pairs with the store in `serve`.
        place.number < self.served_below.load(Acquire)
    }

    /// Ready(true): the credits are the caller's and the place is spent.
    /// Ready(false): the line has closed, and the place must be cancelled.
    #[inline]
    pub(super) fn poll(&self, place: &mut Place, waker: &Waker) -> Poll<bool> {
        if !self.is_served(place) {
            if place.waker == WakerId::of(waker) || self.change_waker(place, waker) {
                return Poll::Pending;
            }
            if !self.is_served(place) {
                return Poll::Ready(false);
            }
        }
        self.collect();
        Poll::Ready(true)
    }

    /// False means that the waiter is no longer in the line.
    #[cold]
    fn change_waker(&self, place: &mut Place, waker: &Waker) -> bool {
        let (mut waker, id) = ForeignWaker::new(waker);
        let mut waiting = self.lock();
        let Some(entry) = waiting.line.find(place.number) else {
            drop(waiting);
            return false;
        };
        mem::swap(&mut entry.waker, &mut waker);
        drop(waiting);
        place.waker = id;
        true
    }

    /// Only under the lock.
    fn count_grant(&self) {
        self.granted.store(self.granted.load(Relaxed) + 1, Relaxed);
    }

    #[inline]
    fn collect(&self) {
        // SeqCst: news for a receiver at its gate; pairs with `has_uncollected`.
        self.collected.fetch_add(1, SeqCst);
    }

    pub(super) fn has_uncollected(&self) -> bool {
        // SeqCst: pairs with `collect`.
        let collected = self.collected.load(SeqCst);
        // Second, so that it counts the grant of each of those collections.
        self.granted.load(Relaxed) != collected
    }

    /// Leaves the line. Whatever the waiter had been given goes to those behind it.
    pub(super) fn cancel(&self, place: Place) {
        let mut waiting = self.lock();
        let waker = waiting.line.cancel(place.number);
        self.rebook(&mut waiting);
        let held = match waiting.cut_short {
            _ if self.is_served(&place) => place.wanted,
            Some((number, share)) if number == place.number => share,
            _ => 0,
        };
        drop(waiting);
        drop(waker);
        if held > 0 {
            self.collect();
        }
        self.give_back(held as usize);
    }

    /// Wakes every waiter and admits no more.
    pub(super) fn close(&self) {
        let mut waiting = self.lock();
        waiting.closed = true;
        // As in tokio, the first waiter keeps what it has gathered until it goes.
        let free = self.free_for_line(&waiting);
        let first = waiting
            .line
            .front()
            .map(|front| (front.number, front.wanted.min(free)));
        if let Some((_, share @ 1..)) = first {
            waiting.cut_short = first;
            waiting.booked -= share;
            self.count_grant();
        }
        let line = mem::take(&mut waiting.line);
        self.rebook(&mut waiting);
        drop(waiting);
        line.into_wakers().for_each(|waker| drop(waker.wake()));
    }

    fn lock(&self) -> MutexGuard<'_, Waiting> {
        // No user code runs under the lock, and destructors come here, which must not panic.
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
