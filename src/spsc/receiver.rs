//! The ring's receiving handle.

use std::future::poll_fn;
use std::iter::{self, FusedIterator};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use futures_core::{FusedStream, Stream};

use super::both_ends::both_ends;
use super::futures::Recv;
use super::gates::Gates;
use crate::attempt::Signalling::{Signalled, Unsignalled};
use crate::attempt::{
    Attempt, Failure, FromFailure, into_poll, into_polled_count, polled_message, receive_result,
    would_block,
};
use crate::debug::debug_as_name;
use crate::error::{RecvError, RecvTimeoutError, TryRecvError};
use crate::ring::Reader;
use crate::signal::{Budget, Deadline, Registration};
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
    /// The waker belongs to the receiver and not to a future, as in `mpsc`.
    registration: Registration,
}

impl<T> Receiver<T> {
    pub(super) fn new(reader: Reader<T>, gates: Arc<Gates>) -> Self {
        Self {
            reader,
            gates,
            registration: Registration::default(),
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
    /// A dropped future has taken nothing. Its waker stays in the receiver until it is woken or
    /// replaced, so a caller may make a new future for every poll.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(futures::executor::block_on(rx.recv()), Ok(1));
    /// ```
    #[inline]
    pub fn recv(&mut self) -> Recv<'_, T> {
        Recv {
            receiver: self,
            is_finished: false,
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
        let Self { reader, gates, .. } = self;
        let mut message = None;
        receive_result(
            announce(gates, reader.read(&mut message, Signalled)),
            message,
        )
    }

    /// Waits for a message, and leaves it in place. The next receive returns that same message, and
    /// only then is its slot freed. `None` means that the ring is closed and drained.
    ///
    /// # Cancel safety
    ///
    /// As for [`recv`](Self::recv).
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(futures::executor::block_on(rx.peek()), Some(&1));
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub async fn peek(&mut self) -> Option<&T> {
        poll_fn(|cx| into_poll(self.poll(cx.waker(), |reader| reader.peek().map(|_| 0))))
            .await
            .ok()?;
        self.try_peek().ok()
    }

    /// Like [`peek`](Self::peek), but does not wait.
    ///
    /// # Errors
    ///
    /// If the ring is empty, or closed and drained.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_peek(), Ok(&1));
    /// assert!(rx.is_full());
    /// ```
    pub fn try_peek(&mut self) -> Result<&T, TryRecvError> {
        self.reader.peek().map_err(Failure::into_error)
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
        let mut message = None;
        receive_result(self.reader.read(&mut message, Unsignalled), message)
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
        let ring = self.reader.ring();
        self.gates
            .sending
            .notify_all_after_plain_store(|| ring.len() < ring.capacity());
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
        self.recv_until(Deadline::Never)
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
        self.recv_until(Deadline::After(timeout))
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
        self.recv_until(Deadline::At(deadline))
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
        let mut message = None;
        polled_message(
            self.poll(
                cx.waker(),
                #[inline(always)]
                |reader| reader.read(&mut message, Signalled),
            ),
            message,
        )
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
        poll_fn(|cx| {
            into_polled_count(match limit {
                // This leaves an earlier waker in place.
                0 => Budget::Cooperative.spend(cx.waker()).map(|()| 0),
                _ => self.poll(cx.waker(), |reader| reader.read_many(buffer, limit)),
            })
        })
        .await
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
        announce(&self.gates, self.reader.read_many(buffer, limit)).map_err(Failure::into_error)
    }

    /// Like [`recv_many`](Self::recv_many), but blocks the thread. Not for async tasks.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(4);
    /// std::thread::spawn(move || tx.try_send_many(&mut vec![1, 2, 3]));
    /// assert_eq!(rx.recv_many_blocking(&mut Vec::new(), 10), 3);
    /// ```
    pub fn recv_many_blocking(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
        self.block(Deadline::Never, |reader| reader.read_many(buffer, limit))
            .unwrap_or(0)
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

    #[inline(always)]
    fn poll(
        &mut self,
        waker: &Waker,
        mut read: impl FnMut(&mut Reader<T>) -> Attempt<usize>,
    ) -> Attempt<usize> {
        Budget::Cooperative.check(waker)?;
        let mut outcome = Err(Failure::WouldBlock);
        if self.registration.is_empty() {
            outcome = read(&mut self.reader);
        }
        if would_block(&outcome) {
            outcome = self.poll_slow(waker, read);
        }
        if !would_block(&outcome) {
            _ = Budget::Cooperative.spend(waker);
        }
        announce(&self.gates, outcome)
    }

    #[inline(never)]
    fn poll_slow(
        &mut self,
        waker: &Waker,
        mut read: impl FnMut(&mut Reader<T>) -> Attempt<usize>,
    ) -> Attempt<usize> {
        let outcome = self
            .gates
            .receiving
            .poll(&mut self.registration, waker, || read(&mut self.reader));
        if would_block(&outcome) {
            // The sender may be asleep beside the room that unsignalled receives have made.
            self.signal();
        }
        outcome
    }

    #[inline(always)]
    fn recv_until<E: FromFailure>(&mut self, deadline: Deadline) -> Result<T, E> {
        let mut message = None;
        let outcome = self.block(
            deadline,
            #[inline(always)]
            |reader| reader.read(&mut message, Signalled),
        );
        receive_result(outcome, message)
    }

    #[inline(always)]
    fn block(
        &mut self,
        deadline: Deadline,
        mut read: impl FnMut(&mut Reader<T>) -> Attempt<usize>,
    ) -> Attempt<usize> {
        let mut outcome = read(&mut self.reader);
        if would_block(&outcome) {
            // As in `poll_slow`.
            self.signal();
            outcome = self.gates.receiving.block(
                &self.gates.spin,
                deadline,
                || read(&mut self.reader),
                || (),
            );
        }
        announce(&self.gates, outcome)
    }
}

/// Follows a signalled read, and wakes the sender if that has made room.
#[inline]
fn announce(gates: &Gates, outcome: Attempt<usize>) -> Attempt<usize> {
    if let Ok(1..) = outcome {
        gates.announce_room();
    }
    outcome
}

both_ends!(Receiver, reader, "rx");

impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.get_mut().poll_recv(cx)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        // The flag first: a sender publishes all that it sends before it closes.
        let (is_closed, len) = (self.is_closed(), self.len());
        (len, is_closed.then_some(len))
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.is_closed() && self.is_empty()
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.gates.receiving.leave(&mut self.registration);
        self.close();
        drop_all(&mut || self.reader.read(&mut None, Unsignalled).is_ok());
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

debug_as_name!(IntoIter<T>);
