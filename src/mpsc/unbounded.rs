//! The unbounded sender.

use super::common::sender_common;
use super::error::SendError;
use crate::attempt::Signalling::{Signalled, Unsignalled};
use crate::attempt::send_result;
use crate::channel::SenderHandle;
use crate::queue::Sole;

/// The sending end of [`unbounded_channel`](super::unbounded_channel). Clone it for more.
///
/// ```
/// let (tx, mut rx) = cordless::mpsc::unbounded_channel();
/// std::thread::spawn(move || tx.send(1));
/// assert_eq!(rx.blocking_recv(), Some(1));
/// ```
pub struct UnboundedSender<T>(pub(super) SenderHandle<T, Sole>);

impl<T> UnboundedSender<T> {
    /// Sends a message. It never waits, so both tasks and threads may call it.
    ///
    /// # Errors
    ///
    /// Hands the message back if the receiver has closed or gone.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::unbounded_channel();
    /// tx.send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline(always)]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        let mut message = Some(message);
        send_result(
            self.0.send_on_credits(&mut message, 1, Signalled),
            &mut message,
        )
    }

    /// Like [`send`](Self::send), but does not wake the receiver: call
    /// [`signal`](Self::signal) afterwards.
    ///
    /// # Errors
    ///
    /// Hands the message back if the receiver has closed or gone.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::unbounded_channel();
    /// tx.send_unsignalled(1).unwrap();
    /// tx.signal();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline(always)]
    pub fn send_unsignalled(&self, message: T) -> Result<(), SendError<T>> {
        let mut message = Some(message);
        send_result(
            self.0.send_on_credits(&mut message, 1, Unsignalled),
            &mut message,
        )
    }
}

sender_common!(
    UnboundedSender,
    WeakUnboundedSender,
    "let (tx, rx) = cordless::mpsc::unbounded_channel::<u8>();",
    "send"
);
