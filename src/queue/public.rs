//! The queue as a public type.

use std::fmt;

use super::{Config, Many, Stats, TypedQueue};
use crate::attempt::receive_result;
use crate::error::TryRecvError;

/// The bare queue under the channels: unbounded, lock-free, first in first out, for any number
/// of threads at both ends. It has no handles and wakes nobody.
///
/// ```
/// let queue = cordless::Queue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(1));
///     scope.spawn(|| queue.push(2));
/// });
/// assert_eq!(queue.pop().unwrap() + queue.pop().unwrap(), 3);
/// ```
pub struct Queue<T>(TypedQueue<T, Many>);

impl<T> Queue<T> {
    /// Makes an empty queue. It allocates slots at the first push.
    ///
    /// ```
    /// assert!(cordless::Queue::<u8>::new().is_empty());
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self(TypedQueue::new(Config::DEFAULT, usize::MAX))
    }

    /// Appends a message.
    ///
    /// # Errors
    ///
    /// Hands the message back if the queue is closed.
    ///
    /// ```
    /// let queue = cordless::Queue::new();
    /// assert_eq!(queue.push(1), Ok(()));
    /// queue.close();
    /// assert_eq!(queue.push(2), Err(2));
    /// ```
    #[inline(always)]
    pub fn push(&self, message: T) -> Result<(), T> {
        let mut message = Some(message);
        _ = self.0.push(&mut message);
        message.map_or(Ok(()), Err)
    }

    /// Removes the oldest message.
    ///
    /// # Errors
    ///
    /// [`TryRecvError::Empty`] if there is none, or [`TryRecvError::Closed`] if there is none
    /// and the queue is closed.
    ///
    /// ```
    /// let queue = cordless::Queue::new();
    /// queue.push(1).unwrap();
    /// assert_eq!(queue.pop(), Ok(1));
    /// assert_eq!(queue.pop(), Err(cordless::TryRecvError::Empty));
    /// ```
    #[inline(always)]
    pub fn pop(&self) -> Result<T, TryRecvError> {
        let mut message = None;
        receive_result(self.0.consumer().pop(&mut message), message)
    }

    /// Refuses all later pushes. What is queued can still be popped. Returns whether this call
    /// was the one that closed the queue.
    ///
    /// ```
    /// let queue = cordless::Queue::<u8>::new();
    /// assert!(queue.close());
    /// assert!(!queue.close());
    /// ```
    pub fn close(&self) -> bool {
        self.0.close()
    }

    /// Whether the queue is closed.
    ///
    /// ```
    /// let queue = cordless::Queue::<u8>::new();
    /// queue.close();
    /// assert!(queue.is_closed());
    /// ```
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    /// The number of queued messages, including pushes in progress.
    ///
    /// ```
    /// let queue = cordless::Queue::new();
    /// queue.push(1).unwrap();
    /// assert_eq!(queue.len(), 1);
    /// ```
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether no message is queued.
    ///
    /// ```
    /// let queue = cordless::Queue::new();
    /// queue.push(1).unwrap();
    /// assert!(!queue.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A snapshot of the queue's counters.
    ///
    /// ```
    /// let queue = cordless::Queue::new();
    /// queue.push(1).unwrap();
    /// assert_eq!(queue.stats().sent, 1);
    /// ```
    pub fn stats(&self) -> Stats {
        self.0.stats()
    }
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Queue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue")
            .field("len", &self.len())
            .field("closed", &self.is_closed())
            .finish()
    }
}
