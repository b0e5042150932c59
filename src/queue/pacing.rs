//! Short, bounded pauses that keep threads off each other's cache lines.
//! No promise rests on them: under a model checker they are all zero.

use std::sync::atomic::Ordering::Relaxed;

use crate::sync::{AtomicU32, MODELLED, pause};

/// How many pauses a receiver gives senders, in one call, before it skips their slots.
pub(super) const PATIENCE: u32 = if MODELLED { 0 } else { 64 };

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
/// message every two pauses, so a channel at any ordinary rate does not lag at all.
pub(crate) struct Lag(AtomicU32);

impl Lag {
    const FIRST: u32 = 4;
    const LONGEST: u32 = 64;
    /// A follower this far behind is already out of the leader's way.
    const FAR_BEHIND: u64 = 256;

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
    pub(crate) fn follow(&self, measure: impl Fn() -> u64) -> u64 {
        let before = measure();
        if before >= Self::FAR_BEHIND {
            return before;
        }
        let pauses = self.0.load(Relaxed);
        pause(pauses);
        let after = measure();
        let paid_off = after.saturating_sub(before) >= u64::from(pauses / 2);
        let next = if paid_off {
            (pauses * 2).min(Self::LONGEST)
        } else {
            0
        };
        self.0.store(next, Relaxed);
        after
    }
}
