//! The root's receiving handle.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use futures_core::{FusedStream, Stream};

use super::both_ends::both_ends;
use super::futures::Recv;
use super::iter::{Iter, TryIter};
use super::weak::WeakReceiver;
use crate::attempt::Signalling::{self, Signalled, Unsignalled};
use crate::attempt::{Failure, FromFailure, into_polled_count, polled_message, receive_result};
use crate::channel::{SharedReceiver, UpTo};
use crate::error::{RecvError, RecvTimeoutError, TryRecvError};
use crate::signal::Deadline;

/// The receiving end of a channel. Clone it for more receivers; each message goes to one.
///
/// When the last receiver is dropped, the channel closes and drops its queued messages.
///
/// ```
/// use futures::StreamExt;
/// let (tx, rx) = cordless::unbounded();
/// tx.try_send_many(&mut vec![1, 2]).unwrap();
/// drop(tx);
/// assert_eq!(futures::executor::block_on(rx.collect::<Vec<_>>()), [1, 2]);
/// ```
pub struct Receiver<T> {
    pub(super) channel: SharedReceiver<T>,
}

impl<T> Receiver<T> {
    /// Receives the oldest message, waiting for one if need be.
    ///
    /// # Errors
    ///
    /// If the channel is closed and drained.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has taken nothing. If it had been woken, another receiver is.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = cordless::unbounded();
    /// tx.send(1).await.unwrap();
    /// drop(tx);
    /// assert_eq!(rx.recv().await, Ok(1));
    /// assert_eq!(rx.recv().await, Err(cordless::RecvError));
    /// # });
    /// ```
    #[inline]
    pub fn recv(&self) -> Recv<'_, T> {
        Recv {
            pending: self.channel.pending_receive(),
            is_finished: false,
        }
    }

    /// Receives the oldest message, if there is one. It never says `Empty` while a message
    /// whose send has returned is queued.
    ///
    /// # Errors
    ///
    /// If the channel is empty, or closed and drained.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// assert_eq!(rx.try_recv(), Err(cordless::TryRecvError::Empty));
    /// ```
    #[inline(always)]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.recv_now(Signalled)
    }

    /// Like [`try_recv`](Self::try_recv), but wakes nobody and so never takes a lock.
    ///
    /// A sender that is already waiting for capacity waits on until [`signal`](Self::signal), a
    /// signalled receive that succeeds or waits, a close, or the drop of a receiver.
    ///
    /// # Errors
    ///
    /// If the channel is empty, or closed and drained.
    ///
    /// ```
    /// let (tx, rx) = cordless::bounded(2);
    /// tx.try_send_many(&mut vec![1, 2]).unwrap();
    /// while rx.try_recv_unsignalled().is_ok() {}
    /// rx.signal();
    /// assert!(tx.is_empty());
    /// ```
    #[inline(always)]
    pub fn try_recv_unsignalled(&self) -> Result<T, TryRecvError> {
        self.recv_now(Unsignalled)
    }

    /// Wakes as many waiting senders as the free capacity can serve.
    ///
    /// ```
    /// let (tx, rx) = cordless::bounded(1);
    /// tx.try_send(1).unwrap();
    /// let sender = std::thread::spawn(move || tx.send_blocking(2));
    /// rx.try_recv_unsignalled().unwrap();
    /// rx.signal();
    /// assert_eq!(sender.join().unwrap(), Ok(()));
    /// ```
    pub fn signal(&self) {
        self.channel.core().semaphore.signal();
    }

    /// Receives the oldest message, blocking the thread until there is one. Not for async tasks.
    ///
    /// # Errors
    ///
    /// If the channel is closed and drained.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// ```
    #[inline(always)]
    pub fn recv_blocking(&self) -> Result<T, RecvError> {
        self.recv_until(Deadline::Never)
    }

    /// Like [`recv_blocking`](Self::recv_blocking), but gives up after `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out, or the channel is closed and drained.
    ///
    /// ```
    /// let (_tx, rx) = cordless::unbounded::<u8>();
    /// assert!(rx.recv_timeout(std::time::Duration::from_millis(1)).unwrap_err().is_timeout());
    /// ```
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_until(Deadline::After(timeout))
    }

    /// Like [`recv_blocking`](Self::recv_blocking), but gives up at `deadline`. A queued message
    /// is received even if the deadline has passed.
    ///
    /// # Errors
    ///
    /// If the time runs out, or the channel is closed and drained.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.recv_deadline(std::time::Instant::now()), Ok(1));
    /// ```
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_until(Deadline::At(deadline))
    }

    /// Polls for the oldest message. `Ready(None)` means that the channel is closed and drained.
    ///
    /// After `Pending`, the next message or the close wakes the waker of the latest call. Every
    /// receiver that waits this way is woken, so one that never polls again strands nothing. On a
    /// [rendezvous](crate::rendezvous), the receiver counts as waiting until a poll is ready.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::unbounded();
    /// tx.try_send(1).unwrap();
    /// let next = std::future::poll_fn(|cx| rx.poll_recv(cx));
    /// assert_eq!(futures::executor::block_on(next), Some(1));
    /// ```
    #[inline(always)]
    pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let mut message = None;
        polled_message(self.channel.receive(&mut message).poll(cx.waker()), message)
    }

    /// Waits for a message, then appends up to `limit` queued messages to `buffer` and returns
    /// how many. 0 means that `limit` is 0, or that the channel is closed and drained.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has taken nothing.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// tx.try_send_many(&mut vec![1, 2, 3]).unwrap();
    /// let mut buffer = Vec::new();
    /// assert_eq!(futures::executor::block_on(rx.recv_many(&mut buffer, 2)), 2);
    /// assert_eq!(buffer, [1, 2]);
    /// ```
    pub async fn recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let (mut pending, mut into) = (self.channel.pending_receive(), UpTo { buffer, limit });
        poll_fn(|cx| into_polled_count(pending.receive(&mut into).poll(cx.waker()))).await
    }

    /// Appends up to `limit` queued messages to `buffer`, and returns how many.
    ///
    /// # Errors
    ///
    /// If `limit` is not 0, and the channel is empty, or closed and drained.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// tx.try_send_many(&mut vec![1, 2, 3]).unwrap();
    /// let mut buffer = Vec::new();
    /// assert_eq!(rx.try_recv_many(&mut buffer, 10), Ok(3));
    /// assert_eq!(rx.try_recv_many(&mut buffer, 10), Err(cordless::TryRecvError::Empty));
    /// ```
    pub fn try_recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, TryRecvError> {
        self.channel
            .pending_receive()
            .receive(&mut UpTo { buffer, limit })
            .try_now(Signalled)
            .map_err(Failure::into_error)
    }

    /// Like [`recv_many`](Self::recv_many), but blocks the thread. Not for async tasks.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// std::thread::spawn(move || tx.try_send_many(&mut vec![1, 2, 3]));
    /// let mut buffer = Vec::new();
    /// while rx.recv_many_blocking(&mut buffer, 64) > 0 {}
    /// assert_eq!(buffer, [1, 2, 3]);
    /// ```
    pub fn recv_many_blocking(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        self.channel
            .pending_receive()
            .receive(&mut UpTo { buffer, limit })
            .block(Deadline::Never)
            .unwrap_or(0)
    }

    /// An iterator that blocks for each message, and ends with the channel.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.iter().collect::<Vec<_>>(), [1]);
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    /// An iterator that ends as soon as the channel is empty.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_iter().collect::<Vec<_>>(), [1]);
    /// ```
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    /// Makes a handle that does not keep the channel open.
    ///
    /// ```
    /// let (_tx, rx) = cordless::unbounded::<u8>();
    /// let _weak = rx.downgrade();
    /// assert_eq!(rx.receiver_count(), 1);
    /// ```
    #[must_use]
    pub fn downgrade(&self) -> WeakReceiver<T> {
        WeakReceiver(self.channel.downgrade())
    }

    both_ends!("rx");

    #[inline(always)]
    fn recv_now(&self, signalling: Signalling) -> Result<T, TryRecvError> {
        let (channel, mut message) = (&self.channel, None);
        let outcome = channel
            .pending_receive()
            .receive(&mut message)
            .try_now(signalling);
        receive_result(outcome, message)
    }

    #[inline(always)]
    fn recv_until<E: FromFailure>(&self, deadline: Deadline) -> Result<T, E> {
        let (channel, mut message) = (&self.channel, None);
        let outcome = channel
            .pending_receive()
            .receive(&mut message)
            .block(deadline);
        receive_result(outcome, message)
    }
}

impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline(always)]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.get_mut().poll_recv(cx)
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.channel.core().has_ended()
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self {
            channel: self.channel.clone(),
        }
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.channel.core().describe("Receiver", f)
    }
}
