//! The queue's state, and the operations that belong to neither side.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::config::Config;
use super::end::End;
use super::pacing::Lag;
use super::pool::Pool;
use super::stats::Stats;
use crate::sync::{AtomicBool, AtomicU64, Padded};
use crate::unwind::drop_all;

/// The top bit of the tail's cycle. A closed cycle lies past the end of every segment.
pub(super) const CLOSED: u64 = 1 << 63;

/// Who may receive. Fixed for the life of a queue, because reclamation depends on it.
pub(crate) trait Receivers {
    const SOLE: bool;
}

/// Any thread may receive.
pub(crate) enum Many {}

/// Only the queue's [`SoleReceiver`](super::SoleReceiver) may receive.
pub(crate) enum Sole {}

impl Receivers for Many {
    const SOLE: bool = false;
}

impl Receivers for Sole {
    const SOLE: bool = true;
}

/// What receivers write.
pub(super) struct Head<T> {
    pub(super) end: End<T>,
    /// A cycle that the tail has reached. Up to it, receivers leave the tail's line alone.
    pub(super) known_tail: AtomicU64,
    pub(super) lag: Lag,
}

/// The segmented CMP queue.
pub(crate) struct Core<T, R: Receivers> {
    pub(super) tail: Padded<End<T>>,
    pub(super) head: Padded<Head<T>>,
    pub(super) pool: Pool<T>,
    pub(super) config: Config,
    /// The head cycle before which a look at the retired list is not worth its cost.
    pub(super) next_sweep: AtomicU64,
    /// The backlog when the tail, and when the head, last crossed a boundary. A burst that spans
    /// a boundary is at most their sum, so the larger is a fair measure of it.
    pub(super) backlog_at_link: AtomicU64,
    pub(super) backlog_at_entry: AtomicU64,
    pub(super) cas_retries: AtomicU64,
    pub(super) skipped_slots: AtomicU64,
    pub(super) has_sole_receiver: AtomicBool,
    owns: PhantomData<(T, R)>,
}

// SAFETY: the queue owns its messages, so they move to another thread with it.
unsafe impl<T: Send, R: Receivers> Send for Core<T, R> {}
// SAFETY: threads move whole messages through a shared queue, and never share one.
unsafe impl<T: Send, R: Receivers> Sync for Core<T, R> {}
// No user code unwinds out of the middle of an operation, and messages are never pinned.
impl<T, R: Receivers> UnwindSafe for Core<T, R> {}
impl<T, R: Receivers> RefUnwindSafe for Core<T, R> {}
impl<T, R: Receivers> Unpin for Core<T, R> {}

impl<T, R: Receivers> Core<T, R> {
    pub(crate) fn new(config: Config) -> Self {
        let pool = Pool::new(R::SOLE);
        // It covers no cycle, so the first send links the first slots.
        let first = pool.new_header().as_ptr();
        Self {
            tail: Padded::new(End::new(first)),
            head: Padded::new(Head {
                end: End::new(first),
                known_tail: AtomicU64::new(0),
                lag: Lag::new(config.most_queued()),
            }),
            pool,
            config,
            next_sweep: AtomicU64::new(0),
            backlog_at_link: AtomicU64::new(0),
            backlog_at_entry: AtomicU64::new(0),
            cas_retries: AtomicU64::new(0),
            skipped_slots: AtomicU64::new(0),
            has_sole_receiver: AtomicBool::new(false),
            owns: PhantomData,
        }
    }

    /// The tail's cycle with its CLOSED bit.
    #[inline(always)]
    pub(super) fn tail_word(&self) -> u64 {
        // SeqCst: a waiter's second look. It pairs with the tail CAS, or with `close`, as the
        // waiter's registration pairs with the sender's look at the gate: one sees the other.
        self.tail.cycle.load(SeqCst)
    }

    /// Refuses all later sends, and says whether this call was the one to do it.
    pub(crate) fn close(&self) -> bool {
        // SeqCst: see `tail_word`.
        self.tail.cycle.fetch_or(CLOSED, SeqCst) & CLOSED == 0
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.tail_word() & CLOSED != 0
    }

    /// The tickets that senders have taken and receivers have not.
    pub(crate) fn len(&self) -> usize {
        // Tail first, so that a pause between the two loads cannot inflate the result. The head
        // may pass that tail meanwhile.
        let tail = self.tail_word() & !CLOSED;
        usize::try_from(tail.saturating_sub(self.head.end.cycle())).unwrap_or(usize::MAX)
    }

    pub(crate) fn is_empty(&self) -> bool {
        // Head first, so that true means that there was an instant with nothing queued.
        self.head.end.cycle() >= self.tail_word() & !CLOSED
    }

    /// Whether a receive would at once say `Empty`.
    #[inline(always)]
    pub(crate) fn is_idle(&self) -> bool {
        !self.head.lag.is_on() && self.head.end.cycle() == self.tail_word()
    }

    #[cold]
    pub(super) fn lose_race(&self, end: &End<T>) {
        self.cas_retries.fetch_add(1, Relaxed);
        end.back_off();
    }

    pub(super) fn recent_backlog(&self) -> u64 {
        self.backlog_at_link
            .load(Relaxed)
            .max(self.backlog_at_entry.load(Relaxed))
    }

    pub(crate) fn stats(&self) -> Stats {
        let skipped_slots = self.skipped_slots.load(Relaxed);
        let received = self.head.end.cycle().saturating_sub(skipped_slots);
        let (segments_live, segments_pooled, heap_bytes) = self.pool.census();
        Stats {
            sent: (self.tail_word() & !CLOSED).saturating_sub(skipped_slots),
            received,
            cas_retries: self.cas_retries.load(Relaxed),
            skipped_slots,
            segments_live,
            segments_pooled,
            heap_bytes,
        }
    }
}

impl<T, R: Receivers> Drop for Core<T, R> {
    fn drop(&mut self) {
        /// Frees the memory even if a message's destructor panics.
        struct Release<'a, T, R: Receivers>(&'a mut Core<T, R>);

        impl<T, R: Receivers> Drop for Release<'_, T, R> {
            fn drop(&mut self) {
                let first = self.0.head.end.cursor().as_ptr();
                // SAFETY: the queue is being dropped, and this is its last use.
                unsafe { self.0.pool.free_all(first) };
            }
        }

        let queue = Release(self);
        // By ticket, not by mark: a sent slot outside `head..tail` owns nothing.
        // SAFETY: exclusive access makes this the only receiver.
        drop_all(|| unsafe { queue.0.receive() });
    }
}
