//! The counters that a queue reports.

/// A snapshot of a queue's counters.
///
/// The fields are read one after another, so they are exact only while no call is in progress.
/// Keeping them adds nothing to an uncontended send or receive.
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
}
