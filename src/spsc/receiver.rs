//! The ring's receiving handle.

use std::future::poll_fn;
use std::iter::{self, FusedIterator};
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use futures_core::{FusedStream, Stream};

use super::both_ends::{Gates, both_ends};
use super::futures::Recv;
use super::ring::Reader;
use crate::error::{RecvError, RecvTimeoutError, TryRecvError};
use crate::opaque::opaque_debug;
use crate::signal::{Wait, Waiter, budget, deadline_after};
use crate::sync::Arc;
use crate::unwind::drop_all;

/// The receiving end of a ring, and a `Stream` of its messages.
///
/// Dropping it closes the ring and drops the queued messages.
///
/// ```
/// use futures::StreamExt;
/// let (mut tx, mut rx) = cordless::spsc::channel(1);
/// tx.try_send(1).unwrap();
/// assert_eq!(futures::executor::block_on(rx.next()), Some(1));
/// ```
pub struct Receiver<T> {
    reader: Reader<T>,
    gates: Arc<Gates>,
    waiter: Waiter,
}

/// Follows a signalled read by a caller that will wait if the ring is empty.
#[inline(always)]
fn after_attempt<T, R>(reader: &Reader<T>, gates: &Gates, outcome: Poll<R>) -> Poll<R> {
    match outcome {
        Poll::Ready(_) => gates.announce_room(),
        // The sender may be asleep beside the room that unsignalled receives have made.
        Poll::Pending => signal(reader, gates),
    }
    outcome
}

fn signal<T>(reader: &Reader<T>, gates: &Gates) {
    let ring = reader.ring();
    (gates.sending).notify_all_after_plain_store(|| ring.len() < ring.capacity());
}

impl<T> Receiver<T> {
    pub(super) fn new(reader: Reader<T>, gates: Arc<Gates>) -> Self {
        Self {
            reader,
            gates,
            waiter: Waiter::default(),
        }
    }

    /// Receives the oldest message, waiting for one if need be.
    ///
    /// # Errors
    ///
    /// If the ring is closed and drained.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has taken nothing.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(futures::executor::block_on(rx.recv()), Ok(1));
    /// ```
    #[inline(always)]
    pub fn recv(&mut self) -> Recv<'_, T> {
        Recv {
            receiver: self,
            is_polled: false,
        }
    }

    /// Receives the oldest message, if there is one.
    ///
    /// # Errors
    ///
    /// If the ring is empty, or closed and drained.
    ///
    /// ```
    /// let (_tx, mut rx) = cordless::spsc::channel::<u8>(1);
    /// assert_eq!(rx.try_recv(), Err(cordless::TryRecvError::Empty));
    /// ```
    #[inline(always)]
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        let result = self.reader.read(true);
        if result.is_ok() {
            self.gates.announce_room();
        }
        result
    }

    /// Like [`try_recv`](Self::try_recv), but does not wake the sender: call
    /// [`signal`](Self::signal) afterwards.
    ///
    /// # Errors
    ///
    /// If the ring is empty, or closed and drained.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_recv_unsignalled(), Ok(1));
    /// ```
    #[inline(always)]
    pub fn try_recv_unsignalled(&mut self) -> Result<T, TryRecvError> {
        self.reader.read(false)
    }

    /// Wakes the sender if it waits and there is room.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// let sender = std::thread::spawn(move || tx.send_blocking(2));
    /// rx.try_recv_unsignalled().unwrap();
    /// rx.signal();
    /// assert_eq!(sender.join().unwrap(), Ok(()));
    /// ```
    pub fn signal(&self) {
        signal(&self.reader, &self.gates);
    }

    /// Receives the oldest message, blocking the thread until there is one. Not for async tasks.
    ///
    /// # Errors
    ///
    /// If the ring is closed and drained.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// ```
    #[inline(always)]
    pub fn recv_blocking(&mut self) -> Result<T, RecvError> {
        self.recv_until(|| None).map_err(|_| RecvError)
    }

    /// Like [`recv_blocking`](Self::recv_blocking), but gives up after `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out, or the ring is closed and drained.
    ///
    /// ```
    /// let (_tx, mut rx) = cordless::spsc::channel::<u8>(1);
    /// assert!(rx.recv_timeout(std::time::Duration::from_millis(1)).unwrap_err().is_timeout());
    /// ```
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_until(|| deadline_after(timeout))
    }

    /// Like [`recv_blocking`](Self::recv_blocking), but gives up at `deadline`.
    ///
    /// # Errors
    ///
    /// If the time runs out, or the ring is closed and drained.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.recv_deadline(std::time::Instant::now()), Ok(1));
    /// ```
    pub fn recv_deadline(&mut self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_until(|| Some(deadline))
    }

    /// Polls for the oldest message; `Ready(None)` means that the ring is closed and drained.
    /// After `Pending`, the next message or the close wakes the waker of the latest call.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// let next = std::future::poll_fn(|cx| rx.poll_recv(cx));
    /// assert_eq!(futures::executor::block_on(next), Some(1));
    /// ```
    #[inline(always)]
    pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let turn = ready!(budget::begin(cx));
        let result = match self.try_recv() {
            Ok(message) => Poll::Ready(Some(message)),
            Err(_) => self.poll_slowly(cx.waker()),
        };
        if result.is_ready() {
            turn.spend();
        }
        result
    }

    /// Waits for a message, then appends up to `limit` queued messages to `buffer` and returns
    /// how many. 0 means that `limit` is 0, or that the ring is closed and drained.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has taken nothing.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(4);
    /// tx.try_send_many(&mut vec![1, 2, 3]).unwrap();
    /// assert_eq!(futures::executor::block_on(rx.recv_many(&mut Vec::new(), 2)), 2);
    /// ```
    pub async fn recv_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let Self { reader, gates, .. } = self;
        let mut wait = Wait::at(&gates.receiving);
        let mut poll = |cx: &Context<'_>| {
            let attempt = || TryRecvError::into_poll(reader.read_many(buffer, limit));
            let outcome = wait.poll(cx.waker(), attempt);
            after_attempt(reader, gates, outcome)
        };
        let count = poll_fn(|cx| budget::spend(cx, &mut poll));
        count.await.unwrap_or(0)
    }

    /// Appends up to `limit` queued messages to `buffer`, and returns how many.
    ///
    /// # Errors
    ///
    /// If `limit` is not 0, and the ring is empty, or closed and drained.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(4);
    /// tx.try_send_many(&mut vec![1, 2, 3]).unwrap();
    /// assert_eq!(rx.try_recv_many(&mut Vec::new(), 10), Ok(3));
    /// ```
    pub fn try_recv_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        (self.reader.read_many(buffer, limit)).inspect(|_| self.gates.announce_room())
    }

    /// Like [`recv_many`](Self::recv_many), but blocks the thread. Not for async tasks.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(4);
    /// std::thread::spawn(move || tx.try_send_many(&mut vec![1, 2, 3]));
    /// assert_eq!(rx.recv_many_blocking(&mut Vec::new(), 10), 3);
    /// ```
    pub fn recv_many_blocking(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
        self.try_recv_many(buffer, limit).unwrap_or_else(|_| {
            let count = self.wait_to_read(None, |reader| reader.read_many(buffer, limit));
            RecvTimeoutError::from_wait(count).unwrap_or(0)
        })
    }

    /// An iterator that blocks for each message, and ends with the ring.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.iter().collect::<Vec<_>>(), [1]);
    /// ```
    pub fn iter(&mut self) -> impl Iterator<Item = T> {
        iter::from_fn(|| self.recv_blocking().ok())
    }

    /// An iterator that ends as soon as the ring is empty.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_iter().collect::<Vec<_>>(), [1]);
    /// ```
    pub fn try_iter(&mut self) -> impl Iterator<Item = T> {
        iter::from_fn(|| self.try_recv().ok())
    }

    #[inline(never)]
    fn poll_slowly(&mut self, waker: &Waker) -> Poll<Option<T>> {
        let attempt = || TryRecvError::into_poll(self.reader.read(true));
        let outcome = self.gates.receiving.poll(&mut self.waiter, waker, attempt);
        after_attempt(&self.reader, &self.gates, outcome)
    }

    /// Takes back the waker that `poll_recv` has left.
    #[inline(always)]
    pub(super) fn stop_polling(&mut self) {
        self.gates.receiving.leave(&mut self.waiter);
    }

    #[inline(always)]
    fn recv_until(
        &mut self,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<T, RecvTimeoutError> {
        match self.try_recv() {
            Ok(message) => Ok(message),
            Err(_) => RecvTimeoutError::from_wait(
                self.wait_to_read(deadline(), |reader| reader.read(true)),
            ),
        }
    }

    #[inline(never)]
    fn wait_to_read<R>(
        &mut self,
        deadline: Option<Instant>,
        mut read: impl FnMut(&mut Reader<T>) -> Result<R, TryRecvError>,
    ) -> Poll<Option<R>> {
        // The sender may be asleep beside the room that unsignalled receives have made.
        self.signal();
        let Self { reader, gates, .. } = self;
        let attempt = || TryRecvError::into_poll(read(reader));
        let result = gates.lingering.block(&gates.receiving, deadline, attempt);
        if result.is_ready() {
            gates.announce_room();
        }
        result
    }
}

both_ends!(Receiver, reader, "rx");

impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline(always)]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.get_mut().poll_recv(cx)
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.is_closed() && self.is_empty()
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.stop_polling();
        self.close();
        drop_all(|| self.reader.read(false));
    }
}

/// A blocking iterator that owns its [`Receiver`].
///
/// ```
/// let (mut tx, rx) = cordless::spsc::channel(1);
/// std::thread::spawn(move || tx.try_send(1));
/// assert_eq!(rx.into_iter().collect::<Vec<_>>(), [1]);
/// ```
#[must_use = "an iterator does nothing until it is advanced"]
pub struct IntoIter<T>(Receiver<T>);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.recv_blocking().ok()
    }
}

impl<T> FusedIterator for IntoIter<T> {}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

opaque_debug!(IntoIter<T>);
