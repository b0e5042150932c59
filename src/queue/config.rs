//! The settings of a queue, and the segment size that follows from them and the backlog.

use super::slot::Value;

/// A drained segment may be reused as soon as the head has taken one ticket past it.
const DEFAULT_WINDOW: u64 = 1;

/// Segment sizes as (slots, bytes): the tighter of the two applies. The marks come on top.
///
/// The first keeps a barely used channel small, and the smallest an idle one, while a trickle
/// shares the cost of each boundary among enough messages. The largest keeps a drained queue's
/// three segments under 96 KiB. For `u64` it also makes the header, which is never freed, under
/// 0.25% of a segment.
const FIRST: (usize, usize) = (64, 4 << 10);
const SMALLEST: (usize, usize) = (128, 4 << 10);
const LARGEST: (usize, usize) = (3072, 27 << 10);

/// However large the message, a boundary is shared by this many.
const FEWEST_SLOTS: usize = 4;

/// A spare may be this many times the wanted size, so that a varying load does not reallocate.
const SPARE_SLACK: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Config {
    window: u64,
    /// What a bounded channel lets in. The queue only paces itself by it.
    most_queued: usize,
    /// The tests fix the segment size, to meet boundaries often.
    #[cfg(test)]
    pub(crate) fixed_slots: Option<usize>,
}

impl Config {
    pub(crate) const DEFAULT: Self = Self {
        window: DEFAULT_WINDOW,
        most_queued: usize::MAX,
        #[cfg(test)]
        fixed_slots: None,
    };

    /// A window of 0 would let a cursor that ends at the head's cycle be reused, so it is 1.
    pub(crate) const fn with_window(mut self, cycles: u64) -> Self {
        self.window = if cycles == 0 { 1 } else { cycles };
        self
    }

    pub(crate) fn with_most_queued(self, most_queued: usize) -> Self {
        Self {
            most_queued,
            ..self
        }
    }

    pub(super) fn most_queued(&self) -> usize {
        self.most_queued
    }

    pub(super) fn window(&self) -> u64 {
        self.window
    }

    /// The slots of a new segment that starts at `base`.
    pub(super) fn slots_for<T>(&self, base: u64, backlog: u64) -> usize {
        #[cfg(test)]
        if let Some(slots) = self.fixed_slots {
            return slots;
        }
        let limit = |(slots, bytes): (usize, usize)| {
            (bytes / (size_of::<Value<T>>() + 1)).clamp(FEWEST_SLOTS, slots)
        };
        let wanted = backlog.min(LARGEST.0 as u64).next_power_of_two() as usize;
        wanted.clamp(
            limit(if base == 0 { FIRST } else { SMALLEST }),
            limit(LARGEST),
        )
    }

    /// The most slots that are worth keeping in a spare.
    pub(super) fn largest_spare<T>(&self, backlog: u64) -> usize {
        self.slots_for::<T>(u64::MAX, backlog.saturating_mul(SPARE_SLACK as u64))
    }
}
