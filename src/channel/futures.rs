//! The root's named futures.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::sending::CreditWait;
use super::state::Channel;
use crate::error::{RecvError, SendError};
use crate::opaque::opaque_debug;
use crate::outgoing::report;
use crate::queue::Many;
use crate::signal::{Wait, budget};

/// The future of [`Sender::send`](crate::Sender::send).
///
/// # Panics
///
/// If it is polled again after it has finished.
///
/// ```
/// let (tx, _rx) = cordless::unbounded();
/// let send: cordless::Send<'_, u8> = tx.send(1);
/// assert_eq!(futures::executor::block_on(send), Ok(()));
/// ```
#[must_use = "a future does nothing until it is awaited"]
pub struct Send<'a, T> {
    pub(super) wait: CreditWait<'a, T, Many>,
    pub(super) message: Option<T>,
}

// The message is moved, never pinned.
impl<T> Unpin for Send<'_, T> {}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { wait, message } = self.get_mut();
        assert!(
            message.is_some(),
            "a send future was polled after it had finished"
        );
        let outcome = ready!(budget::spend(cx, |cx| wait.poll_send(message, cx.waker())));
        Poll::Ready(report(outcome, message))
    }
}

/// The future of [`Receiver::recv`](crate::Receiver::recv).
///
/// ```
/// let (tx, rx) = cordless::unbounded();
/// let recv: cordless::Recv<'_, u8> = rx.recv();
/// tx.try_send(1).unwrap();
/// assert_eq!(futures::executor::block_on(recv), Ok(1));
/// ```
#[must_use = "a future does nothing until it is awaited"]
pub struct Recv<'a, T> {
    channel: &'a Channel<T, Many>,
    wait: Wait<'a>,
}

impl<'a, T> Recv<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T, Many>) -> Self {
        Self {
            channel,
            wait: channel.intake().wait(),
        }
    }
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, wait } = self.get_mut();
        channel
            .intake()
            .poll(wait, cx)
            .map(|message| message.ok_or(RecvError))
    }
}

/// The future of [`Sender::closed`](crate::Sender::closed) and
/// [`Receiver::closed`](crate::Receiver::closed).
///
/// ```
/// let (tx, rx) = cordless::unbounded::<u8>();
/// let closed: cordless::Closed<'_, u8> = tx.closed();
/// drop(rx);
/// futures::executor::block_on(closed);
/// ```
#[must_use = "a future does nothing until it is awaited"]
pub struct Closed<'a, T> {
    channel: &'a Channel<T, Many>,
    wait: Wait<'a>,
}

impl<'a, T> Closed<'a, T> {
    pub(super) fn new(channel: &'a Channel<T, Many>) -> Self {
        Self {
            channel,
            wait: Wait::at(&channel.closing),
        }
    }
}

impl<T> Future for Closed<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { channel, wait } = self.get_mut();
        wait.poll_until(cx, || channel.is_closed())
    }
}

opaque_debug!(Send<'_, T>, Recv<'_, T>, Closed<'_, T>);
