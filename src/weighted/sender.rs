//! The weighted channel's sending handle.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_core::FusedFuture;

use super::both_ends::both_ends;
use super::scale::{Scale, Weighed};
use crate::attempt::Signalling::Signalled;
use crate::attempt::{Attempt, FromFailure, into_poll, send_result};
use crate::channel::{PendingSend, SenderHandle};
use crate::error::{SendError, SendTimeoutError, TrySendError};
use crate::queue::Many;
use crate::signal::Deadline;

/// The sending end of a [weighted channel](super::channel()). Clone it for more senders; the channel
/// closes when the last one is dropped.
///
/// ```
/// let (tx, rx) = cordless::weighted::channel(8, String::len);
/// std::thread::spawn(move || tx.send_blocking("hello".into()));
/// assert_eq!(rx.recv_blocking().unwrap(), "hello");
/// ```
pub struct Sender<T> {
    pub(super) channel: SenderHandle<Weighed<T>, Many>,
    pub(super) scale: Scale<T>,
}

impl<T> Sender<T> {
    /// Weighs a message and sends it, waiting until there is room for it and for those that came first.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is closed.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has sent nothing, and drops its message.
    ///
    /// ```
    /// let (tx, rx) = cordless::weighted::channel(8, String::len);
    /// futures::executor::block_on(tx.send("hello".into())).unwrap();
    /// assert_eq!(rx.weight(), 5);
    /// ```
    #[inline]
    pub fn send(&self, message: T) -> impl FusedFuture<Output = Result<(), SendError<T>>> + Unpin {
        let weighed = self.scale.weigh(message);
        Send {
            sender: self,
            pending: self.channel.pending_send(weighed.credits()),
            weighed: Some(weighed),
        }
    }

    /// Sends a message if there is room for it. It never overtakes a waiting sender.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is too full or closed.
    ///
    /// ```
    /// let (tx, _rx) = cordless::weighted::channel(8, String::len);
    /// assert!(tx.try_send("hello".into()).is_ok());
    /// assert!(tx.try_send("world".into()).unwrap_err().is_full());
    /// ```
    #[inline]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        let weighed = self.scale.weigh(message);
        self.finish(self.channel.core().try_acquire(weighed.credits()), weighed)
    }

    /// Like [`send`](Self::send), but blocks the thread. Not for async tasks.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is closed.
    ///
    /// ```
    /// let (tx, rx) = cordless::weighted::channel(2, String::len);
    /// tx.send_blocking("too heavy, but alone".into()).unwrap();
    /// assert_eq!(rx.weight(), 20);
    /// ```
    pub fn send_blocking(&self, message: T) -> Result<(), SendError<T>> {
        self.send_until(message, Deadline::Never)
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up after `timeout`.
    ///
    /// # Errors
    ///
    /// Hands the message back if the time runs out or the channel is closed.
    ///
    /// ```
    /// let (tx, _rx) = cordless::weighted::channel(8, String::len);
    /// let timeout = std::time::Duration::from_millis(1);
    /// assert!(tx.send_timeout("hello".into(), timeout).is_ok());
    /// assert!(tx.send_timeout("world".into(), timeout).unwrap_err().is_timeout());
    /// ```
    pub fn send_timeout(&self, message: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_until(message, Deadline::After(timeout))
    }

    fn send_until<E: FromFailure<T>>(&self, message: T, deadline: Deadline) -> Result<(), E> {
        let weighed = self.scale.weigh(message);
        let (core, credits) = (self.channel.core(), weighed.credits());
        let acquired = core
            .try_acquire(credits)
            .or_else(|_| core.block_for_credits(credits, deadline));
        self.finish(acquired, weighed)
    }

    /// Sends the message if its credits have been `acquired`.
    #[inline]
    fn finish<E: FromFailure<T>>(
        &self,
        acquired: Attempt<()>,
        weighed: Weighed<T>,
    ) -> Result<(), E> {
        let (credits, excess, mut weighed) = (weighed.credits(), weighed.excess(), Some(weighed));
        let outcome = acquired.and_then(|()| {
            self.scale.add_excess(excess);
            let sent = self
                .channel
                .send_on_credits(&mut weighed, credits, Signalled);
            sent.inspect_err(|_| self.scale.add_excess(excess.wrapping_neg()))
        });
        send_result(outcome, &mut weighed.map(|weighed| weighed.message))
    }
}

both_ends!(Sender, "tx");

struct Send<'a, T> {
    sender: &'a Sender<T>,
    pending: PendingSend<'a, Weighed<T>, Many>,
    weighed: Option<Weighed<T>>,
}

// The message is moved, never pinned.
impl<T> Unpin for Send<'_, T> {}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        const FINISHED: &str = "a send future was polled after it had finished";
        let this = self.get_mut();
        assert!(this.weighed.is_some(), "{FINISHED}");
        into_poll(this.pending.poll_credits(cx.waker())).map(|acquired| {
            this.sender
                .finish(acquired, this.weighed.take().expect(FINISHED))
        })
    }
}

impl<T> FusedFuture for Send<'_, T> {
    fn is_terminated(&self) -> bool {
        self.weighed.is_none()
    }
}
