//! tokio-stream's wrappers around the two receivers.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::Stream;

use crate::mpsc::{Receiver, UnboundedReceiver};

/// An [`mpsc::Receiver`](Receiver) as a [`Stream`], in place of tokio-stream's type of the same
/// name.
///
/// The lower bound of its `size_hint` is the number of queued messages. There is an upper bound
/// once the channel is closed, and it also counts the permits that can still send.
///
/// ```
/// use cordless::{mpsc, wrappers::ReceiverStream};
/// use futures::StreamExt;
///
/// # futures::executor::block_on(async {
/// let (tx, rx) = mpsc::channel(4);
/// let mut words = ReceiverStream::new(rx).map(str::to_uppercase);
/// tx.send("hello").await.unwrap();
/// drop(tx);
/// assert_eq!(words.next().await.unwrap(), "HELLO");
/// assert_eq!(words.next().await, None);
/// # });
/// ```
#[derive(Debug)]
pub struct ReceiverStream<T> {
    inner: Receiver<T>,
}

/// An [`mpsc::UnboundedReceiver`](UnboundedReceiver) as a [`Stream`], in place of tokio-stream's
/// type of the same name.
///
/// The lower bound of its `size_hint` is the number of queued messages. Once the channel is
/// closed, that is the upper bound too.
///
/// ```
/// use cordless::{mpsc, wrappers::UnboundedReceiverStream};
/// use futures::StreamExt;
///
/// # futures::executor::block_on(async {
/// let (tx, rx) = mpsc::unbounded_channel();
/// (1..=3).for_each(|n| tx.send(n).unwrap());
/// drop(tx);
/// let numbers: Vec<_> = UnboundedReceiverStream::new(rx).collect().await;
/// assert_eq!(numbers, [1, 2, 3]);
/// # });
/// ```
#[derive(Debug)]
pub struct UnboundedReceiverStream<T> {
    inner: UnboundedReceiver<T>,
}

/// Implements `$stream` around `$receiver`. In the examples, `$open` makes a channel and `$send`
/// sends without waiting.
macro_rules! receiver_stream {
    ($stream:ident, $receiver:ident, $open:literal, $send:literal) => {
        impl<T> $stream<T> {
            /// Wraps a receiver.
            ///
            /// ```
            /// use futures::StreamExt;
            #[doc = concat!("let (tx, rx) = cordless::mpsc::", $open, ";")]
            #[doc = concat!("let mut stream = cordless::wrappers::", stringify!($stream), "::new(rx);")]
            #[doc = concat!("tx.", $send, "(1).unwrap();")]
            /// assert_eq!(futures::executor::block_on(stream.next()), Some(1));
            /// ```
            pub fn new(recv: $receiver<T>) -> Self {
                Self { inner: recv }
            }

            /// Returns the receiver, with the messages that the stream has not yielded.
            ///
            /// ```
            #[doc = concat!("let (tx, rx) = cordless::mpsc::", $open, ";")]
            #[doc = concat!("let stream = cordless::wrappers::", stringify!($stream), "::new(rx);")]
            #[doc = concat!("tx.", $send, "(1).unwrap();")]
            /// assert_eq!(stream.into_inner().try_recv(), Ok(1));
            /// ```
            pub fn into_inner(self) -> $receiver<T> {
                self.inner
            }

            /// Refuses later sends. The stream ends after it has yielded every message that the
            /// channel has accepted or given a permit for.
            ///
            /// ```
            /// use futures::StreamExt;
            #[doc = concat!("let (tx, rx) = cordless::mpsc::", $open, ";")]
            #[doc = concat!("let mut stream = cordless::wrappers::", stringify!($stream), "::new(rx);")]
            #[doc = concat!("tx.", $send, "(1).unwrap();")]
            /// stream.close();
            #[doc = concat!("assert!(tx.", $send, "(2).is_err());")]
            /// assert_eq!(futures::executor::block_on(stream.collect::<Vec<_>>()), [1]);
            /// ```
            pub fn close(&mut self) {
                self.inner.close();
            }
        }

        impl<T> Stream for $stream<T> {
            type Item = T;

            #[inline]
            fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
                self.get_mut().inner.poll_recv(cx)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                self.inner.size_hint()
            }
        }

        impl<T> AsRef<$receiver<T>> for $stream<T> {
            fn as_ref(&self) -> &$receiver<T> {
                &self.inner
            }
        }

        impl<T> AsMut<$receiver<T>> for $stream<T> {
            fn as_mut(&mut self) -> &mut $receiver<T> {
                &mut self.inner
            }
        }

        impl<T> From<$receiver<T>> for $stream<T> {
            fn from(recv: $receiver<T>) -> Self {
                Self::new(recv)
            }
        }
    };
}

receiver_stream!(ReceiverStream, Receiver, "channel(4)", "try_send");
receiver_stream!(
    UnboundedReceiverStream,
    UnboundedReceiver,
    "unbounded_channel()",
    "send"
);
