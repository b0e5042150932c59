//! loom's primitives, in place of std's.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{self, SeqCst};

pub(crate) use loom::cell::UnsafeCell;
pub(crate) use loom::hint::spin_loop;
pub(crate) use loom::sync::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicUsize, fence,
};
pub(crate) use loom::sync::{Arc, Mutex, MutexGuard};

/// Parking that survives loom's mutex, which would take a stray unpark for its own.
pub(crate) mod thread {
    use std::sync::Arc;

    use loom::sync::Notify;

    loom::thread_local!(static PARKER: Arc<Notify> = Arc::new(Notify::new()));

    pub(crate) struct Thread(Arc<Notify>);

    impl Thread {
        pub(crate) fn unpark(&self) {
            self.0.notify();
        }
    }

    pub(crate) fn current() -> Thread {
        Thread(PARKER.with(Arc::clone))
    }

    pub(crate) fn park() {
        current().0.wait();
    }
}

/// loom knows SeqCst only on fences, so each SeqCst write here is followed by one. A write that
/// is weakened in the real code therefore loses its fence in the model.
///
/// Every atomic that takes part in a gate's handshake has this type.
pub(crate) struct AtomicU64(loom::sync::atomic::AtomicU64);

fn fenced<R>(result: R, order: Ordering) -> R {
    if order == SeqCst {
        fence(SeqCst);
    }
    result
}

impl AtomicU64 {
    pub(crate) fn new(value: u64) -> Self {
        Self(loom::sync::atomic::AtomicU64::new(value))
    }

    pub(crate) fn store(&self, value: u64, order: Ordering) {
        self.0.store(value, order);
        fenced((), order);
    }

    pub(crate) fn fetch_add(&self, value: u64, order: Ordering) -> u64 {
        fenced(self.0.fetch_add(value, order), order)
    }

    pub(crate) fn fetch_sub(&self, value: u64, order: Ordering) -> u64 {
        fenced(self.0.fetch_sub(value, order), order)
    }

    pub(crate) fn fetch_or(&self, value: u64, order: Ordering) -> u64 {
        fenced(self.0.fetch_or(value, order), order)
    }

    pub(crate) fn compare_exchange(
        &self,
        from: u64,
        to: u64,
        success: Ordering,
        failure: Ordering,
    ) -> Result<u64, u64> {
        let result = self.0.compare_exchange(from, to, success, failure);
        fenced(result, if result.is_ok() { success } else { failure })
    }
}

impl DerefMut for AtomicU64 {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Deref for AtomicU64 {
    type Target = loom::sync::atomic::AtomicU64;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
