//! How a blocking call tries again before it sleeps, for as long as that keeps saving sleeps.
//!
//! With more threads than cores, the thread that we wait for often needs this core, and if we
//! sleep it pays for a system call on each of its next messages. At a moderate rate lingering
//! only burns time, so a channel stops doing it. Async calls never come here.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::blocking::{block_until, current_unparker};
use super::gate::{Gate, Wait};
use crate::sync::{MODELLED, pause};

/// The first tries follow a short spin each, and the later ones a yield.
const SPINS: u32 = 8;
const PAUSES_PER_SPIN: u32 = 4;
const MESSAGES_PER_PAUSE: usize = 8;
/// Tries that together cost less than a sleep and a wakeup.
const CHEAP_TRIES: u32 = SPINS + 4;
/// Tries that together outlast the wakeup of a sleeping thread.
const MOST_TRIES: u32 = SPINS + 64;

/// Misses in a row after which a channel stops lingering.
const GIVE_UP_AFTER: u32 = 8;
/// It then tries once in this many waits, in case things have changed.
const PROBE_EVERY: u32 = 256;

/// A yield can take a whole time slice, which a timeout this short cannot spare.
const SHORT_TIMEOUT: Duration = Duration::from_millis(100);

/// Counts the waits since lingering last paid off. Both ends share it, because they stay awake
/// only together. Updates may race: it is only a hint.
pub(crate) struct Lingering {
    misses: AtomicU32,
    pauses_per_spin: u32,
}

impl Lingering {
    pub(crate) const fn new() -> Self {
        Self {
            misses: AtomicU32::new(0),
            pauses_per_spin: PAUSES_PER_SPIN,
        }
    }

    /// Spins for about as long as the other end needs to go round a small ring. An earlier look
    /// would take its cache lines away in the middle of the lap.
    pub(crate) fn for_ring(capacity: usize) -> Self {
        let lap = (capacity / MESSAGES_PER_PAUSE).min(2 * PAUSES_PER_SPIN as usize) as u32;
        Self {
            pauses_per_spin: lap.max(PAUSES_PER_SPIN),
            ..Self::new()
        }
    }

    /// Blocks the thread until `attempt` is ready, sleeping at `gate`. Pending means that the
    /// deadline passed first.
    pub(crate) fn block<R>(
        &self,
        gate: &Gate,
        deadline: Option<Instant>,
        mut attempt: impl FnMut() -> Poll<R>,
    ) -> Poll<R> {
        let mut wait = Wait::at(gate);
        self.block_from(None, deadline, |waker| match waker {
            Some(waker) => wait.poll(waker, &mut attempt),
            None => attempt(),
        })
    }

    /// Like [`Self::block`], for a waiter whose place in a line matters. `poll` gets a waker, and
    /// so takes its place, after the spins: the yields can last long enough for others to overtake.
    pub(crate) fn block_in_line<R>(
        &self,
        deadline: Option<Instant>,
        poll: impl FnMut(Option<&Waker>) -> Poll<R>,
    ) -> Poll<R> {
        self.block_from(Some(SPINS), deadline, poll)
    }

    fn block_from<R>(
        &self,
        first_with_waker: Option<u32>,
        deadline: Option<Instant>,
        mut poll: impl FnMut(Option<&Waker>) -> Poll<R>,
    ) -> Poll<R> {
        let mut result = poll(None);
        if result.is_pending() {
            result = self.retry(deadline, |tries| {
                let has_waker = first_with_waker.is_some_and(|first| tries >= first);
                poll(has_waker.then(current_unparker).as_ref())
            });
        }
        if result.is_pending() {
            result = block_until(deadline, |waker| poll(Some(waker)));
        }
        result
    }

    /// Pending means that it is time to sleep.
    fn retry<R>(
        &self,
        deadline: Option<Instant>,
        mut attempt: impl FnMut(u32) -> Poll<R>,
    ) -> Poll<R> {
        let misses = self.misses.load(Relaxed);
        let probing = misses >= GIVE_UP_AFTER;
        let due = !MODELLED && (!probing || misses % PROBE_EVERY == 0);
        for tries in 1..=if due { MOST_TRIES } else { 0 } {
            if tries <= SPINS {
                pause(self.pauses_per_spin);
            } else if deadline
                .is_none_or(|at| at.saturating_duration_since(Instant::now()) > SHORT_TIMEOUT)
            {
                std::thread::yield_now();
            } else {
                break;
            }
            let result = attempt(tries);
            if result.is_pending() {
                continue;
            }
            if tries <= CHEAP_TRIES {
                self.set_misses(0);
            } else if probing {
                // Slow, but perhaps only because the other end had to wake up first. Two more
                // waits let both ends find each other awake.
                self.set_misses(GIVE_UP_AFTER - 2);
            } else {
                self.miss();
            }
            return result;
        }
        self.miss();
        Poll::Pending
    }

    fn miss(&self) {
        self.set_misses(self.misses.load(Relaxed).wrapping_add(1));
    }

    /// Writes only a change, because senders read the neighbouring fields on every send.
    fn set_misses(&self, misses: u32) {
        if self.misses.load(Relaxed) != misses {
            self.misses.store(misses, Relaxed);
        }
    }
}
