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

/// FREE is 0.
const BUSY: u64 = 1;
const FULL: u64 = 2;
const PHASE: u64 = 3;
const GENERATION: u64 = 4;

#[derive(Default)]
pub(super) struct WakerSlot {
    state: AtomicU64,
    waker: UnsafeCell<Option<StoredWaker>>,
}

/// Names one waker's stay in the slot. It is the low seven bytes of the state while that waker is
/// there, so that it fits beside an enum's tag. They repeat only after 2^54 stays.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Generation([u8; 7]);

impl Generation {
    #[inline]
    fn of(state: u64) -> Self {
        let [low @ .., _] = state.to_le_bytes();
        Self(low)
    }
}

// SAFETY: only the thread that made the state BUSY touches the waker, which is Send.
unsafe impl Sync for WakerSlot {}
// No user code runs while the state is BUSY.
impl RefUnwindSafe for WakerSlot {}

impl WakerSlot {
    /// Stores the waker, or hands it back if the slot is taken.
    pub(super) fn store(&self, waker: StoredWaker) -> Result<Generation, StoredWaker> {
        let free = self.state.load(Relaxed) & !PHASE;
        // Acquire: pairs with the Release in `empty`, for the cell.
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
        // SeqCst: pairs with `is_full`; see `Gate`. It also releases the cell to `empty`.
        self.state.store(free | FULL, SeqCst);
        Ok(Generation::of(free | FULL))
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        // SeqCst: pairs with the store in `store`; see `Gate`.
        self.state.load(SeqCst) & FULL != 0
    }

    #[inline]
    pub(super) fn holds(&self, generation: Generation) -> bool {
        // Acquire: pairs with the notifier's writes in `empty`, for the event that it brings.
        Generation::of(self.state.load(Acquire)) == generation
    }

    /// Takes the waker that is there now.
    pub(super) fn take(&self) -> Option<StoredWaker> {
        self.empty(|state| state & FULL != 0)
    }

    /// Takes the waker of this generation, unless another thread has.
    pub(super) fn remove(&self, generation: Generation) -> Option<StoredWaker> {
        self.empty(|state| Generation::of(state) == generation)
    }

    /// Takes the waker if the state `is_wanted`, which only a FULL one may be.
    fn empty(&self, is_wanted: impl FnOnce(u64) -> bool) -> Option<StoredWaker> {
        // SeqCst, both here and in the CAS: acquires the cell from `store`, and carries a notifier's
        // event to `holds` and to a waiter that finds its waker gone.
        let full = Some(self.state.load(SeqCst)).filter(|&state| is_wanted(state))?;
        let free = full & !PHASE;
        self.state
            .compare_exchange(full, free | BUSY, SeqCst, SeqCst)
            .ok()?;
        // SAFETY: BUSY gives this thread the cell.
        let waker = self.waker.with_mut(|cell| unsafe { (*cell).take() });
        // Release: pairs with the CAS in `store`.
        self.state.store(free + GENERATION, Release);
        waker
    }
}
