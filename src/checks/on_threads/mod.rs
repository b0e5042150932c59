//! The inside tests that run on real threads.

mod paper;
mod schedules;
#[cfg(all(unix, not(miri), not(sanitizer)))]
mod signals;
mod stalls;
mod stress;
mod traffic;
pub(crate) mod trap;
