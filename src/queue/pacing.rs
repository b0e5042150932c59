//! Ways to keep threads off each other's cache lines, mostly by short, bounded pauses.
//! No promise rests on them: under a model checker they do nothing.

use std::cell::Cell;
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::Relaxed;

use crate::sync::{AtomicU32, AtomicU64, MODELLED, pause};

/// How many pauses a receiver gives senders, in one call, before it skips their slots.
pub(super) const PATIENCE: u32 = if MODELLED { 0 } else { 64 };

/// A larger message overlaps its own cache misses, so its slots are not touched ahead.
pub(crate) const LARGEST_TOUCHED: usize = 256;

/// Writes to each cache line of `count` empty slots.
///
/// The lines were last read on a receiver's core. Fetched here, the misses overlap. Left to the
/// sends, each would be waited for in turn, because a CAS waits for the store before it.
///
/// # Safety
///
/// The slots are the caller's to write, and hold no message.
pub(crate) unsafe fn claim_cache_lines<Slot>(first: *mut Slot, count: usize) {
    for offset in line_offsets::<Slot>(count) {
        // SAFETY: the offset is inside the slots, where any byte may stand.
        unsafe { first.cast::<u8>().add(offset).write(0) };
    }
}

/// Reads from each cache line of `count` full slots, so that those misses overlap too.
///
/// # Safety
///
/// The slots are the caller's to read.
pub(crate) unsafe fn fetch_cache_lines<Slot>(first: *mut Slot, count: usize) {
    for offset in line_offsets::<Slot>(count) {
        // SAFETY: the offset is inside the slots, and the byte may be padding.
        unsafe { first.cast::<MaybeUninit<u8>>().add(offset).read_volatile() };
    }
}

fn line_offsets<Slot>(count: usize) -> impl Iterator<Item = usize> {
    // A checker's slots are not plain memory.
    let is_useful = !MODELLED && size_of::<Slot>() <= LARGEST_TOUCHED;
    (0..if is_useful {
        count * size_of::<Slot>()
    } else {
        0
    })
        .step_by(64)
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
    const HURRIED_RETRIES: u32 = 8;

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
pub(crate) struct Lag {
    /// 0 while it is off.
    pauses: AtomicU32,
    /// A follower this far behind is already out of the leader's way.
    enough: u32,
}

impl Lag {
    const FIRST: u32 = 16;
    const PAUSES_PER_MESSAGE: u32 = 8;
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

    #[inline(always)]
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
        let paid_off = gained >= pauses / Self::PAUSES_PER_MESSAGE;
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
