//! The inside tests that run on real threads.

mod memory;
mod moves;
mod paper;
mod ring_stress;
mod schedules;
mod shrinking;
#[cfg(all(unix, not(miri), not(sanitizer)))]
mod signals;
mod sole;
mod stalls;
mod stress;
mod traffic;
pub(crate) mod trap;
