//! tokio-util's wrapper around the bounded sender.
//!
//! [`mpsc::PollSender`] does the waiting and holds the capacity. This file adds tokio-util's rules
//! for which call may follow which, and for when the wrapper counts as closed.

use std::error::Error;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_sink::Sink;

use crate::mpsc::{self, Sender};

/// The error of a [`PollSender`] that is closed, or whose channel is.
///
/// ```
/// let (tx, _rx) = cordless::mpsc::channel(1);
/// let mut tx = cordless::wrappers::PollSender::new(tx);
/// tx.close();
/// assert_eq!(tx.send_item(1).unwrap_err().to_string(), "channel closed");
/// ```
#[derive(Debug)]
pub struct PollSendError<T>(Option<T>);

impl<T> PollSendError<T> {
    /// Returns the refused message. An error from `poll_reserve` or `poll_ready` has none.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel(1);
    /// let mut tx = cordless::wrappers::PollSender::new(tx);
    /// tx.close();
    /// assert_eq!(tx.send_item(1).unwrap_err().into_inner(), Some(1));
    /// ```
    pub fn into_inner(self) -> Option<T> {
        self.0
    }
}

impl<T> fmt::Display for PollSendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("channel closed")
    }
}

impl<T: fmt::Debug> Error for PollSendError<T> {}

/// An [`mpsc::Sender`](Sender) that reserves by polling, and is a [`Sink`], in place of
/// tokio-util's type of the same name.
///
/// Each message takes two calls: [`poll_reserve`](Self::poll_reserve) until it is ready, and then
/// [`send_item`](Self::send_item). As a sink, those are `poll_ready` and `start_send`, and there
/// is nothing to flush.
///
/// [`mpsc::PollSender`] does the same job by rules of its own:
///
/// | | this type | `mpsc::PollSender` |
/// |---|---|---|
/// | `send_item` without a reservation | Panics. | Uses free capacity, and panics if there is none. |
/// | `send_item` after the receiver has gone | Drops the message, if it had a reservation. | Hands the message back. |
/// | `close` with a reservation | Keeps it for one last message. | Gives it up. |
/// | The sink reports a closed channel | From `poll_ready`. | From `start_send`, with the message. |
/// | `is_closed` sees the receiver's close | After `poll_reserve` has failed. | At once. |
/// | Its share of [`Sender::strong_count`] | Two. | One. |
///
/// ```
/// use std::future::poll_fn;
///
/// use cordless::{mpsc, wrappers::PollSender};
///
/// # futures::executor::block_on(async {
/// let (tx, mut rx) = mpsc::channel(1);
/// let mut tx = PollSender::new(tx);
/// poll_fn(|cx| tx.poll_reserve(cx)).await.unwrap();
/// tx.send_item("hello").unwrap();
/// assert_eq!(rx.recv().await, Some("hello"));
/// # });
/// ```
#[derive(Debug)]
pub struct PollSender<T> {
    /// What `get_ref` lends and clones are made from. Only `close` takes it.
    sender: Option<Sender<T>>,
    /// `None` once nothing more can be sent.
    reserver: Option<mpsc::PollSender<T>>,
    /// `poll_reserve` has succeeded, and `reserver` still holds that capacity.
    reserved: bool,
}

impl<T> PollSender<T> {
    /// Makes a wrapper without a reservation, which is closed if there is no sender.
    fn around(sender: Option<Sender<T>>) -> Self {
        Self {
            reserver: sender.clone().map(mpsc::PollSender::new),
            sender,
            reserved: false,
        }
    }

    /// Notes that no capacity is held any more, and completes a `close` that was waiting for that.
    fn end_reservation(&mut self) {
        self.reserved = false;
        if self.sender.is_none() {
            self.reserver = None;
        }
    }
}

impl<T: Send> PollSender<T> {
    /// Wraps a sender.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(1);
    /// assert!(!cordless::wrappers::PollSender::new(tx).is_closed());
    /// ```
    pub fn new(sender: Sender<T>) -> Self {
        Self::around(Some(sender))
    }

    /// Polls for the capacity for one message, and holds it until
    /// [`send_item`](Self::send_item) or [`abort_send`](Self::abort_send).
    ///
    /// After `Pending` it keeps its place among the waiting senders, and the waker of the latest
    /// call is woken when its turn comes or the channel closes.
    ///
    /// # Errors
    ///
    /// If nothing is reserved yet, and this wrapper or the channel is closed. Every later call
    /// then fails too.
    ///
    /// ```
    /// let (tx, rx) = cordless::mpsc::channel::<u8>(1);
    /// let mut tx = cordless::wrappers::PollSender::new(tx);
    /// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap();
    /// assert_eq!(rx.capacity(), 0);
    /// ```
    pub fn poll_reserve(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), PollSendError<T>>> {
        if let Some(reserver) = &mut self.reserver {
            if ready!(reserver.poll_reserve(cx)).is_ok() {
                self.reserved = true;
                return Poll::Ready(Ok(()));
            }
            self.reserver = None;
        }
        Poll::Ready(Err(PollSendError(None)))
    }

    /// Sends a message on the reserved capacity. As with a [`Permit`](mpsc::Permit), this
    /// succeeds even if the receiver has gone since, and the message is then dropped.
    ///
    /// # Errors
    ///
    /// Hands the message back if this wrapper [is closed](Self::is_closed) and has no reservation.
    ///
    /// # Panics
    ///
    /// If this wrapper is open and has no reservation from [`poll_reserve`](Self::poll_reserve).
    /// It is closed afterwards.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// let mut tx = cordless::wrappers::PollSender::new(tx);
    /// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap();
    /// tx.send_item(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[track_caller]
    pub fn send_item(&mut self, value: T) -> Result<(), PollSendError<T>> {
        // The reserver is out of `self` during the send, so that a panic leaves this closed.
        let Some(mut reserver) = self.reserver.take() else {
            return Err(PollSendError(Some(value)));
        };
        assert!(
            std::mem::take(&mut self.reserved),
            "`send_item` called without first calling `poll_reserve`"
        );
        // With capacity reserved, the only error is that the receiver has gone.
        drop(reserver.send_item(value));
        self.reserver = Some(reserver);
        self.end_reservation();
        Ok(())
    }

    /// Whether [`close`](Self::close) was called, or [`poll_reserve`](Self::poll_reserve) has
    /// found the channel closed. It does not look at the channel itself.
    ///
    /// ```
    /// let (tx, _) = cordless::mpsc::channel::<u8>(1);
    /// let mut tx = cordless::wrappers::PollSender::new(tx);
    /// assert!(!tx.is_closed());
    /// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap_err();
    /// assert!(tx.is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.sender.is_none() || self.reserver.is_none()
    }

    /// The wrapped sender, or `None` after [`close`](Self::close).
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(4);
    /// let tx = cordless::wrappers::PollSender::new(tx);
    /// assert_eq!(tx.get_ref().unwrap().capacity(), 4);
    /// ```
    pub fn get_ref(&self) -> Option<&Sender<T>> {
        self.sender.as_ref()
    }

    /// Closes this wrapper and ends its wait for capacity. Other senders stay as they are.
    ///
    /// Capacity that is already reserved stays so, and keeps the channel open, until one last
    /// [`send_item`](Self::send_item) or an [`abort_send`](Self::abort_send).
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// let mut tx = cordless::wrappers::PollSender::new(tx);
    /// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap();
    /// tx.close();
    /// tx.send_item(1).unwrap();
    /// assert_eq!((rx.blocking_recv(), rx.blocking_recv()), (Some(1), None));
    /// ```
    pub fn close(&mut self) {
        self.sender = None;
        if !self.reserved {
            self.reserver = None;
        }
    }

    /// Gives up the reserved capacity or the wait for it, and returns whether there was either.
    ///
    /// ```
    /// let (tx, rx) = cordless::mpsc::channel::<u8>(1);
    /// let mut tx = cordless::wrappers::PollSender::new(tx);
    /// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap();
    /// assert!(tx.abort_send());
    /// assert_eq!(rx.capacity(), 1);
    /// ```
    pub fn abort_send(&mut self) -> bool {
        let aborted = self
            .reserver
            .as_mut()
            .is_some_and(mpsc::PollSender::abort_send);
        self.end_reservation();
        aborted
    }
}

impl<T> Clone for PollSender<T> {
    /// The clone has no reservation. It is closed only if [`close`](Self::close) was called.
    fn clone(&self) -> Self {
        Self::around(self.sender.clone())
    }
}

impl<T: Send> Sink<T> for PollSender<T> {
    type Error = PollSendError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.get_mut().poll_reserve(cx)
    }

    #[track_caller]
    fn start_send(self: Pin<&mut Self>, item: T) -> Result<(), Self::Error> {
        self.get_mut().send_item(item)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.get_mut().close();
        Poll::Ready(Ok(()))
    }
}
