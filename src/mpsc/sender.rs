//! The bounded sender.

use std::pin::Pin;
use std::task::{Context, Poll};

use super::common::{LikeAsyncFn, forbid_in_runtime, sender_common, set_capacity};
use super::error::{SendError, TrySendError};
use super::permit::{OwnedPermit, Permit, PermitIterator};
use super::poll_sender::PollSender;
use crate::attempt::Signalling::{Signalled, Unsignalled};
use crate::attempt::{Failure, FromFailure, poll_send, send_result};
use crate::channel::{PendingSend, SenderHandle};
use crate::queue::Sole;
use crate::signal::Deadline;

/// The sending end of [`channel`](super::channel()). Clone it for more.
///
/// Senders that wait for capacity are served in the order in which they came.
///
/// ```
/// let (tx, mut rx) = cordless::mpsc::channel(1);
/// std::thread::spawn(move || tx.blocking_send(1));
/// assert_eq!(rx.blocking_recv(), Some(1));
/// ```
pub struct Sender<T>(pub(super) SenderHandle<T, Sole>);

/// The future of `send`.
struct Send<'a, T> {
    pending: PendingSend<'a, T, Sole>,
    message: Option<T>,
}

// The message is moved, never pinned.
impl<T> Unpin for Send<'_, T> {}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { pending, message } = self.get_mut();
        poll_send(
            message,
            #[inline(always)]
            |message| pending.poll(message, cx.waker()),
        )
    }
}

impl<T> Sender<T> {
    /// Sends a message, waiting for capacity if the channel is full.
    ///
    /// # Errors
    ///
    /// Hands the message back if the receiver has closed or gone.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has sent nothing, and drops its message. To keep the message, wait with
    /// [`reserve`](Self::reserve).
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// futures::executor::block_on(tx.send(1)).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline]
    pub fn send(&self, value: T) -> impl Future<Output = Result<(), SendError<T>>> {
        LikeAsyncFn {
            inner: Send {
                pending: self.0.pending_send(1),
                message: Some(value),
            },
        }
    }

    /// Sends a message if there is free capacity. It never overtakes a waiting sender.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is full, or the receiver has closed or gone.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel(1);
    /// assert!(tx.try_send(1).is_ok());
    /// assert!(tx.try_send(2).is_err());
    /// ```
    #[inline(always)]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        let mut message = Some(message);
        send_result(self.0.try_send(&mut message, Signalled), &mut message)
    }

    /// Like [`try_send`](Self::try_send), but does not wake the receiver: call
    /// [`signal`](Self::signal) afterwards.
    ///
    /// # Errors
    ///
    /// As for [`try_send`](Self::try_send).
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// tx.try_send_unsignalled(1).unwrap();
    /// tx.signal();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline(always)]
    pub fn try_send_unsignalled(&self, message: T) -> Result<(), TrySendError<T>> {
        let mut message = Some(message);
        send_result(self.0.try_send(&mut message, Unsignalled), &mut message)
    }

    /// Like [`send`](Self::send), but gives up after `timeout`. Needs the `tokio` feature.
    ///
    /// # Errors
    ///
    /// Hands the message back if the time runs out, or the receiver has closed or gone.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime that has its timer enabled.
    ///
    /// # Cancel safety
    ///
    /// As for [`send`](Self::send).
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (tx, _rx) = cordless::mpsc::channel(1);
    /// let timeout = std::time::Duration::from_millis(1);
    /// assert!(tx.send_timeout(1, timeout).await.is_ok());
    /// assert!(tx.send_timeout(2, timeout).await.is_err());
    /// # }
    /// ```
    #[cfg(feature = "tokio")]
    #[cfg_attr(docsrs, doc(cfg(feature = "tokio")))]
    pub async fn send_timeout(
        &self,
        value: T,
        timeout: std::time::Duration,
    ) -> Result<(), super::error::SendTimeoutError<T>> {
        let (mut message, mut pending) = (Some(value), self.0.pending_send(1));
        let send = std::future::poll_fn(|cx| {
            crate::attempt::into_poll(pending.poll(&mut message, cx.waker()))
        });
        let outcome = tokio::time::timeout(timeout, send)
            .await
            .unwrap_or(Err(Failure::TimedOut));
        send_result(outcome, &mut message)
    }

    /// Sends a message, blocking the thread while the channel is full.
    ///
    /// # Errors
    ///
    /// Hands the message back if the receiver has closed or gone.
    ///
    /// # Panics
    ///
    /// With the `tokio` feature, on a thread that is driving tokio tasks. It works inside
    /// `spawn_blocking`.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// tx.blocking_send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn blocking_send(&self, value: T) -> Result<(), SendError<T>> {
        forbid_in_runtime();
        let mut message = Some(value);
        send_result(
            self.0.send_blocking(&mut message, Deadline::Never),
            &mut message,
        )
    }

    /// Waits for the capacity for one message, and holds it.
    ///
    /// # Errors
    ///
    /// If the receiver has closed or gone.
    ///
    /// # Cancel safety
    ///
    /// A dropped future loses only its place among the waiting senders.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// futures::executor::block_on(tx.reserve()).unwrap().send(1);
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub async fn reserve(&self) -> Result<Permit<'_, T>, SendError<()>> {
        self.0
            .reserve(1)
            .await
            .map(Permit)
            .map_err(Failure::into_error)
    }

    /// Waits for the capacity for `n` messages, and holds it.
    ///
    /// # Errors
    ///
    /// If `n` exceeds the channel's capacity, now or while it waits, or the receiver has closed or
    /// gone.
    ///
    /// # Cancel safety
    ///
    /// A dropped future loses its place, and frees the capacity that it had gathered.
    ///
    /// ```
    /// let (tx, rx) = cordless::mpsc::channel(4);
    /// for permit in futures::executor::block_on(tx.reserve_many(3)).unwrap() {
    ///     permit.send('a');
    /// }
    /// assert_eq!(rx.len(), 3);
    /// ```
    pub async fn reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, SendError<()>> {
        if n > self.max_capacity() {
            return Err(SendError(()));
        }
        self.0
            .reserve(n)
            .await
            .map(PermitIterator)
            .map_err(Failure::into_error)
    }

    /// Like [`reserve`](Self::reserve), but the permit takes this sender with it.
    ///
    /// # Errors
    ///
    /// If the receiver has closed or gone.
    ///
    /// # Cancel safety
    ///
    /// A dropped future loses its place among the waiting senders, and drops the sender.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// let permit = futures::executor::block_on(tx.reserve_owned()).unwrap();
    /// std::thread::spawn(move || permit.send(1));
    /// assert_eq!(rx.blocking_recv(), Some(1));
    /// ```
    pub async fn reserve_owned(self) -> Result<OwnedPermit<T>, SendError<()>> {
        let permit = self.0.into_permit().await;
        permit.map(OwnedPermit).map_err(Failure::into_error)
    }

    /// Holds the capacity for one message, if it is free.
    ///
    /// # Errors
    ///
    /// If the channel is full, or the receiver has closed or gone.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(1);
    /// let _permit = tx.try_reserve().unwrap();
    /// assert!(tx.try_reserve().is_err());
    /// ```
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
        self.0
            .try_reserve(1)
            .map(Permit)
            .map_err(Failure::into_error)
    }

    /// Holds the capacity for `n` messages, if all of it is free.
    ///
    /// # Errors
    ///
    /// If less is free, or the receiver has closed or gone.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(4);
    /// let _permits = tx.try_reserve_many(3).unwrap();
    /// assert!(tx.try_reserve_many(2).is_err());
    /// ```
    pub fn try_reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, TrySendError<()>> {
        if n > self.max_capacity() {
            return Err(TrySendError::Full(()));
        }
        self.0
            .try_reserve(n)
            .map(PermitIterator)
            .map_err(Failure::into_error)
    }

    /// Like [`try_reserve`](Self::try_reserve), but the permit takes this sender with it.
    ///
    /// # Errors
    ///
    /// Hands the sender back if the channel is full, or the receiver has closed or gone.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// tx.try_reserve_owned().unwrap().send(1);
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn try_reserve_owned(self) -> Result<OwnedPermit<T>, TrySendError<Self>> {
        self.0
            .try_into_permit()
            .map(OwnedPermit)
            .map_err(|(failure, sender)| FromFailure::from_failure(failure, Self(sender)))
    }

    /// The capacity that is free now.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel(4);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(tx.capacity(), 3);
    /// ```
    pub fn capacity(&self) -> usize {
        self.0.core().free_capacity()
    }

    /// The channel's whole capacity, free or not.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(4);
    /// assert_eq!(tx.max_capacity(), 4);
    /// ```
    pub fn max_capacity(&self) -> usize {
        self.0.core().semaphore.capacity().unwrap_or(usize::MAX)
    }

    set_capacity!("tx", |sender| sender.0.core());

    /// Turns this sender into a [`Sink`](futures_sink::Sink) with a poll-style reserve.
    ///
    /// ```
    /// use futures::SinkExt;
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// futures::executor::block_on(tx.into_sink().send(1)).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn into_sink(self) -> PollSender<T> {
        PollSender::new(self)
    }
}

sender_common!(
    Sender,
    WeakSender,
    "let (tx, rx) = cordless::mpsc::channel::<u8>(4);",
    "try_send"
);
