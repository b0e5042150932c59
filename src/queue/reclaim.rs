//! Reclamation: getting the memory of drained segments back. Receivers do it as they go.
//!
//! A segment that the head has left goes on the retired list. A *sweep* takes that list and recycles
//! each segment that nobody is using any more. The others go back on the list, so a stalled thread
//! holds back only the segments that it is using or, if it is sweeping, the list as it took it.
//!
//! The head never leaves the last segment, which a burst may have made large. So a receiver that
//! finds the queue empty and too large *shrinks* it: it ends the last segment at the current cycle
//! and frees its slots. The header stays, as the cursor that the next send links to.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::block::Block;
use super::config::Size;
use super::consumer::Consumer;
use super::end::{SEALED, cycle_of};
use super::segment::{Segment, Span};
use super::state::Receivers;
use super::step::Step;

/// The segments of a steady load: one in use and two spares.
const STEADY_SEGMENTS: usize = 3;
/// The bytes of slots that a queue may keep while its receiver sleeps.
const IDLE_BYTES: usize = 6656;

impl<T, R: Receivers> Consumer<'_, T, R> {
    /// For the receiver that claims a segment's first ticket.
    #[cold]
    pub(super) fn enter_segment(&self, base: u64) {
        let queue = self.queue;
        queue
            .backlog_at_entry
            .store(cycle_of(queue.tail_word()) - base, Relaxed);
        let largest_spare = self.largest_spare();
        queue.pool.free_spares_above(largest_spare);
        self.sweep(largest_spare);
    }

    /// For a receiver that has left the slots of `span` up to `next`. If those were the last of a
    /// burst, its memory goes now, since nobody may ever come to find the queue empty.
    #[inline]
    pub(super) fn after_receive(&mut self, span: &Span<T>, next: u64) {
        if span.end - span.base > Size::STREAMING.slots::<T>() as u64
            && next >= self.known_tail()
            && !self.tail_is_past(next)
        {
            // A copy, so that the fast path need not keep the consumer in memory for this call.
            Self { queue: self.queue }.shrink();
        }
    }

    /// For a receiver that has found the queue empty, and may well look again at once.
    #[inline]
    pub(super) fn after_finding_empty(&mut self) {
        if self.queue.pool.has_retired() {
            self.sweep(self.largest_spare());
        }
        if self.keeps_more_than(Self::steady_bytes(&Size::STREAMING)) {
            self.shrink();
        }
    }

    /// For a receiver that has found the queue empty, and is going to sleep. The memory is kept if
    /// more messages are known to be `on_their_way`.
    #[inline]
    pub(crate) fn before_sleep(&mut self, on_their_way: impl FnOnce() -> bool) {
        self.after_finding_empty();
        if self.keeps_more_than(Self::steady_bytes(&Size::SMALLEST).max(IDLE_BYTES))
            && !on_their_way()
        {
            self.shrink();
        }
    }

    /// Whether the queue has more slots than its first send allocates.
    pub(crate) fn has_grown(&self) -> bool {
        self.queue.pool.block_bytes() > Block::<T, R>::bytes(self.queue.config.slots_for::<T>(0))
    }

    /// For the last receiver, which has drained the queue for good.
    pub(crate) fn release_memory(&mut self) {
        self.queue.next_sweep.store(0, Relaxed);
        self.shrink();
    }

    #[inline]
    fn steady_bytes(size: &Size) -> usize {
        Block::<T, R>::bytes(size.slots::<T>()).saturating_mul(STEADY_SEGMENTS)
    }

    #[inline]
    fn keeps_more_than(&self, bytes: usize) -> bool {
        // A longer window is a request to keep drained segments, and the last is one of them.
        self.queue.pool.block_bytes() > bytes && self.queue.config.window() == 1
    }

    /// Frees every block that the window allows and nobody is using.
    #[cold]
    fn shrink(&mut self) {
        self.sweep(0);
        self.queue.pool.free_spares_above(0);
        if self.queue.config.window() == 1 {
            self.free_last_block();
        }
    }

    /// Frees the slots of the head's segment, provided that the queue is empty.
    fn free_last_block(&mut self) {
        let queue = self.queue;
        let cycle = queue.head.word();
        let Some(segment) = queue.head.pin_cursor(cycle) else {
            return;
        };
        Step::ShrinkerPinned.reached();
        if cycle < segment.end() {
            if !self.seal_tail(cycle) {
                return;
            }
            Step::ShrinkerSealed.reached();
            segment.truncate(cycle);
        }
        // Every ticket of the segment has been claimed at both ends, and each owner read the
        // header's pointer to the block before its claim. So that pointer is needed no more.
        let Some(block) = segment.take_block::<R>() else {
            return;
        };
        Step::ShrinkerTookBlock.reached();
        // SAFETY: the pin keeps sweeps away from the block, and taking it keeps other shrinkers
        // away. A sole receiver is this thread, which is in no slot now.
        unsafe {
            if block.is_finished(segment.len()) {
                queue.pool.free_block(block);
            } else {
                segment.set_block(&block);
            }
        }
    }

    /// Makes sure that no sender takes ticket `cycle` in the tail's segment. False means that one
    /// has taken it already.
    fn seal_tail(&self, cycle: u64) -> bool {
        // SeqCst: every write to the tail takes part in the order that `tail_word` relies on.
        match self
            .queue
            .tail
            .word
            .compare_exchange(cycle, cycle | SEALED, SeqCst, SeqCst)
        {
            Ok(_) => true,
            // A tail that is still at this cycle is sealed or closed.
            Err(word) => cycle_of(word) == cycle,
        }
    }

    fn largest_spare(&self) -> usize {
        self.queue
            .config
            .largest_spare::<T>(self.queue.recent_backlog())
    }

    #[inline(never)]
    fn sweep(&self, largest_spare: usize) {
        let queue = self.queue;
        let head = queue.head.word();
        if head < queue.next_sweep.load(Relaxed) || !queue.pool.has_retired() {
            return;
        }
        // Each segment is looked at about three times, however long the window makes the list.
        queue
            .next_sweep
            .store(head.saturating_add(queue.config.window() / 2), Relaxed);
        let retired = queue.pool.take_retired();
        Step::ReclaimerTookList.reached();
        for segment in retired {
            if self.is_reusable(segment, head) {
                Step::ReclaimerApproved.reached();
                // SAFETY: taking the list made the segment ours, and the checks cover the rest.
                unsafe { queue.pool.recycle(segment, largest_spare) };
            } else {
                queue.pool.retire(segment);
            }
        }
    }

    /// The window is checked first: a pin made after `is_pinned` then sees a cycle past the
    /// segment, and its holder lets go.
    fn is_reusable(&self, segment: &Segment<T>, head: u64) -> bool {
        let outside_window = segment.end().saturating_add(self.queue.config.window()) <= head;
        // SAFETY: the segment came off the retired list, is not pinned, and the head has passed it.
        let is_finished = |block: Block<T, R>| unsafe { block.is_finished(segment.len()) };
        outside_window && !segment.is_pinned() && segment.block().is_none_or(is_finished)
    }
}
