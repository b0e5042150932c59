//! Whom a channel wakes. Receivers wait at its gates, and senders in its semaphore.

use super::state::Channel;
use crate::queue::Receivers;

impl<T, R: Receivers> Channel<T, R> {
    /// Wakes a receiver, as the last step of sending one message.
    #[inline(always)]
    pub(super) fn announce_message(&self) {
        self.standby.notify();
        if R::SOLE {
            // As in tokio, a panic of the waker reaches the sender. The message is already sent.
            self.receiving.notify(1).resume();
        } else {
            self.wake_receivers(1);
        }
    }

    /// Wakes receivers, as the last step of sending a batch.
    pub(super) fn announce_messages(&self, messages: usize) {
        if messages > 0 {
            self.standby.notify();
            self.wake_receivers(messages);
        }
    }

    /// Wakes the receivers that this many new messages call for, at least one.
    #[inline]
    pub(super) fn wake_receivers(&self, messages: usize) {
        self.receiving.notify(messages);
        if !R::SOLE {
            self.polling.notify_all();
        }
    }

    /// Wakes as many receivers as there are queued messages.
    pub(crate) fn wake_for_backlog(&self) {
        if self.receiving.has_waiters() || (!R::SOLE && self.polling.has_waiters()) {
            match self.queue.len() {
                0 => {}
                messages => self.wake_receivers(messages),
            }
        }
    }

    /// Wakes as many senders as the free capacity can serve.
    pub(crate) fn signal_senders(&self) {
        self.semaphore.signal();
    }
}
