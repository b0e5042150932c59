//! Waiting on a plain thread: spin for a moment if that has been paying off, and then park.
//!
//! Each thread has a parker of the crate's own. `std::thread::park` would swallow an `unpark` that
//! was meant for the caller. Blocking calls never touch the coop budget.

use std::cell::Cell;
use std::mem;
use std::task::Waker;
use std::time::{Duration, Instant};

use crate::attempt::{Attempt, Failure, finished};
use crate::pacing::AdaptiveSpin;
use crate::sync::{MODELLED, Parker};

thread_local! {
    /// Taken out while it is in use, so that a blocking call made by a waker gets another.
    static IDLE_PARKER: Cell<Option<(Parker, Waker)>> = const { Cell::new(None) };
}

/// When a blocking call gives up. The clock is read only if the call has to wait.
#[derive(Clone, Copy)]
pub(crate) enum Deadline {
    Never,
    At(Instant),
    After(Duration),
}

/// The waiting of one blocking call. It calls `spin`, and then `block`.
pub(crate) struct ThreadWait<'a> {
    spin: &'a AdaptiveSpin,
    /// If not, `block` parks at once.
    pub(crate) may_spin: bool,
    deadline: Option<Instant>,
    parker: Option<(Parker, Waker)>,
}

impl<'a> ThreadWait<'a> {
    pub(crate) fn new(spin: &'a AdaptiveSpin, deadline: Deadline) -> Self {
        let deadline = match deadline {
            Deadline::Never => None,
            Deadline::At(instant) => Some(instant),
            // A time that is too far off to represent never comes.
            Deadline::After(timeout) => Instant::now().checked_add(timeout),
        };
        let may_spin = time_left(deadline) != Some(Duration::ZERO) && spin.is_due();
        Self {
            spin,
            may_spin,
            deadline,
            parker: None,
        }
    }

    /// Repeats `attempt` for a moment. `None` means that it is time to register a waker.
    pub(crate) fn spin<R>(&self, mut attempt: impl FnMut() -> Attempt<R>) -> Option<Attempt<R>> {
        let spin = self.may_spin.then_some(self.spin)?;
        spin.briefly(|| finished(attempt()))
    }

    /// Calls `poll` each time that its waker is woken, until it has an outcome or the deadline passes.
    pub(crate) fn block<R>(
        &mut self,
        mut poll: impl FnMut(&Waker) -> Attempt<R>,
        before_parking: impl Fn(),
    ) -> Attempt<R> {
        let (spin, deadline, mut may_spin) = (self.spin, self.deadline, self.may_spin);
        let (parker, waker) = self.parker();
        loop {
            if let Some(outcome) = finished(poll(waker)) {
                return outcome;
            }
            let is_woken = || parker.park_timeout(Duration::ZERO);
            if mem::take(&mut may_spin) && spin.until_woken(is_woken) {
                continue;
            }
            let left = time_left(deadline);
            if left == Some(Duration::ZERO) {
                return Err(Failure::TimedOut);
            }
            before_parking();
            match left {
                None => parker.park(),
                Some(left) => _ = parker.park_timeout(left),
            }
        }
    }

    pub(crate) fn parker(&mut self) -> &(Parker, Waker) {
        self.parker.get_or_insert_with(|| {
            // The local is gone if the destructor of another local is the caller.
            let idle = IDLE_PARKER.try_with(Cell::take).unwrap_or(None);
            // A late wakeup for an earlier call would cut this call's spin short.
            idle.inspect(|(parker, _)| _ = parker.park_timeout(Duration::ZERO))
                .unwrap_or_else(|| {
                    let parker = Parker::new();
                    let waker = parker.unparker().into();
                    (parker, waker)
                })
        })
    }
}

impl Drop for ThreadWait<'_> {
    fn drop(&mut self) {
        // A model checker's threads share one real thread, and so its locals.
        if self.parker.is_some() && !MODELLED {
            _ = IDLE_PARKER.try_with(|idle| idle.set(self.parker.take()));
        }
    }
}

fn time_left(deadline: Option<Instant>) -> Option<Duration> {
    deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
}
