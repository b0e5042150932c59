//! The queue's state, and the operations that belong to neither senders nor receivers.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::config::Config;
use super::consumer::RawConsumer;
use super::end::{CLOSED, End, SEALED, cycle_of};
use super::pool::Pool;
use super::sizing::Load;
use super::slot_type::{IDLE_BYTES, SlotType};
use super::stats::Stats;
use super::step::Step;
use crate::pacing::{Backoff, Lag};
use crate::sync::{AtomicBool, AtomicU64};

/// The segmented CMP queue, without the type of its messages. It exists only inside a
/// [`TypedQueue`](super::TypedQueue), which lends it only by shared reference. That gives no access to a
/// message, but its destructor drops them, and it has no auto trait or lifetime to say where that is safe.
///
/// Senders write the first group of fields and receivers the last. The rarely written fields stand
/// between them, in place of padding, to keep the two groups on different cache lines.
#[repr(C)]
pub(crate) struct RawQueue {
    pub(super) tail: End,
    pub(super) tail_backoff: Backoff,

    pub(super) has_sole_consumer: AtomicBool,
    pub(super) load: Load,
    cas_retries: AtomicU64,
    pub(super) skipped_slots: AtomicU64,
    pub(super) config: Config,
    /// The head cycle before which a look at the retired list is not worth its cost.
    pub(super) next_sweep: AtomicU64,
    /// For a sole receiver: every ticket from the head up to this one holds its message.
    pub(super) counted: AtomicU64,
    pub(super) pool: Pool,

    pub(super) head: End,
    pub(super) lag: Lag,
    /// A cycle that the tail has reached. Up to it, receivers leave the tail's cache line alone.
    pub(super) known_tail: AtomicU64,
    pub(super) head_backoff: Backoff,
}

impl RawQueue {
    /// `most_queued` is what a bounded channel lets in. The queue only paces itself by it.
    pub(super) fn new(slot_type: &'static SlotType, config: Config, most_queued: usize) -> Self {
        // The first header covers no cycle, so the first send links the first slots.
        let (pool, first) = Pool::with_first_header(slot_type);
        Self {
            tail: End::new(first),
            tail_backoff: Backoff::default(),
            has_sole_consumer: AtomicBool::new(false),
            load: Load::default(),
            cas_retries: AtomicU64::new(0),
            skipped_slots: AtomicU64::new(0),
            config,
            next_sweep: AtomicU64::new(0),
            counted: AtomicU64::new(0),
            pool,
            head: End::new(first),
            known_tail: AtomicU64::new(0),
            lag: Lag::new(most_queued),
            head_backoff: Backoff::default(),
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
    #[inline]
    pub(crate) fn len(&self) -> usize {
        // Tail first, so that a pause between the two loads cannot inflate the result. The head
        // may pass that tail meanwhile.
        let tail = cycle_of(self.tail_word());
        usize::try_from(tail.saturating_sub(self.head.word())).unwrap_or(usize::MAX)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        // Head first, so that true means that there was an instant with nothing queued.
        self.head.word() >= cycle_of(self.tail_word())
    }

    /// Whether the queue is empty and open, and no sender has lately been seen running.
    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        let head = self.head.word();
        Step::ReceiverReadCycle.reached();
        let is_idle = !self.lag.is_on() && head == self.tail_word() & !SEALED;
        Step::ReceiverReadTail.reached();
        is_idle
    }

    /// If not, [`RawConsumer::before_sleep`] would do nothing.
    #[inline]
    pub(crate) fn may_have_unused_memory(&self) -> bool {
        self.pool.has_retired() || self.pool.block_bytes() > IDLE_BYTES
    }

    #[cold]
    pub(super) fn lose_race(&self, end: &End, backoff: &Backoff) {
        self.cas_retries.fetch_add(1, Relaxed);
        backoff.wait(&end.word, 1);
    }

    /// The messages that have left the queue.
    pub(crate) fn received(&self) -> u64 {
        let skipped_slots = self.skipped_slots.load(Relaxed);
        self.head.word().saturating_sub(skipped_slots)
    }

    pub(crate) fn stats(&self) -> Stats {
        let skipped_slots = self.skipped_slots.load(Relaxed);
        let (received, tail) = (self.received(), cycle_of(self.tail_word()));
        // The last segment of a used queue is live even when it has given up its slots.
        let segments_live = self.pool.blocks_in_use().max(usize::from(tail > 0));
        Stats {
            sent: tail.saturating_sub(skipped_slots),
            received,
            cas_retries: self.cas_retries.load(Relaxed),
            skipped_slots,
            segments_live,
            segments_pooled: self.pool.headers().saturating_sub(segments_live),
            heap_bytes: self.pool.heap_bytes(),
            ..Stats::default()
        }
    }
}

impl Drop for RawQueue {
    fn drop(&mut self) {
        // Messages are found by ticket, not by mark: a SENT slot outside `head..tail` owns nothing.
        // SAFETY: exclusive access makes this the only consumer, and this thread owned the typed queue.
        let (_, panic) = unsafe { RawConsumer::new(self) }.drop_messages();
        let first = self.head.cursor().as_ptr();
        // SAFETY: the queue is being dropped, and this is its last use.
        unsafe { self.pool.free_all(first) };
        panic.resume();
    }
}
