//! The primitives under everything else: std's, or a model checker's in its own test build.

use std::mem::MaybeUninit;
use std::ops::Deref;

pub(crate) use parking::Parker;
pub(crate) use primitives::*;

#[cfg(any(loom, all(test, shuttle)))]
#[path = "checks/parker.rs"]
mod parking;

#[cfg(all(test, loom))]
#[path = "checks/loom/primitives.rs"]
mod primitives;

#[cfg(not(all(test, loom)))]
mod primitives {
    #[cfg(all(test, shuttle))]
    use shuttle as provider;
    #[cfg(not(all(test, shuttle)))]
    use std as provider;

    pub(crate) use provider::hint::spin_loop;
    pub(crate) use provider::sync::atomic::{
        AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence,
    };
    pub(crate) use provider::sync::{Mutex, MutexGuard};
    #[cfg(any(loom, all(test, shuttle)))]
    pub(crate) use provider::thread;
    pub(crate) use std::sync::Arc;

    /// std's cell behind loom's interface, which lets loom see each access.
    #[repr(transparent)]
    pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

    impl<T> UnsafeCell<T> {
        #[inline]
        pub(crate) fn new(value: T) -> Self {
            Self(std::cell::UnsafeCell::new(value))
        }

        #[inline]
        pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
            access(self.0.get())
        }
    }
}

/// Whether a model checker runs the code. It tries every schedule itself, so waiting for
/// another thread would only multiply the schedules.
pub(crate) const MODELLED: bool = cfg!(all(test, any(loom, shuttle)));

/// Gives a small value a cache line of its own, and leaves the next one empty, because many
/// CPUs fetch lines in pairs.
#[repr(C, align(64))]
pub(crate) struct Padded<T> {
    value: T,
    gap: MaybeUninit<[u8; 64]>,
}

impl<T> Padded<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            value,
            gap: MaybeUninit::uninit(),
        }
    }
}

impl<T> Deref for Padded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}
