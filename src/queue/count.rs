//! How a sole receiver counts the messages that it can receive now.
//!
//! The tickets between the head and the tail include sends in progress, whose slots a receive may
//! skip. So the count looks at the marks. It remembers how far it has looked, and the few slots that
//! were still empty, so that asking again is cheap however long the backlog is.

use std::ptr;
use std::sync::atomic::Ordering::Acquire;

use super::end::cycle_of;
use super::segment::Segment;
use super::slot::Slot;
use super::state::{RawQueue, Sole};

pub(super) struct Counted<T> {
    /// Every ticket from the head up to this one holds its message, or is in `unfinished`.
    up_to: u64,
    /// The segment of the ticket before `up_to`. It is stale once the head has reached `up_to`.
    segment: *const Segment<T>,
    /// At most one for each thread that was sending. Those behind the head are stale.
    unfinished: Vec<(u64, Slot<T, Sole>)>,
}

impl<T> Counted<T> {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            up_to: 0,
            segment: ptr::null(),
            unfinished: Vec::new(),
        }
    }

    /// Brings the count up to date, and returns it.
    ///
    /// # Safety
    ///
    /// No receive runs at the same time, and every call is for the same queue.
    pub(super) unsafe fn update(&mut self, queue: &RawQueue<T, Sole>) -> usize {
        let (head, tail) = (queue.head.word(), cycle_of(queue.tail_word()));
        // The ticket is tested first, because a slot behind the head may have been freed.
        self.unfinished
            .retain(|(ticket, slot)| *ticket >= head && !slot.has_message());
        if self.up_to <= head {
            (self.up_to, self.segment) = (head, queue.head.cursor());
        }
        while self.up_to < tail {
            // SAFETY: the head has not passed this segment, so it is not being reused.
            let (segment, span) =
                unsafe { (&*self.segment, (*self.segment).snapshot().validated()) };
            if self.up_to == span.end {
                // Acquire: pairs with the link CAS, which came before the tail that we saw.
                self.segment = segment.next.load(Acquire);
                continue;
            }
            // SAFETY: the ticket lies in this span, and a sole receiver owns it.
            let slot = unsafe { span.slot::<Sole>(self.up_to) };
            match slot.messages_in_reach() {
                0 => {
                    self.unfinished.push((self.up_to, slot));
                    self.up_to += 1;
                }
                sent => self.up_to = tail.min(self.up_to + sent as u64),
            }
        }
        usize::try_from(self.up_to - head - self.unfinished.len() as u64).unwrap_or(usize::MAX)
    }
}
