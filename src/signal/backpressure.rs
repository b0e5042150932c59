//! How much the senders of a channel wait.

use std::time::{Duration, Instant};

use crate::sync::HAS_CLOCK;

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

    pub(crate) fn total(&mut self, is_any_waiting: bool) -> Duration {
        self.update(is_any_waiting);
        let current = self.current_start.map(|start| start.elapsed());
        self.ended + current.unwrap_or_default()
    }
}
