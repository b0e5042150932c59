//! The sender's side: take a ticket, publish in its slot, link a segment at a boundary.
//!
//! Messages mostly travel as `&mut Option<T>`, and are taken only on success. A refused message so
//! never moves, and a large one is not copied from frame to frame.

use std::mem::ManuallyDrop;
use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use super::batch::Batch;
use super::core::{CLOSED, Core, Receivers};
use super::segment::{Segment, Span};
use super::step::Step;

/// A batch copies at most this much before it marks it, so that a receiver at the first slot does
/// not run out of patience.
const CHUNK_BYTES: usize = 1024;

/// Why one attempt to send did not succeed.
#[derive(Clone, Copy)]
enum Miss {
    LostRace,
    /// The tail stood at this cycle, which is closed or needs work on a boundary.
    Stopped(u64),
    /// A receiver did not wait for the message.
    Skipped,
}

impl<T, R: Receivers> Core<T, R> {
    /// Appends the message and returns true, or leaves it and returns false if closed.
    #[inline(always)]
    pub(crate) fn push(&self, message: &mut Option<T>) -> bool {
        match self.attempt(message) {
            Ok(()) => true,
            Err(miss) => self.push_after(miss, message),
        }
    }

    /// [`Self::push`] for a caller that owns the message, which can then stay in its registers.
    #[inline(always)]
    pub(crate) fn push_owned(&self, message: T) -> Result<(), T> {
        let message = ManuallyDrop::new(message);
        // SAFETY: a sent message is left alone.
        let Err(miss) = (unsafe { self.attempt_copy(&*message) }) else {
            return Ok(());
        };
        let mut message = Some(ManuallyDrop::into_inner(message));
        self.push_after(miss, &mut message);
        message.map_or(Ok(()), Err)
    }

    #[cold]
    fn push_after(&self, mut miss: Miss, message: &mut Option<T>) -> bool {
        loop {
            match miss {
                Miss::LostRace => self.lose_race(&self.tail),
                Miss::Stopped(cycle) if cycle & CLOSED != 0 => return false,
                Miss::Stopped(cycle) => self.cross_tail(cycle, message),
                Miss::Skipped => {}
            }
            match self.attempt(message) {
                Ok(()) => return true,
                Err(next) => miss = next,
            }
        }
    }

    /// Takes the message if it is sent. One that is already gone counts as sent.
    #[inline(always)]
    fn attempt(&self, message: &mut Option<T>) -> Result<(), Miss> {
        let Some(source) = message else { return Ok(()) };
        // SAFETY: once the slot owns the message, the original is overwritten and not dropped.
        unsafe {
            self.attempt_copy(source)?;
            ptr::write(message, None);
        }
        Ok(())
    }

    /// # Safety
    ///
    /// `message` is valid, and after `Ok` is neither used nor dropped.
    #[inline(always)]
    unsafe fn attempt_copy(&self, message: *const T) -> Result<(), Miss> {
        let (span, tickets) = self.claim_tail(1)?;
        // SAFETY: the claim won this ticket in this span, and the rest is the caller's promise.
        let sent = unsafe { span.slot(tickets.start).publish(message) };
        if sent { Ok(()) } else { Err(Miss::Skipped) }
    }

    /// Appends up to `limit` messages from the front, with one claim for each run within a
    /// segment. Returns how many: fewer than it could only if the queue is closed.
    pub(crate) fn push_many(&self, messages: &mut Batch<'_, T>, limit: usize) -> usize {
        let before = messages.len();
        let keep = before.saturating_sub(limit);

        while messages.len() > keep {
            match self.claim_tail((messages.len() - keep) as u64) {
                // SAFETY: the claim won each of these tickets in this span.
                Ok((span, tickets)) => unsafe { publish_run(&span, tickets, messages) },
                Err(Miss::LostRace) => self.lose_race(&self.tail),
                Err(miss) => {
                    if !messages.offer_front(|message| _ = self.push_after(miss, message)) {
                        break;
                    }
                }
            }
        }
        before - messages.len()
    }

    /// Claims between 1 and `wanted` tickets, all in one segment.
    #[inline(always)]
    fn claim_tail(&self, wanted: u64) -> Result<(Span<T>, Range<u64>), Miss> {
        let first = self.tail.cycle();
        Step::SenderReadCycle.reached();
        let span = self.tail.cursor().span();
        Step::SenderReadHeader.reached();
        if !span.continues_at(first) {
            return Err(Miss::Stopped(first));
        }
        let count = wanted.min(span.end - first);
        if self.move_tail(first, count).is_err() {
            return Err(Miss::LostRace);
        }
        Step::SenderClaimed.reached();
        Ok((span, first..first + count))
    }

    #[inline(always)]
    fn move_tail(&self, from: u64, count: u64) -> Result<u64, u64> {
        // SeqCst: see `tail_word`. It also releases the header reads that it validates to the
        // reclaimer. On failure too, for a linker whose ticket a helper took on its behalf.
        self.tail
            .cycle
            .compare_exchange(from, from + count, SeqCst, SeqCst)
    }

    /// Gets the tail past the boundary at `base`, whoever began the crossing.
    ///
    /// The first ticket of a segment belongs to its linker, whose message is in place before the
    /// link. No receiver can skip it, so every segment delivers at least one message, and
    /// senders and receivers cannot starve each other for ever.
    fn cross_tail(&self, base: u64, message: &mut Option<T>) {
        let mut linked = false;
        if let Some(pin) = self.tail.pin_boundary(base) {
            Step::SenderPinned.reached();
            // Acquire: pairs with the link CAS.
            let mut next = pin.0.next.load(Acquire);
            if next.is_null() {
                let Some(first) = message else { return };
                (next, linked) = self.link(pin.0, base, first);
            }
            self.tail.advance(pin.0, next);
            Step::LinkerMovedCursor.reached();
        } else if self.tail.cursor().span().base != base {
            // Either the view is stale, or the cursor has moved and only the ticket is left.
            // In the second case the CAS below validates this read, like any other.
            return;
        }
        // Once anyone has taken ticket `base`, the copy in slot 0 is the linker's message.
        let closed_first = self.move_tail(base, 1) == Err(base | CLOSED);
        if linked && !closed_first {
            // SAFETY: the queue owns the message now, and a receiver may have dropped it already.
            // So the original is overwritten, and neither read nor dropped.
            unsafe { ptr::write(message, None) };
        }
    }

    /// Tries to link a segment holding a copy of `first` after `last`, which is pinned.
    /// Returns the segment that follows `last`, and whether it is ours.
    fn link(&self, last: &Segment<T>, base: u64, first: &T) -> (*mut Segment<T>, bool) {
        self.backlog_at_link
            .store(base.saturating_sub(self.head.end.cycle()), Relaxed);
        let backlog = self.recent_backlog();
        let segment = self.pool.obtain(self.config.slots_for::<T>(base, backlog));
        // SAFETY: the pool gave the segment to this thread alone, with slots that are not DONE.
        unsafe { segment.prepare(base, first, R::SOLE) };
        Step::LinkerPrepared.reached();
        // AcqRel and Acquire: publish the segment to, and get a rival's from, loads of `next`.
        match last
            .next
            .compare_exchange(ptr::null_mut(), segment.as_ptr(), AcqRel, Acquire)
        {
            Ok(_) => {
                Step::LinkerLinked.reached();
                (segment.as_ptr(), true)
            }
            Err(rival) => {
                // SAFETY: the segment was never linked, so it has no owners and is no cursor.
                unsafe {
                    self.pool
                        .recycle(segment, self.config.largest_spare::<T>(backlog))
                };
                (rival, false)
            }
        }
    }
}

/// Moves the front of `messages` into the slots of `tickets`, as far as the first that is skipped.
///
/// # Safety
///
/// A sender's claim won these tickets in this span, and there is a message for each.
unsafe fn publish_run<T>(span: &Span<T>, mut tickets: Range<u64>, messages: &mut Batch<'_, T>) {
    let chunk = (CHUNK_BYTES / size_of::<T>().max(1)).max(1);
    let mut skipped = false;
    while !tickets.is_empty() {
        // SAFETY: the caller's promise, and each ticket comes up once.
        let slot = unsafe { span.slot(tickets.start) };
        let count = slot
            .reach()
            .min(chunk)
            .min((tickets.end - tickets.start) as usize);
        tickets.start += count as u64;
        if skipped {
            // A skipped message takes a later ticket, so those behind it must too.
            // SAFETY: these slots are ours, and within reach.
            unsafe { slot.give_up(count) };
        } else {
            // SAFETY: as above, and the originals that are sent are forgotten.
            let sent = unsafe { slot.publish_run(&messages.rest()[..count]) };
            messages.forget_front(sent);
            skipped = sent < count;
        }
    }
}
