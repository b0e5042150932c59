//! `mutex`: a `VecDeque` behind the standard library's lock.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard};

use crossbeam_utils::CachePadded;

use super::{Fifo, Handle, Sizing, back_off};

/// Tries before sleeping. A sleeper costs every unlock a system call.
const LOCK_TRIES: usize = 8;

#[derive(Default)]
pub struct LockedDeque(CachePadded<Mutex<VecDeque<u64>>>);

impl LockedDeque {
    #[inline]
    fn lock(&self) -> MutexGuard<'_, VecDeque<u64>> {
        for _ in 0..LOCK_TRIES {
            match self.0.try_lock() {
                Ok(deque) => return deque,
                Err(_) => back_off(),
            }
        }
        self.0.lock().expect("no holder panics")
    }
}

impl Fifo for LockedDeque {
    fn create(_: Sizing) -> Self {
        Self::default()
    }

    fn handle(&self) -> impl Handle {
        self
    }
}

impl Handle for &LockedDeque {
    #[inline(always)]
    fn enqueue(&mut self, value: u64) -> bool {
        self.lock().push_back(value);
        true
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<u64> {
        self.lock().pop_front()
    }
}
