//! Senders as `Sink`s.

use super::reserving::Reserver;
use crate::error::SendError;
use crate::opaque::opaque_debug;
use crate::queue::Many;

/// A [`Sender`](crate::Sender) as a [`Sink`](futures_sink::Sink).
///
/// `poll_ready` reserves capacity and `start_send` uses it, so there is nothing to flush.
/// A closed channel is reported by `start_send`, which can hand the message back. Closing the
/// sink drops its sender, and leaves other senders as they are.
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
pub struct SendSink<T>(pub(super) Reserver<T, Many>);

/// Implements `Sink` for a tuple struct around a `Reserver`.
macro_rules! reserving_sink {
    ($sink:ident, $error:ident) => {
        const _: () = {
            use std::pin::Pin;
            use std::task::{Context, Poll};

            impl<T> futures_sink::Sink<T> for $sink<T> {
                type Error = $error<T>;

                fn poll_ready(
                    self: Pin<&mut Self>,
                    cx: &mut Context<'_>,
                ) -> Poll<Result<(), $error<T>>> {
                    self.get_mut().0.poll_reserve(cx).map(|_| Ok(()))
                }

                #[track_caller]
                fn start_send(self: Pin<&mut Self>, message: T) -> Result<(), $error<T>> {
                    let mut message = Some(message);
                    $crate::outgoing::report(self.get_mut().0.send(&mut message), &mut message)
                }

                fn poll_flush(
                    self: Pin<&mut Self>,
                    _: &mut Context<'_>,
                ) -> Poll<Result<(), $error<T>>> {
                    Poll::Ready(Ok(()))
                }

                fn poll_close(
                    self: Pin<&mut Self>,
                    _: &mut Context<'_>,
                ) -> Poll<Result<(), $error<T>>> {
                    self.get_mut().0.take_sender();
                    Poll::Ready(Ok(()))
                }
            }
        };
    };
}
pub(crate) use reserving_sink;

reserving_sink!(SendSink, SendError);
opaque_debug!(SendSink<T>);
