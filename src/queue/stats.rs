//! The counters that a queue or a channel reports.

use std::time::Duration;

/// A snapshot of the counters of a channel or a [`Queue`](crate::Queue).
///
/// The fields are read one after another, so they are exact only while no call is in progress.
/// Keeping them adds nothing to a send or receive that neither waits nor loses a race.
///
/// ```
/// let (tx, rx) = cordless::unbounded();
/// tx.try_send('a').unwrap();
/// tx.try_send('b').unwrap();
/// rx.try_recv().unwrap();
/// let stats: cordless::Stats = tx.stats();
/// assert_eq!((stats.sent, stats.received), (2, 1));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Messages that have entered the queue.
    pub sent: u64,
    /// Messages that have left it, including those displaced or dropped at close.
    pub received: u64,
    /// Races for a ticket that were lost and run again.
    pub cas_retries: u64,
    /// Slots passed over because their sender was slow. Their messages took later slots.
    pub skipped_slots: u64,
    /// Segments that hold messages, take new ones, or wait to be reclaimed.
    pub segments_live: usize,
    /// Segments kept for reuse: up to two with their slots, and the rest as bare headers.
    pub segments_pooled: usize,
    /// Heap bytes of all the segments. Memory that the messages own is not counted.
    pub heap_bytes: usize,
    /// Sends and reservations that are waiting for capacity now. One that has been woken is no longer
    /// counted.
    pub senders_waiting: usize,
    /// Receives that are asleep now. A receiver that keeps its waker after its future is dropped, as
    /// those of `mpsc` and streams do, counts until that waker is woken.
    pub receivers_waiting: usize,
    /// Sends and reservations that have ever had to wait for capacity. A batch counts once for each
    /// wait. A yield for the coop budget is not a wait, and nor is a blocking call's first microsecond.
    pub sends_waited: u64,
    /// The total time during which at least one sender was waiting, the current stretch included.
    ///
    /// It is counted from the channel's first `stats` call, so a channel that nobody watches reads no
    /// clock. The clock is the real one, even where tokio's is paused, and the figure stays zero on a
    /// target that has none.
    pub backpressure: Duration,
}
