//! Making a root channel.

use super::handles::SenderHandle;
use super::receiver::Receiver;
use super::sender::Sender;
use crate::queue::Config;

/// The largest capacity of a bounded channel, at the root and in [`mpsc`](crate::mpsc).
///
/// ```
/// let (tx, _rx) = cordless::bounded::<u64>(cordless::MAX_CAPACITY);
/// assert!(tx.stats().heap_bytes < 100);
/// ```
pub const MAX_CAPACITY: usize = usize::MAX >> 3;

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
/// If `capacity` is 0 or above [`MAX_CAPACITY`].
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
    capacity: Option<usize>,
    pub(crate) config: Config,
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
            capacity: None,
            config: Config::DEFAULT,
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
        assert!(capacity > 0, "capacity cannot be zero");
        assert!(
            capacity <= MAX_CAPACITY,
            "capacity {capacity} exceeds the maximum of {MAX_CAPACITY}"
        );
        self.capacity = Some(capacity);
        self
    }

    /// Sets how many more messages must be received before a drained segment is reused.
    ///
    /// The channel is sound and loses nothing at any window. A longer one gives slow threads
    /// time to leave a segment before it is examined, and keeps up to one and a half times that
    /// many slots allocated. The default is 1; 0 means 1; `u64::MAX` turns reuse off.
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
        self.config = self.config.with_window(cycles);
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
        let (sender, channel) = SenderHandle::open(self.capacity, self.config);
        (Sender { channel: sender }, Receiver::counted(channel))
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}
