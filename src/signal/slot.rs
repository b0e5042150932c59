//! A lock-free place for one waker, which spares the first waiter the list's lock and
//! allocations.
//!
//! ```text
//! state = generation << 2 | phase
//!
//! FREE -> BUSY -> ARMED -> BUSY -> FREE of the next generation
//!       (filling)        (emptying)
//! ```
//!
//! Nobody waits for BUSY to end: a waiter that finds the slot taken joins the list.
#![allow(unsafe_code)]

use std::panic::RefUnwindSafe;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::waker::ForeignWaker;
use crate::sync::{AtomicU64, UnsafeCell};

const FREE: u64 = 0;
const BUSY: u64 = 1;
const ARMED: u64 = 2;
const PHASE: u64 = 3;
const GENERATION: u64 = 4;

pub(super) struct WakerSlot {
    state: AtomicU64,
    waker: UnsafeCell<Option<ForeignWaker>>,
}

/// The state that one arming produced. Generations never repeat.
#[derive(Clone, Copy)]
pub(super) struct Arming(u64);

// SAFETY: only the thread that made the state BUSY touches the waker, which is Send.
unsafe impl Sync for WakerSlot {}
// No user code runs while the state is BUSY.
impl RefUnwindSafe for WakerSlot {}

impl WakerSlot {
    pub(super) fn new() -> Self {
        Self {
            state: AtomicU64::new(FREE),
            waker: UnsafeCell::new(None),
        }
    }

    /// Stores the waker, or hands it back if the slot is taken.
    #[inline]
    pub(super) fn arm(&self, waker: ForeignWaker) -> Result<Arming, ForeignWaker> {
        let free = self.state.load(Relaxed) & !PHASE;
        // Acquire: pairs with the Release in `disarm`, for the cell.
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
        // SeqCst: pairs with `arming`; see `Gate`. It also releases the cell to `disarm`.
        self.state.store(free | ARMED, SeqCst);
        Ok(Arming(free | ARMED))
    }

    /// The arming in force, if any.
    #[inline(always)]
    pub(super) fn arming(&self) -> Option<Arming> {
        // SeqCst: pairs with the store in `arm`; see `Gate`.
        let state = self.state.load(SeqCst);
        (state & ARMED != 0).then_some(Arming(state))
    }

    #[inline]
    pub(super) fn holds(&self, arming: Arming) -> bool {
        // Acquire: pairs with the notifier's writes in `disarm`, for the news that it brings.
        self.state.load(Acquire) == arming.0
    }

    /// Takes the waker that is there now.
    #[inline]
    pub(super) fn take(&self) -> Option<ForeignWaker> {
        self.disarm(self.arming()?)
    }

    /// Takes the waker of this arming, unless another thread has.
    #[inline]
    pub(super) fn disarm(&self, arming: Arming) -> Option<ForeignWaker> {
        let free = arming.0 & !PHASE;
        // SeqCst: acquires the cell from `arm`, and releases a notifier's news to `holds` and to
        // the failure of this CAS in the waiter.
        self.state
            .compare_exchange(arming.0, free | BUSY, SeqCst, SeqCst)
            .ok()?;
        // SAFETY: BUSY gives this thread the cell.
        let waker = self.waker.with_mut(|cell| unsafe { (*cell).take() });
        // Release: pairs with the CAS in `arm`.
        self.state.store(free + GENERATION, Release);
        waker
    }
}
