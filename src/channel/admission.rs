//! Whether a channel still admits sends, and how many permits keep its queue open.

use std::sync::atomic::Ordering::SeqCst;

use crate::sync::AtomicU64;

const SHUT: u64 = 1;
const PERMIT: u64 = 2;

/// `permits << 1 | SHUT`. A permit delivers even after `close`, so the queue itself closes only
/// when the channel is shut and the last permit is gone.
///
/// All accesses are SeqCst: `shut` is the news that `closed()` waits for at its gate, and each
/// `leave` carries its permit's send on to the thread that closes the queue.
pub(super) struct Admission(AtomicU64);

#[derive(Clone, Copy)]
pub(super) struct Standing(u64);

impl Standing {
    #[inline(always)]
    pub(super) fn is_shut(self) -> bool {
        self.0 & SHUT != 0
    }

    pub(super) fn has_permits(self) -> bool {
        self.0 >= PERMIT
    }
}

impl Admission {
    pub(super) fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline(always)]
    pub(super) fn standing(&self) -> Standing {
        Standing(self.0.load(SeqCst))
    }

    /// Returns the standing before.
    pub(super) fn shut(&self) -> Standing {
        Standing(self.0.fetch_or(SHUT, SeqCst))
    }

    /// Counts `permits` in, unless the channel is shut.
    pub(super) fn enter(&self, permits: usize) -> bool {
        let mut word = self.0.load(SeqCst);
        while word & SHUT == 0 {
            match self
                .0
                .compare_exchange(word, word + permits as u64 * PERMIT, SeqCst, SeqCst)
            {
                Ok(_) => return true,
                Err(current) => word = current,
            }
        }
        false
    }

    /// Counts `permits` out. True means that they were the last of a shut channel.
    pub(super) fn leave(&self, permits: usize) -> bool {
        let amount = permits as u64 * PERMIT;
        self.0.fetch_sub(amount, SeqCst) == amount | SHUT
    }
}
