//! Measuring the heap, and driving a channel without adding to it.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use crate::heap;
use crate::kinds::{Rx, Tx};

/// Counts the live bytes from the moment it was made.
pub fn meter() -> impl Fn() -> usize {
    let before = heap::own_bytes();
    move || (heap::own_bytes() - before).max(0) as usize
}

/// How many allocations `rounds` calls of `round` make, after as many to warm up.
pub fn allocations_once_warm(rounds: usize, mut round: impl FnMut()) -> usize {
    (0..rounds).for_each(|_| round());
    let before = heap::own_allocations();
    (0..rounds).for_each(|_| round());
    heap::own_allocations() - before
}

pub fn poll<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// Sends `count` messages of `N` bytes, and then receives them.
pub fn burst<const N: usize>(tx: &mut Tx<Bytes<N>>, rx: &mut Rx<Bytes<N>>, count: usize) {
    tx.put((0..count).map(|_| Bytes::ANY));
    (0..count).for_each(|_| assert!(rx.try_recv().is_ok()));
}

/// Sends one message to a receiver that sleeps until it comes.
pub fn wake_with_one<const N: usize>(tx: &mut Tx<Bytes<N>>, rx: &mut Rx<Bytes<N>>) {
    let mut receive = std::pin::pin!(rx.recv());
    assert!(poll(receive.as_mut()).is_pending());
    tx.put([Bytes::ANY]);
    assert!(matches!(poll(receive), Poll::Ready(Some(_))));
}

/// A message of `N` bytes, aligned as a `u64` is on a 64-bit target.
#[repr(align(8))]
pub struct Bytes<const N: usize>(#[allow(dead_code, reason = "only its size matters")] [u8; N]);

impl<const N: usize> Bytes<N> {
    pub const ANY: Self = Self([7; N]);
}
