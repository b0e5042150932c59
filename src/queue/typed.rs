//! The boundary between typed messages and the untyped queue: the only code of the queue that is
//! compiled again for each type of message.
//!
//! It is sound because a [`TypedQueue<T, R>`] makes its [`RawQueue`] with the slot type of `T` and `R`,
//! and because every pointer to a message that the raw queue copies from or to comes from this file.
//! The fast paths are here in full, so that the size of a slot is a constant in them.
//!
//! A message travels as `&mut Option<T>`, and is taken only once it is sent. A refused one so never
//! moves, and a large one is not copied from frame to frame.

use std::marker::PhantomData;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;

use super::batch::Batch;
use super::config::Config;
use super::consumer::{Consumer, Many, Receivers, Sole};
use super::segment::Claim;
use super::slot::Slot;
use super::slot_type::SlotType;
use super::state::RawQueue;
use super::step::Step;
use crate::attempt::{Attempt, Failure};
use crate::pacing::PAUSES_BEFORE_SKIP;

/// The segmented CMP queue.
pub(crate) struct TypedQueue<T, R: Receivers> {
    raw: RawQueue,
    /// It owns messages, and is invariant because a shared reference can put one in.
    messages: PhantomData<(T, *mut T, R)>,
}

// SAFETY: the queue owns its messages, so they move to another thread with it.
unsafe impl<T: Send, R: Receivers> Send for TypedQueue<T, R> {}
// SAFETY: threads move whole messages through a shared queue, and never share one.
unsafe impl<T: Send, R: Receivers> Sync for TypedQueue<T, R> {}
// No user code unwinds out of the middle of an operation, and messages are never pinned.
impl<T, R: Receivers> UnwindSafe for TypedQueue<T, R> {}
impl<T, R: Receivers> RefUnwindSafe for TypedQueue<T, R> {}
impl<T, R: Receivers> Unpin for TypedQueue<T, R> {}

impl<T, R: Receivers> Drop for TypedQueue<T, R> {
    /// The raw queue drops the messages. This tells the drop check that they must still be valid.
    #[inline]
    fn drop(&mut self) {}
}

impl<T, R: Receivers> Deref for TypedQueue<T, R> {
    type Target = RawQueue;

    #[inline]
    fn deref(&self) -> &RawQueue {
        &self.raw
    }
}

/// Where the message of a slot is.
#[inline]
fn value<T>(slot: &Slot) -> *mut T {
    slot.values(size_of::<T>(), 1).cast()
}

impl<T, R: Receivers> TypedQueue<T, R> {
    const SLOT_TYPE: &'static SlotType = &SlotType::of::<T>(R::SOLE);

    /// `most_queued` is what a bounded channel lets in. The queue only paces itself by it.
    #[inline]
    pub(crate) fn new(config: Config, most_queued: usize) -> Self {
        Self {
            raw: RawQueue::new(Self::SLOT_TYPE, config, most_queued),
            messages: PhantomData,
        }
    }

    /// Takes the message and appends it, or leaves it if the queue is closed.
    #[inline(always)]
    pub(crate) fn push(&self, message: &mut Option<T>) -> Attempt<()> {
        while let Some(source) = message {
            let source: *const T = source;
            let is_sent = match self.raw.claim(1) {
                // SAFETY: the claim won this slot, whose value only its sender touches until it is
                // published. A sent original is overwritten.
                Ok(claim) => unsafe {
                    let slot = claim.first_slot();
                    ptr::copy_nonoverlapping(source, value::<T>(&slot), 1);
                    slot.publish()
                },
                // SAFETY: a sent original is overwritten.
                Err(word) => unsafe { self.raw.advance_tail_segment(word, source.cast()) }?,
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
}

/// A batch publishes with too weak an ordering for a sole receiver's count.
impl<T> TypedQueue<T, Many> {
    /// Appends up to `limit` messages from the front, with one claim for each run within a
    /// segment. Returns how many: fewer than it could only if the queue is closed.
    pub(crate) fn push_many(&self, messages: &mut Batch<'_, T>, limit: usize) -> usize {
        let before = messages.len();
        let keep = before.saturating_sub(limit);
        while messages.len() > keep {
            let (first, count) = (messages.rest().as_ptr(), messages.len() - keep);
            // SAFETY: there are that many messages, and those that are sent are forgotten.
            match unsafe { self.raw.push_run(first.cast(), count) } {
                Ok(sent) => messages.forget_front(sent),
                Err(_) => break,
            }
        }
        before - messages.len()
    }
}

/// Each `pop` returns the number of messages that it has removed from the queue.
impl<T, R: Receivers> Consumer<'_, T, R> {
    /// Moves the oldest message to `target`, which is empty.
    #[inline(always)]
    pub(crate) fn pop(&mut self, target: &mut Option<T>) -> Attempt<usize> {
        if self.pop_fast(target) {
            Ok(1)
        } else if self.is_idle() {
            Err(Failure::WouldBlock)
        } else {
            self.pop_beyond(0, target)
        }
    }

    /// The common case of `pop`. False says nothing about the queue.
    #[inline(always)]
    pub(crate) fn pop_fast(&mut self, target: &mut Option<T>) -> bool {
        // SAFETY: the queue was made for `R`.
        let Some(claim) = (unsafe { self.raw().claim_message_fast(R::SOLE) }) else {
            return false;
        };
        // SAFETY: the claim is for a slot that holds its message.
        unsafe { self.take(claim, target) };
        true
    }

    /// Whether a receive would at once say `WouldBlock`. If so, this has done all that it would do.
    #[inline(always)]
    pub(crate) fn is_idle(&mut self) -> bool {
        let is_idle = self.raw().queue.is_idle();
        if is_idle {
            self.raw()
                .after_finding_empty(TypedQueue::<T, R>::SLOT_TYPE);
        }
        is_idle
    }

    /// As `pop`, provided that more than `keep` messages are queued as the oldest is claimed.
    #[inline(never)]
    pub(crate) fn pop_beyond(&mut self, keep: usize, target: &mut Option<T>) -> Attempt<usize> {
        let claim = self.raw().claim_message(keep as u64)?;
        // SAFETY: the claim is for a slot that holds its message.
        unsafe { self.take(claim, target) };
        Ok(1)
    }

    /// # Safety
    ///
    /// This receiver has just claimed one slot, which holds its message.
    #[inline(always)]
    unsafe fn take(&mut self, claim: Claim, target: &mut Option<T>) {
        debug_assert!(target.is_none());
        // SAFETY: the marks say that the value is initialised and that the sender has let go. The
        // target is empty, so there is nothing to drop.
        unsafe {
            let slot = claim.first_slot();
            ptr::write(target, Some(value::<T>(&slot).read()));
            Step::ReceiverReadValue.reached();
            slot.leave(1, R::SOLE);
        }
        self.raw()
            .after_receive(&claim, TypedQueue::<T, R>::SLOT_TYPE);
    }

    /// Moves up to `limit` messages to `buffer`, with one claim for each run within a segment.
    /// A failure means that none was moved; a limit of 0 is `Ok(0)`.
    pub(crate) fn pop_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> Attempt<usize> {
        let (mut raw, mut moved, mut pauses) = (self.raw(), 0, PAUSES_BEFORE_SKIP);
        while moved < limit {
            // Room is made before the claim, so that a buffer that cannot grow strands no ticket.
            // Only the first run may panic for it, so the caller hears of every message moved.
            let wanted = raw.backlog(moved == 0).min(limit - moved);
            if moved == 0 && wanted == 0 {
                raw.look()?;
                continue;
            } else if moved == 0 {
                buffer.reserve(wanted);
            } else if wanted == 0 || buffer.try_reserve(wanted).is_err() {
                break;
            }
            let target = buffer.spare_capacity_mut().as_mut_ptr();
            // SAFETY: the buffer has room for `wanted` messages.
            let count = match unsafe { raw.pop_run(target.cast(), wanted, &mut pauses) } {
                Ok(count) => count,
                Err(failure) if moved == 0 => return Err(failure),
                Err(_) => break,
            };
            // SAFETY: that many messages now follow the buffer's own.
            unsafe { buffer.set_len(buffer.len() + count) };
            moved += count;
        }
        Ok(moved)
    }
}

impl<'a, T> Consumer<'a, T, Sole> {
    /// Succeeds if there is a message, which is then at the head.
    pub(crate) fn find_message(&mut self) -> Attempt<*const T> {
        // SAFETY: this is the sole receiver.
        let slot = unsafe { self.raw().find_message() }?;
        Ok(value::<T>(&slot))
    }

    /// The oldest message, left in place.
    pub(crate) fn peek(mut self) -> Attempt<&'a T> {
        // SAFETY: only a receive takes or frees the message, and we keep the right to that for 'a.
        self.find_message().map(|message| unsafe { &*message })
    }
}
