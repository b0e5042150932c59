//! The primitives under everything else: std's, or a model checker's in its own test build.

use std::collections::VecDeque;
use std::mem::{self, MaybeUninit};
use std::ops::Deref;
use std::sync::PoisonError;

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
    #[derive(Default)]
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

/// Whether `Instant::now` works. On the web it panics.
pub(crate) const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// No user code runs under the crate's locks, and destructors take them, so poison is ignored.
#[inline]
pub(crate) fn lock<S>(mutex: &Mutex<S>) -> MutexGuard<'_, S> {
    // ThreadSanitizer sees a lock that is taken at once, but not std's wait for one.
    #[cfg(all(test, sanitizer))]
    while !mutex.is_poisoned() {
        match mutex.try_lock() {
            Ok(guard) => return guard,
            Err(_) => std::thread::yield_now(),
        }
    }
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Locks `mutex`, once the `list` inside it has room for one more element.
///
/// The list grows with the lock released, so a thread that stalls in the allocator holds nobody up.
#[inline]
pub(crate) fn lock_with_room<S, E>(
    mutex: &Mutex<S>,
    list: impl Fn(&mut S) -> &mut VecDeque<E>,
) -> MutexGuard<'_, S> {
    loop {
        let mut guard = lock(mutex);
        let capacity = list(&mut guard).capacity();
        if list(&mut guard).len() < capacity {
            return guard;
        }
        drop(guard);
        grow(mutex, &list, capacity);
    }
}

/// Makes the `list` inside `mutex`, which the caller has not locked, larger than `capacity`.
#[cold]
pub(crate) fn grow<S, E>(
    mutex: &Mutex<S>,
    list: impl Fn(&mut S) -> &mut VecDeque<E>,
    capacity: usize,
) {
    let mut larger = VecDeque::with_capacity((2 * capacity).max(4));
    // Declared last, so that the lock is released before either buffer is freed.
    let mut guard = lock(mutex);
    let list = list(&mut guard);
    if list.capacity() < larger.capacity() {
        // `append` would be several times as much code, for each type of message.
        while let Some(element) = list.pop_front() {
            larger.push_back(element);
        }
        mem::swap(list, &mut larger);
    }
}

/// The memory that a crowd has left in a locked list, if any, to be freed with the lock released.
pub(crate) fn take_unused_memory<E>(list: &mut VecDeque<E>) -> Option<VecDeque<E>> {
    const KEPT_ELEMENTS: usize = 128;
    (list.is_empty() && list.capacity() > KEPT_ELEMENTS).then(|| mem::take(list))
}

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
