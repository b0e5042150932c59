//! The calls of `parking::Parker` that the crate uses, on a model checker's threads.

use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Duration;

use super::thread;

pub(crate) struct Parker(Arc<Unparker>);

pub(crate) struct Unparker(thread::Thread);

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Parker {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Unparker(thread::current())))
    }

    pub(crate) fn unparker(&self) -> impl Into<Waker> + use<> {
        Arc::clone(&self.0)
    }

    pub(crate) fn park(&self) {
        thread::park();
    }

    /// A model has no time, so this returns at once, as a spurious wakeup would.
    pub(crate) fn park_timeout(&self, _timeout: Duration) -> bool {
        false
    }
}
