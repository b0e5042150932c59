//! A user's messages, lent for a batch send.

use std::{ptr, slice};

/// The messages of a `Vec`, which come off the front at no cost. What is left goes back into the
/// `Vec`, in order, however the call ends. If this is forgotten, they leak.
pub(crate) struct Batch<'a, T> {
    /// Its length is 0 meanwhile, and `start..end` of its buffer is what is left.
    home: &'a mut Vec<T>,
    start: usize,
    end: usize,
}

impl<'a, T> Batch<'a, T> {
    pub(crate) fn new(home: &'a mut Vec<T>) -> Self {
        let end = home.len();
        // SAFETY: a shorter length only hands the messages over to us.
        unsafe { home.set_len(0) };
        Self {
            home,
            start: 0,
            end,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.end - self.start
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// The messages that are left.
    #[inline]
    pub(crate) fn rest(&self) -> &[T] {
        // SAFETY: `start..end` of the buffer holds messages that we own.
        unsafe { slice::from_raw_parts(self.home.as_ptr().add(self.start), self.len()) }
    }

    pub(crate) fn pop_front(&mut self) -> Option<T> {
        // SAFETY: the message is ours, and the next line lets go of it.
        let first = self.rest().first().map(|first| unsafe { ptr::read(first) });
        self.forget_front(1);
        first
    }

    /// Lets go of the first `count`, whose bitwise copies have been sent, without reading them.
    #[inline]
    pub(crate) fn forget_front(&mut self, count: usize) {
        self.start += count.min(self.len());
    }
}

impl<T> Drop for Batch<'_, T> {
    fn drop(&mut self) {
        let (buffer, left) = (self.home.as_mut_ptr(), self.len());
        // SAFETY: `start..end` holds `left` messages, which go to the front of the same buffer.
        unsafe {
            ptr::copy(buffer.add(self.start), buffer, left);
            self.home.set_len(left);
        }
    }
}
