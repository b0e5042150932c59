//! Running foreign code, such as a waker or a message's destructor, whose panic must not cut the
//! channel's own work short.

use std::any::Any;
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The first panic of some foreign code, if it had one. Dropping it cannot unwind, though the
/// payload's destructor is foreign code too.
#[derive(Default)]
pub(crate) struct CaughtPanic(Option<Box<dyn Any + Send>>);

impl CaughtPanic {
    #[inline]
    pub(crate) fn of(foreign_code: impl FnOnce()) -> Self {
        Self(catch_unwind(AssertUnwindSafe(foreign_code)).err())
    }

    /// Runs more foreign code, and keeps its panic unless there was one before.
    #[inline]
    pub(crate) fn catch(&mut self, foreign_code: impl FnOnce()) {
        if let Err(payload) = catch_unwind(AssertUnwindSafe(foreign_code)) {
            self.keep_first(payload);
        }
    }

    #[inline]
    pub(crate) fn resume(mut self) {
        if let Some(payload) = self.0.take() {
            resume_unwind(payload);
        }
    }

    #[cold]
    fn keep_first(&mut self, payload: Box<dyn Any + Send>) {
        match self.0 {
            None => self.0 = Some(payload),
            Some(_) => Self::discard(payload),
        }
    }

    #[cold]
    fn discard(payload: Box<dyn Any + Send>) {
        mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    }
}

impl Drop for CaughtPanic {
    #[inline]
    fn drop(&mut self) {
        if let Some(payload) = self.0.take() {
            Self::discard(payload);
        }
    }
}

/// Calls `drop_next` until it says that nothing was left. If it panics, the first panic resumes
/// after that.
pub(crate) fn drop_all(drop_next: &mut dyn FnMut() -> bool) {
    let (mut first_panic, mut is_any_left) = (CaughtPanic::default(), true);
    while is_any_left {
        first_panic.catch(|| is_any_left = drop_next());
    }
    first_panic.resume();
}
