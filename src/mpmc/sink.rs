//! The root's sender as a `Sink`.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_sink::Sink;

use crate::attempt::{Attempt, Failure, into_poll, send_result};
use crate::channel;
use crate::debug::debug_as_name;
use crate::error::SendError;

/// A [`Sender`](crate::Sender) as a [`Sink`].
///
/// `poll_ready` reserves capacity and `start_send` uses it. A closed channel is reported by
/// `start_send`, which can hand the message back. Closing the sink drops its sender, and leaves other
/// senders as they are. A sink waits in arrival order even on an [unfair](crate::Builder::fair)
/// channel.
///
/// `poll_flush` gives back whatever is reserved, so a flushed sink keeps no other sender out. If it
/// had been ready, `start_send` still succeeds. When others have filled the channel meanwhile, the sink
/// keeps that one message, and its next `poll_ready`, `poll_flush` or `poll_close` waits until it is
/// sent, or hands it back if the channel closes. A sink that is dropped first puts it past the capacity,
/// and drops it only if the channel has closed.
///
/// # Panics
///
/// `start_send` panics if the channel is full and `poll_ready` has not returned `Ready`.
///
/// ```
/// use futures::{StreamExt, stream};
/// let (tx, rx) = cordless::unbounded();
/// futures::executor::block_on(stream::iter([1, 2]).map(Ok).forward(tx.into_sink())).unwrap();
/// assert_eq!(rx.iter().collect::<Vec<_>>(), [1, 2]);
/// ```
#[must_use = "a sink does nothing until it is polled"]
pub struct SendSink<T>(pub(super) channel::Sink<T>);

impl<T> SendSink<T> {
    /// Gives up the reserved capacity or the wait for it, and returns whether there was either.
    /// Call it after cancelling a `SinkExt::send`. The next message needs a new `poll_ready`. A message
    /// that the sink has accepted stays with it.
    ///
    /// ```
    /// use futures::SinkExt;
    /// let (tx, rx) = cordless::bounded::<u8>(1);
    /// let mut sink = tx.into_sink();
    /// futures::executor::block_on(std::future::poll_fn(|cx| sink.poll_ready_unpin(cx))).unwrap();
    /// assert!(rx.is_full());
    /// assert!(sink.abort_send());
    /// assert!(!rx.is_full());
    /// ```
    pub fn abort_send(&mut self) -> bool {
        self.0.abort()
    }

    /// A closed channel is an error only where there is a message to hand back.
    fn result(&mut self, outcome: Attempt<()>) -> Poll<Result<(), SendError<T>>> {
        into_poll(outcome).map(|outcome| match outcome {
            Err(Failure::Closed) => self.0.kept().take().map(SendError).map_or(Ok(()), Err),
            _ => Ok(()),
        })
    }
}

impl<T> Sink<T> for SendSink<T> {
    type Error = SendError<T>;

    fn poll_ready(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), SendError<T>>> {
        let outcome = self.0.poll_ready(cx.waker());
        self.result(outcome)
    }

    #[track_caller]
    fn start_send(self: Pin<&mut Self>, message: T) -> Result<(), SendError<T>> {
        let mut message = Some(message);
        send_result(self.get_mut().0.send(&mut message), &mut message)
    }

    fn poll_flush(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), SendError<T>>> {
        let outcome = self.0.poll_flush(cx.waker());
        self.result(outcome)
    }

    fn poll_close(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), SendError<T>>> {
        let outcome = self.0.poll_close(cx.waker());
        self.result(outcome)
    }
}

debug_as_name!(SendSink<T>);
