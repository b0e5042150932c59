//! tokio's cooperative budget, which makes a task that is always ready yield now and then.
//!
//! A task gets 128 units each time it is polled, and an await that finishes spends one. Outside
//! tokio, or without the `tokio` feature, the budget never runs out.

use std::task::{Context, Waker};

use crate::attempt::{Attempt, Failure, would_block};

/// Whether a channel's awaits take part in the budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Budget {
    Cooperative,
    Ignored,
}

impl Budget {
    /// Runs `poll` on one unit, which goes back to the task if `poll` would block. `None` means
    /// that the task has no unit left and must yield; tokio wakes it again.
    #[inline]
    pub(crate) fn spend_on<R>(
        self,
        waker: &Waker,
        poll: impl FnOnce() -> Attempt<R>,
    ) -> Option<Attempt<R>> {
        let unit = match self {
            Self::Cooperative => Some(coop::take_unit(&mut Context::from_waker(waker))?),
            Self::Ignored => None,
        };
        let outcome = poll();
        if let Some(unit) = unit.filter(|_| !would_block(&outcome)) {
            unit.spend();
        }
        Some(outcome)
    }

    /// Spends one unit. `WouldBlock` means that the task must yield; tokio wakes it again.
    #[inline]
    pub(crate) fn spend(self, waker: &Waker) -> Attempt<()> {
        self.spend_on(waker, || Ok(()))
            .unwrap_or(Err(Failure::WouldBlock))
    }

    /// Spends one unit if there is one. It runs no user code, and has nobody woken.
    #[inline]
    pub(crate) fn try_spend(self) -> bool {
        self.spend(Waker::noop()).is_ok()
    }
}

#[cfg(all(feature = "tokio", not(all(test, loom))))]
mod coop {
    use std::task::{Context, Poll};

    use tokio::task::coop::{RestoreOnPending, poll_proceed};

    /// Goes back to the task if it is dropped.
    pub(super) struct Unit(RestoreOnPending);

    #[inline]
    pub(super) fn take_unit(cx: &mut Context<'_>) -> Option<Unit> {
        match poll_proceed(cx) {
            Poll::Ready(unit) => Some(Unit(unit)),
            Poll::Pending => None,
        }
    }

    impl Unit {
        #[inline]
        pub(super) fn spend(self) {
            self.0.made_progress();
        }
    }
}

#[cfg(not(all(feature = "tokio", not(all(test, loom)))))]
mod coop {
    pub(super) struct Unit;

    pub(super) fn take_unit(_: &mut std::task::Context<'_>) -> Option<Unit> {
        Some(Unit)
    }

    impl Unit {
        pub(super) fn spend(self) {}
    }
}
