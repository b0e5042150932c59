//! How a side of the ring that has caught up with the other keeps off its cache lines.

use super::{Lag, pause};

/// A smaller ring fills or empties during the shortest lag, and stops the other side.
const SMALLEST_LAGGING: usize = 256;
/// A small ring pauses once for each this many of its slots.
const SLOTS_PER_PAUSE: usize = 32;
/// The pauses that may gain nothing before a small ring stops making them. One often does, while a
/// cache line is on its way.
const GRACE: u8 = 8;

/// A side starts to pause only once a second look has shown that the other is running.
pub(crate) enum Pace {
    /// Even one pause would stop the other side.
    Tiny,
    /// One short pause, when less than a quarter of the ring is this side's.
    Small {
        capacity: usize,
        grace: u8,
    },
    Large(Lag),
}

impl Pace {
    pub(crate) fn new(capacity: usize) -> Self {
        match capacity {
            ..SLOTS_PER_PAUSE => Self::Tiny,
            SLOTS_PER_PAUSE..SMALLEST_LAGGING => Self::Small { capacity, grace: 0 },
            _ => Self::Large(Lag::new(capacity)),
        }
    }

    /// Returns the other side's lead: `lead` if that will do, or else what `measure` finds later.
    #[inline]
    pub(crate) fn follow(&mut self, lead: u64, measure: impl Fn() -> u64) -> u64 {
        match self {
            Self::Small { capacity, grace }
                if lead == 0 || (*grace > 0 && lead < *capacity as u64 / 4) =>
            {
                look_again(grace, (*capacity / SLOTS_PER_PAUSE) as u32, lead, measure)
            }
            Self::Large(lag) if lead == 0 || lag.is_on() => fall_behind(lag, lead, measure),
            _ => lead,
        }
    }
}

#[cold]
fn look_again(grace: &mut u8, pauses: u32, before: u64, measure: impl Fn() -> u64) -> u64 {
    if *grace > 0 {
        pause(pauses);
    }
    let after = measure();
    *grace = if after > before {
        GRACE
    } else {
        grace.saturating_sub(1)
    };
    after
}

#[cold]
fn fall_behind(lag: &Lag, mut before: u64, measure: impl Fn() -> u64) -> u64 {
    if !lag.is_on() {
        before = measure();
        if before == 0 {
            return 0;
        }
        lag.start();
    }
    lag.follow(before, measure)
}
