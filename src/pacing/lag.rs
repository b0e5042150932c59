//! Lets a thread fall behind the one that it follows.
//!
//! A follower that is close behind takes the leader's cache lines away on every message. So once
//! the leader is seen to be running, the follower pauses to let a batch build up. It goes on doing
//! so only while the leader delivers a message every few pauses, which is several million a second,
//! so a channel at any ordinary rate does not lag at all.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::pause;
use crate::sync::MODELLED;

/// Updates may race, since it is only a hint.
pub(crate) struct Lag {
    /// 0 while it is off.
    pauses: AtomicU32,
    /// A follower this far behind is already out of the leader's way.
    enough: u32,
}

impl Lag {
    const FIRST: u32 = 4;
    const PAUSES_PER_MESSAGE: u32 = 4;
    /// A pause grows past this only for a leader that delivers a message for each pause.
    const LONGEST_UNSATURATED: u32 = 128;
    const LONGEST: u32 = 512;
    const FAR_BEHIND: usize = 4096;

    /// The leader can be at most `room` ahead, and must not have to stop for a pause.
    pub(crate) fn new(room: usize) -> Self {
        Self {
            pauses: AtomicU32::new(0),
            enough: (room / 2).min(Self::FAR_BEHIND) as u32,
        }
    }

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        !MODELLED && self.pauses.load(Relaxed) != 0
    }

    /// The leader was seen running.
    pub(crate) fn start(&self) {
        if !MODELLED && !self.is_on() && self.enough > 1 {
            self.pauses.store(Self::FIRST, Relaxed);
        }
    }

    /// Returns the leader's lead: `before` if that is enough, or else what `measure` finds after
    /// a pause.
    pub(crate) fn follow(&self, before: u64, measure: impl FnOnce() -> u64) -> u64 {
        if before >= self.enough.into() {
            return before;
        }
        let pauses = self.pauses.load(Relaxed);
        pause(pauses);
        let after = measure();
        let gained = after.saturating_sub(before).min(Self::LONGEST.into()) as u32;
        let paid_off = gained >= (pauses / Self::PAUSES_PER_MESSAGE).max(2);
        let longest = gained.min(self.enough / 4).max(Self::LONGEST_UNSATURATED);
        let next = match pauses {
            // The leader has had to stop.
            _ if after >= 2 * u64::from(self.enough) => (pauses / 2).max(Self::FIRST),
            _ if paid_off && after >= self.enough.into() => pauses,
            _ if paid_off => (pauses * 2).min(longest),
            ..=Self::FIRST => 0,
            _ => pauses.min(Self::LONGEST_UNSATURATED) / 2,
        };
        self.pauses.store(next, Relaxed);
        after
    }
}
