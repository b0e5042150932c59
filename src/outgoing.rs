//! How messages travel from a public send call inward, and back out if they are refused.
//!
//! One message goes as `&mut Option<T>`, and is taken only if it is sent.

use std::task::Poll;

use crate::error::{SendError, SendTimeoutError, TrySendError};

/// Why a send did not happen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// For a call that waits: still full at the deadline.
    Full,
    Closed,
}

impl Refusal {
    /// Reads the result of a blocking wait.
    pub(crate) fn from_wait(result: Poll<Result<(), Self>>) -> Result<(), Self> {
        match result {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Err(Self::Full),
        }
    }

    /// Pending where waiting could help.
    #[inline(always)]
    pub(crate) fn unless_full<R>(result: Result<R, Self>) -> Poll<Result<R, Self>> {
        if matches!(result, Err(Self::Full)) {
            Poll::Pending
        } else {
            Poll::Ready(result)
        }
    }
}

/// A public error that hands a refused message back.
pub(crate) trait Refused<T> {
    fn new(refusal: Refusal, message: T) -> Self;
}

/// Turns the outcome of sending `message` into a public result.
#[inline(always)]
pub(crate) fn report<T, E: Refused<T>>(
    outcome: Result<(), Refusal>,
    message: &mut Option<T>,
) -> Result<(), E> {
    match outcome {
        Ok(()) => Ok(()),
        Err(refusal) => hand_back(refusal, message),
    }
}

#[inline]
fn hand_back<T, E: Refused<T>>(refusal: Refusal, message: &mut Option<T>) -> Result<(), E> {
    Err(E::new(
        refusal,
        message
            .take()
            .expect("a refused message stays with the sender"),
    ))
}

/// Implements [`Refused`] from the error's constructors for a full and for a closed channel.
macro_rules! refused {
    ($error:ident: $full:expr, $closed:expr) => {
        impl<T> $crate::outgoing::Refused<T> for $error<T> {
            #[inline]
            fn new(refusal: $crate::outgoing::Refusal, message: T) -> Self {
                match refusal {
                    $crate::outgoing::Refusal::Full => $full(message),
                    $crate::outgoing::Refusal::Closed => $closed(message),
                }
            }
        }
    };
}
pub(crate) use refused;

refused!(SendError: Self, Self);
refused!(TrySendError: Self::Full, Self::Closed);
refused!(SendTimeoutError: Self::Timeout, Self::Closed);
