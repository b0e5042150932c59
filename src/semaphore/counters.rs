//! The semaphore while nobody waits: two counters on different cache lines.
//!
//! ```text
//! released = credits that receivers have released << 2 | CLOSED | WAITING
//! taken    = credits that senders or the line have taken, less the capacity
//! free     = released - taken                        (negative when it is overdrawn)
//! ```
//!
//! The first waiter sets WAITING and then moves what is free into the line. Whoever frees credits here
//! looks at WAITING afterwards, and has them moved if it is set. All four steps are SeqCst, so one of
//! the two sees the other, and no credit lies here unseen while a sender sleeps.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::{CREDIT, Semaphore, Unit, WAITING};
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure};

impl Semaphore {
    /// Takes exactly `wanted` credits. This is the fast path of [`Self::try_acquire`].
    #[inline(always)]
    pub(crate) fn try_acquire_whole(&self, wanted: usize) -> Attempt<()> {
        if self.is_unbounded {
            return Ok(());
        }
        // Acquire: see `try_acquire`.
        let (taken, known) = (self.taken(), self.known_released.load(Acquire));
        if known.wrapping_sub(taken) as i64 >= wanted as i64 {
            if !self.has_line.load(Relaxed) && self.try_take(taken, wanted as i64) {
                return Ok(());
            }
        } else if wanted == 1 && self.released() == known {
            return Err(Failure::WouldBlock);
        }
        self.try_acquire_slowly(wanted)
    }

    #[inline(never)]
    fn try_acquire_slowly(&self, wanted: usize) -> Attempt<()> {
        // It is asked twice, because the capacity may change either way during the try.
        let is_heavy = || self.unit == Unit::Weight && self.exceeds_capacity(wanted);
        let was_heavy = is_heavy();
        match self.try_acquire(wanted, wanted) {
            Err(_) if was_heavy || is_heavy() => self.try_go_alone(wanted),
            outcome => outcome.map(drop),
        }
    }

    /// Takes as many credits as no waiter in the line needs, up to `most`, if that is at least `least`.
    #[inline]
    pub(crate) fn try_acquire(&self, least: usize, most: usize) -> Attempt<usize> {
        if self.is_unbounded {
            return Ok(most);
        }
        loop {
            let taken = self.taken();
            // Acquire and Release: pass on what `released` acquired, from sender to sender.
            let known = self.known_released.load(Acquire);
            let mut free = known.wrapping_sub(taken) as i64;
            // Loaded after `taken`, so that a line which has moved the credits fails the CAS or is seen.
            let has_line = self.has_line.load(Relaxed);
            if free < most as i64 || has_line {
                let released = self.released();
                if released != known {
                    self.known_released.store(released, Release);
                    free = released.wrapping_sub(taken) as i64;
                }
            }
            if free > 0 && has_line {
                free = self.beyond_line(free);
            }
            let count = (free.max(0) as u64).min(most as u64) as usize;
            if count < least {
                return Err(Failure::WouldBlock);
            }
            if self.try_take(taken, count as i64) {
                return Ok(count);
            }
            self.backoff.wait(&self.taken, least as u64);
        }
    }

    /// Releases the credits of `count` received messages, if a credit is a message. A waiting sender
    /// that this lets in is woken now or, after an unsignalled receive, by the next signalled call.
    #[inline]
    pub(crate) fn release(&self, count: usize, signalling: Signalling) {
        if self.unit != Unit::Message || count == 0 {
            return;
        }
        if signalling == Signalled && self.has_waiters() {
            self.hand_to_waiters(count as i64);
        } else if self.released.fetch_add(count as u64 * CREDIT, SeqCst) & WAITING != 0 {
            // SeqCst, above: see the top of the file. AcqRel: pairs with `recount_and_serve`.
            match signalling {
                Signalled => self.signal(),
                _ => _ = self.is_deferred.swap(true, AcqRel),
            }
        }
    }

    /// Frees any number of credits or, if `change` is negative, takes them whether or not they are free.
    pub(crate) fn adjust(&self, change: i64) {
        if self.is_unbounded || change == 0 {
        } else if self.has_waiters() {
            self.hand_to_waiters(change);
        } else {
            self.add_free(change);
            self.signal();
        }
    }

    /// The credits that `try_acquire` could take now, or `usize::MAX` if there is no bound.
    pub(crate) fn available(&self) -> usize {
        let Some(capacity) = self.capacity() else {
            return usize::MAX;
        };
        let mut free = self.free();
        if free > 0 && self.has_line.load(Relaxed) {
            free = self.beyond_line(free);
        }
        // Receivers may release more than was taken between the two loads.
        free.clamp(0, capacity as i64) as usize
    }

    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        // SeqCst: see the top of the file.
        self.released.load(SeqCst) & WAITING != 0
    }

    /// Takes all that is free, or owed, out of the counters.
    pub(super) fn take_free(&self) -> i64 {
        loop {
            let taken = self.taken();
            let free = self.free_at(taken);
            if free == 0 || self.try_take(taken, free) {
                return free;
            }
        }
    }

    /// Returns what is free afterwards.
    pub(super) fn add_free(&self, credits: i64) -> i64 {
        // SeqCst: see the top of the file.
        self.free_at(self.taken.fetch_sub(credits as u64, SeqCst)) + credits
    }

    /// What the counters hold.
    pub(super) fn free(&self) -> i64 {
        self.free_at(self.taken())
    }

    #[inline]
    pub(super) fn free_at(&self, taken: u64) -> i64 {
        self.released().wrapping_sub(taken) as i64
    }

    /// Succeeds if `taken` still has this value.
    #[inline]
    pub(super) fn try_take(&self, taken: u64, credits: i64) -> bool {
        let more = taken.wrapping_add(credits as u64);
        // AcqRel: pairs with `taken`.
        let outcome = self.taken.compare_exchange(taken, more, AcqRel, Relaxed);
        outcome.is_ok()
    }

    #[inline]
    pub(super) fn taken(&self) -> u64 {
        // SeqCst: pairs with `add_free`, and with `try_take` for the `released` that its caller saw.
        self.taken.load(SeqCst)
    }

    #[inline]
    fn released(&self) -> u64 {
        // SeqCst: pairs with `release`, so that a receive precedes the send that it lets in.
        self.released.load(SeqCst) / CREDIT
    }
}
