//! A channel's capacity, as a semaphore of *credits*. Each queued message and each permit holds one.
//!
//! `semaphore` has the two counters, which are all that a send or a receive touches while nobody
//! waits. A sender that finds no credit free joins the *line* in `line`, behind a mutex. A receive
//! that releases a credit while there is a line *grants* it to the first waiter and wakes that
//! waiter, which *accepts* it when it next runs. So senders are served in arrival order, and a
//! cancelled one has only to pass its grant on. `unfair` is an optional wait in front of the line.
//!
//! ```text
//! the sender waits   poll_grant -> join_line                               (wait.rs)
//! a receiver wakes   release -> serve -> take_next_due -> waker.wake()     (semaphore.rs, line.rs)
//! the sender sends   poll_grant -> poll_place, accept_grant                (wait.rs)
//! ```

mod line;
mod semaphore;
mod unfair;
mod wait;
mod wait_queue;

pub(super) use semaphore::Semaphore;
pub(super) use wait::CapacityWait;

pub(crate) const MAX_CAPACITY: usize = usize::MAX >> 3;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Capacity {
    Unbounded,
    Bounded(usize),
    /// No credits but those that waiting receivers lend.
    Rendezvous,
}

impl Capacity {
    /// # Panics
    ///
    /// If `messages` is 0 or above [`MAX_CAPACITY`].
    #[inline]
    #[track_caller]
    pub(crate) fn bounded(messages: usize) -> Self {
        assert!(
            messages > 0,
            "capacity cannot be zero: `cordless::rendezvous` makes a channel without one"
        );
        assert!(
            messages <= MAX_CAPACITY,
            "capacity {messages} exceeds the maximum of {MAX_CAPACITY}"
        );
        Self::Bounded(messages)
    }

    /// `None` if there is no bound.
    #[inline]
    pub(super) fn messages(self) -> Option<usize> {
        match self {
            Self::Unbounded => None,
            Self::Bounded(messages) => Some(messages),
            Self::Rendezvous => Some(0),
        }
    }
}

/// Whether a running sender may take freed capacity ahead of waiting ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fairness {
    Fair,
    Unfair,
}
