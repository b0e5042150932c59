//! How large a new segment is.
//!
//! It is about as large as the backlog, so a trickle uses small ones and a stream meets few
//! boundaries. Past the size that suits a stream, segments grow more slowly: they are then a fixed
//! fraction of the backlog, so that a burst wastes few slots and leaves few headers behind.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU32};

use super::state::RawQueue;

/// Many channels carry only a few messages in their lives.
const MOST_SLOTS_AT_FIRST: usize = 16;

/// Beyond the streaming size, a segment is at most this fraction of the backlog. Its unused slots
/// then keep a queued `u64` under 10 bytes.
const BURST_FRACTION: u64 = 14;

/// A spare may be this many times the wanted size, so that a varying load does not reallocate.
const SPARE_SLACK: u64 = 4;

/// Bursts count as recurring once the queue has given memory back and grown again, twice over.
const RECURRING_SWINGS: u8 = 4;

/// What a queue remembers of its load. Updates may race, since all of it is only a hint.
#[derive(Default)]
pub(super) struct Load {
    /// The backlog when the tail, and when the head, last crossed a boundary. A burst that spans
    /// a boundary is at most their sum, so the larger is a fair measure of it.
    backlog_at_link: AtomicU32,
    backlog_at_entry: AtomicU32,
    /// How often the queue has turned from growing to giving back, or the other way. It is odd
    /// after giving back.
    swings: AtomicU8,
}

impl Load {
    pub(super) fn note_link(&self, backlog: u64) {
        self.backlog_at_link
            .store(backlog.try_into().unwrap_or(u32::MAX), Relaxed);
    }

    pub(super) fn note_entry(&self, backlog: u64) {
        self.backlog_at_entry
            .store(backlog.try_into().unwrap_or(u32::MAX), Relaxed);
    }

    /// A backlog has made a sender allocate.
    pub(super) fn note_growth(&self) {
        self.swing_from(1);
    }

    /// A receiver has freed slots.
    pub(super) fn note_giving_back(&self) {
        self.swing_from(0);
    }

    fn swing_from(&self, parity: u8) {
        let swings = self.swings.load(Relaxed);
        if swings % 2 == parity && swings < RECURRING_SWINGS {
            self.swings.store(swings + 1, Relaxed);
        }
    }

    pub(super) fn is_recurring(&self) -> bool {
        self.swings.load(Relaxed) >= RECURRING_SWINGS
    }

    pub(super) fn backlog(&self) -> u64 {
        let at_link = self.backlog_at_link.load(Relaxed);
        at_link.max(self.backlog_at_entry.load(Relaxed)).into()
    }
}

impl RawQueue {
    /// The slots of a new segment that starts at cycle `base`.
    pub(super) fn slots_at(&self, base: u64) -> usize {
        // An empty queue has got over the burst that the head may still remember.
        let is_calm = self.load.backlog_at_link.load(Relaxed) == 0 && !self.load.is_recurring();
        let slots = self.slots_for(if is_calm { 0 } else { self.load.backlog() });
        #[cfg(test)]
        if self.config.fixed_slots.is_some() {
            return slots;
        }
        match base {
            0 => slots.min(MOST_SLOTS_AT_FIRST),
            _ => slots,
        }
    }

    /// The most slots that are worth keeping in a spare.
    pub(super) fn largest_spare(&self) -> usize {
        self.slots_for(self.load.backlog() * SPARE_SLACK)
    }

    pub(super) fn slots_for(&self, backlog: u64) -> usize {
        #[cfg(test)]
        if let Some(slots) = self.config.fixed_slots {
            return slots;
        }
        let slots = self.pool.slot_type;
        let most_for_stream = match self.load.is_recurring() {
            // The blocks that are kept between bursts must be able to hold one.
            true if backlog <= 2 * slots.recurring as u64 => slots.recurring,
            true => slots.recurring.max(slots.streaming),
            false => slots.streaming,
        };
        // Powers of two, so that a backlog that wavers keeps asking for the same size.
        let for_stream = (backlog.min(most_for_stream as u64) as usize).next_power_of_two();
        let for_burst = (backlog / BURST_FRACTION).clamp(1, slots.largest as u64 * 2);
        for_stream
            .min(most_for_stream)
            .max(slots.smallest)
            .max(slots.largest.min(1 << for_burst.ilog2()))
    }
}
