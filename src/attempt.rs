//! The one result type that the inside of the crate uses, and its conversion to public results.
//!
//! Every inner call returns an *attempt*. A message goes in, and comes out, through a `&mut Option<T>`
//! on the caller's side. It so moves only when an attempt succeeds, and a failure has nothing to carry
//! back.

use std::task::Poll;

/// Why an attempt failed.
///
/// It is a whole word, so that an `Attempt<usize>` comes back from a call in two registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(usize)]
pub(crate) enum Failure {
    /// The channel is full or empty. A `poll` function has left its waker for the other end.
    WouldBlock,
    /// Only from a `poll` function: the task has spent its coop budget, and tokio will wake it again.
    Yielded,
    /// Only from a call with a deadline.
    TimedOut,
    Closed,
}

pub(crate) type Attempt<R> = Result<R, Failure>;

/// Whether a call wakes the other end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Signalling {
    Signalled,
    Unsignalled,
}

/// A public error, which may hand back a message of type `M`.
pub(crate) trait FromFailure<M = ()> {
    fn from_failure(failure: Failure, message: M) -> Self;
}

/// Implements [`FromFailure`] from what the error is on an open channel, and on a closed one.
macro_rules! from_failure {
    ($error:ident<T>: $open:expr, $closed:expr) => {
        impl<T> $crate::attempt::FromFailure<T> for $error<T> {
            #[inline]
            fn from_failure(failure: $crate::attempt::Failure, message: T) -> Self {
                match failure {
                    $crate::attempt::Failure::Closed => $closed(message),
                    _ => $open(message),
                }
            }
        }
    };
    ($error:ident: $open:expr, $closed:expr) => {
        impl $crate::attempt::FromFailure for $error {
            #[inline]
            fn from_failure(failure: $crate::attempt::Failure, (): ()) -> Self {
                match failure {
                    $crate::attempt::Failure::Closed => $closed,
                    _ => $open,
                }
            }
        }
    };
}
pub(crate) use from_failure;

impl FromFailure for Failure {
    #[inline]
    fn from_failure(failure: Failure, (): ()) -> Self {
        failure
    }
}

impl Failure {
    /// The public error, for a call that has no message to hand back.
    #[inline]
    pub(crate) fn into_error<E: FromFailure>(self) -> E {
        E::from_failure(self, ())
    }
}

/// `WouldBlock` unless `is_ready`.
#[inline]
pub(crate) fn ready_if(is_ready: bool) -> Attempt<()> {
    is_ready.then_some(()).ok_or(Failure::WouldBlock)
}

/// `Closed` unless `is_open`.
#[inline]
pub(crate) fn open_if(is_open: bool) -> Attempt<()> {
    is_open.then_some(()).ok_or(Failure::Closed)
}

#[inline]
pub(crate) fn would_block<R>(outcome: &Attempt<R>) -> bool {
    matches!(outcome, Err(Failure::WouldBlock))
}

#[inline]
fn is_pending<R>(outcome: &Attempt<R>) -> bool {
    matches!(outcome, Err(Failure::WouldBlock | Failure::Yielded))
}

/// `None` if the attempt would block.
#[inline]
pub(crate) fn finished<R>(outcome: Attempt<R>) -> Option<Attempt<R>> {
    (!would_block(&outcome)).then_some(outcome)
}

/// The outcome of a `poll` function as a `Poll`. What is ready fails only with `Closed`.
#[inline]
pub(crate) fn into_poll<R>(outcome: Attempt<R>) -> Poll<Attempt<R>> {
    if is_pending(&outcome) {
        Poll::Pending
    } else {
        Poll::Ready(outcome)
    }
}

/// The public result of sending `message`, which comes back in the error if it was not sent.
#[inline]
pub(crate) fn send_result<T, E: FromFailure<T>>(
    outcome: Attempt<()>,
    message: &mut Option<T>,
) -> Result<(), E> {
    match outcome {
        Ok(()) => Ok(()),
        Err(failure) => Err(E::from_failure(
            failure,
            message
                .take()
                .expect("a refused message stays with the sender"),
        )),
    }
}

/// Polls a send future, which holds its message until that is sent or handed back.
#[inline(always)]
pub(crate) fn poll_send<T, E: FromFailure<T>>(
    message: &mut Option<T>,
    poll: impl FnOnce(&mut Option<T>) -> Attempt<()>,
) -> Poll<Result<(), E>> {
    assert!(
        message.is_some(),
        "a send future was polled after it had finished"
    );
    let outcome = poll(message);
    if is_pending(&outcome) {
        Poll::Pending
    } else {
        Poll::Ready(send_result(outcome, message))
    }
}

/// The public result of a receive into `message`.
#[inline]
pub(crate) fn receive_result<T, E: FromFailure>(
    outcome: Attempt<usize>,
    message: Option<T>,
) -> Result<T, E> {
    match message {
        Some(message) => Ok(message),
        None => Err(outcome.err().unwrap_or(Failure::WouldBlock).into_error()),
    }
}

/// As [`receive_result`], for a `poll` function. `Ready(None)` is the end of the channel.
#[inline]
pub(crate) fn polled_message<T>(outcome: Attempt<usize>, message: Option<T>) -> Poll<Option<T>> {
    if message.is_none() && is_pending(&outcome) {
        Poll::Pending
    } else {
        Poll::Ready(message)
    }
}

/// The outcome of polling for a batch, in which 0 is the end of the channel.
#[inline]
pub(crate) fn into_polled_count(outcome: Attempt<usize>) -> Poll<usize> {
    into_poll(outcome).map(|count| count.unwrap_or(0))
}
