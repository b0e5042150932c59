//! The two bits in which a slot's fate is decided. Neighbouring slots share one atomic word, so a
//! batch publishes many messages with one CAS.
//!
//! | SENT | VOID | the slot |
//! |---|---|---|
//! | 0 | 0 | waits for its message |
//! | 1 | 0 | holds its message |
//! | 0 | 1 | was skipped, and its sender has yet to find out |
//! | 1 | 1 | was skipped or given up, and its sender has left |
//!
//! Bits are only ever set, by read-modify-writes. Each owner learns from its own whether it came
//! first. Setting SENT is a sender's last access to its slot, whatever it learns.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::pacing::pause;
use crate::sync::AtomicU64;

pub(super) const SLOTS_PER_WORD: usize = 32;

const SENT: u64 = 1;
const VOID: u64 = 2;
const BOTH: u64 = SENT | VOID;
const ALL_SENT: u64 = 0x5555_5555_5555_5555;

/// What a receiver finds in a slot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Found {
    NothingYet,
    Message,
    GivenUp,
}

/// The marks of [`SLOTS_PER_WORD`] slots, each known by its `lane`.
///
/// This is nothing but the atomic, so it may be freed while a call that made the last access to
/// it is returning.
#[repr(transparent)]
pub(super) struct Marks(AtomicU64);

/// The SENT bits of `count` lanes, at least one, from `lane` on.
#[inline]
fn sent_bits(lane: usize, count: usize) -> u64 {
    ALL_SENT >> (2 * (SLOTS_PER_WORD - count)) << (2 * lane)
}

impl Marks {
    /// Marks for slots that all wait for their messages.
    #[inline]
    pub(super) fn clear() -> Self {
        Self(AtomicU64::new(0))
    }

    /// The same, except that the first slot holds its message.
    #[inline]
    pub(super) fn first_sent() -> Self {
        Self(AtomicU64::new(SENT))
    }

    /// Sender: publishes its message and returns true, or finds the slot skipped.
    #[inline]
    pub(super) fn send(&self, lane: usize) -> bool {
        // An addition, because x86 has no OR that returns the old word. The bit is clear.
        // SeqCst: releases the value to `load` and `skip`. It is also the event for a receiver that
        // waits for several messages, and pairs with the fence in `RawQueue::receivable`.
        self.0.fetch_add(SENT << (2 * lane), SeqCst) & (1 << (2 * lane + 1)) == 0
    }

    /// Sender: publishes `count` messages as far as the first skipped slot, gives up the slots
    /// from there on, and returns how many it published.
    #[inline]
    pub(super) fn send_run(&self, lane: usize, count: usize) -> usize {
        let run = sent_bits(lane, count);
        let mut word = self.0.load(Relaxed);
        // Each failure is another owner's mark, and a word has room for only so many.
        loop {
            let skipped = (word >> 1) & run;
            let from_first_skipped = run & (skipped | skipped.wrapping_neg());
            let marked = word | run | (from_first_skipped << 1);
            // Release: pairs with `load` and `skip`, for the values.
            match self.0.compare_exchange(word, marked, Release, Relaxed) {
                Ok(_) if skipped == 0 => return count,
                Ok(_) => return skipped.trailing_zeros() as usize / 2 - lane,
                Err(current) => word = current,
            }
        }
    }

    /// Sender: gives up `count` slots, which it has not touched.
    pub(super) fn give_up(&self, lane: usize, count: usize) {
        // Release: pairs with `load` in the reclaimer, which goes on to free this word.
        self.0.fetch_or(sent_bits(lane, count) * BOTH, Release);
    }

    /// Receiver, before any `skip` of this slot.
    #[inline]
    pub(super) fn look(&self, lane: usize) -> Found {
        Found::in_lane(self.load(), lane)
    }

    /// Receiver: how many slots in a row from `lane` on hold their messages.
    #[inline]
    pub(super) fn messages_from(&self, lane: usize) -> usize {
        let others = (self.load() >> (2 * lane)) ^ ALL_SENT;
        others.trailing_zeros() as usize / 2
    }

    /// Receiver: waits for the sender for what is left of `pauses`, and then skips the slot.
    #[cold]
    pub(super) fn wait_or_skip(&self, lane: usize, pauses: &mut u32) -> Found {
        loop {
            match self.look(lane) {
                Found::NothingYet if *pauses == 0 => return self.skip(lane),
                Found::NothingYet => *pauses -= 1,
                found => return found,
            }
            pause(1);
        }
    }

    /// Bars a message that is not there yet, and returns what was there. A slot that holds its
    /// message is left as it is, because a peek will look at it again.
    fn skip(&self, lane: usize) -> Found {
        let void_if_empty =
            |word: u64| (word & (SENT << (2 * lane)) == 0).then_some(word | (VOID << (2 * lane)));
        // Each retry is for another owner's mark, and a word has room for only so many.
        // Acquire: pairs with `send` and `send_run`, for a value that got there first.
        let (Ok(word) | Err(word)) = self.0.fetch_update(Relaxed, Acquire, void_if_empty);
        Found::in_lane(word, lane)
    }

    /// Reclaimer: whether no sender will touch the first `slots` slots again.
    #[inline]
    pub(super) fn senders_have_left(&self, slots: usize) -> bool {
        let all_sent = sent_bits(0, slots.min(SLOTS_PER_WORD));
        self.load() & all_sent == all_sent
    }

    #[inline]
    fn load(&self) -> u64 {
        // Acquire: pairs with every sender's mark so far. They are all read-modify-writes, so
        // each later one carries the earlier ones on.
        self.0.load(Acquire)
    }

    /// Has loom check that every access happens before this one.
    #[cfg(all(test, loom))]
    pub(super) fn announce_exclusive_access(&mut self) {
        self.0.with_mut(|_| ());
    }
}

impl Found {
    #[inline]
    fn in_lane(word: u64, lane: usize) -> Self {
        match (word >> (2 * lane)) & BOTH {
            SENT => Self::Message,
            BOTH => Self::GivenUp,
            _ => Self::NothingYet,
        }
    }
}
