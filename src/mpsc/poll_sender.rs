//! The bounded sender for hand-written futures and for `Sink` users.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_sink::Sink;

use super::error::SendError;
use super::sender::Sender;
use crate::attempt::{Failure, into_poll, send_result};
use crate::channel::Reserver;
use crate::debug::debug_as_name;
use crate::queue::Sole;

/// A [`Sender`] that reserves by polling, and is a [`Sink`].
///
/// Its errors and signatures are not those of tokio-util's type of the same name. To replace that
/// one by changing an import, use [`wrappers::PollSender`](crate::wrappers::PollSender).
///
/// As a sink it has nothing to flush, and reports a closed channel from `start_send`, which can
/// hand the message back. `start_send` panics where [`send_item`](Self::send_item) does.
///
/// ```
/// use cordless::mpsc::{self, PollSender};
/// let (tx, mut rx) = mpsc::channel(1);
/// let mut tx = PollSender::new(tx);
/// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap();
/// tx.send_item(1).unwrap();
/// assert_eq!(rx.try_recv(), Ok(1));
/// ```
#[must_use = "a sink does nothing until it is polled"]
pub struct PollSender<T>(Reserver<T, Sole>);

impl<T> PollSender<T> {
    /// Wraps a sender.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(1);
    /// assert!(!cordless::mpsc::PollSender::new(tx).is_closed());
    /// ```
    pub fn new(sender: Sender<T>) -> Self {
        Self(Reserver::new(Some(sender.0)))
    }

    /// Polls for the capacity for one message, and holds it until
    /// [`send_item`](Self::send_item) or [`abort_send`](Self::abort_send).
    ///
    /// # Errors
    ///
    /// If this or the receiver has closed, or the receiver has gone.
    ///
    /// ```
    /// let (tx, rx) = cordless::mpsc::channel::<u8>(1);
    /// let mut tx = tx.into_sink();
    /// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap();
    /// assert_eq!(rx.capacity(), 0);
    /// ```
    pub fn poll_reserve(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), SendError<()>>> {
        into_poll(self.0.poll_reserve(cx.waker())).map_err(Failure::into_error)
    }

    /// Sends a message on the reserved capacity, or on free capacity if none is reserved.
    ///
    /// # Errors
    ///
    /// Hands the message back if the receiver has gone, or if nothing is reserved and this or
    /// the receiver has closed.
    ///
    /// # Panics
    ///
    /// If the channel is full and nothing is reserved.
    ///
    /// ```
    /// let (tx, _) = cordless::mpsc::channel(1);
    /// assert_eq!(tx.into_sink().send_item(1).unwrap_err().0, 1);
    /// ```
    #[track_caller]
    pub fn send_item(&mut self, value: T) -> Result<(), SendError<T>> {
        let mut message = Some(value);
        send_result(self.0.send(&mut message), &mut message)
    }

    /// Gives up the reserved capacity or the wait for it, and returns whether there was either.
    ///
    /// ```
    /// let (tx, rx) = cordless::mpsc::channel::<u8>(1);
    /// let mut tx = tx.into_sink();
    /// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap();
    /// assert!(tx.abort_send());
    /// assert_eq!(rx.capacity(), 1);
    /// ```
    pub fn abort_send(&mut self) -> bool {
        self.0.abort()
    }

    /// Gives up any reservation and drops the sender. Other senders stay as they are.
    ///
    /// ```
    /// let (tx, rx) = cordless::mpsc::channel::<u8>(1);
    /// let mut tx = tx.into_sink();
    /// tx.close();
    /// assert!(rx.is_closed());
    /// ```
    pub fn close(&mut self) {
        self.0.close();
    }

    /// Whether this or the receiver has closed, or the receiver has gone.
    ///
    /// ```
    /// let (tx, _) = cordless::mpsc::channel::<u8>(1);
    /// assert!(tx.into_sink().is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.0.core().ok().is_none_or(|core| core.is_closed())
    }
}

impl<T> Clone for PollSender<T> {
    /// The clone has no reservation.
    fn clone(&self) -> Self {
        Self(Reserver::new(self.0.sender.clone()))
    }
}

impl<T> Sink<T> for PollSender<T> {
    type Error = SendError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        self.get_mut().poll_reserve(cx).map(|_| Ok(()))
    }

    #[track_caller]
    fn start_send(self: Pin<&mut Self>, value: T) -> Result<(), SendError<T>> {
        self.get_mut().send_item(value)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        self.get_mut().close();
        Poll::Ready(Ok(()))
    }
}

debug_as_name!(PollSender<T>);
