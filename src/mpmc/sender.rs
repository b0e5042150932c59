//! The root's sending handle.

use std::fmt;
use std::time::{Duration, Instant};

use super::both_ends::both_ends;
use super::futures::Send;
use super::permit::{OwnedPermit, Permit};
use super::sink::SendSink;
use super::weak::WeakSender;
use crate::attempt::Signalling::{Signalled, Unsignalled};
use crate::attempt::{Failure, send_result};
use crate::channel::{SenderHandle, Sink};
use crate::error::{SendError, SendTimeoutError, TrySendError};
use crate::queue::Many;
use crate::signal::Deadline;

/// The sending end of a channel. Clone it for more senders; the channel closes when the last
/// one is dropped.
///
/// ```
/// let (tx, rx) = cordless::unbounded();
/// for n in 1..=3 {
///     let tx = tx.clone();
///     std::thread::spawn(move || tx.try_send(n));
/// }
/// drop(tx);
/// assert_eq!(rx.iter().sum::<i32>(), 6);
/// ```
pub struct Sender<T> {
    pub(super) channel: SenderHandle<T, Many>,
}

impl<T> Sender<T> {
    /// Sends a message, waiting for capacity if the channel is full. Waiting senders are served
    /// in the order in which they came, unless the channel is [unfair](crate::Builder::fair).
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is closed.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has sent nothing, and drops its message. To keep the message, wait with
    /// [`reserve`](Self::reserve).
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = cordless::bounded(1);
    /// tx.send(1).await.unwrap();
    /// assert_eq!(rx.recv().await, Ok(1));
    /// # });
    /// ```
    #[inline]
    pub fn send(&self, message: T) -> Send<'_, T> {
        Send {
            pending: self.channel.pending_send(1),
            message: Some(message),
        }
    }

    /// Sends a message if there is free capacity. It never overtakes a waiting sender, unless the
    /// channel is [unfair](crate::Builder::fair).
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is full or closed.
    ///
    /// ```
    /// let (tx, _rx) = cordless::bounded(1);
    /// assert_eq!(tx.try_send(1), Ok(()));
    /// assert_eq!(tx.try_send(2), Err(cordless::TrySendError::Full(2)));
    /// ```
    #[inline(always)]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        let mut message = Some(message);
        send_result(self.channel.try_send(&mut message, Signalled), &mut message)
    }

    /// Like [`try_send`](Self::try_send), but wakes no receiver.
    ///
    /// A receiver that is already asleep stays asleep until [`signal`](Self::signal), a
    /// signalled send that succeeds or waits, a close, or the drop of a sender.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is full or closed.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// for n in 0..100 {
    ///     tx.try_send_unsignalled(n).unwrap();
    /// }
    /// tx.signal();
    /// assert_eq!(rx.len(), 100);
    /// ```
    #[inline(always)]
    pub fn try_send_unsignalled(&self, message: T) -> Result<(), TrySendError<T>> {
        let mut message = Some(message);
        send_result(
            self.channel.try_send(&mut message, Unsignalled),
            &mut message,
        )
    }

    /// Wakes as many waiting receivers as there are queued messages.
    ///
    /// ```
    /// let (tx, rx) = cordless::unbounded();
    /// let receiver = std::thread::spawn(move || rx.recv_blocking());
    /// tx.try_send_unsignalled(1).unwrap();
    /// tx.signal();
    /// assert_eq!(receiver.join().unwrap(), Ok(1));
    /// ```
    pub fn signal(&self) {
        self.channel.core().wake_for_backlog();
    }

    /// Sends a message, blocking the thread while the channel is full. Not for async tasks.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is closed.
    ///
    /// ```
    /// let (tx, rx) = cordless::bounded(1);
    /// std::thread::spawn(move || (0..3).try_for_each(|n| tx.send_blocking(n)));
    /// assert_eq!(rx.iter().collect::<Vec<_>>(), [0, 1, 2]);
    /// ```
    #[inline(always)]
    pub fn send_blocking(&self, message: T) -> Result<(), SendError<T>> {
        let mut message = Some(message);
        send_result(
            self.channel.send_blocking(&mut message, Deadline::Never),
            &mut message,
        )
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up after `timeout`.
    ///
    /// # Errors
    ///
    /// Hands the message back if the time runs out or the channel is closed.
    ///
    /// ```
    /// let (tx, _rx) = cordless::bounded(1);
    /// let timeout = std::time::Duration::from_millis(1);
    /// assert!(tx.send_timeout(1, timeout).is_ok());
    /// assert!(tx.send_timeout(2, timeout).unwrap_err().is_timeout());
    /// ```
    pub fn send_timeout(&self, message: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        let mut message = Some(message);
        send_result(
            self.channel
                .send_blocking(&mut message, Deadline::After(timeout)),
            &mut message,
        )
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up at `deadline`. Free capacity is
    /// used even if the deadline has passed.
    ///
    /// # Errors
    ///
    /// Hands the message back if the time runs out or the channel is closed.
    ///
    /// ```
    /// let (tx, _rx) = cordless::bounded(1);
    /// let now = std::time::Instant::now();
    /// assert!(tx.send_deadline(1, now).is_ok());
    /// assert!(tx.send_deadline(2, now).unwrap_err().is_timeout());
    /// ```
    pub fn send_deadline(&self, message: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        let mut message = Some(message);
        send_result(
            self.channel
                .send_blocking(&mut message, Deadline::At(deadline)),
            &mut message,
        )
    }

    /// Sends a message without waiting. If the channel is full, the oldest message is removed to
    /// make room, and returned.
    ///
    /// Only queued messages count: unless senders wait, none is removed to make room for a permit, or for another
    /// kind of send that already has its capacity. Their messages may then take the channel past
    /// its capacity, until receivers catch up. A call removes at most one message, even when the
    /// capacity has been lowered. While senders wait, a call that finds no free capacity always removes
    /// an older message if there is one, so that it does not keep them out. A [rendezvous](crate::rendezvous) has room for none, so if no
    /// receiver is waiting, the message that comes back is this one.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is closed.
    ///
    /// ```
    /// let (tx, rx) = cordless::bounded(1);
    /// assert_eq!(tx.force_send(1), Ok(None));
    /// assert_eq!(tx.force_send(2), Ok(Some(1)));
    /// assert_eq!(rx.try_recv(), Ok(2));
    /// ```
    pub fn force_send(&self, message: T) -> Result<Option<T>, SendError<T>> {
        let mut message = Some(message);
        let displaced = self.channel.force_send(&mut message);
        displaced.or_else(|failure| send_result(Err(failure), &mut message).map(|()| None))
    }

    /// Sends as many messages from the front of `messages` as there is free capacity for, and
    /// returns how many. The rest stay in the `Vec`, in order.
    ///
    /// The messages keep their order, but other senders' may come between them.
    ///
    /// # Errors
    ///
    /// If the channel is closed, or too full for even the first message.
    ///
    /// ```
    /// let (tx, _rx) = cordless::bounded(2);
    /// let mut messages = vec![1, 2, 3];
    /// assert_eq!(tx.try_send_many(&mut messages), Ok(2));
    /// assert_eq!(messages, [3]);
    /// ```
    pub fn try_send_many(&self, messages: &mut Vec<T>) -> Result<usize, TrySendError<()>> {
        self.channel
            .try_send_many(messages)
            .map_err(Failure::into_error)
    }

    /// Sends all of `messages` in order, waiting for capacity as needed.
    ///
    /// # Errors
    ///
    /// If the channel is closed. What was not sent stays in the `Vec`, in order.
    ///
    /// # Cancel safety
    ///
    /// When the future is dropped, what was not sent is in the `Vec`, in order.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = cordless::unbounded();
    /// let mut messages = vec![1, 2, 3];
    /// tx.send_many(&mut messages).await.unwrap();
    /// assert_eq!((messages.len(), rx.len()), (0, 3));
    /// # });
    /// ```
    pub async fn send_many(&self, messages: &mut Vec<T>) -> Result<(), SendError<()>> {
        self.channel
            .send_many(messages)
            .await
            .map_err(Failure::into_error)
    }

    /// Waits for the capacity for one message, and holds it.
    ///
    /// # Errors
    ///
    /// If the channel is closed.
    ///
    /// # Cancel safety
    ///
    /// A dropped future loses only its place among the waiting senders.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = cordless::bounded(1);
    /// let permit = tx.reserve().await.unwrap();
    /// permit.send(1);
    /// assert_eq!(rx.recv().await, Ok(1));
    /// # });
    /// ```
    pub async fn reserve(&self) -> Result<Permit<'_, T>, SendError<()>> {
        self.channel
            .reserve(1)
            .await
            .map(Permit)
            .map_err(Failure::into_error)
    }

    /// Holds the capacity for one message, if it is free.
    ///
    /// # Errors
    ///
    /// If the channel is full or closed.
    ///
    /// ```
    /// let (tx, _rx) = cordless::bounded::<u8>(1);
    /// let _permit = tx.try_reserve().unwrap();
    /// assert!(tx.try_reserve().unwrap_err().is_full());
    /// ```
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
        self.channel
            .try_reserve(1)
            .map(Permit)
            .map_err(Failure::into_error)
    }

    /// Like [`reserve`](Self::reserve), but the future and the permit own a clone of this
    /// sender, so they can move to another task.
    ///
    /// # Errors
    ///
    /// If the channel is closed.
    ///
    /// # Cancel safety
    ///
    /// A dropped future loses only its place among the waiting senders.
    ///
    /// ```
    /// let (tx, rx) = cordless::bounded(1);
    /// let permit = futures::executor::block_on(tx.reserve_owned()).unwrap();
    /// std::thread::spawn(move || permit.send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// ```
    pub fn reserve_owned(
        &self,
    ) -> impl Future<Output = Result<OwnedPermit<T>, SendError<()>>> + use<T> {
        let permit = self.channel.clone().into_permit();
        async move { permit.await.map(OwnedPermit).map_err(Failure::into_error) }
    }

    /// Turns this sender into a [`Sink`](futures_sink::Sink).
    ///
    /// ```
    /// use futures::SinkExt;
    /// let (tx, rx) = cordless::bounded(1);
    /// futures::executor::block_on(tx.into_sink().send(1)).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn into_sink(self) -> SendSink<T> {
        SendSink(Sink::new(self.channel))
    }

    /// Makes a handle that does not keep the channel open.
    ///
    /// ```
    /// let (tx, _rx) = cordless::unbounded::<u8>();
    /// let _weak = tx.downgrade();
    /// assert_eq!(tx.sender_count(), 1);
    /// ```
    #[must_use]
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender(self.channel.downgrade())
    }

    both_ends!("tx");
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self {
            channel: self.channel.clone(),
        }
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.channel.core().describe("Sender", f)
    }
}
