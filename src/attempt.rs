//! The one result type that the inside of the crate uses, and its conversion to public results.
//!
//! Every inner call is an *attempt* that never waits. A message goes in, and comes out, through a
//! `&mut Option<T>` on the caller's side. It so moves only when an attempt succeeds, and a failure
//! has nothing to carry back.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::task::Poll;

/// Why an attempt failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// The channel is full or empty. From a `poll` function this means `Pending`, with the waker
    /// registered, and from a blocking one that the deadline has passed.
    WouldBlock,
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

/// Implements [`FromFailure`] from what the error is for `WouldBlock`, and for `Closed`.
macro_rules! from_failure {
    ($error:ident<T>: $would_block:expr, $closed:expr) => {
        impl<T> $crate::attempt::FromFailure<T> for $error<T> {
            #[inline]
            fn from_failure(failure: $crate::attempt::Failure, message: T) -> Self {
                match failure {
                    $crate::attempt::Failure::WouldBlock => $would_block(message),
                    $crate::attempt::Failure::Closed => $closed(message),
                }
            }
        }
    };
    ($error:ident: $would_block:expr, $closed:expr) => {
        impl $crate::attempt::FromFailure for $error {
            #[inline]
            fn from_failure(failure: $crate::attempt::Failure, (): ()) -> Self {
                match failure {
                    $crate::attempt::Failure::WouldBlock => $would_block,
                    $crate::attempt::Failure::Closed => $closed,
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

#[inline]
pub(crate) fn would_block<R>(outcome: &Attempt<R>) -> bool {
    matches!(outcome, Err(Failure::WouldBlock))
}

/// The outcome of a `poll` function as a `Poll`. What is ready fails only with `Closed`.
#[inline]
pub(crate) fn into_poll<R>(outcome: Attempt<R>) -> Poll<Attempt<R>> {
    if would_block(&outcome) {
        Poll::Pending
    } else {
        Poll::Ready(outcome)
    }
}

/// Lends `message` to `send`, and hands it back in the error if it is not sent.
#[inline]
pub(crate) fn send_one<T, E: FromFailure<T>>(
    message: T,
    send: impl FnOnce(&mut Option<T>) -> Attempt<()>,
) -> Result<(), E> {
    let mut message = Some(message);
    match send(&mut message) {
        Ok(()) => Ok(()),
        Err(failure) => hand_back(failure, &mut message),
    }
}

/// One poll of a future that holds `message` until it is sent or handed back.
#[inline]
pub(crate) fn poll_send_one<T, E: FromFailure<T>>(
    message: &mut Option<T>,
    poll: impl FnOnce(&mut Option<T>) -> Attempt<()>,
) -> Poll<Result<(), E>> {
    assert!(
        message.is_some(),
        "a send future was polled after it had finished"
    );
    match poll(message) {
        Ok(()) => Poll::Ready(Ok(())),
        Err(Failure::WouldBlock) => Poll::Pending,
        Err(Failure::Closed) => Poll::Ready(hand_back(Failure::Closed, message)),
    }
}

/// The error for a `message` that was not sent.
#[inline]
pub(crate) fn hand_back<T, E: FromFailure<T>>(
    failure: Failure,
    message: &mut Option<T>,
) -> Result<(), E> {
    Err(E::from_failure(
        failure,
        message
            .take()
            .expect("a refused message stays with the sender"),
    ))
}

/// Lends `receive` an empty place, and returns the message that it puts there.
#[inline]
pub(crate) fn receive_one<T, E: FromFailure>(
    receive: impl FnOnce(&mut Option<T>) -> Attempt<usize>,
) -> Result<T, E> {
    let mut message = None;
    match receive(&mut message) {
        Ok(_) => message.ok_or_else(|| unreachable!("a receive succeeded without a message")),
        Err(failure) => Err(failure.into_error()),
    }
}

/// As [`receive_one`], for a `poll` function. `Ready(None)` is the end of the channel.
#[inline]
pub(crate) fn poll_receive_one<T>(
    poll: impl FnOnce(&mut Option<T>) -> Attempt<usize>,
) -> Poll<Option<T>> {
    let mut message = None;
    if would_block(&poll(&mut message)) {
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

/// Drops every message that `receive` gives. If destructors panic, the first panic resumes once
/// all the messages are gone.
pub(crate) fn drop_all<T>(mut receive: impl FnMut(&mut Option<T>) -> Attempt<usize>) {
    let mut panics = Vec::new();
    while let Err(panic) = catch_unwind(AssertUnwindSafe(|| while receive(&mut None).is_ok() {})) {
        panics.push(panic);
    }
    if let Some(first) = panics.into_iter().next() {
        resume_unwind(first);
    }
}
