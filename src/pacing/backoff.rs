//! The pause after a lost race for a counter.
//!
//! While the loser pauses, the winner keeps the cache line and runs at its uncontended speed. The
//! pause grows only while winners keep moving the counter throughout it, so threads that collide by
//! chance lose almost nothing.

use std::cell::Cell;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::pause;
use crate::sync::{AtomicU64, MODELLED};

const SHORTEST: u32 = 4;
const LONGEST: u32 = 512;
/// Each step that the counter makes during one pause allows the next to be this much longer.
const PAUSES_PER_STEP: u64 = 8;

const HURRIED_RETRIES: u32 = 8;

thread_local!(static PAUSES_TO_SKIP: Cell<u32> = const { Cell::new(0) });

/// The length of the next pause. Updates may race, since it is only a hint.
#[derive(Default)]
pub(crate) struct Backoff(AtomicU32);

impl Backoff {
    /// Has this thread retry its next few lost races at once, because a task that it has just woken
    /// is waiting to run on it. Its rival then pauses instead.
    pub(crate) fn hurry() {
        PAUSES_TO_SKIP.set(HURRIED_RETRIES);
    }

    /// A winner moves the `counter` by about one `step`.
    #[cold]
    pub(crate) fn wait(&self, counter: &AtomicU64, step: u64) {
        if MODELLED {
            return;
        }
        if let Some(left) = PAUSES_TO_SKIP.get().checked_sub(1) {
            PAUSES_TO_SKIP.set(left);
            return;
        }
        let (pauses, before) = (self.0.load(Relaxed).max(SHORTEST), counter.load(Relaxed));
        pause(pauses);
        let steps = counter.load(Relaxed).saturating_sub(before) / step.max(1);
        let longest = (pauses * 4).min(LONGEST);
        let next = steps
            .saturating_mul(PAUSES_PER_STEP)
            .clamp(SHORTEST.into(), longest.into());
        if next != pauses.into() {
            self.0.store(next as u32, Relaxed);
        }
    }
}
