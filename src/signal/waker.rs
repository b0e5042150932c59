//! Holding a user's waker, whose `wake` and `drop` are foreign code that may panic.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::task::Waker;
use std::{mem, ptr};

/// What a waker panicked with, if it did. Dropping it cannot unwind, though the payload's
/// destructor is foreign code too.
#[derive(Default)]
pub(crate) struct WakerPanic(Option<Box<dyn Any + Send>>);

impl WakerPanic {
    #[inline]
    pub(crate) fn resume(mut self) {
        if let Some(payload) = self.0.take() {
            resume_unwind(payload);
        }
    }

    pub(super) fn or(self, later: Self) -> Self {
        if self.0.is_some() { self } else { later }
    }

    #[cold]
    fn discard(payload: Box<dyn Any + Send>) {
        mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    }
}

impl Drop for WakerPanic {
    #[inline]
    fn drop(&mut self) {
        if let Some(payload) = self.0.take() {
            Self::discard(payload);
        }
    }
}

/// A user's waker, whose panics are caught.
///
/// It runs inside some other caller's send or receive. Unwinding through that call would lose
/// the message in its hands, or leave other waiters asleep. The panic hook still reports it.
pub(crate) struct StoredWaker(Waker);

/// Recognises a waker that is stored out of reach, as `Waker::will_wake` would.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct WakerId {
    data: usize,
    vtable: usize,
}

impl WakerId {
    #[inline]
    pub(crate) fn of(waker: &Waker) -> Self {
        Self {
            data: waker.data().addr(),
            vtable: ptr::from_ref(waker.vtable()).addr(),
        }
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
    pub(crate) fn wake(mut self) -> WakerPanic {
        let waker = self.take();
        catch_panic(|| waker.wake())
    }

    pub(super) fn wake_by_ref(&self) -> WakerPanic {
        catch_panic(|| self.0.wake_by_ref())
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
        catch_panic(|| drop(waker));
    }
}

#[inline]
fn catch_panic(foreign_code: impl FnOnce()) -> WakerPanic {
    WakerPanic(catch_unwind(AssertUnwindSafe(foreign_code)).err())
}
