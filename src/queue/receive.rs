//! Receiving: claim a ticket at the head, then take its message or skip its slot.
//!
//! A receiver claims only tickets that a sender has claimed before it, but that sender may not have
//! published its message yet. The receiver waits for a bounded moment, and then *skips* the slot and
//! claims the next. The sender finds that out when it publishes, and sends again. This is why a
//! stalled sender blocks no receiver.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::consumer::RawConsumer;
use super::end::{CLOSED, cycle_of};
use super::segment::Claim;
use super::slot::Slot;
use super::step::Step;
use crate::attempt::{Attempt, Failure};
use crate::pacing::PAUSES_BEFORE_SKIP;
use crate::unwind::CaughtPanic;

impl RawConsumer<'_> {
    /// The common case of `claim_message`, small enough to inline: a published message that is not the
    /// first of its segment. `None` says nothing about the queue.
    ///
    /// # Safety
    ///
    /// `is_sole` is what [`Self::is_sole`] says.
    #[inline(always)]
    pub(super) unsafe fn claim_message_fast(&mut self, is_sole: bool) -> Option<Claim> {
        let queue = self.queue;
        let ticket = queue.head.word();
        Step::ReceiverReadCycle.reached();
        // A sole receiver's segment cannot go away, so it asks the slot and not the tail.
        if !is_sole
            && ticket >= self.known_tail()
            && (queue.lag.is_on() || !self.tail_is_past(ticket))
        {
            return None;
        }
        let snapshot = queue.head.cursor().snapshot();
        Step::ReceiverReadHeader.reached();
        if !snapshot.continues_at(ticket) {
            return None;
        }
        if !is_sole && !self.move_head(ticket, 1, is_sole) {
            queue.lose_race(&queue.head, &queue.head_backoff);
            return None;
        }
        let claim = Claim {
            // SAFETY: the head has just moved on from `ticket`, or this is the sole receiver, which
            // owns every ticket from the head on.
            span: unsafe { snapshot.validated() },
            tickets: ticket..ticket + 1,
        };
        // SAFETY: the ticket is ours.
        let slot = unsafe { claim.first_slot() };
        if is_sole {
            if !slot.has_message() {
                return None;
            }
            self.move_head(ticket, 1, is_sole);
        } else if !slot.has_message()
            && !self
                .reborrow()
                .wait_or_skip(&slot, &mut { PAUSES_BEFORE_SKIP })
        {
            // SAFETY: the slot is ours, and skipped.
            unsafe { slot.leave(1, is_sole) };
            return None;
        }
        Some(claim)
    }

    /// Claims the ticket of the oldest message, provided that more than `keep` are queued. The slot
    /// holds its message, and the caller must empty it and leave it.
    pub(super) fn claim_message(&mut self, keep: u64) -> Attempt<Claim> {
        let mut pauses = PAUSES_BEFORE_SKIP;
        loop {
            let claim = self.claim(1, keep)?;
            // SAFETY: the claim won this ticket.
            let slot = unsafe { claim.first_slot() };
            if slot.has_message() || self.reborrow().wait_or_skip(&slot, &mut pauses) {
                return Ok(claim);
            }
            // SAFETY: the slot is ours, and skipped.
            unsafe { slot.leave(1, self.is_sole()) };
        }
    }

    /// Claims up to `wanted` tickets of one segment, moves their messages to `target`, and returns how
    /// many there were. It waits for slow senders for what is left of `pauses`.
    ///
    /// # Safety
    ///
    /// `target` has room for `wanted` messages of the queue's type.
    pub(super) unsafe fn pop_run(
        &mut self,
        target: *mut u8,
        wanted: usize,
        pauses: &mut u32,
    ) -> Attempt<usize> {
        let slot_type = self.queue.pool.slot_type;
        let (size, mut claim) = (slot_type.message.size(), self.claim(wanted as u64, 0)?);
        let mut moved = 0;
        while !claim.tickets.is_empty() {
            // SAFETY: the claim won this ticket.
            let slot = unsafe { claim.first_slot() };
            let count = match slot.messages_in_reach() {
                0 => usize::from(self.reborrow().wait_or_skip(&slot, pauses)),
                sent => sent.min((claim.tickets.end - claim.tickets.start) as usize),
            };
            claim.tickets.start += count.max(1) as u64;
            // SAFETY: either the slot is skipped, or `count` slots of ours hold their messages, for
            // which the target has room.
            unsafe {
                if count > 0 {
                    let target = target.add(moved * size);
                    ptr::copy_nonoverlapping(slot.values(size, count), target, count * size);
                    Step::ReceiverReadValue.reached();
                }
                slot.leave(count.max(1), self.is_sole());
            }
            moved += count;
        }
        self.after_receive(&claim, slot_type);
        Ok(moved)
    }

    /// Drops messages until there is none. Returns how many there were, and the first panic of their
    /// destructors.
    ///
    /// A message may own a receiver that has messages of its own, so this is kept small on the stack.
    #[inline]
    pub(crate) fn drop_messages(&mut self) -> (usize, CaughtPanic) {
        let (mut count, mut first_panic) = (0, CaughtPanic::default());
        while let Some(slot) = self.reborrow().claim_slot() {
            let slot_type = self.queue.pool.slot_type;
            if let Some(drop_message) = slot_type.drop_message {
                let message = slot.values(slot_type.message.size(), 1);
                // SAFETY: the slot is ours and holds its message, which is never touched again.
                first_panic.catch(|| unsafe { drop_message(message) });
            }
            // SAFETY: the slot is ours, and has been emptied.
            unsafe { slot.leave(1, self.is_sole()) };
            count += 1;
        }
        (count, first_panic)
    }

    #[inline(never)]
    fn claim_slot(mut self) -> Option<Slot> {
        if self.queue.is_empty() {
            return None;
        }
        // SAFETY: the claim won this ticket.
        Some(unsafe { self.claim_message(0).ok()?.first_slot() })
    }

    /// Skips slots as a receive does, but stops with the head at the first that holds its message.
    ///
    /// # Safety
    ///
    /// This is a sole receiver.
    pub(super) unsafe fn find_message(&mut self) -> Attempt<Slot> {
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
            let slot = unsafe { span.slot(ticket) };
            if slot.has_message() || self.reborrow().wait_or_skip(&slot, &mut pauses) {
                return Ok(slot);
            }
            self.move_head(ticket, 1, true);
        }
    }

    /// Claims between 1 and `wanted` tickets, provided that more than `keep` are queued.
    #[inline]
    fn claim(&mut self, wanted: u64, keep: u64) -> Attempt<Claim> {
        let queue = self.queue;
        loop {
            let (first, tail) = self.look()?;
            let snapshot = queue.head.cursor().snapshot();
            Step::ReceiverReadHeader.reached();
            let count = wanted.min(tail - first).min(snapshot.tickets_from(first));
            if count == 0 {
                self.advance_head_segment(first);
            } else if keep > 0 && cycle_of(queue.tail_word()) - first <= keep {
                return Err(Failure::WouldBlock);
            } else if self.move_head(first, count, self.is_sole()) {
                // SAFETY: the head has just moved on from `first`, which was loaded before.
                let span = unsafe { snapshot.validated() };
                if first == span.base {
                    self.enter_segment();
                }
                return Ok(Claim {
                    span,
                    tickets: first..first + count,
                });
            } else {
                queue.lose_race(&queue.head, &queue.head_backoff);
            }
        }
    }

    /// The head's cycle and a later one that the tail has reached, unless the queue is empty.
    #[inline]
    pub(super) fn look(&mut self) -> Attempt<(u64, u64)> {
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
        self.after_finding_empty(self.queue.pool.slot_type);
        Err(if word & CLOSED == 0 {
            Failure::WouldBlock
        } else {
            Failure::Closed
        })
    }

    /// A number of tickets that were all queued at once. The head is loaded last, so however long
    /// this thread is pre-empted, the result is not too large.
    pub(super) fn backlog(&self, may_lag: bool) -> usize {
        let beyond_head = |tail: u64| tail.saturating_sub(self.queue.head.word());
        let backlog = match beyond_head(self.known_tail()) {
            // Leave the tail to `look`, which lags behind it.
            0 if may_lag && self.queue.lag.is_on() => 0,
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
    fn move_head(&self, from: u64, count: u64, is_sole: bool) -> bool {
        let head = &self.queue.head.word;
        // Release and AcqRel: pair with `End::word` in other receivers and in the reclaimer,
        // which must not rewrite a header before the reads that this claim validates.
        if is_sole {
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
    #[cold]
    fn wait_or_skip(self, slot: &Slot, pauses: &mut u32) -> bool {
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
