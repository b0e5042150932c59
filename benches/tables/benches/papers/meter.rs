//! Counts heap use only where an experiment asks for it.
//!
//! Counting writes to shared counters, which would slow the queues that allocate
//! most. Switching it on by thread also keeps the harness's own memory out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use tables::heap::{self, Counting};

/// The window of `cmp-linked` in the memory experiments, where it has to reclaim.
pub const WINDOW: u64 = 1 << 16;

thread_local! {
    static COUNTING: Cell<bool> = const { Cell::new(false) };
    /// Atomic because a signal handler reads it.
    static IN_ALLOCATOR: AtomicBool = const { AtomicBool::new(false) };
}

/// The system allocator, by way of the counting one inside [`counted`].
pub struct Metered;

// SAFETY: both routes end in the system allocator with the request unchanged, so a
// block may come by one and go by the other.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of either allocator.
        unsafe { route(|| System.alloc(layout), || Counting.alloc(layout)) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        unsafe {
            route(
                || System.alloc_zeroed(layout),
                || Counting.alloc_zeroed(layout),
            )
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        unsafe {
            route(
                || System.realloc(block, layout, size),
                || Counting.realloc(block, layout, size),
            )
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe {
            route(
                || System.dealloc(block, layout),
                || Counting.dealloc(block, layout),
            )
        }
    }
}

#[inline]
fn route<T>(plain: impl FnOnce() -> T, counting: impl FnOnce() -> T) -> T {
    if !COUNTING.get() {
        return plain();
    }
    IN_ALLOCATOR.with(|flag| flag.store(true, SeqCst));
    let result: T = counting();
    IN_ALLOCATOR.with(|flag| flag.store(false, SeqCst));
    result
}

/// Counts what this thread allocates and frees during `work`.
pub fn counted<T>(work: impl FnOnce() -> T) -> T {
    COUNTING.set(true);
    let result: T = work();
    COUNTING.set(false);
    result
}

/// Whether this thread, inside [`counted`], may be holding the allocator's lock.
#[cfg(unix)]
pub fn in_allocator() -> bool {
    IN_ALLOCATOR.with(|flag| flag.load(SeqCst))
}

/// Reads the counted heap against what it was when the gauge was made.
pub struct Gauge {
    zero: usize,
}

impl Gauge {
    pub fn zeroed() -> Self {
        let zero: usize = heap::live_bytes();
        Self { zero }
    }

    pub fn kibibytes(&self) -> f64 {
        heap::live_bytes().wrapping_sub(self.zero) as isize as f64 / 1024.0
    }
}
