//! Reclamation: deciding which retired segments are safe to reuse.
//!
//! A segment that fails a check goes back on the list, and the others go on without it. So a
//! stalled thread holds back only the segments that it is using or, if it is sweeping, the list
//! as it took it.

use std::sync::atomic::Ordering::Relaxed;

use super::core::{CLOSED, Core, Receivers};
use super::segment::Segment;
use super::step::Step;

impl<T, R: Receivers> Core<T, R> {
    /// Housekeeping for the receiver that claims a segment's first ticket.
    #[cold]
    pub(super) fn enter_segment(&self, base: u64) {
        self.backlog_at_entry
            .store((self.tail_word() & !CLOSED) - base, Relaxed);
        let largest = self.config.largest_spare::<T>(self.recent_backlog());
        self.pool.trim(largest);
        self.sweep(largest);
    }

    /// Recycles what has become reusable since the last boundary.
    #[inline]
    pub(crate) fn reclaim(&self) {
        if self.pool.has_retired() {
            self.sweep(self.config.largest_spare::<T>(self.recent_backlog()));
        }
    }

    /// Frees all the slots that it can, for a queue that will not be used again.
    pub(crate) fn release_spares(&self) {
        self.next_sweep.store(0, Relaxed);
        self.sweep(0);
        self.pool.trim(0);
    }

    fn sweep(&self, largest_spare: usize) {
        let head = self.head.end.cycle();
        if head < self.next_sweep.load(Relaxed) {
            return;
        }
        // Each segment is looked at about three times, however long the window makes the list.
        self.next_sweep
            .store(head.saturating_add(self.config.window() / 2), Relaxed);
        let retired = self.pool.take_retired();
        Step::ReclaimerTookList.reached();
        for segment in retired {
            if self.is_reusable(segment, head) {
                Step::ReclaimerApproved.reached();
                // SAFETY: taking the list made the segment ours, and the checks cover the rest.
                unsafe { self.pool.recycle(segment, largest_spare) };
            } else {
                self.pool.retire(segment);
            }
        }
    }

    /// The window is checked first: a pin made after `is_pinned` then sees a cycle past the
    /// segment, and its holder lets go.
    fn is_reusable(&self, segment: &Segment<T>, head: u64) -> bool {
        let outside_window = segment.end().saturating_add(self.config.window()) <= head;
        // SAFETY: the segment came off the retired list, and the head has passed its end.
        outside_window && !segment.is_pinned() && unsafe { segment.is_finished(R::SOLE) }
    }
}
