//! The receiver's side: claim a ticket, then take its message or skip its slot.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::claimed::Claimed;
use super::core::{CLOSED, Core, Many, Receivers};
use super::marks::{Found, Marks};
use super::pacing::PATIENCE;
use super::segment::Span;
use super::slot::Slot;
use super::step::Step;
use crate::error::TryRecvError;
use crate::sync::pause;

/// The tickets `first..first + count`, all in one segment and owned by this receiver.
struct Run<T> {
    span: Span<T>,
    first: u64,
    count: u64,
}

impl<T> Core<T, Many> {
    pub(crate) fn pop(&self) -> Result<T, TryRecvError> {
        // SAFETY: this queue allows any number of receivers.
        unsafe { self.receive() }
    }

    #[inline(always)]
    pub(crate) fn claim_quickly(&self) -> Option<Claimed<'_, T>> {
        // SAFETY: this queue allows any number of receivers.
        unsafe { self.receive_quickly() }
    }

    /// Removes the oldest message, provided that more than `keep` are queued as it is claimed.
    pub(crate) fn pop_beyond(&self, keep: usize) -> Option<T> {
        let is_beyond = |ticket: u64, _| (self.tail_word() & !CLOSED) - ticket > keep as u64;
        // SAFETY: this queue allows any number of receivers.
        unsafe { self.receive_if(is_beyond) }.ok()
    }

    pub(crate) fn pop_many(
        &self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        // SAFETY: this queue allows any number of receivers.
        unsafe { self.receive_many(buffer, limit) }
    }
}

impl<T, R: Receivers> Core<T, R> {
    /// Removes the oldest message.
    ///
    /// # Safety
    ///
    /// On a `Sole` queue, no other receive runs at the same time.
    pub(super) unsafe fn receive(&self) -> Result<T, TryRecvError> {
        // SAFETY: the caller's promise.
        unsafe { self.receive_if(|_, _| true) }
    }

    /// # Safety
    ///
    /// As for [`Self::receive`].
    #[inline]
    unsafe fn receive_if(&self, may_claim: impl Fn(u64, usize) -> bool) -> Result<T, TryRecvError> {
        let mut patience = PATIENCE;
        loop {
            let run = self.claim_run(1, true, &may_claim)?;
            // SAFETY: the claim won this ticket in this span.
            let slot = unsafe { run.span.slot(run.first) };
            if let Some(slot) = self.settle(slot, Some(&mut patience)) {
                // SAFETY: a settled slot holds its message.
                return unsafe { slot.take_as(R::SOLE, Ok) };
            }
        }
    }

    /// The common case of [`Self::receive`], small enough to inline. `None` says nothing about
    /// the queue: it means that the caller must ask `receive`.
    ///
    /// # Safety
    ///
    /// As for [`Self::receive`], which is in progress until the message is taken.
    #[inline(always)]
    pub(super) unsafe fn receive_quickly(&self) -> Option<Claimed<'_, T>> {
        let ticket = self.head.end.cycle();
        Step::ReceiverReadCycle.reached();
        // A sole receiver's segment cannot go away, so the slot itself can say what the tail would.
        if !R::SOLE && ticket >= self.known_tail() {
            if self.head.lag.is_on() {
                return None;
            }
            self.learn_tail(self.tail_word(), ticket).ok()?;
        }
        let span = self.head.end.cursor().span();
        Step::ReceiverReadHeader.reached();
        if !span.continues_at(ticket) {
            return None;
        }
        if !R::SOLE && !self.move_head(ticket, 1) {
            self.lose_race(&self.head.end);
            return None;
        }
        // SAFETY: the claim won this ticket in this span, or a sole receiver has it to come.
        let mut slot = unsafe { span.slot(ticket) };
        if !R::SOLE {
            slot = self.settle(slot, None)?;
        } else if slot.look() == Found::Message {
            self.move_head(ticket, 1);
        } else {
            return None;
        }
        // SAFETY: the slot is ours and holds its message, and the rest is the caller's promise.
        Some(unsafe { Claimed::new(slot, R::SOLE) })
    }

    /// Moves up to `limit` messages to `buffer`, with one claim for each run within a segment.
    /// An error means that none was moved; a limit of 0 is `Ok(0)`.
    ///
    /// # Safety
    ///
    /// As for [`Self::receive`].
    pub(super) unsafe fn receive_many(
        &self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        let mut moved = 0;
        let mut patience = PATIENCE;
        while moved < limit {
            // Before the claim, and only the first may panic for lack of room. So no ticket is
            // left behind, and the caller hears of every message that was moved.
            let make_room = |_, count| {
                if moved == 0 {
                    buffer.reserve(count);
                }
                buffer.try_reserve(count).is_ok()
            };
            // Lagging for more, with messages in hand, would last as long as senders keep going.
            let run = match self.claim_run((limit - moved) as u64, moved == 0, make_room) {
                Ok(run) => run,
                Err(error) if moved == 0 => return Err(error),
                Err(_) => break,
            };
            let mut len = buffer.len();
            let room = buffer.as_mut_ptr();
            let (mut ticket, end) = (run.first, run.first + run.count);
            while ticket < end {
                // SAFETY: the claim won this ticket in this span.
                let slot = unsafe { run.span.slot(ticket) };
                let (slot, count) = match slot.messages_in_reach() {
                    0 => (self.settle(slot, Some(&mut patience)), 1),
                    ready => (Some(slot), ready.min((end - ticket) as usize)),
                };
                ticket += count as u64;
                if let Some(slot) = slot {
                    // SAFETY: these slots are ours and hold their messages, and room for the
                    // whole run is reserved.
                    unsafe { slot.take_run(room.add(len), count, R::SOLE) };
                    len += count;
                }
            }
            moved += len - buffer.len();
            // SAFETY: the loop initialised everything up to `len`.
            unsafe { buffer.set_len(len) };
        }
        Ok(moved)
    }

    /// Claims between 1 and `wanted` tickets. `may_claim` hears the first and their number
    /// before each attempt, and a no is reported as `Empty`.
    #[inline]
    fn claim_run(
        &self,
        wanted: u64,
        may_lag: bool,
        mut may_claim: impl FnMut(u64, usize) -> bool,
    ) -> Result<Run<T>, TryRecvError> {
        loop {
            let (first, tail, span) = self.look(may_lag)?;
            if first >= span.end {
                self.cross_head(first);
                continue;
            }
            let count = wanted.min(tail.min(span.end) - first);
            if !may_claim(first, count as usize) {
                return Err(TryRecvError::Empty);
            }
            if !self.move_head(first, count) {
                self.lose_race(&self.head.end);
                continue;
            }
            if first == span.base {
                self.enter_segment(first);
            }
            return Ok(Run { span, first, count });
        }
    }

    /// The head's cycle, a later cycle that the tail has reached, and the head's segment.
    #[inline(always)]
    fn look(&self, may_lag: bool) -> Result<(u64, u64, Span<T>), TryRecvError> {
        let cycle = self.head.end.cycle();
        Step::ReceiverReadCycle.reached();
        let mut tail = self.known_tail();
        if cycle >= tail {
            let mut word = self.tail_word();
            if may_lag && self.head.lag.is_on() {
                let lead = |word: u64| (word & !CLOSED).saturating_sub(cycle);
                self.head.lag.follow(lead(word), || {
                    word = self.tail_word();
                    lead(word)
                });
            }
            tail = self.learn_tail(word, cycle)?;
        }
        let span = self.head.end.cursor().span();
        Step::ReceiverReadHeader.reached();
        Ok((cycle, tail, span))
    }

    #[inline(always)]
    fn known_tail(&self) -> u64 {
        // Acquire: pairs with the store in `learn_tail`, for what that thread saw of the tail.
        self.head.known_tail.load(Acquire)
    }

    /// `word` was read from the tail after `cycle` was read from the head.
    #[inline(always)]
    fn learn_tail(&self, word: u64, cycle: u64) -> Result<u64, TryRecvError> {
        Step::ReceiverReadTail.reached();
        let tail = word & !CLOSED;
        if tail <= cycle {
            return Err(if word == tail {
                TryRecvError::Empty
            } else {
                TryRecvError::Closed
            });
        }
        // Release: pairs with `known_tail`. A slow thread may store an older value,
        // which costs one more refresh.
        self.head.known_tail.store(tail, Release);
        Ok(tail)
    }

    #[inline(always)]
    fn move_head(&self, from: u64, count: u64) -> bool {
        let cycle = &self.head.end.cycle;
        // Release and AcqRel: pair with `End::cycle` in other receivers and in the reclaimer,
        // which must not rewrite a header before the reads that this claim validates.
        if R::SOLE {
            cycle.store(from + count, Release);
        } else if cycle
            .compare_exchange(from, from + count, AcqRel, Relaxed)
            .is_err()
        {
            return false;
        }
        Step::ReceiverClaimed.reached();
        true
    }

    /// Returns the slot once it holds its message, or skips it when `patience` runs out. A call
    /// that settles one slot passes none, and so keeps no count on its fast path.
    #[inline(always)]
    fn settle(&self, slot: Slot<T>, patience: Option<&mut u32>) -> Option<Slot<T>> {
        // SAFETY: `wait_or_skip` reports truly, and skips a slot that is still waiting.
        unsafe {
            slot.settle(R::SOLE, |marks, lane| {
                self.wait_or_skip(marks, lane, patience.unwrap_or(&mut { PATIENCE }))
            })
        }
    }

    /// It takes no `Slot`, which would have to be put in memory on the fast path.
    #[cold]
    fn wait_or_skip(&self, marks: &Marks, lane: usize, patience: &mut u32) -> Found {
        // Catching a sender in mid-send shows that one is running beside us.
        self.head.lag.start();
        while *patience > 0 && marks.look(lane) == Found::NothingYet {
            *patience -= 1;
            pause(1);
        }
        let found = match marks.look(lane) {
            Found::NothingYet => marks.skip(lane),
            found => found,
        };
        if found != Found::Message {
            self.skipped_slots.fetch_add(1, Relaxed);
        }
        found
    }

    /// Moves the head's cursor over the boundary at `cycle`, which the tail has passed.
    fn cross_head(&self, cycle: u64) {
        let end = &self.head.end;
        let Some(pin) = end.pin_boundary(cycle) else {
            return;
        };
        Step::ReceiverPinned.reached();
        let old = pin.0;
        // Acquire: pairs with the link CAS, which came before the tail that we saw.
        let moved = end.advance(old, old.next.load(Acquire));
        drop(pin);
        if moved {
            Step::ReceiverMovedCursor.reached();
            self.pool.retire(old);
        }
    }
}
