//! tokio's cooperative budget, which makes a task that is always ready yield now and then.

use std::task::{Context, Poll, ready};

/// One unit of the budget, which goes back to the task unless the poll turns out ready.
pub(crate) struct Turn {
    #[cfg(all(feature = "tokio", not(all(test, loom))))]
    refund: tokio::task::coop::RestoreOnPending,
}

/// Pending if the task must yield. Call it first, so that a task that yields has consumed
/// neither a message nor a notification.
#[inline(always)]
pub(crate) fn begin(_cx: &mut Context<'_>) -> Poll<Turn> {
    Poll::Ready(Turn {
        #[cfg(all(feature = "tokio", not(all(test, loom))))]
        refund: ready!(tokio::task::coop::poll_proceed(_cx)),
    })
}

impl Turn {
    #[inline(always)]
    pub(crate) fn end<R>(self, _result: &Poll<R>) {
        #[cfg(all(feature = "tokio", not(all(test, loom))))]
        if _result.is_ready() {
            self.refund.made_progress();
            // Its destructor now has nothing to do, but is a call that does not inline.
            std::mem::forget(self);
        }
    }
}

/// Runs `poll` between [`begin`] and [`Turn::end`].
#[inline(always)]
pub(crate) fn spend<R>(
    cx: &mut Context<'_>,
    poll: impl FnOnce(&Context<'_>) -> Poll<R>,
) -> Poll<R> {
    let turn = ready!(begin(cx));
    let result = poll(cx);
    turn.end(&result);
    result
}
