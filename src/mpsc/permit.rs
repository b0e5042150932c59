//! The bounded sender's permits.

use std::iter::FusedIterator;
use std::ptr;

use super::sender::Sender;
use crate::channel::{self, Permits};
use crate::debug::debug_as_name;
use crate::queue::Sole;

/// The capacity for one message, from [`Sender::reserve`]. Dropping it frees the capacity.
///
/// A permit delivers even after `close`: the receiver sees the end only once it is used or
/// dropped.
///
/// ```
/// let (tx, mut rx) = cordless::mpsc::channel(1);
/// let permit = tx.try_reserve().unwrap();
/// rx.close();
/// permit.send(1);
/// assert_eq!((rx.blocking_recv(), rx.blocking_recv()), (Some(1), None));
/// ```
pub struct Permit<'a, T>(pub(super) Permits<'a, T, Sole>);

impl<T> Permit<'_, T> {
    /// Sends a message at once. If the receiver has gone, the message is dropped like those
    /// that were queued.
    ///
    /// ```
    /// let (tx, mut rx) = cordless::mpsc::channel(1);
    /// tx.try_reserve().unwrap().send(1);
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn send(self, value: T) {
        self.0.send(value);
    }
}

/// The permits of [`Sender::reserve_many`]. Dropping it frees those that it has not yielded.
///
/// ```
/// let (tx, _rx) = cordless::mpsc::channel(4);
/// tx.try_reserve_many(3).unwrap().next().unwrap().send(1);
/// assert_eq!(tx.capacity(), 3);
/// ```
pub struct PermitIterator<'a, T>(pub(super) Permits<'a, T, Sole>);

impl<'a, T> Iterator for PermitIterator<'a, T> {
    type Item = Permit<'a, T>;

    fn next(&mut self) -> Option<Permit<'a, T>> {
        self.0.split_one().map(Permit)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len(), Some(self.0.len()))
    }
}

impl<T> ExactSizeIterator for PermitIterator<'_, T> {}
impl<T> FusedIterator for PermitIterator<'_, T> {}

/// A [`Permit`] that owns its sender, from [`Sender::reserve_owned`].
///
/// ```
/// let (tx, rx) = cordless::mpsc::channel::<u8>(1);
/// let permit = tx.try_reserve_owned().unwrap();
/// assert!(!rx.is_closed());
/// drop(permit);
/// assert!(rx.is_closed());
/// ```
pub struct OwnedPermit<T>(pub(super) channel::OwnedPermit<T, Sole>);

impl<T> OwnedPermit<T> {
    /// Sends a message as [`Permit::send`] does, and returns the sender.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel(2);
    /// let tx = tx.try_reserve_owned().unwrap().send(1);
    /// assert_eq!(tx.len(), 1);
    /// ```
    pub fn send(self, value: T) -> Sender<T> {
        Sender(self.0.consume(Some(value)))
    }

    /// Frees the capacity, and returns the sender.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(1);
    /// assert_eq!(tx.try_reserve_owned().unwrap().release().capacity(), 1);
    /// ```
    pub fn release(self) -> Sender<T> {
        Sender(self.0.consume(None))
    }

    /// Whether both permits belong to one channel.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(2);
    /// let first = tx.clone().try_reserve_owned().unwrap();
    /// assert!(first.same_channel(&tx.try_reserve_owned().unwrap()));
    /// ```
    pub fn same_channel(&self, other: &Self) -> bool {
        self.0.channel().map(ptr::from_ref) == other.0.channel().map(ptr::from_ref)
    }

    /// Whether this permit and `sender` belong to one channel.
    ///
    /// ```
    /// let (tx, _rx) = cordless::mpsc::channel::<u8>(1);
    /// assert!(tx.clone().try_reserve_owned().unwrap().same_channel_as_sender(&tx));
    /// ```
    pub fn same_channel_as_sender(&self, sender: &Sender<T>) -> bool {
        self.0
            .channel()
            .is_some_and(|channel| ptr::eq(channel, &*sender.0))
    }
}

debug_as_name!(Permit<'_, T>, PermitIterator<'_, T>, OwnedPermit<T>);
