//! tokio's cooperative budget, which makes a task that is always ready yield now and then.

use std::task::{Context, Poll, ready};

/// One unit of the budget, which goes back to the task if this is dropped.
pub(crate) struct Turn {
    #[cfg(all(feature = "tokio", not(all(test, loom))))]
    refund: tokio::task::coop::RestoreOnPending,
}

/// Pending if the task must yield. Call it first, so that a task that yields has consumed
/// neither a message nor a notification that another could use.
#[inline(always)]
pub(crate) fn begin(_cx: &mut Context<'_>) -> Poll<Turn> {
    Poll::Ready(Turn {
        #[cfg(all(feature = "tokio", not(all(test, loom))))]
        refund: ready!(tokio::task::coop::poll_proceed(_cx)),
    })
}

impl Turn {
    /// For a poll that is ready. One that is not should drop the turn where it stands: moving it
    /// first reads two fresh bytes as one word, which stalls the processor.
    #[inline(always)]
    pub(crate) fn spend(self) {
        #[cfg(all(feature = "tokio", not(all(test, loom))))]
        {
            self.refund.made_progress();
            // Its destructor now has nothing to do, but is a call that does not inline.
            std::mem::forget(self);
        }
    }
}

/// Runs `poll` on one unit of the budget.
#[inline(always)]
pub(crate) fn spend<R>(
    cx: &mut Context<'_>,
    poll: impl FnOnce(&Context<'_>) -> Poll<R>,
) -> Poll<R> {
    let turn = ready!(begin(cx));
    let result = poll(cx);
    if result.is_ready() {
        turn.spend();
    }
    result
}
