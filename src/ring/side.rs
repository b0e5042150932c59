//! What the writer and the reader have in common: a place in the ring, and how far it may move.

use std::mem::MaybeUninit;

use super::Ring;
use super::slots::{Slot, Slots};
use crate::pacing::{Lag, cache_line_offsets};
use crate::sync::Arc;

/// How many bytes of slots a side brings into its cache at a time.
const RUN_BYTES: usize = 16 << 10;

/// What one side knows without asking the other.
pub(super) struct Side<T> {
    pub(super) ring: Arc<Ring<T>>,
    pub(super) slots: Slots<T>,
    pub(super) count: u64,
    /// The count at which this side last stood at the first slot. Unlike an index, it costs no
    /// store for each message, and stores queue up behind the one to the shared count.
    lap: u64,
    /// The slots up to this count are this side's. It never lies past the end of the lap, so a
    /// single call checks nothing else.
    pub(super) limit: u64,
    lag: Lag,
}

impl<T> Side<T> {
    pub(super) fn new(ring: Arc<Ring<T>>, limit: u64) -> Self {
        Self {
            slots: ring.slots.alias(),
            count: 0,
            lap: 0,
            limit,
            lag: Lag::new(ring.capacity()),
            ring,
        }
    }

    /// Learns from `read_limit` how many slots are this side's, in this lap and the next.
    #[inline]
    pub(super) fn refresh(&mut self, read_limit: impl Fn(&Ring<T>) -> u64) -> u64 {
        let measure = || read_limit(&self.ring) - self.count;
        let lead = self.lag.keep_behind(measure);
        self.turn_lap();
        self.limit = self.count + lead.min((self.slots.capacity - self.index()) as u64);
        lead
    }

    /// Stops this side at the end of its next run of slots, and returns a byte of each of their cache
    /// lines, for the caller to touch.
    pub(super) fn start_run(&mut self) -> impl Iterator<Item = *mut MaybeUninit<u8>> {
        let most = (RUN_BYTES / size_of::<Slot<T>>().max(1)).max(1);
        let run = (self.limit - self.count).min(most as u64);
        self.limit = self.count + run;
        let first = self
            .slots
            .first
            .as_ptr()
            .wrapping_add(self.index())
            .cast::<MaybeUninit<u8>>();
        cache_line_offsets(size_of::<Slot<T>>(), run as usize)
            .map(move |offset| first.wrapping_add(offset))
    }

    /// The next slot. It is the capacity from the end of a lap to the next `refresh`, when `limit`
    /// allows no slot.
    #[inline]
    pub(super) fn index(&self) -> usize {
        (self.count - self.lap) as usize
    }

    /// Moves past a batch, which may have gone beyond the limit and the lap.
    pub(super) fn pass(&mut self, slots: usize) {
        self.count += slots as u64;
        self.limit = self.limit.max(self.count);
        self.turn_lap();
    }

    /// Starts the next lap if this one is over.
    #[inline]
    fn turn_lap(&mut self) {
        if self.count - self.lap >= self.slots.capacity as u64 {
            self.lap += self.slots.capacity as u64;
        }
    }
}
