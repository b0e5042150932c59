//! The errors of the root channel, the ring and the queue.
//!
//! None prints its message, so each is an `Error` whether or not the message is `Debug`.

use std::error::Error;
use std::fmt;

use crate::attempt::from_failure;

/// A send failed because the channel is closed. Holds the message.
///
/// ```
/// let (tx, _) = cordless::unbounded();
/// assert_eq!(tx.send_blocking(1), Err(cordless::SendError(1)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// Why a send that does not wait failed. Holds the message.
///
/// ```
/// let (tx, _rx) = cordless::bounded(1);
/// tx.try_send(1).unwrap();
/// assert_eq!(tx.try_send(2), Err(cordless::TrySendError::Full(2)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// The channel has no free capacity.
    Full(T),
    /// The channel is closed.
    Closed(T),
}

/// Why a send with a time limit failed. Holds the message.
///
/// ```
/// use cordless::SendTimeoutError;
/// let (tx, _rx) = cordless::bounded(1);
/// tx.try_send(1).unwrap();
/// assert_eq!(tx.send_timeout(2, std::time::Duration::ZERO), Err(SendTimeoutError::Timeout(2)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// The channel stayed full.
    Timeout(T),
    /// The channel is closed.
    Closed(T),
}

/// A receive failed because the channel is closed and drained.
///
/// ```
/// let (_, rx) = cordless::unbounded::<u8>();
/// assert_eq!(rx.recv_blocking(), Err(cordless::RecvError));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

/// Why a receive that does not wait failed.
///
/// ```
/// let (_tx, rx) = cordless::unbounded::<u8>();
/// assert_eq!(rx.try_recv(), Err(cordless::TryRecvError::Empty));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// No message is queued, but more may come.
    Empty,
    /// The channel is closed and drained.
    Closed,
}

/// Why a receive with a time limit failed.
///
/// ```
/// use cordless::RecvTimeoutError;
/// let (_tx, rx) = cordless::unbounded::<u8>();
/// assert_eq!(rx.recv_timeout(std::time::Duration::ZERO), Err(RecvTimeoutError::Timeout));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// No message came in time.
    Timeout,
    /// The channel is closed and drained.
    Closed,
}

impl<T> SendError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// assert_eq!(cordless::SendError(1).into_inner(), 1);
    /// ```
    pub fn into_inner(self) -> T {
        self.0
    }
}

/// Defines methods that each test for one variant.
macro_rules! variant_tests {
    ($example:literal: $($method:ident => $variant:ident $fields:literal),*) => {$(
        #[doc = concat!("Whether this is [`Self::", stringify!($variant), "`].\n\n```")]
        #[doc = concat!("let error = cordless::", $example, "::", stringify!($variant), $fields, ";")]
        #[doc = concat!("assert!(error.", stringify!($method), "());\n```")]
        pub fn $method(&self) -> bool {
            matches!(self, Self::$variant { .. })
        }
    )*};
}

impl<T> TrySendError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// assert_eq!(cordless::TrySendError::Full(1).into_inner(), 1);
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Full(message) | Self::Closed(message)) = self;
        message
    }

    variant_tests!("TrySendError": is_full => Full "(1)", is_closed => Closed "(1)");
}

impl<T> SendTimeoutError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// assert_eq!(cordless::SendTimeoutError::Timeout(1).into_inner(), 1);
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Timeout(message) | Self::Closed(message)) = self;
        message
    }

    variant_tests!("SendTimeoutError": is_timeout => Timeout "(1)", is_closed => Closed "(1)");
}

impl TryRecvError {
    variant_tests!("TryRecvError": is_empty => Empty "", is_closed => Closed "");
}

impl RecvTimeoutError {
    variant_tests!("RecvTimeoutError": is_timeout => Timeout "", is_closed => Closed "");
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SendError(..)")
    }
}

impl<T> fmt::Debug for TrySendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_full() {
            "Full(..)"
        } else {
            "Closed(..)"
        })
    }
}

impl<T> fmt::Debug for SendTimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_timeout() {
            "Timeout(..)"
        } else {
            "Closed(..)"
        })
    }
}

// The texts that async-channel also has are the same, so that logs do not change with the import.
const SEND_CLOSED: &str = "sending into a closed channel";
const RECV_CLOSED: &str = "receiving from an empty and closed channel";

/// Makes a type an `Error` with one text for each pattern.
macro_rules! error_texts {
    ($name:ident $(<$message:ident>)? { $($pattern:pat => $text:expr),* $(,)? }) => {
        impl $(<$message>)? std::fmt::Display for $name $(<$message>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $($pattern => $text),* })
            }
        }

        impl $(<$message>)? Error for $name $(<$message>)? {}
    };
}
pub(crate) use error_texts;

error_texts!(SendError<T> { _ => SEND_CLOSED });
error_texts!(TrySendError<T> {
    Self::Full(_) => "sending into a full channel",
    Self::Closed(_) => SEND_CLOSED,
});
error_texts!(SendTimeoutError<T> {
    Self::Timeout(_) => "timed out sending into a full channel",
    Self::Closed(_) => SEND_CLOSED,
});
error_texts!(RecvError { _ => RECV_CLOSED });
error_texts!(TryRecvError {
    Self::Empty => "receiving from an empty channel",
    Self::Closed => RECV_CLOSED,
});
error_texts!(RecvTimeoutError {
    Self::Timeout => "timed out receiving from an empty channel",
    Self::Closed => RECV_CLOSED,
});

from_failure!(SendError<T>: Self, Self);
from_failure!(TrySendError<T>: Self::Full, Self::Closed);
from_failure!(SendTimeoutError<T>: Self::Timeout, Self::Closed);
from_failure!(RecvError: Self, Self);
from_failure!(TryRecvError: Self::Empty, Self::Closed);
from_failure!(RecvTimeoutError: Self::Timeout, Self::Closed);
