//! The ring's named futures.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::FusedFuture;

use super::receiver::Receiver;
use super::sender::PendingSend;
use crate::attempt::Signalling::Signalled;
use crate::attempt::poll_send;
use crate::debug::debug_as_name;
use crate::error::{RecvError, SendError};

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
    pub(super) pending: PendingSend<'a, T>,
    pub(super) message: Option<T>,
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
            |message| {
                pending.poll(
                    cx.waker(),
                    #[inline(always)]
                    |writer| writer.write(message, Signalled),
                )
            },
        )
    }
}

impl<T> FusedFuture for Send<'_, T> {
    fn is_terminated(&self) -> bool {
        self.message.is_none()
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
    pub(super) is_finished: bool,
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        let poll = this.receiver.poll_recv(cx);
        this.is_finished = poll.is_ready();
        poll.map(|message| message.ok_or(RecvError))
    }
}

impl<T> FusedFuture for Recv<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_finished
    }
}

debug_as_name!(Send<'_, T>, Recv<'_, T>);
