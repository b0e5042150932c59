//! What a channel keeps on the heap. Each test counts its own thread's allocations.
#![cfg(not(any(loom, shuttle, miri)))]

#[path = "../common/heap.rs"]
mod heap;
#[path = "../common/kinds.rs"]
mod kinds;
#[path = "../common/probe.rs"]
mod probe;

mod backlog;
mod bursts;
mod handles;
mod idle;
mod measure;
mod steady;
mod waiters;

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;
