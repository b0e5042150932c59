//! Permits: credits that are held for later sends, and that still deliver after a close.

use super::state::Channel;
use crate::attempt::{Attempt, Failure};
use crate::queue::Receivers;

impl<T, R: Receivers> Channel<T, R> {
    pub(crate) fn try_reserve(&self, count: usize) -> Attempt<Permits<'_, T, R>> {
        self.try_acquire(count, count)?;
        self.admit(count)
    }

    /// Also fails if `count` is, or comes to be, more than the capacity.
    pub(crate) async fn reserve(&self, count: usize) -> Attempt<Permits<'_, T, R>> {
        self.pending_send().acquire(count).await?;
        self.admit(count)
    }

    /// Turns the caller's credits into permits.
    pub(super) fn admit(&self, count: usize) -> Attempt<Permits<'_, T, R>> {
        if self.admission.enter(count) {
            return Ok(Permits {
                channel: self,
                count,
            });
        }
        self.give_back(count);
        Err(Failure::Closed)
    }

    /// Fails only if no receiver is left.
    pub(super) fn send_on_permit(&self, message: &mut Option<T>) -> Attempt<()> {
        let outcome = self.queue.push(message);
        self.end_permits(1);
        self.announce_message();
        outcome
    }

    pub(super) fn release_permits(&self, count: usize) {
        self.give_back(count);
        self.end_permits(count);
    }

    fn end_permits(&self, count: usize) {
        if self.admission.leave(count) {
            self.close_queue();
        }
    }
}

/// Some permits of a borrowed channel. The unused ones go back when it is dropped.
pub(crate) struct Permits<'a, T, R: Receivers> {
    channel: &'a Channel<T, R>,
    count: usize,
}

impl<T, R: Receivers> Permits<'_, T, R> {
    pub(crate) fn len(&self) -> usize {
        self.count
    }

    pub(crate) fn split_one(&mut self) -> Option<Self> {
        self.count = self.count.checked_sub(1)?;
        Some(Self {
            channel: self.channel,
            count: 1,
        })
    }

    /// Spends the one permit that this holds. With no receiver left, the message is dropped
    /// like those that were queued.
    pub(crate) fn send(self, message: T) {
        let channel = self.channel;
        self.detach();
        let _ = channel.send_on_permit(&mut Some(message));
    }

    /// Leaves the one permit that this holds for the caller to send on or release.
    pub(super) fn detach(mut self) {
        debug_assert_eq!(self.count, 1);
        self.count = 0;
    }
}

impl<T, R: Receivers> Drop for Permits<'_, T, R> {
    fn drop(&mut self) {
        if self.count > 0 {
            self.channel.release_permits(self.count);
        }
    }
}
