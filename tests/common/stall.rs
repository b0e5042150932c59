//! A global allocator that can stall one of a thread's calls.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::mem::ManuallyDrop;

/// It has no destructor, since registering one for a thread-local could call the allocator.
type Action = ManuallyDrop<Box<dyn FnOnce()>>;

thread_local! {
    static CALLS_TO_GO: Cell<usize> = const { Cell::new(0) };
    static ACTION: Cell<Option<Action>> = const { Cell::new(None) };
}

/// Install with `#[global_allocator]`.
pub struct Stalling;

// SAFETY: every request goes to the system allocator unchanged, and no action unwinds.
unsafe impl GlobalAlloc for Stalling {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count_call();
        // SAFETY: the caller's contract is the system allocator's.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count_call();
        // SAFETY: the caller's contract is the system allocator's.
        unsafe { System.dealloc(block, layout) }
    }
}

fn count_call() {
    if let Some(calls) = CALLS_TO_GO.get().checked_sub(1) {
        CALLS_TO_GO.set(calls);
    } else if let Some(action) = ACTION.take() {
        ManuallyDrop::into_inner(action)();
    }
}

/// Runs `work`, and runs `meanwhile` inside its call of the allocator with the index `call`, if it
/// makes so many. `meanwhile` must not panic.
pub fn at_call(call: usize, meanwhile: impl FnOnce() + 'static, work: impl FnOnce()) {
    let action: Action = ManuallyDrop::new(Box::new(meanwhile));
    CALLS_TO_GO.set(call);
    ACTION.set(Some(action));
    work();
    drop(ACTION.take().map(ManuallyDrop::into_inner));
}
