//! Holding a user's waker, whose `wake` and `drop` are foreign code that may panic.

use std::task::Waker;
use std::{mem, ptr};

use crate::unwind::CaughtPanic;

/// A user's waker, whose panics are caught.
///
/// It runs inside some other caller's send or receive. Unwinding through that call would lose
/// the message in its hands, or leave other waiters asleep. The panic hook still reports it.
pub(crate) struct StoredWaker(Waker);

/// Recognises a waker that is stored out of reach by its data and vtable, as `Waker::will_wake` would.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct WakerId(usize, usize);

impl WakerId {
    #[inline]
    pub(crate) fn of(waker: &Waker) -> Self {
        Self(waker.data().addr(), ptr::from_ref(waker.vtable()).addr())
    }
}

impl StoredWaker {
    /// Call this before changing any state: a panic in `clone` does reach the polling task.
    #[inline]
    pub(crate) fn new(waker: &Waker) -> Self {
        Self(waker.clone())
    }

    #[inline]
    pub(crate) fn id(&self) -> WakerId {
        WakerId::of(&self.0)
    }

    #[inline]
    pub(crate) fn wake(mut self) -> CaughtPanic {
        let waker = self.take();
        CaughtPanic::of(|| waker.wake())
    }

    pub(super) fn wake_by_ref(&self) -> CaughtPanic {
        CaughtPanic::of(|| self.0.wake_by_ref())
    }

    #[inline]
    fn take(&mut self) -> Waker {
        mem::replace(&mut self.0, Waker::noop().clone())
    }
}

impl Drop for StoredWaker {
    #[inline]
    fn drop(&mut self) {
        let waker = self.take();
        CaughtPanic::of(|| drop(waker));
    }
}
