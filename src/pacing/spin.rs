//! How long a blocking call spins before it parks its thread. Async calls never come here.
//!
//! Parking and being woken takes tens of microseconds, so two threads that stay awake exchange
//! messages far faster than two that sleep in turn. But spinning is wasted when messages are rare,
//! or when the other thread is waiting for this core. So a channel stops spinning after a few
//! misses in a row, and only probes now and then in case things have changed.
//!
//! Beside a computing thread, one `yield_now` costs a whole time slice. So a thread yields only
//! while another receiver is there to take the next message; see [`yield_while`].

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::pause;
use crate::sync::MODELLED;

/// The short spin makes this many attempts, in about a microsecond.
const ATTEMPTS: u32 = 8;
const PAUSES_PER_ATTEMPT: u32 = 4;
/// A wait that ends this soon has cost less than parking would have.
const CHEAP: Duration = Duration::from_micros(4);
/// The long spin outlasts the wakeup of a parked thread, so that both can get to be awake.
const LONGEST: Duration = Duration::from_micros(40);

const MOST_YIELDS: u32 = 64;
/// A yield that returns this soon has found no other thread that wants the core.
const UNCONTESTED_YIELD: Duration = Duration::from_micros(2);

const MISSES_BEFORE_STOPPING: u32 = 4;
const WAITS_PER_PROBE: u32 = 256;

/// Counts the waits since spinning last paid off. Both ends of a channel share it, because they
/// stay awake only together. Updates may race, since it is only a hint.
pub(crate) struct AdaptiveSpin {
    misses: AtomicU32,
}

impl AdaptiveSpin {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            misses: AtomicU32::new(0),
        }
    }

    /// Whether this wait should spin at all. A no counts as a miss.
    pub(crate) fn is_due(&self) -> bool {
        let misses = self.misses.load(Relaxed);
        let is_due =
            !MODELLED && (misses < MISSES_BEFORE_STOPPING || misses % WAITS_PER_PROBE == 0);
        if !is_due {
            self.set_misses(misses.wrapping_add(1));
        }
        is_due
    }

    /// Repeats `attempt` for about a microsecond, until it gives a result.
    pub(crate) fn briefly<R>(&self, mut attempt: impl FnMut() -> Option<R>) -> Option<R> {
        let result = (0..ATTEMPTS).find_map(|_| {
            pause(PAUSES_PER_ATTEMPT);
            attempt()
        })?;
        self.set_misses(0);
        Some(result)
    }

    /// Follows a `briefly` that gave nothing. Spins until `is_woken`, and says whether that came.
    pub(crate) fn until_woken(&self, is_woken: impl Fn() -> bool) -> bool {
        let start = Instant::now();
        let (was_woken, waited) = loop {
            pause(PAUSES_PER_ATTEMPT);
            let (was_woken, waited) = (is_woken(), start.elapsed());
            if was_woken || waited > LONGEST {
                break (was_woken, waited);
            }
        };
        let misses = self.misses.load(Relaxed);
        self.set_misses(if was_woken && waited <= CHEAP {
            0
        } else if was_woken && misses >= MISSES_BEFORE_STOPPING {
            // The probe may have been slow only because the other thread had to wake up first.
            // Two more waits let both ends find each other awake.
            MISSES_BEFORE_STOPPING - 2
        } else {
            misses.wrapping_add(1)
        });
        was_woken
    }

    /// Writes only a change, so that a run of quick waits leaves the cache line shared.
    fn set_misses(&self, misses: u32) {
        if self.misses.load(Relaxed) != misses {
            self.misses.store(misses, Relaxed);
        }
    }
}

/// Yields the thread, with an `attempt` after each time, while `others_wait` and the core is wanted.
///
/// This is for a pool with more threads than cores. A receiver that parks costs the next send a
/// system call, and one that yields costs it nothing. A message that comes meanwhile wakes one of
/// the other receivers. Only if all of them get work can one wait for this thread's next time slice.
pub(crate) fn yield_while<R>(
    others_wait: impl Fn() -> bool,
    mut attempt: impl FnMut() -> Option<R>,
) -> Option<R> {
    for _ in (0..MOST_YIELDS).take_while(|_| !MODELLED && others_wait()) {
        let start = Instant::now();
        std::thread::yield_now();
        let result = attempt();
        if result.is_some() || start.elapsed() < UNCONTESTED_YIELD {
            return result;
        }
    }
    None
}
