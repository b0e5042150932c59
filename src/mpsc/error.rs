//! The errors of `mpsc`, with tokio's names, variants and texts.
//!
//! ```
//! use cordless::mpsc::{self, error::TryRecvError};
//! let (_, mut rx) = mpsc::channel::<u8>(1);
//! assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
//! ```

use std::error::Error;
use std::fmt;

use crate::attempt::from_failure;
use crate::error::error_texts;

/// A send failed because the receiver has closed or gone. Holds the message.
///
/// ```
/// let (tx, _) = cordless::mpsc::unbounded_channel();
/// assert_eq!(tx.send(1), Err(cordless::mpsc::error::SendError(1)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// Why a send that does not wait failed. Holds the message.
///
/// ```
/// let (tx, _) = cordless::mpsc::channel(1);
/// assert_eq!(tx.try_send(1), Err(cordless::mpsc::error::TrySendError::Closed(1)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// The channel has no free capacity.
    Full(T),
    /// The receiver has closed or gone.
    Closed(T),
}

/// Why a send with a time limit failed. Holds the message.
///
/// ```
/// let error = cordless::mpsc::error::SendTimeoutError::Timeout(1);
/// assert_eq!(error.to_string(), "timed out waiting on send operation");
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// The channel stayed full.
    Timeout(T),
    /// The receiver has closed or gone.
    Closed(T),
}

/// Why a receive that does not wait failed.
///
/// ```
/// let (_tx, mut rx) = cordless::mpsc::channel::<u8>(1);
/// assert_eq!(rx.try_recv(), Err(cordless::mpsc::error::TryRecvError::Empty));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// No message is queued, but more may come.
    Empty,
    /// The channel is closed and drained.
    Disconnected,
}

#[allow(deprecated)]
mod unused {
    use super::{Error, error_texts};

    /// Nothing returns this. It is here for programs that name tokio's.
    #[derive(Clone, Debug)]
    #[deprecated(note = "`recv` returns an `Option`, so nothing returns this error")]
    pub struct RecvError(());

    error_texts!(RecvError { _ => super::CLOSED });
}

#[allow(deprecated)]
#[doc(hidden)]
pub use unused::RecvError;

impl<T> TrySendError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// assert_eq!(cordless::mpsc::error::TrySendError::Full(1).into_inner(), 1);
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Full(message) | Self::Closed(message)) = self;
        message
    }
}

impl<T> SendTimeoutError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// assert_eq!(cordless::mpsc::error::SendTimeoutError::Timeout(1).into_inner(), 1);
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Timeout(message) | Self::Closed(message)) = self;
        message
    }
}

impl<T> From<SendError<T>> for TrySendError<T> {
    fn from(SendError(message): SendError<T>) -> Self {
        Self::Closed(message)
    }
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendError").finish_non_exhaustive()
    }
}

// tokio prints these two in quotes.
impl<T> fmt::Debug for TrySendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(
            if matches!(self, Self::Full(_)) {
                "Full(..)"
            } else {
                "Closed(..)"
            },
            f,
        )
    }
}

impl<T> fmt::Debug for SendTimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(
            if matches!(self, Self::Timeout(_)) {
                "Timeout(..)"
            } else {
                "Closed(..)"
            },
            f,
        )
    }
}

const CLOSED: &str = "channel closed";

error_texts!(SendError<T> { _ => CLOSED });
error_texts!(TrySendError<T> { Self::Full(_) => "no available capacity", Self::Closed(_) => CLOSED });
error_texts!(SendTimeoutError<T> {
    Self::Timeout(_) => "timed out waiting on send operation",
    Self::Closed(_) => CLOSED,
});
error_texts!(TryRecvError {
    Self::Empty => "receiving on an empty channel",
    Self::Disconnected => "receiving on a closed channel",
});

from_failure!(SendError<T>: Self, Self);
from_failure!(TrySendError<T>: Self::Full, Self::Closed);
from_failure!(SendTimeoutError<T>: Self::Timeout, Self::Closed);
from_failure!(TryRecvError: Self::Empty, Self::Disconnected);
