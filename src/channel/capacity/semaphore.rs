//! The semaphore's counters. Receivers write one and senders the other, on different cache lines.
//!
//! ```text
//! released = credits that receivers have released
//! taken    = credits that senders have taken or booked, less the capacity
//! free     = released - taken        (negative when the channel is overdrawn or has a line)
//! ```
//!
//! A waiter *books* what it wants by adding that to `taken` as it joins the line. `try_acquire` so
//! gets only credits that no waiter needs, and has no flag to check.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::line::Waiters;
use super::{Capacity, Fairness};
use crate::attempt::{Attempt, Failure, Signalling};
use crate::pacing::Backoff;
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, Mutex};

/// The low bit of `released`: a sender is waiting.
const WAITING: u64 = 1;
const CREDIT: u64 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Unbounded,
    Bounded,
    Rendezvous,
}

/// Receivers use the first group of fields and senders the last. The waiters stand between them.
#[repr(C)]
pub(in crate::channel) struct Semaphore {
    /// `released << 1 | WAITING`. It is changed only by read-modify-writes, all at least AcqRel. So
    /// one that frees credits either sees WAITING, or is seen by the waiter that sets it.
    released: AtomicU64,
    /// An unsignalled receive has released credits that waiters could use.
    is_deferred: AtomicBool,
    pub(super) kind: Kind,
    pub(super) fairness: Fairness,
    pub(super) line_backoff: Backoff,

    /// Waiters with a lower id have left the line: served, unless they were evicted or cancelled.
    /// Written under the lock.
    pub(super) served_below: AtomicU64,
    /// The credits that the line has been granted. It wraps, and is written under the lock.
    granted: AtomicU64,
    pub(super) waiters: Mutex<Waiters>,
    /// Written under the lock.
    pub(super) capacity: AtomicUsize,
    /// The most messages that the channel has ever had room for. Written under the lock.
    pub(super) largest_capacity: AtomicUsize,

    /// Those of `granted` that senders have accepted or returned, so the open grants are the
    /// difference. A grant made without the lock lowers this instead of raising `granted`. It wraps.
    settled: AtomicU64,
    /// A signed number, which wraps.
    taken: AtomicU64,
    /// A value that `released` has reached. While it suffices, senders leave `released` alone.
    known_released: AtomicU64,
    backoff: Backoff,
    /// The senders' copy of what `kind` says.
    is_unbounded: bool,
}

impl Semaphore {
    #[inline]
    pub(in crate::channel) fn new(capacity: Capacity, fairness: Fairness) -> Self {
        let (kind, credits, largest_capacity) = match capacity {
            Capacity::Unbounded => (Kind::Unbounded, 0, usize::MAX),
            Capacity::Bounded(credits) => (Kind::Bounded, credits, credits),
            Capacity::Rendezvous => (Kind::Rendezvous, 0, usize::MAX),
        };
        Self {
            released: AtomicU64::new(0),
            is_deferred: AtomicBool::new(false),
            kind,
            fairness,
            line_backoff: Backoff::new(),
            waiters: Mutex::new(Waiters::default()),
            served_below: AtomicU64::new(0),
            granted: AtomicU64::new(0),
            settled: AtomicU64::new(0),
            capacity: AtomicUsize::new(credits),
            largest_capacity: AtomicUsize::new(largest_capacity),
            taken: AtomicU64::new((credits as u64).wrapping_neg()),
            known_released: AtomicU64::new(0),
            backoff: Backoff::new(),
            is_unbounded: kind == Kind::Unbounded,
        }
    }

    /// Takes as many credits as are free, up to `most`, provided that is at least `least`.
    #[inline(always)]
    pub(in crate::channel) fn try_acquire(&self, least: usize, most: usize) -> Attempt<usize> {
        if self.is_unbounded {
            return Ok(most);
        }
        loop {
            let taken = self.taken();
            let free_by = |released: u64| (released.wrapping_sub(taken) as i64).max(0) as u64;
            // Acquire and Release: pass on what `released` acquired, from sender to sender.
            let mut free = free_by(self.known_released.load(Acquire));
            if free < most as u64 {
                let released = self.released();
                self.known_released.store(released, Release);
                free = free_by(released);
            }
            let count = free.min(most as u64);
            if count < least as u64 {
                return Err(Failure::WouldBlock);
            }
            // AcqRel: pairs with `taken`.
            if self
                .taken
                .compare_exchange(taken, taken.wrapping_add(count), AcqRel, Relaxed)
                .is_ok()
            {
                return Ok(count as usize);
            }
            self.backoff.wait(&self.taken);
        }
    }

    /// Releases the credits of `count` received messages. If that lets a waiting sender in, it is
    /// woken now or, after an unsignalled receive, by the next signalled call.
    #[inline]
    pub(in crate::channel) fn release(&self, count: usize, signalling: Signalling) {
        if self.kind == Kind::Unbounded || count == 0 || !self.add_released(count) {
            return;
        }
        match signalling {
            Signalling::Signalled => self.serve(),
            // AcqRel: pairs with `signal_if_deferred`.
            Signalling::Unsignalled => _ = self.is_deferred.swap(true, AcqRel),
        }
    }

    /// Wakes the waiters that the free credits can serve.
    pub(in crate::channel) fn signal(&self) {
        if self.kind != Kind::Unbounded && self.add_released(0) {
            self.serve();
        }
    }

    /// As `signal`, if an unsignalled receive has left that to be done.
    #[inline]
    pub(in crate::channel) fn signal_if_deferred(&self) {
        // AcqRel: pairs with `release`, so that we see the credits of every call that set the flag.
        if self.is_deferred.load(Relaxed) && self.is_deferred.swap(false, AcqRel) {
            self.serve();
        }
    }

    /// Returns credits that no message has used. They do not go through `released`, which huge
    /// reservations would soon overflow.
    pub(in crate::channel) fn give_back(&self, count: usize) {
        self.add_taken(-(count as i64));
        self.signal();
    }

    /// Takes a credit whether or not one is free. If none is, the next one released repays it.
    pub(in crate::channel) fn overdraw(&self) {
        self.add_taken(1);
    }

    /// Lets one message into a rendezvous, for a receiver that waits.
    pub(in crate::channel) fn lend(&self) {
        self.give_back(1);
    }

    /// Undoes `lend`. If a sender has the credit already, the next receive repays it.
    pub(in crate::channel) fn recall_loan(&self) {
        self.overdraw();
    }

    /// The credits that `try_acquire` could take now, or `usize::MAX` if there is no bound.
    pub(in crate::channel) fn available(&self) -> usize {
        let taken = self.taken();
        let free = usize::try_from(self.released().wrapping_sub(taken) as i64).unwrap_or(0);
        match self.kind {
            Kind::Unbounded => usize::MAX,
            // Receivers may release more than was taken between the two loads.
            Kind::Bounded => free.min(self.capacity.load(Relaxed)),
            Kind::Rendezvous => free,
        }
    }

    pub(in crate::channel) fn capacity(&self) -> Option<usize> {
        (!self.is_unbounded).then(|| self.capacity.load(Relaxed))
    }

    /// Whether this many busy senders would each get only one credit in their turn.
    pub(in crate::channel) fn is_crowded_by(&self, senders: usize) -> bool {
        self.fairness == Fairness::Fair
            && self
                .capacity()
                .is_some_and(|capacity| senders > capacity.max(1))
    }

    pub(in crate::channel) fn largest_capacity(&self) -> usize {
        self.largest_capacity.load(Relaxed)
    }

    #[inline]
    pub(in crate::channel) fn is_rendezvous(&self) -> bool {
        self.kind == Kind::Rendezvous
    }

    #[inline]
    pub(in crate::channel) fn has_waiters(&self) -> bool {
        // SeqCst: pairs with `set_waiting`. A closer that misses a new waiter here has closed
        // before that waiter looks for a close again.
        self.released.load(SeqCst) & WAITING != 0
    }

    /// Whether a sender has credits that it has neither accepted nor returned.
    pub(in crate::channel) fn has_open_grants(&self) -> bool {
        // SeqCst: a sole receiver's second look at its gate; pairs with `settle`. Load `granted`
        // after `settled`, so that every settled grant is counted.
        self.settled.load(SeqCst) != self.granted.load(Relaxed)
    }

    /// Only under the lock.
    pub(super) fn count_granted(&self, credits: usize) {
        self.granted.store(
            self.granted.load(Relaxed).wrapping_add(credits as u64),
            Relaxed,
        );
    }

    /// Counts granted credits as accepted or returned or, if negative, as open.
    pub(super) fn settle(&self, credits: i64) {
        // SeqCst: an event for a sole receiver at its gate; pairs with `has_open_grants`.
        self.settled.fetch_add(credits as u64, SeqCst);
    }

    /// Never too high, because `released` is loaded first. If it is too low, whoever has freed
    /// credits since will see WAITING, and serve the waiters.
    pub(super) fn free(&self) -> i64 {
        self.released().wrapping_sub(self.taken()) as i64
    }

    /// Only under the lock, so that the bit changes in step with the waiters.
    pub(super) fn set_waiting(&self, is_waiting: bool) {
        // SeqCst: pairs with `has_waiters` and with `add_released`.
        match (self.released.load(Relaxed) & WAITING != 0, is_waiting) {
            (false, true) => _ = self.released.fetch_add(WAITING, SeqCst),
            (true, false) => _ = self.released.fetch_sub(WAITING, SeqCst),
            _ => {}
        }
    }

    pub(super) fn add_taken(&self, change: i64) {
        if change != 0 {
            // AcqRel: pairs with `taken`.
            self.taken.fetch_add(change as u64, AcqRel);
        }
    }

    /// Returns whether a sender is waiting.
    #[inline]
    fn add_released(&self, count: usize) -> bool {
        // AcqRel: pairs with `released` and with `set_waiting`.
        self.released.fetch_add(count as u64 * CREDIT, AcqRel) & WAITING != 0
    }

    #[inline]
    fn taken(&self) -> u64 {
        // Acquire: pairs with the CAS in `try_acquire`, so that we see the `released` that it saw.
        self.taken.load(Acquire)
    }

    #[inline]
    fn released(&self) -> u64 {
        // Acquire: pairs with `add_released`, so that a receive precedes the send that it lets in.
        self.released.load(Acquire) / CREDIT
    }
}
