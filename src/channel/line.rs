//! The senders that wait for capacity, in arrival order. Plain data: `Credits` locks it.

use std::collections::VecDeque;

use crate::signal::ForeignWaker;

/// A line that empties gives back its memory beyond this many entries.
const KEPT_ENTRIES: usize = 128;

#[derive(Default)]
pub(super) struct Entry {
    pub(super) number: u64,
    /// 0 marks a gap that a cancelled waiter left.
    pub(super) wanted: u64,
    pub(super) waker: ForeignWaker,
}

/// Sorted by number, so an entry is found by bisection. The front is never a gap.
#[derive(Default)]
pub(super) struct Line {
    entries: VecDeque<Entry>,
    gaps: usize,
    next_number: u64,
    /// The sum of what is wanted. Wide, because one waiter may want 2^61.
    demand: u128,
}

impl Line {
    pub(super) fn demand(&self) -> u128 {
        self.demand
    }

    /// Returns the new entry's number.
    #[inline]
    pub(super) fn join(&mut self, wanted: u64, waker: ForeignWaker) -> u64 {
        let number = self.next_number;
        self.next_number += 1;
        self.demand += u128::from(wanted);
        // Filled in place: an entry built on the stack is read back too soon, and stalls.
        self.entries.push_back(Entry::default());
        if let Some(entry) = self.entries.back_mut() {
            (entry.number, entry.wanted) = (number, wanted);
            entry.waker.fill(waker);
        }
        number
    }

    pub(super) fn front(&self) -> Option<&Entry> {
        self.entries.front()
    }

    /// Whether there is a first waiter, and `free` credits cover all that it wants.
    pub(super) fn can_serve(&self, free: u64) -> bool {
        self.front().is_some_and(|front| front.wanted <= free)
    }

    #[inline]
    pub(super) fn pop_front(&mut self) -> Option<Entry> {
        let entry = self.entries.pop_front()?;
        self.demand -= u128::from(entry.wanted);
        self.tidy();
        Some(entry)
    }

    pub(super) fn find(&mut self, number: u64) -> Option<&mut Entry> {
        let index = self
            .entries
            .binary_search_by_key(&number, |entry| entry.number)
            .ok()?;
        self.entries.get_mut(index)
    }

    /// Removes an entry, and returns its waker for the caller to drop outside the lock.
    pub(super) fn cancel(&mut self, number: u64) -> Option<ForeignWaker> {
        let entry = self.find(number)?;
        let (wanted, waker) = (
            std::mem::take(&mut entry.wanted),
            std::mem::take(&mut entry.waker),
        );
        self.demand -= u128::from(wanted);
        self.gaps += 1;
        self.tidy();
        Some(waker)
    }

    pub(super) fn into_wakers(self) -> impl Iterator<Item = ForeignWaker> {
        self.entries.into_iter().map(|entry| entry.waker)
    }

    /// Follows every removal.
    #[inline]
    fn tidy(&mut self) {
        if self.gaps > 0 {
            self.close_gaps();
        }
        if self.entries.is_empty() && self.entries.capacity() > KEPT_ENTRIES {
            self.entries.shrink_to(KEPT_ENTRIES);
        }
    }

    /// Keeps gaps off the front and to at most half of the entries, at a constant cost for each.
    fn close_gaps(&mut self) {
        while self.entries.front().is_some_and(|entry| entry.wanted == 0) {
            self.entries.pop_front();
            self.gaps -= 1;
        }
        if self.gaps > self.entries.len() / 2 {
            self.entries.retain(|entry| entry.wanted != 0);
            self.gaps = 0;
        }
    }
}
