//! Reclamation: getting the memory of drained segments back. Receivers do it as they go.
//!
//! A segment that the head has left goes on the retired list. A *sweep* takes that list and recycles
//! each segment that nobody is using any more. The others go back on the list, so a stalled thread
//! holds back only the segments that it is using or, if it is sweeping, the list as it took it.
//!
//! The head never leaves the last segment, which a burst may have made large. So a receiver that
//! finds the queue empty and too large *shrinks* it: it ends the last segment at the current cycle
//! and frees its slots. The header stays, as the cursor that the next send links to.
//!
//! One burst is given back whole. If bursts keep coming, the queue keeps room for about 128 messages.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::block::{Block, block_bytes};
use super::consumer::RawConsumer;
use super::end::{SEALED, cycle_of};
use super::segment::{Claim, Segment};
use super::slot_type::{IDLE_BYTES, SlotType};
use super::step::Step;

/// Where these take the queue's `slot_type`, it is so that an inlined call has constants.
impl RawConsumer<'_> {
    /// For the receiver that claims a segment's first ticket.
    #[cold]
    pub(super) fn enter_segment(&self) {
        let queue = self.queue;
        // Not counted from that ticket: this receiver may have stalled while others went on.
        queue.load.note_entry(queue.len() as u64 + 1);
        let (largest_spare, before) = (queue.largest_spare(), queue.pool.block_bytes());
        queue.pool.free_spares_above(largest_spare, 0);
        self.sweep(largest_spare);
        if queue.pool.block_bytes() < before {
            queue.load.note_giving_back();
        }
    }

    /// For a receiver that has left the slots of `claim`. If those were the last of a burst, its
    /// memory goes now, since nobody may ever come to find the queue empty.
    #[inline]
    pub(super) fn after_receive(&mut self, claim: &Claim, slot_type: &SlotType) {
        let (span, next) = (&claim.span, claim.tickets.end);
        if span.end - span.base > slot_type.streaming as u64
            && next >= self.known_tail()
            && !self.tail_is_past(next)
        {
            self.reborrow().shrink();
        }
    }

    /// For a receiver that has found the queue empty, and may well look again at once.
    #[inline]
    pub(super) fn after_finding_empty(&mut self, slot_type: &SlotType) {
        let most_bytes = slot_type.steady_bytes(slot_type.streaming);
        if self.queue.pool.has_retired() || self.queue.pool.block_bytes() > most_bytes {
            self.reborrow().tidy(most_bytes);
        }
    }

    /// For a receiver that has found the queue empty, and is going to sleep. The memory is kept if
    /// more messages are known to be `on_their_way`.
    pub(crate) fn before_sleep(&mut self, on_their_way: bool) {
        let slots = self.queue.pool.slot_type;
        if self.queue.is_empty() {
            let kept_slots = if on_their_way {
                slots.streaming
            } else {
                slots.smallest
            };
            self.tidy(slots.steady_bytes(kept_slots).max(IDLE_BYTES));
        }
    }

    /// Whether the queue has more slots than a trickle's segment.
    pub(crate) fn has_grown(&self) -> bool {
        let queue = self.queue;
        queue.pool.block_bytes() > block_bytes(queue.pool.slot_type, queue.slots_for(0))
    }

    /// For the last receiver, which has drained the queue for good.
    pub(crate) fn release_memory(&mut self) {
        self.queue.next_sweep.store(0, Relaxed);
        self.shrink_to(0);
    }

    /// Sweeps, and shrinks a queue that still has more than `most_bytes` of blocks.
    #[cold]
    fn tidy(&mut self, most_bytes: usize) {
        let queue = self.queue;
        if queue.pool.has_retired() {
            self.sweep(queue.largest_spare());
        }
        // A longer window is a request to keep drained segments, and the last is one of them.
        if queue.pool.block_bytes() > most_bytes && queue.config.window() == 1 {
            self.shrink();
        }
    }

    #[cold]
    fn shrink(&mut self) {
        let (load, slot_type) = (&self.queue.load, self.queue.pool.slot_type);
        if load.is_recurring() {
            return self.shrink_to(slot_type.steady_bytes(slot_type.recurring));
        }
        // The burst is over, so the next segment is to be a small one.
        load.note_link(0);
        load.note_entry(0);
        load.note_giving_back();
        self.shrink_to(0);
    }

    /// Frees blocks that the window allows and nobody is using, until at most `kept_bytes` are left.
    fn shrink_to(&mut self, kept_bytes: usize) {
        let pool = &self.queue.pool;
        self.sweep(if kept_bytes == 0 { 0 } else { usize::MAX });
        pool.free_spares_above(0, kept_bytes);
        if pool.block_bytes() > kept_bytes && self.queue.config.window() == 1 {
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
        let Some(block) = segment.take_block(queue.pool.slot_type) else {
            return;
        };
        Step::ShrinkerTookBlock.reached();
        // SAFETY: the pin keeps sweeps away from the block, and taking it keeps other shrinkers
        // away. A sole receiver is this thread, which is in no slot now.
        unsafe {
            if block.is_finished(segment.len()) {
                queue.pool.free_block(block);
            } else {
                segment.put_block_back(&block);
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
    fn is_reusable(&self, segment: &Segment, head: u64) -> bool {
        let outside_window = segment.end().saturating_add(self.queue.config.window()) <= head;
        // SAFETY: the segment came off the retired list, is not pinned, and the head has passed it.
        let is_finished = |block: Block| unsafe { block.is_finished(segment.len()) };
        outside_window
            && !segment.is_pinned()
            && self.queue.pool.block_of(segment).is_none_or(is_finished)
    }
}
