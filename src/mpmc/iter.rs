//! Receiving by iteration.

use std::iter::FusedIterator;

use super::receiver::Receiver;
use crate::debug::debug_as_name;

/// The blocking iterator of [`Receiver::iter`].
///
/// ```
/// let (tx, rx) = cordless::unbounded();
/// std::thread::spawn(move || tx.try_send(1));
/// let mut messages: cordless::Iter<'_, u8> = rx.iter();
/// assert_eq!((messages.next(), messages.next()), (Some(1), None));
/// ```
#[must_use = "an iterator does nothing until it is advanced"]
pub struct Iter<'a, T>(pub(super) &'a Receiver<T>);

/// The iterator of [`Receiver::try_iter`], which never waits.
///
/// ```
/// let (_tx, rx) = cordless::unbounded();
/// let mut messages: cordless::TryIter<'_, u8> = rx.try_iter();
/// assert_eq!(messages.next(), None);
/// ```
#[must_use = "an iterator does nothing until it is advanced"]
pub struct TryIter<'a, T>(pub(super) &'a Receiver<T>);

/// A blocking iterator that owns its [`Receiver`].
///
/// ```
/// let (tx, rx) = cordless::unbounded();
/// std::thread::spawn(move || tx.try_send(1));
/// for message in rx {
///     assert_eq!(message, 1);
/// }
/// ```
#[must_use = "an iterator does nothing until it is advanced"]
pub struct IntoIter<T>(Receiver<T>);

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.recv_blocking().ok()
    }
}

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.try_recv().ok()
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.recv_blocking().ok()
    }
}

impl<T> FusedIterator for Iter<'_, T> {}
impl<T> FusedIterator for IntoIter<T> {}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

debug_as_name!(Iter<'_, T>, TryIter<'_, T>, IntoIter<T>);
