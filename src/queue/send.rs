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

/// The outcome of one attempt to take tickets.
enum Claim<T> {
    /// The tickets `first..first + count`, all in one segment.
    Won {
        span: Span<T>,
        first: u64,
        count: u64,
    },
    LostRace,
    /// The tail stood at this cycle, which is closed or needs work on a boundary.
    Stopped(u64),
}

impl<T, R: Receivers> Core<T, R> {
    /// Appends the message and returns true, or leaves it and returns false if closed.
    #[inline(always)]
    pub(crate) fn push(&self, message: &mut Option<T>) -> bool {
        let lost_race = match self.claim_tail(1) {
            Claim::Won { span, first, .. } => {
                // SAFETY: the claim won this ticket in this span.
                if unsafe { span.slot(first) }.publish(message) {
                    return true;
                }
                false
            }
            Claim::LostRace => true,
            Claim::Stopped(_) => false,
        };
        self.push_slow(message, lost_race)
    }

    /// [`Self::push`] for a caller that owns the message, which can then stay in its registers.
    #[inline(always)]
    pub(crate) fn push_owned(&self, message: T) -> Result<(), T> {
        let message = ManuallyDrop::new(message);
        let claim = self.claim_tail(1);
        if let Claim::Won { span, first, .. } = &claim {
            // SAFETY: the claim won this ticket in this span, and a sent message is left alone.
            if unsafe { span.slot(*first).publish_copy(&*message) } {
                return Ok(());
            }
        }
        let mut message = Some(ManuallyDrop::into_inner(message));
        self.push_slow(&mut message, matches!(claim, Claim::LostRace));
        message.map_or(Ok(()), Err)
    }

    #[cold]
    fn push_slow(&self, message: &mut Option<T>, lost_race: bool) -> bool {
        if lost_race {
            self.lose_race(&self.tail);
        }
        while message.is_some() {
            match self.claim_tail(1) {
                Claim::Won { span, first, .. } => {
                    // SAFETY: the claim won this ticket in this span.
                    unsafe { span.slot(first) }.publish(message);
                }
                Claim::LostRace => self.lose_race(&self.tail),
                Claim::Stopped(cycle) if cycle & CLOSED != 0 => return false,
                Claim::Stopped(cycle) => self.cross_tail(cycle, message),
            }
        }
        true
    }

    /// Appends up to `limit` messages from the front, with one claim for each run within a
    /// segment. Returns how many: fewer than it could only if the queue is closed.
    pub(crate) fn push_many(&self, messages: &mut Batch<'_, T>, limit: usize) -> usize {
        let before = messages.len();
        let keep = before.saturating_sub(limit);

        while messages.len() > keep {
            match self.claim_tail((messages.len() - keep) as u64) {
                // SAFETY: the claim won each of these tickets in this span.
                Claim::Won { span, first, count } => unsafe {
                    publish_run(&span, first..first + count, messages)
                },
                Claim::LostRace => self.lose_race(&self.tail),
                Claim::Stopped(_) => {
                    if !messages.offer_front(|message| _ = self.push_slow(message, false)) {
                        break;
                    }
                }
            }
        }
        before - messages.len()
    }

    #[inline(always)]
    fn claim_tail(&self, wanted: u64) -> Claim<T> {
        let first = self.tail.cycle();
        Step::SenderReadCycle.reached();
        let span = self.tail.cursor().span();
        Step::SenderReadHeader.reached();
        if !span.continues_at(first) {
            return Claim::Stopped(first);
        }
        let count = wanted.min(span.end - first);
        if self.move_tail(first, count).is_err() {
            return Claim::LostRace;
        }
        Step::SenderClaimed.reached();
        Claim::Won { span, first, count }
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
