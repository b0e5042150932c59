//! Ways to keep threads off each other's cache lines, mostly by short, bounded pauses.
//! No promise rests on them: under a model checker they do nothing.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use crate::sync::{AtomicU32, AtomicU64, MODELLED, pause};

/// How many pauses a receiver gives senders, in one call, before it skips their slots.
pub(super) const PATIENCE: u32 = if MODELLED { 0 } else { 64 };

/// Writes to each cache line of `count` empty slots.
///
/// The lines were last read on a receiver's core. Fetched here, the misses overlap. Left to the
/// sends, each would be waited for in turn, because a CAS waits for the store before it.
///
/// # Safety
///
/// The slots are the caller's to write, and hold no message.
pub(crate) unsafe fn claim_cache_lines<Slot>(first: *mut Slot, count: usize) {
    // A checker's slots are not plain memory, and a large message overlaps its own misses.
    if MODELLED || size_of::<Slot>() > 256 {
        return;
    }
    let bytes = count * size_of::<Slot>();
    for offset in (0..bytes).step_by(64) {
        // SAFETY: the offset is inside the slots, where any byte may stand.
        unsafe { first.cast::<u8>().add(offset).write(0) };
    }
}

/// The wait after a lost race for a counter. The winner meanwhile keeps the cache line and runs
/// at its uncontended speed.
///
/// The wait grows only while winners make use of it, so a chance collision costs little.
pub(crate) struct Backoff(AtomicU32);

std::thread_local!(static WAITS_TO_SKIP: Cell<u32> = const { Cell::new(0) });

impl Backoff {
    const SHORTEST: u32 = 64;
    const LONGEST: u32 = 512;
    /// The pauses that each step of the counter earns for the next wait.
    const PAUSES_PER_STEP: u64 = 8;
    const HURRIED_RETRIES: u32 = 3;

    pub(crate) fn new() -> Self {
        Self(AtomicU32::new(Self::SHORTEST))
    }

    /// Has this thread retry its next few lost races at once, because a receiver is waiting to run
    /// on it. The rival then loses instead, and waits while this thread does both parts.
    pub(crate) fn hurry() {
        WAITS_TO_SKIP.set(Self::HURRIED_RETRIES);
    }

    #[cold]
    pub(crate) fn wait(&self, counter: &AtomicU64) {
        if MODELLED {
            return;
        }
        if let Some(left) = WAITS_TO_SKIP.get().checked_sub(1) {
            WAITS_TO_SKIP.set(left);
            return;
        }
        let (pauses, before) = (self.0.load(Relaxed), counter.load(Relaxed));
        pause(pauses);
        let steps = counter.load(Relaxed).saturating_sub(before);
        let earned = steps.saturating_mul(Self::PAUSES_PER_STEP);
        let longest = (pauses * 2).min(Self::LONGEST);
        self.0.store(
            (earned.min(longest.into()) as u32).max(Self::SHORTEST),
            Relaxed,
        );
    }
}

/// Lets a thread fall behind the one that it follows.
///
/// A follower that is close behind takes the leader's cache lines away on every message, which
/// slows both several times over. So once the leader is seen to be running, the follower waits
/// for a batch to build up. It goes on doing so only while the leader delivers at least one
/// message every few pauses, so a channel at any ordinary rate does not lag at all.
pub(crate) struct Lag(AtomicU32);

impl Lag {
    const FIRST: u32 = 16;
    const PAUSES_PER_MESSAGE: u32 = 8;
    const LONGEST: u32 = 128;
    /// A follower this far behind is already out of the leader's way.
    const FAR_BEHIND: u64 = 1024;

    pub(crate) fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    #[inline(always)]
    pub(crate) fn is_on(&self) -> bool {
        !MODELLED && self.0.load(Relaxed) != 0
    }

    /// The leader was seen running.
    pub(crate) fn start(&self) {
        if !MODELLED && !self.is_on() {
            self.0.store(Self::FIRST, Relaxed);
        }
    }

    /// Returns the leader's lead as `measure` finds it, after a pause if that is paying off.
    /// A lead of `enough` needs no pause.
    pub(crate) fn follow(&self, enough: u64, measure: impl Fn() -> u64) -> u64 {
        let enough = enough.min(Self::FAR_BEHIND);
        let before = measure();
        if before >= enough {
            return before;
        }
        let pauses = self.0.load(Relaxed);
        pause(pauses);
        let after = measure();
        let paid_off = after.saturating_sub(before) >= u64::from(pauses / Self::PAUSES_PER_MESSAGE);
        let next = match pauses {
            _ if paid_off && after >= enough => pauses,
            _ if paid_off => (pauses * 2).min(Self::LONGEST),
            ..=Self::FIRST => 0,
            _ => pauses / 2,
        };
        self.0.store(next, Relaxed);
        after
    }
}
