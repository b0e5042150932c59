//! Sending: claim a ticket at the tail, then publish the message in its slot.
//!
//! Between those two steps a sender holds no lock, and other senders claim the tickets after its
//! own. If it is so slow that a receiver skips its slot, it still has its message and starts again.
//! [`TypedQueue::push`](super::TypedQueue::push) puts the steps together for one message.

use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

use super::segment::Claim;
use super::state::RawQueue;
use super::step::Step;
use crate::attempt::Attempt;

/// A batch copies at most this much before it marks it, so that a receiver at its first slot does
/// not give up waiting.
const CHUNK_BYTES: usize = 1024;

impl RawQueue {
    /// Claims between 1 and `wanted` tickets. The error is a word of the tail that seems to stand
    /// at a boundary, or has a flag.
    #[inline]
    pub(super) fn claim(&self, wanted: u64) -> Result<Claim, u64> {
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
            self.lose_race(&self.tail, &self.tail_backoff);
        }
    }

    #[inline]
    pub(super) fn move_tail(&self, from: u64, to: u64) -> Result<u64, u64> {
        // SeqCst: see `tail_word`. It also releases the header reads that it validates to the
        // reclaimer. On failure too, for a linker whose ticket a helper took on its behalf.
        self.tail.word.compare_exchange(from, to, SeqCst, SeqCst)
    }

    /// Sends copies of the first few of `count` messages, with one claim, and returns how many.
    /// After 0 the caller should try again.
    ///
    /// # Safety
    ///
    /// `messages` points to `count` messages of the queue's type, at least one. Those that are sent
    /// are then neither used nor dropped.
    pub(super) unsafe fn push_run(&self, messages: *const u8, count: usize) -> Attempt<usize> {
        let mut claim = match self.claim(count as u64) {
            Ok(claim) => claim,
            Err(word) => {
                // SAFETY: the caller's promise.
                return unsafe { self.advance_tail_segment(word, messages) }.map(usize::from);
            }
        };
        let size = self.pool.slot_type.message.size();
        let chunk = (CHUNK_BYTES / size.max(1)).max(1);
        let (mut sent, mut is_skipped) = (0, false);
        while !claim.tickets.is_empty() {
            // SAFETY: the claim is ours, and each ticket comes up once.
            let slot = unsafe { claim.first_slot() };
            let left = (claim.tickets.end - claim.tickets.start) as usize;
            let count = slot.reach().min(chunk).min(left);
            claim.tickets.start += count as u64;
            if is_skipped {
                // A skipped message takes a later ticket, so those behind it must too.
                // SAFETY: these slots are ours, and within reach.
                unsafe { slot.give_up(count) };
                continue;
            }
            // SAFETY: as above, and the claim is for no more tickets than there are messages. Until
            // a slot is marked, only its sender touches the value.
            let published = unsafe {
                let source = messages.add(sent * size);
                ptr::copy_nonoverlapping(source, slot.values(size, count), count * size);
                slot.publish_run(count)
            };
            sent += published;
            is_skipped = published < count;
        }
        Ok(sent)
    }
}
