//! Which receivers a channel wakes, and when. Senders are woken by the semaphore.
//!
//! Each message wakes one receiver. Two things put a wakeup off: an unsignalled send leaves it to the
//! next signalled call, and a sole receiver may ask to sleep until several messages are queued.

use std::sync::atomic::Ordering::SeqCst;

use super::state::Core;
use crate::attempt::Signalling;

impl Core<'_> {
    /// The last step of sending one message. `is_sole` is passed so that it is a constant.
    #[inline(always)]
    pub(super) fn after_send(self, is_sole: bool, signalling: Signalling) {
        if signalling == Signalling::Signalled {
            self.after_signalled_sends(1, is_sole);
        } else if !self.has_unsignalled.load(SeqCst) {
            // SeqCst, both: whoever clears the flag after this send has seen it set then sees its message.
            self.has_unsignalled.store(true, SeqCst);
        }
    }

    #[inline(always)]
    pub(super) fn after_signalled_sends(self, sent: usize, is_sole: bool) {
        self.standby.notify();
        if self.receiving.has_waiters() || (!is_sole && self.polling.has_waiters()) {
            if !is_sole {
                self.wake_for_sends(sent);
            } else if self.is_wanted_len_reached() {
                // As in tokio, a panic of the waker reaches the sender. The message is already sent.
                self.receiving.wake_one().resume();
            }
        }
    }

    #[inline(never)]
    fn wake_for_sends(self, sent: usize) {
        let earlier = self.take_unsignalled().then(|| self.len());
        self.wake_receivers(sent.max(earlier.unwrap_or(0)));
    }

    /// Wakes the receivers that this many new messages call for.
    pub(super) fn wake_receivers(self, messages: usize) {
        self.receiving.notify(messages);
        self.polling.notify_all();
    }

    /// Wakes as many receivers as there are queued messages.
    pub(crate) fn wake_for_backlog(self) {
        let is_any_asleep = self.receiving.has_waiters() || self.polling.has_waiters();
        let messages = if is_any_asleep { self.len() } else { 0 };
        if messages > 0 && self.is_wanted_len_reached() {
            self.wake_receivers(messages);
        }
    }

    /// For a sender that stops or waits, and so may never signal for the sends before it.
    pub(super) fn wake_if_unsignalled(self) {
        if self.take_unsignalled() {
            self.wake_for_backlog();
        }
    }

    fn take_unsignalled(self) -> bool {
        // SeqCst: pairs with `after_send`.
        self.has_unsignalled.load(SeqCst) && self.has_unsignalled.swap(false, SeqCst)
    }

    /// Follows whatever may have made [`Self::is_batch_due`] true, other than a send.
    pub(super) fn wake_batch_if_due(self) {
        // SeqCst: pairs with `want_len`.
        if self.wanted_len.load(SeqCst) > 1 {
            self.wake_for_backlog();
        }
    }

    /// For a receiver, before it looks for messages and waits.
    #[inline]
    pub(super) fn want_len(self, len: u32) {
        // SeqCst: the receiver may be registered already, and then this stands for W1; see `Gate`.
        if self.wanted_len.load(SeqCst) != len {
            self.wanted_len.store(len, SeqCst);
        }
    }

    /// Sends in progress count here and not for the receiver, which so may be woken early, but not late.
    #[inline]
    fn is_wanted_len_reached(self) -> bool {
        // SeqCst: pairs with `want_len`.
        let wanted = self.wanted_len.load(SeqCst) as usize;
        wanted <= 1 || self.is_batch_due(self.queue.len(), wanted)
    }

    /// Whether `queued` messages are the `wanted` number, or more may never come unless some are
    /// received. A send in progress does not make the channel full: it looks here when it is done.
    pub(crate) fn is_batch_due(self, queued: usize, wanted: usize) -> bool {
        let semaphore = &self.semaphore;
        let held = || queued + self.permits() + semaphore.open_grants();
        // A permit that is sending may count twice in `held`, as itself and as its message.
        let is_full = || semaphore.available() == 0 && semaphore.exceeds_capacity(held() + 1);
        queued >= wanted || self.is_closed() || semaphore.has_waiters() || is_full()
    }
}
