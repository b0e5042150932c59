//! The weighted channel's receiving handle.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_core::{FusedFuture, FusedStream, Stream};

use super::both_ends::both_ends;
use super::scale::{Scale, Weighed};
use crate::attempt::Signalling::Signalled;
use crate::attempt::{Attempt, FromFailure, into_polled_count, polled_message, receive_result};
use crate::channel::{Core, Destination, PendingReceive, SharedReceiver};
use crate::error::{RecvError, RecvTimeoutError, TryRecvError};
use crate::queue::{Consumer, Many};
use crate::signal::Deadline;

/// The receiving end of a [weighted channel](super::channel()), and a `Stream` of its messages. Clone
/// it for more receivers; each message goes to one.
///
/// When the last receiver is dropped, the channel closes and drops its queued messages.
///
/// ```
/// use futures::StreamExt;
/// let (tx, mut rx) = cordless::weighted::channel(8, String::len);
/// tx.try_send("hello".into()).unwrap();
/// assert_eq!(futures::executor::block_on(rx.next()).unwrap(), "hello");
/// ```
pub struct Receiver<T> {
    pub(super) channel: SharedReceiver<Weighed<T>>,
    pub(super) scale: Scale<T>,
}

impl<T> Receiver<T> {
    /// Receives the oldest message, waiting for one if need be, and frees its weight.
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
    /// let (tx, rx) = cordless::weighted::channel(8, String::len);
    /// tx.try_send("hello".into()).unwrap();
    /// assert_eq!(futures::executor::block_on(rx.recv()).unwrap(), "hello");
    /// ```
    #[inline]
    pub fn recv(&self) -> impl FusedFuture<Output = Result<T, RecvError>> + Unpin {
        Recv {
            receiver: self,
            pending: self.channel.pending_receive(),
            is_finished: false,
        }
    }

    /// Receives the oldest message, if there is one.
    ///
    /// # Errors
    ///
    /// If the channel is empty, or closed and drained.
    ///
    /// ```
    /// let (_tx, rx) = cordless::weighted::channel(8, String::len);
    /// assert_eq!(rx.try_recv(), Err(cordless::TryRecvError::Empty));
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        let mut weighed = None;
        let outcome = self
            .channel
            .pending_receive()
            .receive(&mut weighed)
            .try_now(Signalled);
        receive_result(outcome, self.unload(weighed))
    }

    /// Like [`recv`](Self::recv), but blocks the thread. Not for async tasks.
    ///
    /// # Errors
    ///
    /// If the channel is closed and drained.
    ///
    /// ```
    /// let (_, rx) = cordless::weighted::channel(8, String::len);
    /// assert_eq!(rx.recv_blocking(), Err(cordless::RecvError));
    /// ```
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
    /// let (_tx, rx) = cordless::weighted::channel(8, String::len);
    /// assert!(rx.recv_timeout(std::time::Duration::from_millis(1)).unwrap_err().is_timeout());
    /// ```
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_until(Deadline::After(timeout))
    }

    /// Waits for a message, then appends up to `limit` queued messages to `buffer` and returns
    /// how many. 0 means that `limit` is 0, or that the channel is closed and drained.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has taken nothing.
    ///
    /// ```
    /// let (tx, rx) = cordless::weighted::channel(8, |n: &usize| *n);
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    /// let mut buffer = Vec::new();
    /// assert_eq!(futures::executor::block_on(rx.recv_many(&mut buffer, 2)), 2);
    /// assert_eq!((buffer, rx.weight()), (vec![1, 2], 3));
    /// ```
    pub async fn recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let (mut pending, scale) = (self.channel.pending_receive(), &self.scale);
        let mut into = Unloading {
            scale,
            buffer,
            limit,
        };
        poll_fn(|cx| into_polled_count(pending.receive(&mut into).poll(cx.waker()))).await
    }

    fn recv_until<E: FromFailure>(&self, deadline: Deadline) -> Result<T, E> {
        let mut weighed = None;
        let outcome = self
            .channel
            .pending_receive()
            .receive(&mut weighed)
            .block(deadline);
        receive_result(outcome, self.unload(weighed))
    }

    /// Frees the weight of what a receive has taken.
    #[inline]
    fn unload(&self, weighed: Option<Weighed<T>>) -> Option<T> {
        let mut credits = 0;
        let message = self.scale.unload(weighed?, &mut credits);
        self.channel.core().semaphore.adjust(credits as i64);
        Some(message)
    }
}

both_ends!(Receiver, "rx");

impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let (this, mut weighed) = (self.get_mut(), None);
        let outcome = this.channel.receive(&mut weighed).poll(cx.waker());
        polled_message(outcome, this.unload(weighed))
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.channel.core().has_ended()
    }
}

struct Recv<'a, T> {
    receiver: &'a Receiver<T>,
    pending: PendingReceive<'a, Weighed<T>>,
    is_finished: bool,
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let (this, mut weighed) = (self.get_mut(), None);
        let outcome = this.pending.receive(&mut weighed).poll(cx.waker());
        let poll = polled_message(outcome, this.receiver.unload(weighed));
        this.is_finished = poll.is_ready();
        poll.map(|message| message.ok_or(RecvError))
    }
}

impl<T> FusedFuture for Recv<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_finished
    }
}

/// Up to `limit` messages, appended to `buffer`, whose weight is freed in one step.
struct Unloading<'a, T> {
    scale: &'a Scale<T>,
    buffer: &'a mut Vec<T>,
    limit: usize,
}

impl<T> Destination<Weighed<T>, Many> for Unloading<'_, T> {
    fn fill(
        &mut self,
        consumer: &mut Consumer<'_, Weighed<T>, Many>,
        core: Core<'_>,
    ) -> Attempt<usize> {
        // Room is made before a message is taken, so that a buffer that cannot grow loses none.
        let wanted = core.queue.len().clamp(1, self.limit);
        self.buffer.reserve(wanted);
        let (mut taken, mut credits) = (Vec::new(), 0);
        let count = consumer.pop_many(&mut taken, wanted)?;
        let unload = |weighed: Weighed<T>| self.scale.unload(weighed, &mut credits);
        self.buffer.extend(taken.into_iter().map(unload));
        core.semaphore.adjust(credits as i64);
        Ok(count)
    }

    fn wanted_len(&self) -> u32 {
        u32::from(self.limit > 0)
    }
}
