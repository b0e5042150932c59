//! Closing, which takes two steps because a permit delivers even after `close`.
//!
//! First the channel stops *admitting* sends. Then, once no permit is left, the queue closes, and
//! receivers that have drained it see the end. When one end has no handle left, both steps come at
//! once.

use std::sync::atomic::Ordering::SeqCst;

use super::state::Core;
use crate::attempt::{Attempt, open_if};
use crate::signal::ScopedRegistration;

// `State::admission` is `permits << 1 | CLOSED`, and every access to it is SeqCst. Setting CLOSED is the
// event that `closed` waits for at its gate, and each `end_permits` carries its permit's send on to the
// thread that closes the queue.
const CLOSED: u64 = 1;
const PERMIT: u64 = 2;

impl<'a> Core<'a> {
    /// Refuses new sends, and says whether this call was the first to. Permits still deliver.
    pub(crate) fn close(self) -> bool {
        let before = self.admission.fetch_or(CLOSED, SeqCst);
        let is_first = before & CLOSED == 0;
        // A sender that is turned away must find the queue closed, and `is_closed` sees to that.
        if is_first && self.is_closed() {
            match self.rendezvous() {
                Some(rendezvous) => rendezvous.close(),
                None => self.semaphore.close(),
            }
            self.closing.notify_all();
        }
        // Receivers come last, because tokio's would run only after the senders.
        if before >= PERMIT {
            self.wake_for_backlog();
        } else {
            self.close_queue();
        }
        is_first
    }

    /// Closes without waiting for permits, because one end has no handle left.
    pub(super) fn disconnect(self) {
        self.close();
        if !self.queue.is_closed() {
            self.close_queue();
        }
    }

    /// Turns the caller's credits into permits, unless the channel is closed.
    pub(super) fn admit(self, count: usize) -> Attempt<()> {
        let more = |word: u64| (word & CLOSED == 0).then(|| word + count as u64 * PERMIT);
        if self.admission.fetch_update(SeqCst, SeqCst, more).is_err() {
            self.give_back(count);
            return self.ensure_open();
        }
        self.wake_batch_if_due();
        Ok(())
    }

    pub(super) fn permits(self) -> usize {
        (self.admission.load(SeqCst) / PERMIT) as usize
    }

    /// Counts out permits that have been used or released. The last of a closed channel closes the queue.
    pub(super) fn end_permits(self, count: usize) {
        let amount = count as u64 * PERMIT;
        if self.admission.fetch_sub(amount, SeqCst) == amount | CLOSED {
            self.close_queue();
        }
    }

    fn close_queue(self) {
        self.queue.close();
        if self.end_is_final() {
            self.wake_receivers(usize::MAX);
        } else {
            self.wake_for_backlog();
        }
    }

    /// Whether a closed and drained queue is the end of the channel. In `mpsc`, as in tokio,
    /// capacity that was granted to a waiting sender counts as a permit.
    pub(super) fn end_is_final(self) -> bool {
        !(self.is_sole && self.semaphore.open_grants() > 0 && self.sender_count() > 0)
    }

    /// Follows the return of credits, which may be what made the end final.
    pub(super) fn recheck_end(self) {
        if self.is_sole && self.queue.is_closed() && self.end_is_final() {
            self.wake_receivers(1);
        }
    }

    #[inline]
    pub(crate) fn is_closed(self) -> bool {
        let word = self.admission.load(SeqCst);
        if word == CLOSED {
            // Nobody may hear "closed" while a stalled closer has left the queue open to a racing
            // send. Waking remains the closer's job.
            self.queue.close();
        }
        word & CLOSED != 0
    }

    #[inline]
    pub(super) fn ensure_open(self) -> Attempt<()> {
        open_if(!self.is_closed())
    }

    /// Whether no message will ever be received again.
    pub(crate) fn has_ended(self) -> bool {
        self.queue.is_closed() && self.is_empty()
    }

    /// For a future that polls until [`Self::is_closed`].
    pub(crate) fn closing_registration(self) -> ScopedRegistration<'a> {
        ScopedRegistration::new(&self.state.closing)
    }
}
