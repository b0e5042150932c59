//! Holding a user's waker safely.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::task::Waker;
use std::{mem, ptr};

/// What a waker panicked with, if it did. Dropping it cannot unwind, though the payload's
/// destructor is foreign code too.
#[derive(Default)]
pub(crate) struct Panic(Option<Box<dyn Any + Send>>);

impl Panic {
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

impl Drop for Panic {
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
/// The default is empty, and wakes nobody.
#[derive(Default)]
pub(crate) struct ForeignWaker(Option<Waker>);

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

impl ForeignWaker {
    /// Call this before changing any state: a panic in `clone` does reach the polling task.
    #[inline]
    pub(crate) fn new(waker: &Waker) -> (Self, WakerId) {
        let clone = waker.clone();
        let id = WakerId::of(&clone);
        (Self(Some(clone)), id)
    }

    /// Fills an empty one, without the call that dropping it would be.
    #[inline(always)]
    pub(crate) fn fill(&mut self, waker: Self) {
        mem::forget(mem::replace(self, waker));
    }

    #[inline]
    pub(crate) fn wake(mut self) -> Panic {
        let waker = self.0.take();
        // It is empty now, and its destructor would be a call.
        mem::forget(self);
        catch_panic(|| waker.map_or((), Waker::wake))
    }

    pub(super) fn wake_by_ref(&self) -> Panic {
        catch_panic(|| self.0.iter().for_each(Waker::wake_by_ref))
    }
}

impl Drop for ForeignWaker {
    #[inline]
    fn drop(&mut self) {
        if let Some(waker) = self.0.take() {
            discard(waker);
        }
    }
}

#[inline(never)]
fn discard(waker: Waker) {
    catch_panic(|| drop(waker));
}

#[inline]
fn catch_panic(foreign_code: impl FnOnce()) -> Panic {
    Panic(catch_unwind(AssertUnwindSafe(foreign_code)).err())
}
