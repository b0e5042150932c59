//! The root's named futures.

use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::task::{Context, Poll};

use super::sending::Sending;
use super::state::Channel;
use crate::error::{RecvError, SendError};
use crate::opaque::opaque_debug;
use crate::queue::Many;
use crate::signal::{Registration, Wait};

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
pub struct Send<'a, T>(pub(super) Sending<'a, T, Many, SendError<T>>);

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        Pin::new(&mut self.get_mut().0).poll(cx)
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
    /// Empty once it has left the gate, so there is nothing more to drop.
    registration: ManuallyDrop<Registration>,
}

impl<'a, T> Recv<'a, T> {
    #[inline(always)]
    pub(super) fn new(channel: &'a Channel<T, Many>) -> Self {
        Self {
            channel,
            registration: ManuallyDrop::default(),
        }
    }
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self {
            channel,
            registration,
        } = self.get_mut();
        channel.intake().poll(registration, cx)
    }
}

impl<T> Drop for Recv<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.channel
            .unregister(&self.channel.receiving, &mut self.registration);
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
