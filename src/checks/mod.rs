//! The tests that need to see inside: small segments, stop points, and the model checkers.
//! Tests of the public API are in `tests/`.
#![allow(unsafe_code)]

#[cfg(not(loom))]
mod history;
#[cfg(not(loom))]
mod linearizability;
#[cfg(loom)]
mod loom;
#[cfg(not(any(loom, shuttle)))]
mod on_threads;
mod subject;

#[cfg(not(any(loom, shuttle)))]
pub(crate) use on_threads::trap;

use crate::queue::Config;

/// Segments of two slots, so that a few messages cross boundaries and reuse headers.
const TINY: Config = segments_of(2);

const fn segments_of(slots: usize) -> Config {
    let mut config = Config::DEFAULT;
    config.fixed_slots = Some(slots);
    config
}

/// How much work a seeded check does: `quick` times the factor in `CORDLESS_EFFORT`.
#[cfg(not(loom))]
fn effort(quick: u64) -> u64 {
    let factor = std::env::var("CORDLESS_EFFORT").map_or(1.0, |factor| {
        factor
            .parse::<f64>()
            .expect("CORDLESS_EFFORT must be a number")
    });
    (quick as f64 * factor).ceil() as u64
}
