//! The root's named futures.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::FusedFuture;

use crate::attempt::{poll_send, polled_message};
use crate::channel::{Channel, PendingReceive, PendingSend};
use crate::debug::debug_as_name;
use crate::error::{RecvError, SendError};
use crate::queue::Many;
use crate::signal::ScopedRegistration;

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
    pub(super) pending: PendingSend<'a, T, Many>,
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
            |message| pending.poll(message, cx.waker()),
        )
    }
}

impl<T> FusedFuture for Send<'_, T> {
    fn is_terminated(&self) -> bool {
        self.message.is_none()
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
    pub(super) pending: PendingReceive<'a, T>,
    pub(super) is_finished: bool,
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let (this, mut message) = (self.get_mut(), None);
        let poll = polled_message(this.pending.receive(&mut message).poll(cx.waker()), message);
        this.is_finished = poll.is_ready();
        poll.map(|message| message.ok_or(RecvError))
    }
}

impl<T> FusedFuture for Recv<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_finished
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
    registration: ScopedRegistration<'a>,
    is_finished: bool,
}

impl<'a, T> Closed<'a, T> {
    pub(super) fn new(channel: &'a Channel<T, Many>) -> Self {
        Self {
            channel,
            registration: channel.core().closing_registration(),
            is_finished: false,
        }
    }
}

impl<T> Future for Closed<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self {
            channel,
            registration,
            is_finished,
        } = self.get_mut();
        let poll = registration.poll_until(cx.waker(), || channel.core().is_closed());
        *is_finished = poll.is_ready();
        poll
    }
}

impl<T> FusedFuture for Closed<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_finished
    }
}

debug_as_name!(Send<'_, T>, Recv<'_, T>, Closed<'_, T>);
