//! The ring's named futures.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::receiver::Receiver;
use super::sender::Sending;
use crate::error::{RecvError, SendError};
use crate::opaque::opaque_debug;
use crate::outgoing::report;
use crate::signal::budget;

/// The future of [`Sender::send`](super::Sender::send).
///
/// # Panics
///
/// If it is polled again after it has finished.
///
/// ```
/// let (mut tx, _rx) = cordless::spsc::channel(1);
/// let send: cordless::spsc::Send<'_, u8> = tx.send(1);
/// assert_eq!(futures::executor::block_on(send), Ok(()));
/// ```
#[must_use = "a future does nothing until it is awaited"]
pub struct Send<'a, T> {
    pub(super) sending: Sending<'a, T>,
    pub(super) message: Option<T>,
}

// The message is moved, never pinned.
impl<T> Unpin for Send<'_, T> {}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { sending, message } = self.get_mut();
        assert!(
            message.is_some(),
            "a send future was polled after it had finished"
        );
        // Room first: a task that must wait anyway would only be woken in vain by a yield.
        ready!(sending.poll_room(cx.waker()));
        let Poll::Ready(turn) = budget::begin(cx) else {
            sending.stand_by(cx.waker());
            return Poll::Pending;
        };
        turn.spend();
        Poll::Ready(report(sending.0.write_signalled(message), message))
    }
}

/// The future of [`Receiver::recv`](super::Receiver::recv).
///
/// ```
/// let (_, mut rx) = cordless::spsc::channel(1);
/// let recv: cordless::spsc::Recv<'_, u8> = rx.recv();
/// assert_eq!(futures::executor::block_on(recv), Err(cordless::RecvError));
/// ```
#[must_use = "a future does nothing until it is awaited"]
pub struct Recv<'a, T> {
    pub(super) receiver: &'a mut Receiver<T>,
    /// Until it is polled, any waker in the receiver is an earlier `poll_recv`'s.
    pub(super) is_polled: bool,
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self {
            receiver,
            is_polled,
        } = self.get_mut();
        *is_polled = true;
        receiver
            .poll_recv(cx)
            .map(|message| message.ok_or(RecvError))
    }
}

impl<T> Drop for Recv<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_polled {
            self.receiver.stop_polling();
        }
    }
}

opaque_debug!(Send<'_, T>, Recv<'_, T>);
