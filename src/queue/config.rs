//! The settings of a queue, and how large its segments are.
//!
//! A new segment is about as large as the backlog, so a trickle uses small ones and a stream meets
//! few boundaries. Past the size that suits a stream, segments grow more slowly: they are then a
//! fixed fraction of the backlog, so that a burst wastes few slots and leaves few headers behind.

use super::slot::Value;

/// A drained segment may be reused as soon as the head has taken one ticket past it.
const DEFAULT_WINDOW: u64 = 1;

/// However large the message, a boundary is shared by this many.
const FEWEST_SLOTS: usize = 4;

/// Beyond the streaming size, a segment is at most this fraction of the backlog. Its unused slots
/// then keep a queued `u64` under 10 bytes.
const BURST_FRACTION: u64 = 14;

/// A spare may be this many times the wanted size, so that a varying load does not reallocate.
const SPARE_SLACK: u64 = 4;

/// A size of segment: the tighter of the two limits applies.
pub(super) struct Size {
    slots: usize,
    bytes: usize,
}

impl Size {
    /// For a trickle. Two of these are all that an idle channel keeps.
    pub(super) const SMALLEST: Self = Self {
        slots: 32,
        bytes: 800,
    };
    /// For a stream, which gains nothing from fewer boundaries than this gives.
    pub(super) const STREAMING: Self = Self {
        slots: 3072,
        bytes: 27 << 10,
    };
    /// For a burst. It bounds the time that one send spends on preparing a segment, and the
    /// memory that a stalled thread holds back.
    const LARGEST: Self = Self {
        slots: 1 << 17,
        bytes: 1 << 20,
    };

    #[inline]
    pub(super) fn slots<T>(&self) -> usize {
        (self.bytes / (size_of::<Value<T>>() + 1)).clamp(FEWEST_SLOTS, self.slots)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Config {
    window: u64,
    /// The tests fix the segment size, to meet boundaries often.
    #[cfg(test)]
    pub(crate) fixed_slots: Option<usize>,
}

impl Config {
    pub(crate) const DEFAULT: Self = Self {
        window: DEFAULT_WINDOW,
        #[cfg(test)]
        fixed_slots: None,
    };

    /// A window of 0 would let a cursor that ends at the head's cycle be reused, so it is 1.
    pub(crate) const fn with_window(mut self, cycles: u64) -> Self {
        self.window = if cycles == 0 { 1 } else { cycles };
        self
    }

    #[inline]
    pub(super) fn window(&self) -> u64 {
        self.window
    }

    /// The slots of a new segment.
    pub(super) fn slots_for<T>(&self, backlog: u64) -> usize {
        #[cfg(test)]
        if let Some(slots) = self.fixed_slots {
            return slots;
        }
        // Powers of two, so that a backlog that wavers keeps asking for the same size.
        let for_stream = backlog
            .min(Size::STREAMING.slots::<T>() as u64)
            .next_power_of_two() as usize;
        let for_burst = 1
            << (backlog / BURST_FRACTION)
                .clamp(1, Size::LARGEST.slots as u64)
                .ilog2();
        for_stream
            .clamp(Size::SMALLEST.slots::<T>(), Size::STREAMING.slots::<T>())
            .max(Size::LARGEST.slots::<T>().min(for_burst))
    }

    /// The most slots that are worth keeping in a spare.
    pub(super) fn largest_spare<T>(&self, backlog: u64) -> usize {
        self.slots_for::<T>(backlog.saturating_mul(SPARE_SLACK))
    }
}
