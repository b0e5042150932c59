//! tokio's cooperative budget, which makes a task that is always ready yield now and then.
//!
//! A task gets 128 units each time it is polled, and an await that finishes spends one. Outside
//! tokio, or without the `tokio` feature, the budget never runs out.

use std::task::Waker;

use crate::attempt::{Attempt, Failure};

/// Whether a channel's awaits take part in the budget.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Budget {
    #[default]
    Cooperative,
    Ignored,
}

impl Budget {
    /// `None` means that the task has no unit left and must yield. tokio then wakes it again.
    #[inline]
    pub(crate) fn take_unit(self, waker: &Waker) -> Option<Unit> {
        match self {
            Self::Cooperative => Unit::take(waker),
            Self::Ignored => Some(Unit::default()),
        }
    }

    /// Spends one unit. If there is none, tokio wakes the task again after its yield.
    #[inline]
    pub(crate) fn spend(self, waker: &Waker) -> Attempt<()> {
        self.take_unit(waker)
            .map(Unit::spend)
            .ok_or(Failure::Yielded)
    }
}

/// One unit of the budget, which goes back to the task if it is dropped.
#[derive(Default)]
pub(crate) struct Unit {
    #[cfg(all(feature = "tokio", not(all(test, loom))))]
    refund: Option<tokio::task::coop::RestoreOnPending>,
}

impl Unit {
    #[inline]
    fn take(_waker: &Waker) -> Option<Self> {
        Some(Self {
            #[cfg(all(feature = "tokio", not(all(test, loom))))]
            refund: match tokio::task::coop::poll_proceed(&mut std::task::Context::from_waker(
                _waker,
            )) {
                std::task::Poll::Ready(refund) => Some(refund),
                std::task::Poll::Pending => return None,
            },
        })
    }

    /// A caller that does not spend it should let it drop where it stands. Moving it would read two
    /// freshly written bytes as one word, which stalls the processor.
    #[inline]
    pub(crate) fn spend(self) {
        #[cfg(all(feature = "tokio", not(all(test, loom))))]
        if let Some(refund) = self.refund {
            refund.made_progress();
            // This skips a call to a destructor that now has nothing to do.
            std::mem::forget(refund);
        }
    }
}
