//! A global allocator that counts, shared by the tests and the benchmarks.
#![allow(dead_code, reason = "each program uses its own part")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);
thread_local! {
    static OWN_BYTES: Cell<isize> = const { Cell::new(0) };
    static OWN_ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// Install with `#[global_allocator]`.
pub struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        OWN_BYTES.set(OWN_BYTES.get() + layout.size() as isize);
        OWN_ALLOCATIONS.set(OWN_ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract is the system allocator's.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        OWN_BYTES.set(OWN_BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's contract is the system allocator's.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Bytes allocated and not yet freed, by every thread of the process.
pub fn live_bytes() -> usize {
    LIVE_BYTES.load(Relaxed)
}

/// Bytes that this thread has allocated, less those that it has freed.
pub fn own_bytes() -> isize {
    OWN_BYTES.get()
}

/// Allocations that this thread has made.
pub fn own_allocations() -> usize {
    OWN_ALLOCATIONS.get()
}
