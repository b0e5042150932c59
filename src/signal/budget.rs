//! tokio's cooperative budget, which makes a task that is always ready yield now and then.

use std::task::{Context, Poll};

/// Runs `poll` if the task has budget left, and spends one unit if it is ready. The check comes
/// first, so a task that must yield has consumed neither a message nor a notification.
#[inline(always)]
pub(crate) fn spend<R>(
    cx: &mut Context<'_>,
    poll: impl FnOnce(&Context<'_>) -> Poll<R>,
) -> Poll<R> {
    #[cfg(all(feature = "tokio", not(all(test, loom))))]
    {
        let refund = std::task::ready!(tokio::task::coop::poll_proceed(cx));
        let result = poll(cx);
        if result.is_ready() {
            refund.made_progress();
            // Its destructor now has nothing to do, but is a call that does not inline.
            std::mem::forget(refund);
        }
        result
    }
    #[cfg(not(all(feature = "tokio", not(all(test, loom)))))]
    poll(cx)
}
