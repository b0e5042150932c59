//! Stops a thread of this process in the middle of a queue operation, with a signal
//! whose handler waits. Only one thread can be frozen at a time.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};
use std::time::Duration;
use std::{mem, ptr, thread};

use crate::meter;

const POLL_INTERVAL: Duration = Duration::from_micros(200);

static IN_OPERATION: AtomicBool = AtomicBool::new(false);
static WANTED: AtomicBool = AtomicBool::new(false);
static FROZEN: AtomicBool = AtomicBool::new(false);

/// Marks `operation` as a stretch in which the thread may be frozen.
#[inline]
pub fn exposed<T>(operation: impl FnOnce() -> T) -> T {
    // The handler runs on this thread, so only the compiler's order matters.
    IN_OPERATION.store(true, Relaxed);
    compiler_fence(SeqCst);
    let result: T = operation();
    compiler_fence(SeqCst);
    IN_OPERATION.store(false, Relaxed);
    result
}

/// Uses only atomics and `nanosleep`, which are safe in a handler.
extern "C" fn wait_for_thaw(_signal: libc::c_int) {
    // A thread frozen in the allocator would block others through no fault of the queue.
    if IN_OPERATION.load(Relaxed) && !meter::in_allocator() {
        FROZEN.store(true, SeqCst);
        while WANTED.load(SeqCst) {
            thread::sleep(POLL_INTERVAL);
        }
        FROZEN.store(false, SeqCst);
    }
}

/// A thread that can be frozen.
#[derive(Clone, Copy)]
pub struct Target(usize);

impl Target {
    pub fn current() -> Self {
        // SAFETY: `pthread_self` has no preconditions.
        Self(unsafe { libc::pthread_self() } as usize)
    }

    /// Signals the thread until it is caught inside [`exposed`].
    ///
    /// # Safety
    /// The thread must keep running until this returns.
    pub unsafe fn freeze(self) -> Frozen {
        // SAFETY: all zeroes is a valid `sigaction`, and the handler has the right type.
        let status: libc::c_int = unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = wait_for_thaw as extern "C" fn(libc::c_int) as usize;
            libc::sigaction(libc::SIGUSR1, &action, ptr::null_mut())
        };
        assert_eq!(status, 0, "cannot install the signal handler");
        WANTED.store(true, SeqCst);
        while !FROZEN.load(SeqCst) {
            // SAFETY: the caller keeps the thread alive.
            let status = unsafe { libc::pthread_kill(self.0 as libc::pthread_t, libc::SIGUSR1) };
            assert_eq!(status, 0, "cannot signal the thread");
            thread::sleep(POLL_INTERVAL);
        }
        Frozen
    }
}

/// Dropping it lets the thread go on.
pub struct Frozen;

impl Drop for Frozen {
    fn drop(&mut self) {
        WANTED.store(false, SeqCst);
        while FROZEN.load(SeqCst) {
            thread::sleep(POLL_INTERVAL);
        }
    }
}
