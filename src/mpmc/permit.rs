//! The root's permits.

use super::sender::Sender;
use crate::channel::{self, Permits};
use crate::debug::debug_as_name;
use crate::queue::Many;

/// The capacity for one message, from [`Sender::reserve`]. Dropping it frees the capacity.
///
/// A permit delivers even after `close`: receivers see the end only once it is used or dropped.
///
/// ```
/// let (tx, rx) = cordless::bounded(1);
/// let permit = tx.try_reserve().unwrap();
/// rx.close();
/// permit.send(1);
/// assert_eq!(rx.iter().collect::<Vec<_>>(), [1]);
/// ```
#[must_use = "dropping a permit frees its capacity"]
pub struct Permit<'a, T>(pub(super) Permits<'a, T, Many>);

impl<T> Permit<'_, T> {
    /// Sends a message at once. If the last receiver has gone, the message is dropped like
    /// those that were queued.
    ///
    /// ```
    /// let (tx, rx) = cordless::bounded(1);
    /// tx.try_reserve().unwrap().send(1);
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn send(self, message: T) {
        self.0.send(message);
    }
}

/// A [`Permit`] that owns a sender, from [`Sender::reserve_owned`].
///
/// ```
/// let (tx, rx) = cordless::bounded::<u8>(1);
/// let permit = futures::executor::block_on(tx.reserve_owned()).unwrap();
/// drop(tx);
/// assert!(!rx.is_closed());
/// drop(permit);
/// assert!(rx.is_closed());
/// ```
#[must_use = "dropping a permit frees its capacity"]
pub struct OwnedPermit<T>(pub(super) channel::OwnedPermit<T, Many>);

impl<T> OwnedPermit<T> {
    /// Sends a message as [`Permit::send`] does, and returns the sender.
    ///
    /// ```
    /// let (tx, rx) = cordless::bounded(1);
    /// futures::executor::block_on(tx.reserve_owned()).unwrap().send(1);
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn send(self, message: T) -> Sender<T> {
        Sender {
            channel: self.0.consume(Some(message)),
        }
    }

    /// Frees the capacity, and returns the sender.
    ///
    /// ```
    /// let (tx, _rx) = cordless::bounded::<u8>(1);
    /// let permit = futures::executor::block_on(tx.reserve_owned()).unwrap();
    /// assert!(!permit.release().is_full());
    /// ```
    pub fn release(self) -> Sender<T> {
        Sender {
            channel: self.0.consume(None),
        }
    }
}

debug_as_name!(Permit<'_, T>, OwnedPermit<T>);
