//! The types that tokio-stream and tokio-util wrap around tokio's channel, for [`mpsc`].
//!
//! They have the same names, signatures and behaviour, so a program that uses them moves to
//! cordless by changing its imports.
//!
//! | instead of | import |
//! |---|---|
//! | `tokio_stream::wrappers::ReceiverStream` | [`ReceiverStream`] |
//! | `tokio_stream::wrappers::UnboundedReceiverStream` | [`UnboundedReceiverStream`] |
//! | `tokio_util::sync::PollSender` | [`PollSender`] |
//! | `tokio_util::sync::PollSendError` | [`PollSendError`] |
//!
//! ```
//! use cordless::mpsc;
//! use cordless::wrappers::{PollSender, ReceiverStream};
//! use futures::{StreamExt, stream};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (tx, rx) = mpsc::channel(2);
//! tokio::spawn(stream::iter(1..=5).map(Ok).forward(PollSender::new(tx)));
//! let squares: Vec<_> = ReceiverStream::new(rx).map(|n| n * n).collect().await;
//! assert_eq!(squares, [1, 4, 9, 16, 25]);
//! # }
//! ```
//!
//! New code can do without this module: both of [`mpsc`]'s receivers are streams already, and
//! [`Sender::into_sink`](crate::mpsc::Sender::into_sink) makes a sink.
//!
//! [`mpsc`]: crate::mpsc

mod poll_sender;
mod streams;

pub use poll_sender::{PollSendError, PollSender};
pub use streams::{ReceiverStream, UnboundedReceiverStream};
