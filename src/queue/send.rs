//! Sending: claim a ticket at the tail, then publish the message in its slot.
//!
//! Between those two steps a sender holds no lock, and other senders claim the tickets after its
//! own. If it is so slow that a receiver skips its slot, it still has its message and starts again.
//!
//! A message travels as `&mut Option<T>`, and is taken only once it is sent. A refused one so never
//! moves, and a large one is not copied from frame to frame.

use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

use super::batch::Batch;
use super::segment::Claim;
use super::state::{RawQueue, Receivers};
use super::step::Step;
use crate::attempt::Attempt;

/// A batch copies at most this much before it marks it, so that a receiver at its first slot does
/// not give up waiting.
const CHUNK_BYTES: usize = 1024;

impl<T, R: Receivers> RawQueue<T, R> {
    /// Takes the message and appends it, or leaves it if the queue is closed.
    #[inline(always)]
    pub(crate) fn push(&self, message: &mut Option<T>) -> Attempt<()> {
        while let Some(source) = message {
            let is_sent = match self.claim(1) {
                // SAFETY: the claim won this ticket in this span, and a sent original is overwritten.
                Ok(Claim { span, tickets }) => unsafe {
                    span.slot::<R>(tickets.start).publish(source)
                },
                // SAFETY: a sent original is overwritten.
                Err(word) => unsafe { self.advance_tail_segment(word, source) }?,
            };
            if is_sent {
                // SAFETY: the queue owns the message now, and a receiver may have dropped it
                // already. So the original is overwritten, and neither read nor dropped.
                unsafe { ptr::write(message, None) };
                break;
            }
        }
        Ok(())
    }

    /// Appends up to `limit` messages from the front, with one claim for each run within a
    /// segment. Returns how many: fewer than it could only if the queue is closed.
    pub(crate) fn push_many(&self, messages: &mut Batch<'_, T>, limit: usize) -> usize {
        let before = messages.len();
        let keep = before.saturating_sub(limit);
        while messages.len() > keep {
            match self.claim((messages.len() - keep) as u64) {
                // SAFETY: the claim is ours, and is for no more tickets than there are messages.
                Ok(claim) => unsafe { Self::publish_all(claim, messages) },
                Err(word) => {
                    // SAFETY: there is a first message, and it is forgotten if it is sent.
                    match unsafe { self.advance_tail_segment(word, messages.rest().as_ptr()) } {
                        Ok(is_sent) => messages.forget_front(usize::from(is_sent)),
                        Err(_) => break,
                    }
                }
            }
        }
        before - messages.len()
    }

    /// Claims between 1 and `wanted` tickets. The error is a word of the tail that seems to stand
    /// at a boundary, or has a flag.
    #[inline]
    fn claim(&self, wanted: u64) -> Result<Claim<T>, u64> {
        loop {
            let first = self.tail.word();
            Step::SenderReadCycle.reached();
            let snapshot = self.tail.cursor().snapshot();
            Step::SenderReadHeader.reached();
            if !snapshot.continues_at(first) {
                return Err(first);
            }
            let count = wanted.min(snapshot.tickets_from(first));
            if self.move_tail(first, first + count).is_ok() {
                Step::SenderClaimed.reached();
                // SAFETY: the tail has just moved on from `first`, which was loaded before.
                let span = unsafe { snapshot.validated() };
                return Ok(Claim {
                    span,
                    tickets: first..first + count,
                });
            }
            self.lose_race(&self.tail);
        }
    }

    #[inline]
    pub(super) fn move_tail(&self, from: u64, to: u64) -> Result<u64, u64> {
        // SeqCst: see `tail_word`. It also releases the header reads that it validates to the
        // reclaimer. On failure too, for a linker whose ticket a helper took on its behalf.
        self.tail.word.compare_exchange(from, to, SeqCst, SeqCst)
    }

    /// Moves the front of `messages` into the claimed slots, as far as the first that is skipped.
    ///
    /// # Safety
    ///
    /// This sender made the claim, and there is a message for each ticket.
    unsafe fn publish_all(claim: Claim<T>, messages: &mut Batch<'_, T>) {
        let Claim { span, mut tickets } = claim;
        let chunk = (CHUNK_BYTES / size_of::<T>().max(1)).max(1);
        let mut skipped = false;
        while !tickets.is_empty() {
            // SAFETY: the caller's promise, and each ticket comes up once.
            let slot = unsafe { span.slot::<R>(tickets.start) };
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
}
