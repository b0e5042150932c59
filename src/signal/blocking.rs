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

/// Blocks the thread until `poll` has an outcome, or the deadline passes.
///
/// `poll` is called each time that its waker is woken. A caller that has just made an attempt in vain
/// `may_retry`: a few calls without a waker then come first, and only repeat that attempt. Only a
/// caller that `is_next` spins for its wakeup, because those ahead of any other may need its core.
pub(crate) fn block_on<R>(
    spin: &AdaptiveSpin,
    deadline: Deadline,
    may_retry: bool,
    is_next: bool,
    mut poll: impl FnMut(Option<&Waker>) -> Attempt<R>,
    before_parking: impl Fn(),
) -> Attempt<R> {
    let deadline = match deadline {
        Deadline::Never => None,
        Deadline::At(instant) => Some(instant),
        // A time that is too far off to represent never comes.
        Deadline::After(timeout) => Instant::now().checked_add(timeout),
    };
    let time_left = || deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let mut may_spin = time_left() != Some(Duration::ZERO) && spin.is_due();
    let try_again = || spin.briefly(|| finished(poll(None)));
    if let Some(Some(outcome)) = (may_retry && may_spin).then(try_again) {
        return outcome;
    }
    // The local is gone if the destructor of another local is the caller.
    let idle = IDLE_PARKER.try_with(Cell::take).unwrap_or(None);
    let (parker, waker) = idle.unwrap_or_else(|| {
        let parker = Parker::new();
        let waker = parker.unparker().into();
        (parker, waker)
    });
    let is_woken = || parker.park_timeout(Duration::ZERO);
    // This clears a late wakeup for an earlier call, which would cut this call's spin short.
    is_woken();
    let outcome = loop {
        if let Some(outcome) = finished(poll(Some(&waker))) {
            break outcome;
        } else if mem::take(&mut may_spin) && is_next && spin.until_woken(is_woken) {
            continue;
        } else if time_left() == Some(Duration::ZERO) {
            break Err(Failure::TimedOut);
        }
        before_parking();
        match time_left() {
            None => parker.park(),
            Some(left) => _ = parker.park_timeout(left),
        }
    };
    // A model checker's threads share one real thread, and so its locals.
    _ = IDLE_PARKER.try_with(|idle| idle.set((!MODELLED).then_some((parker, waker))));
    outcome
}
