//! Ways to keep threads off each other's cache lines, mostly by short, bounded pauses.
//! No promise rests on them: under a model checker they do nothing.

use std::sync::atomic::Ordering::Relaxed;

use crate::sync::{AtomicU32, MODELLED, pause};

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

/// The wait after a lost race for a counter. The winner meanwhile keeps the cache line and
/// runs at its uncontended speed.
pub(crate) struct Backoff(u32);

impl Backoff {
    const FIRST: u32 = 128;
    const LONGEST: u32 = 256;

    #[inline]
    pub(crate) fn new() -> Self {
        Self(0)
    }

    #[cold]
    pub(crate) fn wait(&mut self) {
        self.0 = (self.0 * 2).clamp(Self::FIRST, Self::LONGEST);
        pause(self.0);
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
