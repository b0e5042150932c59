//! The queue's state, and the operations that belong to neither senders nor receivers.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::config::Config;
use super::consumer::Consumer;
use super::end::{CLOSED, End, cycle_of};
use super::pool::Pool;
use super::stats::Stats;
use crate::attempt::drop_all;
use crate::pacing::Lag;
use crate::sync::{AtomicBool, AtomicU64};

/// Who may receive. It is fixed for the life of a queue, because reclamation depends on it.
pub(crate) trait Receivers {
    const SOLE: bool;
}

/// Any thread may receive.
pub(crate) enum Many {}

/// Only the queue's [`SoleConsumer`](super::SoleConsumer) may receive.
pub(crate) enum Sole {}

impl Receivers for Many {
    const SOLE: bool = false;
}

impl Receivers for Sole {
    const SOLE: bool = true;
}

/// The segmented CMP queue.
///
/// Senders write the first field and receivers the last three. The rarely written fields stand
/// between them, in place of padding, to keep the two groups on different cache lines.
#[repr(C)]
pub(crate) struct RawQueue<T, R: Receivers> {
    pub(super) tail: End<T>,

    cas_retries: AtomicU64,
    pub(super) skipped_slots: AtomicU64,
    pub(super) has_sole_consumer: AtomicBool,
    /// The backlog when the tail, and when the head, last crossed a boundary. A burst that spans
    /// a boundary is at most their sum, so the larger is a fair measure of it.
    pub(super) backlog_at_link: AtomicU64,
    pub(super) backlog_at_entry: AtomicU64,
    pub(super) config: Config,
    /// The head cycle before which a look at the retired list is not worth its cost.
    pub(super) next_sweep: AtomicU64,
    pub(super) pool: Pool<T, R>,

    pub(super) head: End<T>,
    /// A cycle that the tail has reached. Up to it, receivers leave the tail's cache line alone.
    pub(super) known_tail: AtomicU64,
    pub(super) lag: Lag,
    owns: PhantomData<T>,
}

// SAFETY: the queue owns its messages, so they move to another thread with it.
unsafe impl<T: Send, R: Receivers> Send for RawQueue<T, R> {}
// SAFETY: threads move whole messages through a shared queue, and never share one.
unsafe impl<T: Send, R: Receivers> Sync for RawQueue<T, R> {}
// No user code unwinds out of the middle of an operation, and messages are never pinned.
impl<T, R: Receivers> UnwindSafe for RawQueue<T, R> {}
impl<T, R: Receivers> RefUnwindSafe for RawQueue<T, R> {}
impl<T, R: Receivers> Unpin for RawQueue<T, R> {}

impl<T, R: Receivers> RawQueue<T, R> {
    /// `most_queued` is what a bounded channel lets in. The queue only paces itself by it.
    #[inline]
    pub(crate) fn new(config: Config, most_queued: usize) -> Self {
        // The first header covers no cycle, so the first send links the first slots.
        let (pool, first) = Pool::with_first_header();
        Self {
            tail: End::new(first),
            cas_retries: AtomicU64::new(0),
            skipped_slots: AtomicU64::new(0),
            has_sole_consumer: AtomicBool::new(false),
            backlog_at_link: AtomicU64::new(0),
            backlog_at_entry: AtomicU64::new(0),
            config,
            next_sweep: AtomicU64::new(0),
            pool,
            head: End::new(first),
            known_tail: AtomicU64::new(0),
            lag: Lag::new(most_queued),
            owns: PhantomData,
        }
    }

    /// The tail's cycle with its flags.
    #[inline]
    pub(super) fn tail_word(&self) -> u64 {
        // SeqCst: a waiter's second look. It pairs with the tail CAS, or with `close`, as the
        // waiter's registration pairs with the sender's look at the gate: one sees the other.
        self.tail.word.load(SeqCst)
    }

    /// Refuses all later sends, and says whether this call was the one to do it.
    #[inline(never)]
    pub(crate) fn close(&self) -> bool {
        // SeqCst: see `tail_word`.
        !self.is_closed() && self.tail.word.fetch_or(CLOSED, SeqCst) & CLOSED == 0
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.tail_word() & CLOSED != 0
    }

    /// The tickets that senders have taken and receivers have not.
    pub(crate) fn len(&self) -> usize {
        // Tail first, so that a pause between the two loads cannot inflate the result. The head
        // may pass that tail meanwhile.
        let tail = cycle_of(self.tail_word());
        usize::try_from(tail.saturating_sub(self.head.word())).unwrap_or(usize::MAX)
    }

    pub(crate) fn is_empty(&self) -> bool {
        // Head first, so that true means that there was an instant with nothing queued.
        self.head.word() >= cycle_of(self.tail_word())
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
        let (head, tail) = (self.head.word(), cycle_of(self.tail_word()));
        // The last segment of a used queue is live even when it has given up its slots.
        let segments_live = self.pool.blocks_in_use().max(usize::from(tail > 0));
        Stats {
            sent: tail.saturating_sub(skipped_slots),
            received: head.saturating_sub(skipped_slots),
            cas_retries: self.cas_retries.load(Relaxed),
            skipped_slots,
            segments_live,
            segments_pooled: self.pool.headers().saturating_sub(segments_live),
            heap_bytes: self.pool.heap_bytes(),
        }
    }
}

impl<T, R: Receivers> Drop for RawQueue<T, R> {
    fn drop(&mut self) {
        /// Frees the memory even if a message's destructor panics.
        struct FreeOnDrop<'a, T, R: Receivers>(&'a mut RawQueue<T, R>);

        impl<T, R: Receivers> Drop for FreeOnDrop<'_, T, R> {
            fn drop(&mut self) {
                let first = self.0.head.cursor().as_ptr();
                // SAFETY: the queue is being dropped, and this is its last use.
                unsafe { self.0.pool.free_all(first) };
            }
        }

        let queue = FreeOnDrop(self);
        // Messages are found by ticket, not by mark: a SENT slot outside `head..tail` owns nothing.
        if !queue.0.is_empty() {
            // SAFETY: exclusive access makes this the only consumer.
            let mut consumer = unsafe { Consumer::new(queue.0) };
            drop_all(|message| consumer.pop(message));
        }
    }
}
