//! Stands in for what a program does between its calls on a channel.

use std::hint::black_box;

/// Computes for about `nanos` on a core of 3 to 4 GHz.
///
/// The count of steps is fixed. A calibrated one would differ between two processes that are
/// compared.
#[inline(never)]
pub fn compute(nanos: u64) {
    let mut state: u64 = black_box(1);
    for _ in 0..nanos * 7 / 10 {
        state = (state ^ (state >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    black_box(state);
}
