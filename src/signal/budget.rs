//! tokio's cooperative budget, which makes a task that is always ready yield now and then.
//!
//! A task gets 128 units each time it is polled, and an await that finishes spends one. Outside
//! tokio, or without the `tokio` feature, the budget never runs out.

use std::task::Waker;

use crate::attempt::Attempt;

/// Whether a channel's awaits take part in the budget.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Budget {
    #[default]
    Cooperative,
    Ignored,
}

impl Budget {
    /// Spends one unit. If there is none, tokio wakes the task again after its yield.
    #[inline]
    pub(crate) fn spend(self, _waker: &Waker) -> Attempt<()> {
        #[cfg(all(feature = "tokio", not(all(test, loom))))]
        if self == Self::Cooperative {
            let cx = &mut std::task::Context::from_waker(_waker);
            let std::task::Poll::Ready(refund) = tokio::task::coop::poll_proceed(cx) else {
                return Err(crate::attempt::Failure::Yielded);
            };
            refund.made_progress();
            // This skips a call to a destructor that now has nothing to do.
            std::mem::forget(refund);
        }
        Ok(())
    }

    /// Fails as `spend` does, but spends nothing. It is for a call that may yet have to wait.
    #[inline]
    pub(crate) fn check(self, _waker: &Waker) -> Attempt<()> {
        #[cfg(all(feature = "tokio", not(all(test, loom))))]
        if !tokio::task::coop::has_budget_remaining() {
            #[cold]
            fn spend(budget: Budget, waker: &Waker) -> Attempt<()> {
                budget.spend(waker)
            }
            return spend(self, _waker);
        }
        Ok(())
    }
}
