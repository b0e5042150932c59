//! Closing, which takes two steps because a permit delivers even after `close`.
//!
//! First the channel stops *admitting* sends. Then, once no permit is left, the queue closes, and
//! receivers that have drained it see the end. When one end has no handle left, both steps come at
//! once.

use std::future::poll_fn;
use std::sync::atomic::Ordering::SeqCst;

use super::state::Core;
use crate::attempt::{Attempt, Failure};
use crate::signal::ScopedRegistration;
use crate::sync::AtomicU64;

const CLOSED: u64 = 1;
const PERMIT: u64 = 2;

/// `permits << 1 | CLOSED`.
///
/// Every access is SeqCst. Setting CLOSED is the event that `closed` waits for at its gate, and each
/// `end_permits` carries its permit's send on to the thread that closes the queue.
#[derive(Default)]
pub(super) struct Admission(AtomicU64);

impl Admission {
    pub(super) fn permits(&self) -> usize {
        (self.0.load(SeqCst) / PERMIT) as usize
    }

    /// Counts `permits` in, unless the channel is closed.
    pub(super) fn enter(&self, permits: usize) -> bool {
        let more = |word: u64| (word & CLOSED == 0).then(|| word + permits as u64 * PERMIT);
        self.0.fetch_update(SeqCst, SeqCst, more).is_ok()
    }
}

impl<'a> Core<'a> {
    /// Refuses new sends, and says whether this call was the first to. Permits still deliver.
    pub(crate) fn close(self) -> bool {
        let before = self.admission.0.fetch_or(CLOSED, SeqCst);
        let is_first = before & CLOSED == 0;
        if is_first {
            match self.rendezvous() {
                Some(rendezvous) => rendezvous
                    .update(|lobby| lobby.line.take_all())
                    .for_each(|waker| drop(waker.wake())),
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

    /// Counts out permits that have been used or released. The last of a closed channel closes the queue.
    pub(super) fn end_permits(self, count: usize) {
        let amount = count as u64 * PERMIT;
        if self.admission.0.fetch_sub(amount, SeqCst) == amount | CLOSED {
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
        let word = self.admission.0.load(SeqCst);
        if word == CLOSED {
            // Nobody may hear "closed" while a stalled closer has left the queue open to a racing
            // send. Waking remains the closer's job.
            self.queue.close();
        }
        word & CLOSED != 0
    }

    #[inline]
    pub(super) fn ensure_open(self) -> Attempt<()> {
        (!self.is_closed()).then_some(()).ok_or(Failure::Closed)
    }

    /// Whether no message will ever be received again.
    pub(crate) fn has_ended(self) -> bool {
        self.queue.is_closed() && self.is_empty()
    }

    /// For a future that polls until [`Self::is_closed`].
    pub(crate) fn closing_registration(self) -> ScopedRegistration<'a> {
        ScopedRegistration::new(&self.state.closing)
    }

    pub(crate) async fn closed(self) {
        let mut registration = self.closing_registration();
        poll_fn(|cx| registration.poll_until(cx.waker(), || self.is_closed())).await;
    }
}
