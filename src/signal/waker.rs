//! Holding a user's waker safely.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::task::Waker;

/// What a waker panicked with, if it did.
pub(crate) type Panic = Option<Box<dyn Any + Send>>;

/// A user's waker, whose panics are caught.
///
/// It runs inside some other caller's send or receive. Unwinding through that call would lose
/// the message in its hands, or leave other waiters asleep. The panic hook still reports it.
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

    #[inline]
    pub(crate) fn wake(mut self) -> Panic {
        self.0.take().and_then(|waker| catch_panic(|| waker.wake()))
    }

    pub(super) fn wake_by_ref(&self) -> Panic {
        self.0
            .as_ref()
            .and_then(|waker| catch_panic(|| waker.wake_by_ref()))
    }
}

impl Drop for ForeignWaker {
    #[inline]
    fn drop(&mut self) {
        if let Some(waker) = self.0.take() {
            catch_panic(|| drop(waker));
        }
    }
}

#[inline]
fn catch_panic(foreign_code: impl FnOnce()) -> Panic {
    catch_unwind(AssertUnwindSafe(foreign_code)).err()
}
