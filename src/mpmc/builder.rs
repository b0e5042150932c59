//! Making a root channel.

use super::receiver::Receiver;
use super::sender::Sender;
use crate::channel::{Settings, SharedReceiver};
use crate::semaphore::{self, Fairness, Unit, assert_valid_capacity};
use crate::signal::Budget;

/// The largest capacity of a bounded channel, at the root and in [`mpsc`](crate::mpsc).
///
/// ```
/// let (tx, _rx) = cordless::bounded::<u64>(cordless::MAX_CAPACITY);
/// assert!(tx.stats().heap_bytes < 100);
/// ```
pub const MAX_CAPACITY: usize = semaphore::MAX_CAPACITY;

/// Makes a channel that holds any number of messages.
///
/// Sends never wait, so memory grows for as long as senders outrun receivers.
///
/// ```
/// let (tx, rx) = cordless::unbounded();
/// tx.try_send("hello").unwrap();
/// assert_eq!(rx.try_recv(), Ok("hello"));
/// ```
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    Builder::new().build()
}

/// Makes a channel that holds at most `capacity` messages. Capacity costs no memory until it
/// is used.
///
/// # Panics
///
/// If `capacity` is 0 or above [`MAX_CAPACITY`]. For capacity 0, call [`rendezvous`].
///
/// ```
/// let (tx, _rx) = cordless::bounded(1);
/// tx.try_send(1).unwrap();
/// assert!(tx.try_send(2).unwrap_err().is_full());
/// ```
#[must_use]
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    Builder::new().capacity(capacity).build()
}

/// Makes a channel of capacity 0: a send completes only when a receiver is waiting.
///
/// Each receive that waits lets one message in, and `try_send` says `Full` when none does.
/// `try_recv` does not wait, so it lets no waiting sender in. A permit is the capacity of one such
/// receive, and a batch send moves one message for each.
///
/// With a blocking call at either end, `Ok` means that the message has been received, or that a
/// blocking receive is about to return it. So [`send_blocking`](Sender::send_blocking) waits until a
/// receive future has run, which must then be polled by another thread.
///
/// Both futures are cancel-safe, and a send future completes only if a receive is waiting when it is
/// polled. If that receive is a future too, and is dropped before it runs again, the message stays in
/// the channel for the next receive. So does the message of a permit that has outlasted its receive.
///
/// ```
/// let (tx, rx) = cordless::rendezvous();
/// assert!(tx.try_send(1).unwrap_err().is_full());
/// let receiver = std::thread::spawn(move || rx.recv_blocking());
/// tx.send_blocking(2).unwrap();
/// assert_eq!(receiver.join().unwrap(), Ok(2));
/// ```
#[must_use]
pub fn rendezvous<T>() -> (Sender<T>, Receiver<T>) {
    Builder::new().rendezvous().build()
}

/// Makes channels with chosen settings.
///
/// ```
/// let (tx, rx) = cordless::Builder::new().capacity(100).protection_window(1024).build();
/// tx.try_send(1).unwrap();
/// assert_eq!(rx.try_recv(), Ok(1));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Builder {
    pub(crate) settings: Settings,
}

impl Builder {
    /// The settings of [`unbounded`].
    ///
    /// ```
    /// let (tx, _rx) = cordless::Builder::new().build::<u8>();
    /// assert_eq!(tx.capacity(), None);
    /// ```
    pub const fn new() -> Self {
        Self {
            settings: Settings::new(Unit::Unbounded, usize::MAX),
        }
    }

    /// Bounds the channel, as [`bounded`] does.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0 or above [`MAX_CAPACITY`].
    ///
    /// ```
    /// let (tx, _rx) = cordless::Builder::new().capacity(8).build::<u8>();
    /// assert_eq!(tx.capacity(), Some(8));
    /// ```
    #[track_caller]
    pub fn capacity(mut self, capacity: usize) -> Self {
        assert_valid_capacity(capacity);
        (self.settings.unit, self.settings.capacity) = (Unit::Message, capacity);
        self
    }

    /// Gives the channel capacity 0, as [`rendezvous`] does.
    ///
    /// ```
    /// let (tx, _rx) = cordless::Builder::new().rendezvous().build::<u8>();
    /// assert_eq!(tx.capacity(), Some(0));
    /// ```
    pub const fn rendezvous(mut self) -> Self {
        (self.settings.unit, self.settings.capacity) = (Unit::Message, 0);
        self
    }

    /// Sets whether waiting senders are served strictly in arrival order. The default is true.
    ///
    /// With false, a running sender may take freed capacity ahead of waiting ones, which can be faster
    /// when many senders wait, above all with `cooperative(false)`. Messages still come out in the
    /// order in which they went in.
    ///
    /// Each message that is received wakes the longest waiter to try again, and no capacity is kept for
    /// it. Nobody starves: a waiter that has been woken four times and found the capacity taken is then
    /// served as in a fair channel.
    ///
    /// ```
    /// use futures::FutureExt;
    /// let (tx, rx) = cordless::Builder::new().capacity(1).fair(false).build();
    /// tx.try_send(1).unwrap();
    /// let mut waiting = tx.send(2);
    /// assert!((&mut waiting).now_or_never().is_none());
    /// rx.try_recv().unwrap();
    /// assert_eq!(tx.try_send(3), Ok(()));
    /// ```
    pub const fn fair(mut self, fair: bool) -> Self {
        self.settings.fairness = if fair {
            Fairness::Fair
        } else {
            Fairness::Unfair
        };
        self
    }

    /// Sets whether awaits take part in tokio's cooperative budget. The default is true.
    ///
    /// With false, an await that can finish always does, as in async-channel and flume. So
    /// `now_or_never` and a nested `block_on` work inside a task. But a task whose channel is always
    /// ready then never yields, and can starve its worker's other tasks and timers.
    ///
    /// ```
    /// use futures::FutureExt;
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (tx, rx) = cordless::Builder::new().cooperative(false).build();
    /// for n in 0..1000 {
    ///     tx.send(n).now_or_never();
    /// }
    /// assert_eq!(rx.len(), 1000);
    /// # }
    /// ```
    pub const fn cooperative(mut self, cooperative: bool) -> Self {
        self.settings.budget = if cooperative {
            Budget::Cooperative
        } else {
            Budget::Ignored
        };
        self
    }

    /// Sets how many more messages must be received before a drained segment is reused.
    ///
    /// The channel is sound and loses nothing at any window. A longer one gives slow threads
    /// time to leave a segment before it is examined, and keeps drained slots allocated: up to one and a
    /// half times the window, rounded up to whole segments, and the last segment even while the
    /// channel is idle. The default is 1; 0 means 1; `u64::MAX` turns reuse off.
    ///
    /// ```
    /// let (tx, rx) = cordless::Builder::new().protection_window(u64::MAX).build();
    /// for n in 0..10_000_u64 {
    ///     tx.try_send(n).unwrap();
    ///     rx.try_recv().unwrap();
    /// }
    /// assert!(tx.stats().heap_bytes > 80_000);
    /// ```
    pub const fn protection_window(mut self, cycles: u64) -> Self {
        self.settings.queue = self.settings.queue.with_window(cycles);
        self
    }

    /// Makes a channel.
    ///
    /// ```
    /// let (tx, rx) = cordless::Builder::new().build::<String>();
    /// assert_eq!((rx.sender_count(), tx.receiver_count()), (1, 1));
    /// ```
    #[must_use]
    pub fn build<T>(self) -> (Sender<T>, Receiver<T>) {
        let (sender, receiver) = SharedReceiver::open(&self.settings);
        (Sender { channel: sender }, Receiver { channel: receiver })
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}
