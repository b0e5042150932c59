//! The standby: gives a task that has yielded for the coop budget its next turn sooner.
//!
//! tokio puts such a task behind every other ready one. A receiver among 64 senders then gets one
//! turn in 65, and the backlog only grows. A sender that feeds a pool waits until every worker that
//! it has woken has gone back to sleep. So the task leaves its waker here, and the other end wakes
//! it from the same thread, which tokio answers by running it next. Another thread would race with
//! the yield, or pull the task away from a core that it has to itself. No wakeup rests on this:
//! tokio wakes the task in any case.
//!
//! A worker looks at its timers and sockets when it runs out of tasks, which the standby puts off.
//! So a task stands by only for a short *streak* of turns, and then yields in the ordinary way. A
//! task whose single turn is longer than that never stands by after the first time.

use std::cell::Cell;
use std::ptr;
use std::sync::Mutex;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::slot::{Generation, WakerSlot};
use super::waker::StoredWaker;
use crate::pacing::Backoff;

/// One tick of tokio's timer.
const LONGEST_STREAK: Duration = Duration::from_millis(1);

/// Without tokio nothing yields, and on the web `Instant::now` panics.
const ENABLED: bool = cfg!(all(
    feature = "tokio",
    not(all(target_family = "wasm", target_os = "unknown"))
));

std::thread_local! {
    /// The address of the `Standby` that this thread last entered. It is only ever compared.
    static ENTERED_HERE: Cell<usize> = const { Cell::new(0) };
    /// The waker that it left, so that one left later by another thread is not woken from here.
    static GENERATION: Cell<Option<Generation>> = const { Cell::new(None) };
}

pub(crate) struct Standby {
    slot: WakerSlot,
    /// Only ever tried, so that a stalled thread cannot hold up a task that shares its handle.
    streak: Mutex<Streak>,
}

/// The turns that a task has had since its worker last ran out of tasks.
#[derive(Default)]
struct Streak {
    start: Option<Instant>,
    /// The latest yield left a waker.
    stood_by: bool,
}

impl Streak {
    fn may_stand_by(&mut self, now: Instant) -> bool {
        self.stood_by =
            now.saturating_duration_since(*self.start.get_or_insert(now)) <= LONGEST_STREAK;
        self.stood_by
    }

    /// A task that the other end did not wake was woken by tokio, after a look at the timers.
    fn begin_turn(&mut self, waker_was_left: bool, now: impl FnOnce() -> Instant) {
        if waker_was_left || !self.stood_by {
            self.start = Some(now());
        }
    }
}

impl Standby {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            slot: WakerSlot::new(),
            streak: Mutex::default(),
        }
    }

    /// For a task that yields. It keeps `has_yielded`, and passes it to [`Self::leave`] later.
    #[cold]
    pub(crate) fn enter(&self, has_yielded: &mut bool, waker: &Waker) {
        if !ENABLED {
            return;
        }
        *has_yielded = true;
        drop(self.slot.take());
        if self
            .streak
            .try_lock()
            .is_ok_and(|mut streak| streak.may_stand_by(Instant::now()))
        {
            if let Ok(generation) = self.slot.store(StoredWaker::new(waker)) {
                ENTERED_HERE.set(self.address());
                GENERATION.set(Some(generation));
            }
        }
    }

    /// For a task that has its turn, or gives up.
    #[inline]
    pub(crate) fn leave(&self, has_yielded: &mut bool) {
        if *has_yielded {
            self.leave_slow(has_yielded);
        }
    }

    #[cold]
    fn leave_slow(&self, has_yielded: &mut bool) {
        *has_yielded = false;
        let waker = self.slot.take();
        if let Ok(mut streak) = self.streak.try_lock() {
            streak.begin_turn(waker.is_some(), Instant::now);
        }
    }

    /// Wakes the task that stands by on this thread. If there is none, no shared memory is touched.
    #[inline]
    pub(crate) fn notify(&self) {
        if ENABLED && ENTERED_HERE.get() == self.address() {
            self.wake();
        }
    }

    #[cold]
    fn wake(&self) {
        ENTERED_HERE.set(0);
        if let Some(waker) = GENERATION
            .take()
            .and_then(|generation| self.slot.remove(generation))
        {
            waker.wake();
            Backoff::hurry();
        }
    }

    #[inline]
    fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether each of `turns` ends in a standby, when senders wake every task that stands by.
    fn standbys(turns: &[Duration]) -> Vec<bool> {
        let (mut streak, mut now) = (Streak::default(), Instant::now());
        let take_turn = |turn: &Duration| {
            now += *turn;
            let stands_by = streak.may_stand_by(now);
            if !stands_by {
                // However long the other tasks take, that is no part of the next streak.
                now += Duration::from_secs(1);
            }
            streak.begin_turn(false, || now);
            stands_by
        };
        turns.iter().map(take_turn).collect()
    }

    #[test]
    fn a_slow_task_stands_by_only_the_first_time() {
        assert_eq!(
            standbys(&[Duration::from_micros(2560); 4]),
            [true, false, false, false]
        );
    }

    #[test]
    fn a_quick_task_lets_the_timers_in_once_a_millisecond() {
        let expected = [true, true, true, false, true, true, false, true];
        assert_eq!(standbys(&[Duration::from_micros(400); 8]), expected);
    }

    #[test]
    fn a_turn_that_tokio_gave_starts_a_new_streak() {
        let (mut streak, start) = (Streak::default(), Instant::now());
        assert!(streak.may_stand_by(start));
        let later = start + 10 * LONGEST_STREAK;
        streak.begin_turn(true, || later);
        assert!(streak.may_stand_by(later + LONGEST_STREAK));
    }
}
