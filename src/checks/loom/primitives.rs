//! loom's primitives, in place of std's.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{self, SeqCst};

pub(crate) use loom::cell::UnsafeCell;
pub(crate) use loom::hint::spin_loop;
pub(crate) use loom::sync::atomic::{AtomicPtr, AtomicU8, AtomicUsize, fence};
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

fn fenced<R>(result: R, order: Ordering) -> R {
    if order == SeqCst {
        fence(SeqCst);
    }
    result
}

/// loom knows SeqCst only on fences, so each SeqCst write here is followed by one. A write that
/// is weakened in the real code therefore loses its fence in the model.
///
/// Every atomic that takes part in a handshake has one of these types.
macro_rules! fenced_atomic {
    ($name:ident($value:ty): $($write:ident),*) => {
        #[derive(Default)]
        pub(crate) struct $name(loom::sync::atomic::$name);

        #[allow(dead_code, reason = "each type is used with its own few calls")]
        impl $name {
            pub(crate) fn new(value: $value) -> Self {
                Self(loom::sync::atomic::$name::new(value))
            }

            pub(crate) fn store(&self, value: $value, order: Ordering) {
                self.0.store(value, order);
                fenced((), order);
            }

            $(pub(crate) fn $write(&self, value: $value, order: Ordering) -> $value {
                fenced(self.0.$write(value, order), order)
            })*

            pub(crate) fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let result = self.0.fetch_update(success, failure, update);
                fenced(result, if result.is_ok() { success } else { failure })
            }

            pub(crate) fn compare_exchange(
                &self,
                from: $value,
                to: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                let result = self.0.compare_exchange(from, to, success, failure);
                fenced(result, if result.is_ok() { success } else { failure })
            }
        }

        impl DerefMut for $name {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }

        impl Deref for $name {
            type Target = loom::sync::atomic::$name;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }
    };
}

fenced_atomic!(AtomicBool(bool): swap);
fenced_atomic!(AtomicU32(u32): fetch_add, fetch_sub);
fenced_atomic!(AtomicU64(u64): fetch_add, fetch_sub, fetch_or, fetch_xor);
