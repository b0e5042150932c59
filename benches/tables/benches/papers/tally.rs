//! The count and sum by which every run checks that what went in came out.

use std::iter::{self, Sum};

use crate::baselines::Handle;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Tally {
    pub count: u64,
    sum: u64,
}

impl Tally {
    /// The tally of the messages `0..count`.
    pub fn of_first(count: u64) -> Self {
        let sum: u64 = count * count.saturating_sub(1) / 2;
        Self { count, sum }
    }

    #[inline]
    pub fn add(&mut self, message: u64) {
        self.count += 1;
        self.sum += message;
    }

    /// Enqueues into a queue that has room, and counts the message.
    #[inline(always)]
    pub fn send(&mut self, handle: &mut impl Handle, message: u64) {
        assert!(
            handle.enqueue(message),
            "the ring is too small for this run"
        );
        self.add(message);
    }

    /// Tries to dequeue, and counts the message if there was one.
    #[inline(always)]
    pub fn receive(&mut self, handle: &mut impl Handle) {
        if let Some(message) = handle.dequeue() {
            self.add(message);
        }
    }

    /// Empties the queue.
    pub fn of_remainder(handle: &mut impl Handle) -> Self {
        let mut tally: Self = Self::default();
        iter::from_fn(|| handle.dequeue()).for_each(|message| tally.add(message));
        tally
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |total, one| Self {
            count: total.count + one.count,
            sum: total.sum + one.sum,
        })
    }
}
