//! Waiting on a plain thread, by parking it. Blocking calls never touch the coop budget.

use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::time::{Duration, Instant};

use crate::sync::{MODELLED, thread};

struct Unparker(thread::Thread);

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

fn new_unparker() -> Waker {
    Waker::from(Arc::new(Unparker(thread::current())))
}

pub(super) fn current_unparker() -> Waker {
    thread_local!(static UNPARKER: Waker = new_unparker());
    if MODELLED {
        // A checker's threads share one real thread, and so its locals.
        return new_unparker();
    }
    // The local is gone if another local's destructor is the caller.
    UNPARKER
        .try_with(Waker::clone)
        .unwrap_or_else(|_| new_unparker())
}

/// The instant `timeout` from now, or no deadline if that is too far to represent.
pub(crate) fn deadline_after(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

/// Polls until ready, parking in between. Pending means that the deadline passed first.
pub(crate) fn block_until<R>(
    deadline: Option<Instant>,
    mut poll: impl FnMut(&Waker) -> Poll<R>,
) -> Poll<R> {
    let waker = current_unparker();
    loop {
        let result = poll(&waker);
        if result.is_ready() {
            return result;
        }
        match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
            None => thread::park(),
            Some(Duration::ZERO) => return result,
            Some(left) => std::thread::park_timeout(left),
        }
    }
}
