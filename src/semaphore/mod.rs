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

use std::sync::OnceLock;

use crate::pacing::Backoff;
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, MODELLED, Mutex};
use line::Line;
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

/// The parts of `released`; see `counters`. WAITING says that a sender is waiting, in the line or unfairly.
const WAITING: u64 = 1;
const CLOSED: u64 = 2;
const CREDIT: u64 = 4;

/// Receivers use the first group of fields, and senders the last.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Semaphore {
    unit: Unit,
    pub(crate) fairness: Fairness,
    /// An unsignalled receive has released credits that waiters could use.
    is_deferred: AtomicBool,
    /// Somebody has asked how long senders wait.
    is_watched: AtomicBool,
    /// Only counts of messages go here, so it never overflows.
    released: AtomicU64,
    /// Made by the first sender that waits.
    line: OnceLock<Box<Line>>,

    capacity: AtomicUsize,
    largest_capacity: AtomicUsize,
    /// Held while the capacity and `taken` disagree.
    resizing: Mutex<()>,
    /// It keeps `line`, which a crowded channel only reads, off the cache line of `settled`.
    gap: [u64; 3],

    /// Credits that waiters have accepted or returned, less those that they hold without a grant. With
    /// the line's `granted` it gives the open grants, which a sole receiver waits for before it ends.
    settled: AtomicU64,
    /// A signed number, which wraps.
    taken: AtomicU64,
    /// A value that `released` has reached. While it suffices, senders leave `released` alone.
    known_released: AtomicU64,
    backoff: Backoff,
    /// The line is not empty. It is written under the line's lock.
    has_line: AtomicBool,
    /// The senders' copy of what `unit` says.
    is_unbounded: bool,
}

impl Semaphore {
    pub(crate) fn new(unit: Unit, capacity: usize, fairness: Fairness) -> Self {
        // A model checker cannot see through the cell.
        let line = MODELLED.then(Box::default);
        Self {
            line: line.map_or_else(OnceLock::new, OnceLock::from),
            unit,
            fairness,
            capacity: AtomicUsize::new(capacity),
            largest_capacity: AtomicUsize::new(capacity),
            taken: AtomicU64::new((capacity as u64).wrapping_neg()),
            is_unbounded: unit == Unit::Unbounded,
            ..Self::default()
        }
    }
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
