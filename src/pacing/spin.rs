//! How long a blocking call spins before it parks its thread. Async calls never come here.
//!
//! Parking and being woken takes tens of microseconds, so two threads that stay awake exchange
//! messages far faster than two that sleep in turn. But spinning is wasted when messages are rare,
//! or when the other thread is waiting for this core. So a channel stops spinning after a few
//! misses in a row, and only probes now and then in case things have changed.
//!
//! A thread never yields instead: beside a computing thread, one `yield_now` costs a whole time slice.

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
/// It also ends after this many looks, in case a simulator has stopped the clock.
const MOST_LOOKS: u32 = 2048;

const MISSES_BEFORE_STOPPING: u32 = 4;
const WAITS_PER_PROBE: u32 = 256;

/// Counts the waits since spinning last paid off. Both ends of a channel share it, because they
/// stay awake only together. Updates may race, since it is only a hint.
#[derive(Default)]
pub(crate) struct AdaptiveSpin {
    misses: AtomicU32,
}

impl AdaptiveSpin {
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
        let look = |_| {
            pause(PAUSES_PER_ATTEMPT);
            (is_woken(), start.elapsed())
        };
        let (was_woken, waited) = (0..MOST_LOOKS)
            .map(look)
            .find(|&(was_woken, waited)| was_woken || waited > LONGEST)
            .unwrap_or((false, LONGEST));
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
