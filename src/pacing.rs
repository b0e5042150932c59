//! Everything that spins, or touches cache lines ahead of their use, for the sake of speed.
//!
//! Two cores that take turns on one cache line both run several times slower than either would
//! alone. The tools here let one of them have the line for a while. Every pause is bounded, and no
//! promise rests on any of it: under a model checker it does nothing.
//!
//! Lengths are counted in pause instructions, each some tens of nanoseconds at most.

use std::cell::Cell;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::sync::{AtomicU64, MODELLED, spin_loop};

/// How many pauses a receiver gives unfinished sends, in one call, before it skips their slots.
pub(crate) const PAUSES_BEFORE_SKIP: u32 = if MODELLED { 0 } else { 64 };

/// How many pauses a sender gives a receiver that has the line's lock, and may empty a short line.
pub(crate) const PAUSES_BEFORE_JOIN: u32 = 20;

/// Spins for this many pause instructions.
#[inline]
pub(crate) fn pause(pauses: u32) {
    if !MODELLED {
        (0..pauses).for_each(|_| spin_loop());
    }
}

/// The byte offsets at which to touch `count` slots, so as to fetch their cache lines at once.
///
/// The lines were last used on another core. Fetched together, their misses overlap. Left to
/// single calls, each miss is waited for in turn, because an atomic write waits for the one before.
pub(crate) fn cache_line_offsets(slot_size: usize, count: usize) -> impl Iterator<Item = usize> {
    // A large message overlaps its own misses, and a model checker's slots are not plain memory.
    let is_useful = !MODELLED && slot_size <= 256;
    let bytes = if is_useful { count * slot_size } else { 0 };
    (0..bytes.min(32 << 10)).step_by(64)
}

thread_local!(static PAUSES_TO_SKIP: Cell<u32> = const { Cell::new(0) });

/// The pause after a lost race for a counter.
///
/// While the loser pauses, the winner keeps the cache line and runs at its uncontended speed. The
/// pause grows only while winners keep moving the counter throughout it, so threads that collide by
/// chance lose almost nothing.
///
/// It holds the length of the next pause. Updates may race, since it is only a hint.
#[derive(Default)]
pub(crate) struct Backoff(AtomicU32);

impl Backoff {
    const SHORTEST: u32 = 4;
    const LONGEST: u32 = 512;
    /// Each step that the counter makes during one pause allows the next to be this much longer.
    const PAUSES_PER_STEP: u64 = 8;

    const HURRIED_RETRIES: u32 = 8;

    /// Has this thread retry its next few lost races at once, because a task that it has just woken
    /// is waiting to run on it. Its rival then pauses instead.
    pub(crate) fn hurry() {
        PAUSES_TO_SKIP.set(Self::HURRIED_RETRIES);
    }

    /// A winner moves the `counter` by about one `step`.
    #[cold]
    pub(crate) fn wait(&self, counter: &AtomicU64, step: u64) {
        let to_skip = PAUSES_TO_SKIP.replace(PAUSES_TO_SKIP.get().saturating_sub(1));
        if MODELLED || to_skip > 0 {
            return;
        }
        let pauses = self.0.load(Relaxed).max(Self::SHORTEST);
        let before = counter.load(Relaxed);
        pause(pauses);
        let steps = counter.load(Relaxed).saturating_sub(before) / step.max(1);
        let longest = (pauses * 4).min(Self::LONGEST);
        let earned = steps.saturating_mul(Self::PAUSES_PER_STEP);
        let next = earned.clamp(Self::SHORTEST.into(), longest.into());
        if next != pauses.into() {
            self.0.store(next as u32, Relaxed);
        }
    }
}

/// Lets a thread fall behind the one that it follows.
///
/// A follower that is close behind takes the leader's cache lines away on every message. So once
/// the leader is seen to be running, the follower pauses to let a batch build up. It goes on doing
/// so only while the leader delivers a message every few pauses, which is several million a second,
/// so a channel at any ordinary rate does not lag at all.
///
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
        if !self.is_on() && self.enough > 1 {
            self.pauses.store(Self::FIRST, Relaxed);
        }
    }

    /// Returns the leader's lead, as `measure` finds it. A follower that has caught up looks again,
    /// and starts to lag if that shows the leader running.
    #[inline]
    pub(crate) fn keep_behind(&self, measure: impl Fn() -> u64) -> u64 {
        let mut lead = measure();
        if lead == 0 && !self.is_on() {
            lead = measure();
            if lead > 0 {
                self.start();
            }
        }
        self.follow(lead, measure)
    }

    /// Returns the leader's lead: `before` if that is enough or the lag is off, or else what
    /// `measure` finds after a pause.
    pub(crate) fn follow(&self, before: u64, measure: impl FnOnce() -> u64) -> u64 {
        if !self.is_on() || before >= self.enough.into() {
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

/// How long a blocking call spins before it parks its thread. Async calls never come here.
///
/// Parking and being woken takes tens of microseconds, so two threads that stay awake exchange
/// messages far faster than two that sleep in turn. But spinning is wasted when messages are rare,
/// or when the other thread is waiting for this core. So a channel stops spinning after a few
/// misses in a row, and only probes now and then in case things have changed.
///
/// A thread never yields instead: beside a computing thread, one `yield_now` costs a whole time slice.
///
/// It counts the *misses*: the waits since spinning last paid off. Both ends of a channel share it,
/// because they stay awake only together. Updates may race, since it is only a hint.
#[derive(Default)]
pub(crate) struct AdaptiveSpin(AtomicU32);

impl AdaptiveSpin {
    /// The short spin makes this many attempts, in about a microsecond.
    const ATTEMPTS: u32 = 8;
    const PAUSES_PER_ATTEMPT: u32 = 4;
    /// A wait that ends this soon has cost less than parking would have.
    const CHEAP: Duration = Duration::from_micros(4);
    /// The long spin outlasts the wakeup of a parked thread, so that both can get to be awake.
    const LONGEST: Duration = Duration::from_micros(40);
    /// It also ends after this many looks, in case a simulator has stopped the clock.
    const MOST_LOOKS: u32 = 2048;

    const MISSES_BEFORE_STOPPING: u32 = 4;
    const WAITS_PER_PROBE: u32 = 256;

    /// Whether this wait should spin at all. A no counts as a miss.
    pub(crate) fn is_due(&self) -> bool {
        let misses = self.0.load(Relaxed);
        let is_due = !MODELLED
            && (misses < Self::MISSES_BEFORE_STOPPING || misses % Self::WAITS_PER_PROBE == 0);
        if !is_due {
            self.set_misses(misses.wrapping_add(1));
        }
        is_due
    }

    /// Repeats `attempt` for about a microsecond, until it gives a result.
    pub(crate) fn briefly<R>(&self, mut attempt: impl FnMut() -> Option<R>) -> Option<R> {
        let result = (0..Self::ATTEMPTS).find_map(|_| {
            pause(Self::PAUSES_PER_ATTEMPT);
            attempt()
        })?;
        self.set_misses(0);
        Some(result)
    }

    /// Follows a `briefly` that gave nothing. Spins until `is_woken`, and says whether that came.
    pub(crate) fn until_woken(&self, is_woken: impl Fn() -> bool) -> bool {
        let start = Instant::now();
        let look = |_| {
            pause(Self::PAUSES_PER_ATTEMPT);
            (is_woken(), start.elapsed())
        };
        let (was_woken, waited) = (0..Self::MOST_LOOKS)
            .map(look)
            .find(|&(was_woken, waited)| was_woken || waited > Self::LONGEST)
            .unwrap_or((false, Self::LONGEST));
        let misses = self.0.load(Relaxed);
        self.set_misses(if was_woken && waited <= Self::CHEAP {
            0
        } else if was_woken && misses >= Self::MISSES_BEFORE_STOPPING {
            // The probe may have been slow only because the other thread had to wake up first.
            // Two more waits let both ends find each other awake.
            Self::MISSES_BEFORE_STOPPING - 2
        } else {
            misses.wrapping_add(1)
        });
        was_woken
    }

    /// Writes only a change, so that a run of quick waits leaves the cache line shared.
    fn set_misses(&self, misses: u32) {
        if self.0.load(Relaxed) != misses {
            self.0.store(misses, Relaxed);
        }
    }
}
