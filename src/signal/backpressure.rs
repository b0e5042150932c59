//! How much the senders of a channel wait.

use std::time::{Duration, Instant};

use crate::sync::HAS_CLOCK;

/// The senders' part of [`Stats`](crate::Stats).
#[derive(Default)]
pub(crate) struct SenderWaits {
    pub(crate) now: usize,
    pub(crate) ever: u64,
    pub(crate) time: Duration,
}

/// Adds up the stretches of time in which any sender waits.
#[derive(Default)]
pub(crate) struct Backpressure {
    ended: Duration,
    current_start: Option<Instant>,
}

impl Backpressure {
    /// It reads the clock only when a stretch starts or ends.
    pub(crate) fn update(&mut self, is_any_waiting: bool) {
        if is_any_waiting && HAS_CLOCK {
            self.current_start.get_or_insert_with(Instant::now);
        } else if let Some(start) = self.current_start.take() {
            self.ended += start.elapsed();
        }
    }

    /// `now` senders are waiting, and `ever` have had to.
    pub(crate) fn report(&mut self, now: usize, ever: u64) -> SenderWaits {
        self.update(now > 0);
        let current = self.current_start.map(|start| start.elapsed());
        let time = self.ended + current.unwrap_or_default();
        SenderWaits { now, ever, time }
    }
}
