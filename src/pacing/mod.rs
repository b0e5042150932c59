//! Everything that spins, or touches cache lines ahead of their use, for the sake of speed.
//!
//! Two cores that take turns on one cache line both run several times slower than either would
//! alone. The tools here let one of them have the line for a while. Every pause is bounded, and no
//! promise rests on any of it: under a model checker it does nothing.
//!
//! Lengths are counted in pause instructions, each some tens of nanoseconds at most.

mod backoff;
mod lag;
mod ring;
mod spin;

pub(crate) use backoff::Backoff;
pub(crate) use lag::Lag;
pub(crate) use ring::Pace;
pub(crate) use spin::AdaptiveSpin;

use crate::sync::{MODELLED, spin_loop};

/// How many pauses a receiver gives unfinished sends, in one call, before it skips their slots.
pub(crate) const PAUSES_BEFORE_SKIP: u32 = if MODELLED { 0 } else { 64 };

/// How many pauses a sender gives a receiver that has the line's lock, and may empty a short line.
pub(crate) const PAUSES_BEFORE_JOIN: u32 = 20;

/// Spins for this many pause instructions.
#[inline]
pub(crate) fn pause(pauses: u32) {
    if !MODELLED {
        (0..pauses).for_each(|_| spin_loop());
    }
}

/// The byte offsets at which to touch `count` slots, so as to fetch their cache lines at once.
///
/// The lines were last used on another core. Fetched together, their misses overlap. Left to
/// single calls, each miss is waited for in turn, because an atomic write waits for the one before.
pub(crate) fn cache_line_offsets(slot_size: usize, count: usize) -> impl Iterator<Item = usize> {
    // A large message overlaps its own misses, and a model checker's slots are not plain memory.
    let is_useful = !MODELLED && slot_size <= 256;
    let bytes = if is_useful { count * slot_size } else { 0 };
    (0..bytes.min(32 << 10)).step_by(64)
}
