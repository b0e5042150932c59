//! A lock-free place for one waker, which spares the first waiter the list's lock and
//! allocations.
//!
//! ```text
//! state = generation << 2 | phase
//!
//! FREE -> BUSY -> FULL -> BUSY -> FREE of the next generation
//!       (filling)       (emptying)
//! ```
//!
//! Nobody waits for BUSY to end: a waiter that finds the slot taken joins the list.
#![allow(unsafe_code)]

use std::panic::RefUnwindSafe;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::waker::StoredWaker;
use crate::sync::{AtomicU64, UnsafeCell};

const FREE: u64 = 0;
const BUSY: u64 = 1;
const FULL: u64 = 2;
const PHASE: u64 = 3;
const GENERATION: u64 = 4;

pub(super) struct WakerSlot {
    state: AtomicU64,
    waker: UnsafeCell<Option<StoredWaker>>,
}

/// Names one waker's stay in the slot: it is the state while that waker is there.
#[derive(Clone, Copy)]
pub(super) struct Generation(u64);

// SAFETY: only the thread that made the state BUSY touches the waker, which is Send.
unsafe impl Sync for WakerSlot {}
// No user code runs while the state is BUSY.
impl RefUnwindSafe for WakerSlot {}

impl WakerSlot {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            state: AtomicU64::new(FREE),
            waker: UnsafeCell::new(None),
        }
    }

    /// Stores the waker, or hands it back if the slot is taken.
    #[inline]
    pub(super) fn store(&self, waker: StoredWaker) -> Result<Generation, StoredWaker> {
        let free = self.state.load(Relaxed) & !PHASE;
        // Acquire: pairs with the Release in `remove`, for the cell.
        if self
            .state
            .compare_exchange(free, free | BUSY, Acquire, Relaxed)
            .is_err()
        {
            return Err(waker);
        }
        // SAFETY: BUSY gives this thread the cell, which holds nothing to drop.
        self.waker
            .with_mut(|cell| unsafe { cell.write(Some(waker)) });
        // SeqCst: pairs with `generation`; see `Gate`. It also releases the cell to `remove`.
        self.state.store(free | FULL, SeqCst);
        Ok(Generation(free | FULL))
    }

    /// The generation of the waker that is there now, if any.
    #[inline]
    pub(super) fn generation(&self) -> Option<Generation> {
        // SeqCst: pairs with the store in `store`; see `Gate`.
        let state = self.state.load(SeqCst);
        (state & FULL != 0).then_some(Generation(state))
    }

    #[inline]
    pub(super) fn holds(&self, generation: Generation) -> bool {
        // Acquire: pairs with the notifier's writes in `remove`, for the event that it brings.
        self.state.load(Acquire) == generation.0
    }

    /// Takes the waker that is there now.
    #[inline]
    pub(super) fn take(&self) -> Option<StoredWaker> {
        self.remove(self.generation()?)
    }

    /// Takes the waker of this generation, unless another thread has.
    #[inline]
    pub(super) fn remove(&self, generation: Generation) -> Option<StoredWaker> {
        let free = generation.0 & !PHASE;
        // SeqCst: acquires the cell from `store`, and releases a notifier's event to `holds` and to
        // the failure of this CAS in the waiter.
        self.state
            .compare_exchange(generation.0, free | BUSY, SeqCst, SeqCst)
            .ok()?;
        // SAFETY: BUSY gives this thread the cell.
        let waker = self.waker.with_mut(|cell| unsafe { (*cell).take() });
        // Release: pairs with the CAS in `store`.
        self.state.store(free + GENERATION, Release);
        waker
    }
}
