//! The two receivers, which differ only in what they say about capacity.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_core::Stream;

use super::batch::{self, BatchTimer, Peek};
use super::common::{LikeAsyncFn, forbid_in_runtime, set_capacity};
use super::error::TryRecvError;
use crate::attempt::Signalling::{Signalled, Unsignalled};
use crate::attempt::{Failure, into_poll, into_polled_count, polled_message, receive_result};
use crate::channel::{SoleReceiver, UpTo};
use crate::signal::Deadline;

/// The receiving end of [`channel`](super::channel()), and a `Stream` of its messages.
///
/// Dropping it closes the channel and drops the queued messages.
///
/// ```
/// use futures::StreamExt;
/// let (tx, mut rx) = cordless::mpsc::channel(1);
/// tx.try_send(1).unwrap();
/// assert_eq!(futures::executor::block_on(rx.next()), Some(1));
/// ```
pub struct Receiver<T>(pub(super) SoleReceiver<T>, pub(super) BatchTimer);

/// The receiving end of [`unbounded_channel`](super::unbounded_channel), and a `Stream` of its
/// messages.
///
/// Dropping it closes the channel and drops the queued messages.
///
/// ```
/// use futures::StreamExt;
/// let (tx, mut rx) = cordless::mpsc::unbounded_channel();
/// tx.send(1).unwrap();
/// assert_eq!(futures::executor::block_on(rx.next()), Some(1));
/// ```
pub struct UnboundedReceiver<T>(pub(super) SoleReceiver<T>, pub(super) BatchTimer);

/// The future of `recv`. Its waker is kept in the receiver, so it has no state of its own.
struct Recv<'a, T>(&'a mut SoleReceiver<T>);

impl<T> Future for Recv<'_, T> {
    type Output = Option<T>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let mut message = None;
        polled_message(
            self.get_mut().0.receive(&mut message).poll(cx.waker()),
            message,
        )
    }
}

/// `$setup` makes a channel in the examples, and sends 1 and 2.
macro_rules! receiver_common {
    ($receiver:ident, $setup:literal) => {
        impl<T> $receiver<T> {
            /// Receives the oldest message, waiting for one if need be.
            ///
            /// `None` means that the channel is closed and drained, and has no permit left.
            ///
            /// # Cancel safety
            ///
            /// A dropped future has taken nothing. Its waker stays in the receiver until it is
            /// woken or replaced, so a caller may make a new future for every poll.
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(futures::executor::block_on(rx.recv()), Some(1));
            /// ```
            #[inline]
            pub fn recv(&mut self) -> impl Future<Output = Option<T>> {
                LikeAsyncFn {
                    inner: Recv(&mut self.0),
                }
            }

            /// Waits for a message, then appends up to `limit` queued messages to `buffer` and
            /// returns how many. 0 means that `limit` is 0, or the end of the channel.
            ///
            /// # Cancel safety
            ///
            /// A dropped future has taken nothing.
            ///
            /// ```
            #[doc = $setup]
            /// let mut buffer = Vec::new();
            /// assert_eq!(futures::executor::block_on(rx.recv_many(&mut buffer, 8)), 2);
            /// assert_eq!(buffer, [1, 2]);
            /// ```
            pub async fn recv_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
                poll_fn(|cx| self.poll_recv_many(cx, buffer, limit)).await
            }

            /// Waits for a first message, and then until `limit` are queued or `max_wait` has passed.
            /// Then it appends up to `limit` messages to `buffer`, and returns how many. 0 means that
            /// `limit` is 0, or the end of the channel. Needs the `tokio` feature.
            ///
            /// The task is woken for the first message and for the one that fills the batch, and not in
            /// between. It stops waiting early where [`wait_for_len`](Self::wait_for_len) does.
            /// `max_wait` starts when a poll finds the first message, and follows tokio's clock.
            ///
            /// # Panics
            ///
            /// If it has to wait for more messages outside a tokio runtime that has its timer enabled.
            ///
            /// # Cancel safety
            ///
            /// A dropped future has taken nothing. The next call keeps its deadline, unless `max_wait`
            /// now gives an earlier one, so a busy arm of a `select!` cannot put a batch off for ever.
            /// The deadline is forgotten once any receive takes a message.
            ///
            /// ```
            /// # #[tokio::main(flavor = "current_thread")] async fn main() {
            #[doc = $setup]
            /// let mut buffer = Vec::new();
            /// let max_wait = std::time::Duration::from_millis(5);
            /// assert_eq!(rx.recv_batch(&mut buffer, 100, max_wait).await, 2);
            /// assert_eq!(buffer, [1, 2]);
            /// # }
            /// ```
            #[cfg(feature = "tokio")]
            #[cfg_attr(docsrs, doc(cfg(feature = "tokio")))]
            pub async fn recv_batch(
                &mut self,
                buffer: &mut Vec<T>,
                limit: usize,
                max_wait: Duration,
            ) -> usize {
                if limit > 0 {
                    self.1.until_due(&mut self.0, limit, max_wait).await;
                }
                self.recv_many(buffer, limit).await
            }

            /// Waits until `len` messages can be received, and returns how many can. It takes none,
            /// and the task is woken only for the message that makes up the number.
            ///
            /// Once there is a message, it also stops waiting when no more may come: the channel has
            /// closed, messages and permits have filled it, or a sender is waiting for capacity. So 0
            /// means the end of the channel, or that `len` is 0 and nothing is queued. As with any
            /// receive, unsignalled sends wake it only at the next signalled call.
            ///
            /// It needs no timer. On any executor, a batch is `wait_for_len(1)`, then
            /// `wait_for_len(limit)` under that executor's timeout, then `recv_many`.
            ///
            /// # Cancel safety
            ///
            /// As for [`recv`](Self::recv).
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(futures::executor::block_on(rx.wait_for_len(2)), 2);
            /// drop(tx);
            /// assert_eq!(futures::executor::block_on(rx.wait_for_len(100)), 2);
            /// ```
            pub async fn wait_for_len(&mut self, len: usize) -> usize {
                batch::wait_for_len(&mut self.0, len).await
            }

            /// Receives the oldest message, if there is one. It never says `Empty` while a
            /// message whose send has returned is queued, and never waits for a stalled sender.
            ///
            /// # Errors
            ///
            /// If the channel is empty, or has ended.
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(rx.try_recv(), Ok(1));
            /// ```
            #[inline(always)]
            pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
                let mut message = None;
                receive_result(self.0.receive(&mut message).try_now(Signalled), message)
            }

            /// Waits for a message, and leaves it in place. The next receive returns that same
            /// message, and only then is its capacity freed. `None` is the end of the channel.
            ///
            /// # Cancel safety
            ///
            /// As for [`recv`](Self::recv).
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(futures::executor::block_on(rx.peek()), Some(&1));
            /// assert_eq!(rx.try_recv(), Ok(1));
            /// ```
            pub async fn peek(&mut self) -> Option<&T> {
                let first = poll_fn(|cx| into_poll(self.0.receive(&mut Peek).poll(cx.waker())));
                first.await.ok()?;
                self.try_peek().ok()
            }

            /// Like [`peek`](Self::peek), but does not wait.
            ///
            /// # Errors
            ///
            /// Where [`try_recv`](Self::try_recv) does.
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(rx.try_peek(), Ok(&1));
            /// assert_eq!(rx.len(), 2);
            /// ```
            pub fn try_peek(&mut self) -> Result<&T, TryRecvError> {
                self.0.try_peek().map_err(Failure::into_error)
            }

            /// Like [`recv`](Self::recv), but blocks the thread.
            ///
            /// # Panics
            ///
            /// With the `tokio` feature, on a thread that is driving tokio tasks. It works
            /// inside `spawn_blocking`.
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(rx.blocking_recv(), Some(1));
            /// ```
            #[inline(always)]
            #[track_caller]
            pub fn blocking_recv(&mut self) -> Option<T> {
                forbid_in_runtime();
                let mut message = None;
                receive_result::<T, Failure>(
                    self.0.receive(&mut message).block(Deadline::Never),
                    message,
                )
                .ok()
            }

            /// Like [`recv_many`](Self::recv_many), but blocks the thread.
            ///
            /// # Panics
            ///
            /// Where [`blocking_recv`](Self::blocking_recv) does.
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(rx.blocking_recv_many(&mut Vec::new(), 8), 2);
            /// ```
            #[track_caller]
            pub fn blocking_recv_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
                forbid_in_runtime();
                self.0
                    .receive(&mut UpTo { buffer, limit })
                    .block(Deadline::Never)
                    .unwrap_or(0)
            }

            /// Blocks the thread for a first message, and then until `limit` are queued or `max_wait`
            /// has passed on the real clock. In all else it is like `recv_batch`, and it needs no runtime.
            ///
            /// # Panics
            ///
            /// Where [`blocking_recv`](Self::blocking_recv) does.
            ///
            /// ```
            #[doc = $setup]
            /// let max_wait = std::time::Duration::from_millis(5);
            /// assert_eq!(rx.blocking_recv_batch(&mut Vec::new(), 100, max_wait), 2);
            /// ```
            #[track_caller]
            pub fn blocking_recv_batch(
                &mut self,
                buffer: &mut Vec<T>,
                limit: usize,
                max_wait: Duration,
            ) -> usize {
                forbid_in_runtime();
                batch::block_until_due(&mut self.0, limit, max_wait);
                self.blocking_recv_many(buffer, limit)
            }

            /// Polls for the oldest message; `Ready(None)` is the end of the channel. After
            /// `Pending`, the next message or the end wakes the waker of the latest call.
            ///
            /// ```
            #[doc = $setup]
            /// let next = std::future::poll_fn(|cx| rx.poll_recv(cx));
            /// assert_eq!(futures::executor::block_on(next), Some(1));
            /// ```
            #[inline(always)]
            pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
                let mut message = None;
                polled_message(self.0.receive(&mut message).poll(cx.waker()), message)
            }

            /// The polled form of [`recv_many`](Self::recv_many). It wakes as
            /// [`poll_recv`](Self::poll_recv) does.
            ///
            /// ```
            #[doc = $setup]
            /// let mut buffer = Vec::new();
            /// let batch = std::future::poll_fn(|cx| rx.poll_recv_many(cx, &mut buffer, 8));
            /// assert_eq!(futures::executor::block_on(batch), 2);
            /// ```
            pub fn poll_recv_many(
                &mut self,
                cx: &mut Context<'_>,
                buffer: &mut Vec<T>,
                limit: usize,
            ) -> Poll<usize> {
                into_polled_count(self.0.receive(&mut UpTo { buffer, limit }).poll(cx.waker()))
            }

            /// Refuses later sends. What is queued, and what outstanding permits send, can
            /// still be received.
            ///
            /// ```
            #[doc = $setup]
            /// rx.close();
            /// assert!(tx.is_closed());
            /// assert_eq!(rx.try_recv(), Ok(1));
            /// ```
            pub fn close(&mut self) {
                self.0.core().close();
            }

            /// Whether [`close`](Self::close) was called or the last sender has gone.
            ///
            /// ```
            #[doc = $setup]
            /// drop(tx);
            /// assert!(rx.is_closed());
            /// ```
            pub fn is_closed(&self) -> bool {
                self.0.core().is_closed()
            }

            /// Whether no message can be received now.
            ///
            /// ```
            #[doc = $setup]
            /// assert!(!rx.is_empty());
            /// ```
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// The number of messages that can be received now. A send in progress is not counted.
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(rx.len(), 2);
            /// ```
            pub fn len(&self) -> usize {
                self.0.len()
            }

            /// The number of senders, not counting weak ones.
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!(rx.sender_strong_count(), 1);
            /// ```
            pub fn sender_strong_count(&self) -> usize {
                self.0.core().sender_count()
            }

            /// The number of weak senders.
            ///
            /// ```
            #[doc = $setup]
            /// let _weak = tx.downgrade();
            /// assert_eq!(rx.sender_weak_count(), 1);
            /// ```
            pub fn sender_weak_count(&self) -> usize {
                self.0.core().weak_sender_count()
            }

            /// A snapshot of the channel's counters and of its back-pressure.
            ///
            /// ```
            #[doc = $setup]
            /// assert_eq!((rx.stats().sent, rx.stats().sends_waited), (2, 0));
            /// ```
            pub fn stats(&self) -> $crate::Stats {
                self.0.core().stats()
            }
        }

        impl<T> Stream for $receiver<T> {
            type Item = T;

            #[inline(always)]
            fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
                self.get_mut().poll_recv(cx)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                let core = self.0.core();
                // Permits and sends in progress may still deliver after a close.
                let most = core.is_closed().then(|| {
                    core.semaphore
                        .credits_in_use()
                        .unwrap_or_else(|| core.len())
                });
                let len = self.len();
                (len, most.map(|most| most.max(len)))
            }
        }

        impl<T> fmt::Debug for $receiver<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.core().describe(stringify!($receiver), f)
            }
        }
    };
}

receiver_common!(
    Receiver,
    "let (tx, mut rx) = cordless::mpsc::channel(4);\n(1..=2).for_each(|n| tx.try_send(n).unwrap());"
);
receiver_common!(
    UnboundedReceiver,
    "let (tx, mut rx) = cordless::mpsc::unbounded_channel();\n(1..=2).for_each(|n| tx.send(n).unwrap());"
);

impl<T> Receiver<T> {
    /// Like [`try_recv`](Self::try_recv), but wakes no waiting sender: call
    /// [`signal`](Self::signal) afterwards.
    ///
    /// # Errors
    ///
    /// If the channel is empty, or has ended.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_recv_unsignalled(), Ok(1));
    /// rx.signal();
    /// ```
    #[inline(always)]
    pub fn try_recv_unsignalled(&mut self) -> Result<T, TryRecvError> {
        let mut message = None;
        receive_result(self.0.receive(&mut message).try_now(Unsignalled), message)
    }

    /// Wakes as many waiting senders as the free capacity can serve.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// let sender = std::thread::spawn(move || tx.blocking_send(2));
    /// rx.try_recv_unsignalled().unwrap();
    /// rx.signal();
    /// assert!(sender.join().unwrap().is_ok());
    /// ```
    pub fn signal(&self) {
        self.0.core().semaphore.signal();
    }

    /// The capacity that is free now.
    ///
    /// ```
    /// let (tx, rx) = cordless::mpsc::channel(4);
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.capacity(), 3);
    /// ```
    pub fn capacity(&self) -> usize {
        self.0.core().free_capacity()
    }

    /// The channel's whole capacity, free or not.
    ///
    /// ```
    /// let (_tx, rx) = cordless::mpsc::channel::<u8>(4);
    /// assert_eq!(rx.max_capacity(), 4);
    /// ```
    pub fn max_capacity(&self) -> usize {
        self.0.core().semaphore.capacity().unwrap_or(usize::MAX)
    }

    set_capacity!("rx", |receiver| receiver.0.core());
}
