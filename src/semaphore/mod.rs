//! A channel's capacity, as a semaphore of *credits*. It knows nothing of messages.
//!
//! It has two modes. While nobody waits, the free credits are the difference of two `counters`, one
//! for each end of the channel. While senders wait in the `line`, the credits live there, under its
//! lock: a sender joins the back, and a receiver *grants* its credit to the front and wakes that
//! waiter, which *accepts* it when it next runs. The counters are then only read, so a crowded
//! channel moves one cache line between cores and not three.
//!
//! ```text
//! the sender waits   poll -> join                  (wait.rs)
//! a receiver wakes   release -> serve              (counters.rs, line.rs)
//! the sender sends   poll, accept                  (wait.rs)
//! ```
//!
//! `limits` has what changes the rules while senders wait: a new capacity, and a close.

mod counters;
mod limits;
mod line;
mod wait;

pub(crate) use counters::Semaphore;
pub(crate) use wait::{Stage, Wait};

pub(crate) const MAX_CAPACITY: usize = usize::MAX >> 3;

/// The wakeups that may come to nothing before an unfair waiter is served as a fair one.
pub(crate) const MOST_PASSED_OVER: u8 = 4;

/// What a credit stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Unit {
    /// Nothing: there are always enough.
    #[default]
    Unbounded,
    /// One message. A request for more than the capacity is refused.
    Message,
    /// A unit of weight. A request for more than the capacity is served when no credit is in use.
    Weight,
}

/// Whether a running sender may take freed capacity ahead of waiting ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Fairness {
    #[default]
    Fair,
    Unfair,
}

/// # Panics
///
/// If `capacity` is 0 or above [`MAX_CAPACITY`].
#[inline]
#[track_caller]
pub(crate) fn assert_valid_capacity(capacity: usize) {
    assert!(
        capacity > 0,
        "capacity cannot be zero: `cordless::rendezvous` makes a channel without one"
    );
    assert!(
        capacity <= MAX_CAPACITY,
        "capacity {capacity} exceeds the maximum of {MAX_CAPACITY}"
    );
}
