//! `array-ring`: a bounded ring with a sequence number in each slot.
//!
//! This is crossbeam's, which comes with its own padding and back-off.

use super::{Fifo, Handle, Sizing};

pub type ArrayRing = crossbeam_queue::ArrayQueue<u64>;

impl Fifo for ArrayRing {
    fn create(sizing: Sizing) -> Self {
        Self::new(sizing.ring_capacity)
    }

    fn handle(&self) -> impl Handle {
        self
    }
}

impl Handle for &ArrayRing {
    #[inline(always)]
    fn enqueue(&mut self, value: u64) -> bool {
        self.push(value).is_ok()
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<u64> {
        self.pop()
    }
}
