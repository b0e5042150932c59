//! How a sole receiver counts the messages that it can receive now.
//!
//! The tickets between the head and the tail include sends in progress, whose slots a receive may
//! skip. So the count looks at the marks. It remembers how far they were all set, so that asking again
//! is cheap however long the backlog is.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::end::cycle_of;
use super::state::RawQueue;
use crate::sync::fence;

/// The most times that one call lags behind its senders, each for some microseconds at most.
const MOST_LAGS: usize = 10;

impl RawQueue {
    /// For a receiver that has just `counted` fewer messages than it `wanted`. If senders are running at
    /// millions a second, this lets them go on, since they will be done sooner than it could sleep.
    pub(crate) fn let_senders_run(&self, counted: usize, wanted: usize) {
        let mut lead = self.len();
        if lead > counted {
            self.lag.start();
        }
        for _ in 0..MOST_LAGS {
            if lead < wanted {
                lead = self.lag.follow(lead as u64, || self.len() as u64) as usize;
            }
        }
    }

    /// # Safety
    ///
    /// The queue has a sole receiver, which does not receive or reclaim during this call.
    pub(super) unsafe fn receivable(&self) -> usize {
        let (head, tail) = (self.head.word(), cycle_of(self.tail_word()));
        // Acquire: pairs with the store below in another thread, for the marks that it saw.
        let mut ticket = self.counted.load(Acquire).max(head);
        if ticket >= tail {
            return usize::try_from(ticket - head).unwrap_or(usize::MAX);
        }
        // The head has passed neither cursor, so no segment from here on is being reused.
        let last = self.tail.cursor();
        let mut segment = if last.base() <= ticket {
            last
        } else {
            self.head.cursor()
        };
        let (mut unfinished, mut has_fenced) = (0, false);
        while ticket < tail {
            // SAFETY: as above.
            let span = unsafe { segment.snapshot().validated() };
            if ticket >= span.end {
                // SAFETY: the tail is past this segment, so another is linked to it.
                // Acquire: pairs with the link CAS, which came before the tail that we saw.
                segment = unsafe { &*segment.next.load(Acquire) };
                continue;
            }
            // SAFETY: the ticket lies in this span, and a sole receiver owns it.
            match unsafe { span.slot(ticket) }.messages_in_reach() {
                0 if !has_fenced => {
                    // SeqCst: pairs with `Marks::send`. If the next look still misses the mark, its
                    // sender will see a receiver that had registered before this count.
                    fence(SeqCst);
                    has_fenced = true;
                }
                0 => (ticket, unfinished) = (ticket + 1, unfinished + 1),
                sent => ticket = tail.min(ticket + sent as u64),
            }
            if unfinished == 0 && ticket > self.counted.load(Relaxed) {
                // Release: pairs with the load above.
                self.counted.store(ticket, Release);
            }
        }
        usize::try_from(tail - head - unfinished).unwrap_or(usize::MAX)
    }
}
