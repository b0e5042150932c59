//! The standby: gives a task that has yielded for the coop budget its next turn sooner.
//!
//! tokio puts such a task behind every other ready one. A receiver among 64 senders then gets one
//! turn in 65, and the backlog only grows. A sender that feeds a pool waits until every worker that
//! it has woken has gone back to sleep. So the task leaves its waker here, and the other end wakes
//! it from the same thread, which puts it at or near the front of that worker's queue. Another thread
//! would race with the yield, or pull the task away from a core that it has to itself. No wakeup rests
//! on this: tokio wakes the task in any case.
//!
//! A worker looks at its timers and sockets when it runs out of tasks, which the standby puts off.
//! So a worker lets its tasks stand by only for a short *streak*, on whatever channels, and then not
//! until it has had that look. This depends on the real clock, so there is no standby on a
//! current-thread runtime, whose runs must repeat exactly.

use std::cell::Cell;
use std::ptr;
use std::sync::{Arc, LazyLock};
use std::task::{Wake, Waker};
use std::time::{Duration, Instant};

use super::budget::Budget;
use super::gate::Registration;
use super::slot::{Generation, WakerSlot};
use super::waker::StoredWaker;
use crate::pacing::Backoff;
use crate::sync::{HAS_CLOCK, MODELLED};

/// Half a tick of tokio's timer.
const LONGEST_STREAK: Duration = Duration::from_micros(500);

const ENABLED: bool = cfg!(feature = "tokio") && HAS_CLOCK && !MODELLED;

std::thread_local! {
    /// The address of the `Standby` that this thread last entered. It is only ever compared.
    static ENTERED_HERE: Cell<usize> = const { Cell::new(0) };
    /// The waker that it left, so that one left later by another thread is not woken from here.
    static GENERATION: Cell<Option<Generation>> = const { Cell::new(None) };
    /// When the first task that had yielded got its turn, since this worker's last look at its timers.
    static STREAK_START: Cell<Option<Instant>> = const { Cell::new(None) };
    /// This worker has a `StreakEnd` to wake.
    static HAS_STREAK_END: Cell<bool> = const { Cell::new(false) };
}

/// Yields like a task, and so is woken when the worker has looked at its timers and sockets.
/// The byte keeps its address inside its allocation, where a leak checker can follow it.
struct StreakEnd(#[allow(dead_code)] u8);

impl Wake for StreakEnd {
    fn wake(self: Arc<Self>) {
        HAS_STREAK_END.set(false);
        STREAK_START.set(None);
    }
}

/// Whether the caller, which has no budget left, is on a worker of a multi-thread runtime.
fn is_on_a_worker() -> bool {
    static STREAK_END: LazyLock<Waker> = LazyLock::new(|| Waker::from(Arc::new(StreakEnd(0))));
    #[cfg(feature = "tokio")]
    if !tokio::runtime::Handle::try_current()
        .is_ok_and(|runtime| runtime.runtime_flavor() == tokio::runtime::RuntimeFlavor::MultiThread)
    {
        return false;
    }
    if !HAS_STREAK_END.replace(true) {
        // On any other thread, such as that of `block_on`, tokio wakes it at once.
        _ = Budget::Cooperative.spend(&STREAK_END);
    }
    HAS_STREAK_END.get()
}

/// How long this worker's streak has lasted. It starts one if there is none.
fn streak() -> Duration {
    let now = Instant::now();
    let start = STREAK_START.get().unwrap_or(now);
    STREAK_START.set(Some(start));
    now.saturating_duration_since(start)
}

#[derive(Default)]
pub(crate) struct Standby(WakerSlot);

impl Standby {
    /// For a task that yields. After true, it calls [`Self::leave`] when it has its turn or gives up.
    #[cold]
    pub(crate) fn enter(&self, waker: &Waker) -> bool {
        if !ENABLED || !is_on_a_worker() {
            return false;
        }
        drop(self.0.take());
        let stay = (streak() <= LONGEST_STREAK).then(|| self.0.store(StoredWaker::new(waker)));
        if let Some(Ok(generation)) = stay {
            ENTERED_HERE.set(ptr::from_ref(self).addr());
            GENERATION.set(Some(generation));
        }
        true
    }

    #[cold]
    pub(crate) fn leave(&self) {
        drop(self.0.take());
        // This turn counts, so that a task whose every turn is too long never stands by.
        if HAS_STREAK_END.get() {
            streak();
        }
    }

    /// As `leave`, for a receive whose registration may say that it has entered.
    #[inline]
    pub(crate) fn end_yield(&self, registration: &mut Registration) {
        if let Registration::Standby = registration {
            *registration = Registration::Nowhere;
            self.leave();
        }
    }

    /// Wakes the task that stands by on this thread. If there is none, no shared memory is touched.
    #[inline]
    pub(crate) fn notify(&self) {
        if ENABLED && ENTERED_HERE.get() == ptr::from_ref(self).addr() {
            self.wake();
        }
    }

    #[cold]
    fn wake(&self) {
        ENTERED_HERE.set(0);
        if let Some(waker) = GENERATION.take().and_then(|stay| self.0.remove(stay)) {
            waker.wake();
            Backoff::hurry();
        }
    }
}
