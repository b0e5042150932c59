//! The root's handles that do not keep a channel open.

use super::receiver::Receiver;
use super::sender::Sender;
use crate::channel::{self, SharedReceiver, WeakSenderHandle};
use crate::debug::debug_as_name;
use crate::queue::{Many, Stats};

/// A [`Sender`] that does not keep the channel open.
///
/// ```
/// let (tx, rx) = cordless::unbounded::<u8>();
/// let _weak: cordless::WeakSender<u8> = tx.downgrade();
/// drop(tx);
/// assert!(rx.is_closed());
/// ```
pub struct WeakSender<T>(pub(super) WeakSenderHandle<T, Many>);

impl<T> WeakSender<T> {
    /// Makes a sender, unless the channel is closed.
    ///
    /// ```
    /// let (tx, _rx) = cordless::unbounded::<u8>();
    /// let weak = tx.downgrade();
    /// assert!(weak.upgrade().is_some());
    /// drop(tx);
    /// assert!(weak.upgrade().is_none());
    /// ```
    #[must_use]
    pub fn upgrade(&self) -> Option<Sender<T>> {
        if self.0.core().is_closed() {
            return None;
        }
        self.0.upgrade().map(|channel| Sender { channel })
    }

    /// A snapshot of the channel's counters, for a task that must not keep the channel open.
    ///
    /// ```
    /// let (tx, _rx) = cordless::bounded::<u8>(1);
    /// assert_eq!(tx.downgrade().stats().senders_waiting, 0);
    /// ```
    pub fn stats(&self) -> Stats {
        self.0.core().stats()
    }
}

impl<T> Clone for WeakSender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// A [`Receiver`] that does not keep the channel open.
///
/// ```
/// let (tx, rx) = cordless::unbounded::<u8>();
/// let _weak: cordless::WeakReceiver<u8> = rx.downgrade();
/// drop(rx);
/// assert!(tx.is_closed());
/// ```
pub struct WeakReceiver<T>(pub(super) channel::WeakReceiver<T>);

impl<T> WeakReceiver<T> {
    /// Makes a receiver, unless the channel is closed.
    ///
    /// ```
    /// let (_tx, rx) = cordless::unbounded::<u8>();
    /// let weak = rx.downgrade();
    /// assert!(weak.upgrade().is_some());
    /// drop(rx);
    /// assert!(weak.upgrade().is_none());
    /// ```
    #[must_use]
    pub fn upgrade(&self) -> Option<Receiver<T>> {
        SharedReceiver::upgrade(&self.0).map(|channel| Receiver { channel })
    }

    /// A snapshot of the channel's counters, for a task that must not keep the channel open.
    ///
    /// ```
    /// let (_tx, rx) = cordless::bounded::<u8>(1);
    /// assert_eq!(rx.downgrade().stats().senders_waiting, 0);
    /// ```
    pub fn stats(&self) -> Stats {
        self.0.core().stats()
    }
}

impl<T> Clone for WeakReceiver<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

debug_as_name!(WeakSender<T>, WeakReceiver<T>);
