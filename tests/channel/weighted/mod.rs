//! The channel whose capacity is a weight.

mod calls;
mod limits;
mod player;

use cordless::weighted::{self, Receiver, Sender};

/// A channel whose messages are their own weights.
fn channel(capacity: usize) -> (Sender<usize>, Receiver<usize>) {
    weighted::channel(capacity, |weight: &usize| *weight)
}

fn drain<T>(rx: &Receiver<T>) -> Vec<T> {
    std::iter::from_fn(|| rx.try_recv().ok()).collect()
}
