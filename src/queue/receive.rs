//! Receiving: claim a ticket at the head, then take its message or skip its slot.
//!
//! A receiver claims only tickets that a sender has claimed before it, but that sender may not have
//! published its message yet. The receiver waits for a bounded moment, and then *skips* the slot and
//! claims the next. The sender finds that out when it publishes, and sends again. This is why a
//! stalled sender blocks no receiver.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::consumer::Consumer;
use super::end::{CLOSED, SEALED, cycle_of};
use super::segment::Claim;
use super::slot::Slot;
use super::state::{Many, Receivers, Sole};
use super::step::Step;
use crate::attempt::{Attempt, Failure};
use crate::pacing::PAUSES_BEFORE_SKIP;

/// Each of these returns the number of messages that it has removed from the queue.
impl<T, R: Receivers> Consumer<'_, T, R> {
    /// Moves the oldest message to `target`, which is empty.
    #[inline(always)]
    pub(crate) fn pop(&mut self, target: &mut Option<T>) -> Attempt<usize> {
        if self.pop_fast(target) {
            Ok(1)
        } else {
            self.pop_slow(target)
        }
    }

    /// The common case of `pop`, small enough to inline: a published message that is not the first
    /// of its segment. False says nothing about the queue.
    #[inline(always)]
    pub(crate) fn pop_fast(&mut self, target: &mut Option<T>) -> bool {
        let queue = self.queue;
        let ticket = queue.head.word();
        Step::ReceiverReadCycle.reached();
        // A sole receiver's segment cannot go away, so it asks the slot and not the tail.
        if !R::SOLE
            && ticket >= self.known_tail()
            && (queue.lag.is_on() || !self.tail_is_past(ticket))
        {
            return false;
        }
        let snapshot = queue.head.cursor().snapshot();
        Step::ReceiverReadHeader.reached();
        if !snapshot.continues_at(ticket) {
            return false;
        }
        if !R::SOLE && !self.move_head(ticket, 1) {
            queue.lose_race(&queue.head);
            return false;
        }
        // SAFETY: the head has just moved on from `ticket`, or this is the sole receiver, which
        // owns every ticket from the head on.
        let span = unsafe { snapshot.validated() };
        // SAFETY: the ticket lies in this span, and is ours.
        let slot = unsafe { span.slot::<R>(ticket) };
        if R::SOLE {
            if !slot.has_message() {
                return false;
            }
            self.move_head(ticket, 1);
        } else if !slot.has_message() && !self.wait_or_skip(&slot, &mut { PAUSES_BEFORE_SKIP }) {
            // SAFETY: the slot is ours, and skipped.
            unsafe { slot.leave(1) };
            return false;
        }
        // SAFETY: the slot is ours, and holds its message.
        unsafe { slot.take(target) };
        self.after_receive(&span, ticket + 1);
        true
    }

    /// Whether a receive would at once say `WouldBlock`. A caller that takes this for an answer
    /// must call `before_sleep`.
    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        !self.queue.lag.is_on() && self.queue.head.word() == self.queue.tail_word() & !SEALED
    }

    #[inline(never)]
    pub(crate) fn pop_slow(&mut self, target: &mut Option<T>) -> Attempt<usize> {
        self.pop_if(target, |_| true)
    }

    /// As `pop`, but says `WouldBlock` if `may_claim` refuses the ticket.
    #[inline]
    fn pop_if(
        &mut self,
        target: &mut Option<T>,
        may_claim: impl Fn(u64) -> bool,
    ) -> Attempt<usize> {
        let mut pauses = PAUSES_BEFORE_SKIP;
        loop {
            let Claim { span, tickets } = self.claim(1, &may_claim)?;
            // SAFETY: the claim won this ticket in this span.
            let slot = unsafe { span.slot::<R>(tickets.start) };
            if slot.has_message() || self.wait_or_skip(&slot, &mut pauses) {
                // SAFETY: the slot holds its message.
                unsafe { slot.take(target) };
                self.after_receive(&span, tickets.end);
                return Ok(1);
            }
            // SAFETY: the slot is ours, and skipped.
            unsafe { slot.leave(1) };
        }
    }

    /// Moves up to `limit` messages to `buffer`, with one claim for each run within a segment.
    /// A failure means that none was moved; a limit of 0 is `Ok(0)`.
    pub(crate) fn pop_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Attempt<usize> {
        let before = buffer.len();
        let mut pauses = PAUSES_BEFORE_SKIP;
        while buffer.len() - before < limit {
            let moved = buffer.len() - before;
            // Room is made before the claim, so that a buffer that cannot grow strands no ticket.
            // Only the first run may panic for it, so the caller hears of every message moved.
            let wanted = self
                .backlog(moved == 0 && self.queue.lag.is_on())
                .min(limit - moved);
            if moved == 0 {
                buffer.reserve(wanted);
            } else if wanted == 0 || buffer.try_reserve(wanted).is_err() {
                break;
            }
            let outcome = match wanted {
                0 => self.look().map(drop),
                _ => self.claim(wanted as u64, |_| true).map(|claim| {
                    // SAFETY: the buffer has room for the claim, which is at most `wanted`.
                    unsafe { self.take_claimed(claim, buffer, &mut pauses) }
                }),
            };
            match outcome {
                Err(failure) if moved == 0 => return Err(failure),
                Err(_) => break,
                Ok(()) => {}
            }
        }
        Ok(buffer.len() - before)
    }

    /// Appends the messages of `claim` to `buffer`, and skips the slots that have none.
    ///
    /// # Safety
    ///
    /// This receiver made the claim, and the buffer has room for a message for each ticket.
    unsafe fn take_claimed(&mut self, claim: Claim<T>, buffer: &mut Vec<T>, pauses: &mut u32) {
        let Claim { span, mut tickets } = claim;
        while !tickets.is_empty() {
            // SAFETY: the claim won this ticket in this span.
            let slot = unsafe { span.slot::<R>(tickets.start) };
            let count = match slot.messages_in_reach() {
                0 => usize::from(self.wait_or_skip(&slot, pauses)),
                sent => sent.min((tickets.end - tickets.start) as usize),
            };
            tickets.start += count.max(1) as u64;
            // SAFETY: either the slot is skipped, or `count` slots of ours hold their messages,
            // for which the buffer has room.
            unsafe {
                if count == 0 {
                    slot.leave(1);
                } else {
                    slot.take_run(buffer.as_mut_ptr().add(buffer.len()), count);
                    buffer.set_len(buffer.len() + count);
                }
            }
        }
        self.after_receive(&span, tickets.end);
    }

    /// Claims between 1 and `wanted` tickets, unless `may_claim` refuses the first of them.
    #[inline]
    fn claim(&mut self, wanted: u64, may_claim: impl Fn(u64) -> bool) -> Attempt<Claim<T>> {
        let queue = self.queue;
        loop {
            let (first, tail) = self.look()?;
            let snapshot = queue.head.cursor().snapshot();
            Step::ReceiverReadHeader.reached();
            let count = wanted.min(tail - first).min(snapshot.tickets_from(first));
            if count == 0 {
                self.advance_head_segment(first);
            } else if !may_claim(first) {
                return Err(Failure::WouldBlock);
            } else if self.move_head(first, count) {
                // SAFETY: the head has just moved on from `first`, which was loaded before.
                let span = unsafe { snapshot.validated() };
                if first == span.base {
                    self.enter_segment(first);
                }
                return Ok(Claim {
                    span,
                    tickets: first..first + count,
                });
            } else {
                queue.lose_race(&queue.head);
            }
        }
    }

    /// The head's cycle and a later one that the tail has reached, unless the queue is empty.
    #[inline]
    fn look(&mut self) -> Attempt<(u64, u64)> {
        let head = self.queue.head.word();
        Step::ReceiverReadCycle.reached();
        let known_tail = self.known_tail();
        if head < known_tail {
            return Ok((head, known_tail));
        }
        let mut word = self.queue.tail_word();
        if self.queue.lag.is_on() {
            word = self.lag_behind(word, head);
        }
        Step::ReceiverReadTail.reached();
        if cycle_of(word) > head {
            return Ok((head, self.learn_tail(word)));
        }
        self.after_finding_empty();
        Err(if word & CLOSED == 0 {
            Failure::WouldBlock
        } else {
            Failure::Closed
        })
    }

    /// A number of tickets that were all queued at once. The head is loaded last, so however long
    /// this thread is pre-empted, the result is not too large.
    fn backlog(&self, should_lag: bool) -> usize {
        let beyond_head = |tail: u64| tail.saturating_sub(self.queue.head.word());
        let backlog = match beyond_head(self.known_tail()) {
            // Leave the tail to `look`, which lags behind it.
            0 if should_lag => 0,
            0 => beyond_head(self.learn_tail(self.queue.tail_word())),
            known => known,
        };
        usize::try_from(backlog).unwrap_or(usize::MAX)
    }

    #[inline]
    pub(super) fn known_tail(&self) -> u64 {
        // Acquire: pairs with the store in `learn_tail`, for what that thread saw of the tail.
        self.queue.known_tail.load(Acquire)
    }

    /// Reads the tail, and shares it with other receivers if it is past `cycle`.
    #[inline]
    pub(super) fn tail_is_past(&self, cycle: u64) -> bool {
        let word = self.queue.tail_word();
        cycle_of(word) > cycle && self.learn_tail(word) > cycle
    }

    /// Shares a word that was read from the tail with other receivers, and returns its cycle.
    #[inline]
    pub(super) fn learn_tail(&self, word: u64) -> u64 {
        // Release: pairs with `known_tail`. A slow thread may store an older value, which only
        // costs one more look at the tail.
        self.queue.known_tail.store(cycle_of(word), Release);
        cycle_of(word)
    }

    /// Lets running senders get further ahead of `head`, and returns the tail's latest word.
    #[cold]
    fn lag_behind(&self, mut word: u64, head: u64) -> u64 {
        let lead = |word: u64| cycle_of(word).saturating_sub(head);
        self.queue.lag.follow(lead(word), || {
            word = self.queue.tail_word();
            lead(word)
        });
        word
    }

    #[inline]
    fn move_head(&self, from: u64, count: u64) -> bool {
        let head = &self.queue.head.word;
        // Release and AcqRel: pair with `End::word` in other receivers and in the reclaimer,
        // which must not rewrite a header before the reads that this claim validates.
        if R::SOLE {
            head.store(from + count, Release);
        } else if head
            .compare_exchange(from, from + count, AcqRel, Relaxed)
            .is_err()
        {
            return false;
        }
        Step::ReceiverClaimed.reached();
        true
    }

    /// See [`Slot::wait_or_skip`].
    #[inline]
    fn wait_or_skip(&self, slot: &Slot<T, R>, pauses: &mut u32) -> bool {
        // Catching a sender in mid-send shows that one is running beside us.
        self.queue.lag.start();
        let has_message = slot.wait_or_skip(pauses);
        if !has_message {
            self.queue.skipped_slots.fetch_add(1, Relaxed);
        }
        has_message
    }

    /// Moves the head's cursor over the boundary at `cycle`, which the tail has passed, and
    /// retires the old segment. It does nothing if another receiver has got there first.
    #[cold]
    fn advance_head_segment(&self, cycle: u64) {
        let head = &self.queue.head;
        let Some(old) = head.pin_cursor(cycle).filter(|old| old.end() == cycle) else {
            return;
        };
        Step::ReceiverPinned.reached();
        // Acquire: pairs with the link CAS, which came before the tail that we saw.
        let moved = head.move_cursor(&old, old.next.load(Acquire));
        let old = old.unpin();
        if moved {
            Step::ReceiverMovedCursor.reached();
            self.queue.pool.retire(old);
        }
    }
}

impl<T> Consumer<'_, T, Many> {
    /// As `pop`, provided that more than `keep` messages are queued as the oldest is claimed.
    pub(crate) fn pop_beyond(&mut self, keep: usize, target: &mut Option<T>) -> Attempt<usize> {
        let queue = self.queue;
        self.pop_if(target, |ticket| {
            cycle_of(queue.tail_word()) - ticket > keep as u64
        })
    }
}

impl<'a, T> Consumer<'a, T, Sole> {
    /// The oldest message, left in place.
    pub(crate) fn peek(mut self) -> Attempt<&'a T> {
        // SAFETY: only a receive takes or frees the message, and we keep the right to that for 'a.
        self.find_message().map(|message| unsafe { &*message })
    }

    /// Skips slots as `pop` does, but stops with the head at the first that holds its message.
    pub(crate) fn find_message(&mut self) -> Attempt<*const T> {
        let mut pauses = PAUSES_BEFORE_SKIP;
        loop {
            let (ticket, _) = self.look()?;
            // SAFETY: this is the sole receiver.
            let span = unsafe { self.queue.head.cursor().snapshot().validated() };
            if ticket == span.end {
                self.advance_head_segment(ticket);
                continue;
            }
            // SAFETY: the ticket lies in this span, and a sole receiver owns it.
            let slot = unsafe { span.slot::<Sole>(ticket) };
            if slot.has_message() || self.wait_or_skip(&slot, &mut pauses) {
                return Ok(slot.message());
            }
            self.move_head(ticket, 1);
        }
    }
}
