//! Receiving, for every kind of receiver: pop messages, then release their credits.
//!
//! Releasing a credit is what wakes a waiting sender. A receive that finds nothing goes to `sleep`.
//! One message, a batch and a peek all take this path, and differ only in their [`Destination`].

use std::task::Waker;

use super::sleep::Receive;
use super::state::{Channel, Core};
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure, would_block};
use crate::queue::{Consumer, RawConsumer, Receivers};
use crate::signal::{Deadline, Gate, Registration};

/// Where a receive puts what it gets.
pub(crate) trait Destination<T, R: Receivers> {
    /// Returns the number of messages that it has removed from the queue.
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, R>, core: Core<'_>) -> Attempt<usize>;

    /// The fast path, which gets one message or says nothing about the queue.
    #[inline]
    fn fill_fast(&mut self, _consumer: &mut Consumer<'_, T, R>) -> bool {
        false
    }

    /// Takes messages one by one, as they come from a rendezvous.
    fn fill_with(&mut self, _next: impl FnMut() -> Attempt<T>) -> Attempt<usize> {
        unreachable!("only a root channel can be a rendezvous")
    }

    /// How many messages are worth a wakeup. With 0 it never waits.
    #[inline]
    fn wanted_len(&self) -> u32 {
        1
    }
}

impl<T, R: Receivers> Destination<T, R> for Option<T> {
    #[inline]
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, R>, _: Core<'_>) -> Attempt<usize> {
        consumer.pop_beyond(0, self)
    }

    #[inline(always)]
    fn fill_fast(&mut self, consumer: &mut Consumer<'_, T, R>) -> bool {
        consumer.pop_fast(self)
    }

    fn fill_with(&mut self, mut next: impl FnMut() -> Attempt<T>) -> Attempt<usize> {
        next().map(|message| *self = Some(message)).map(|()| 1)
    }
}

/// Up to `limit` messages, appended to `buffer`.
pub(crate) struct UpTo<'a, T> {
    pub(crate) buffer: &'a mut Vec<T>,
    pub(crate) limit: usize,
}

impl<T, R: Receivers> Destination<T, R> for UpTo<'_, T> {
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, R>, _: Core<'_>) -> Attempt<usize> {
        consumer.pop_many(self.buffer, self.limit)
    }

    fn fill_with(&mut self, mut next: impl FnMut() -> Attempt<T>) -> Attempt<usize> {
        // Room is made before a message is taken, so that a buffer that cannot grow loses none.
        self.buffer.reserve(1);
        self.buffer.push(next()?);
        let is_moved = |_: &usize| {
            self.buffer.try_reserve(1).is_ok()
                && next().map(|message| self.buffer.push(message)).is_ok()
        };
        Ok(1 + (1..self.limit).take_while(is_moved).count())
    }

    fn wanted_len(&self) -> u32 {
        u32::from(self.limit > 0)
    }
}

/// A channel, with the right to receive from it.
pub(crate) struct RawReceiver<'a, T, R: Receivers> {
    pub(super) channel: &'a Channel<T, R>,
    pub(super) consumer: Consumer<'a, T, R>,
}

impl<T, R: Receivers> RawReceiver<'_, T, R> {
    #[inline(always)]
    pub(crate) fn try_recv(
        mut self,
        into: &mut impl Destination<T, R>,
        signalling: Signalling,
    ) -> Attempt<usize> {
        if self.attempt_fast(into, signalling) {
            Ok(1)
        } else if into.wanted_len() == 0 {
            Ok(0)
        } else if let Some(hand_off) = self.channel.hand_off() {
            hand_off.try_recv(into)
        } else if self.consumer.is_idle() {
            Err(Failure::WouldBlock)
        } else {
            self.try_recv_slow(into, signalling)
        }
    }

    #[inline(never)]
    fn try_recv_slow(
        mut self,
        into: &mut impl Destination<T, R>,
        signalling: Signalling,
    ) -> Attempt<usize> {
        let outcome = into.fill_from(&mut self.consumer, self.channel.core());
        self.channel.core().after_attempt(outcome, signalling)
    }

    #[inline(always)]
    pub(super) fn attempt_fast(
        &mut self,
        into: &mut impl Destination<T, R>,
        signalling: Signalling,
    ) -> bool {
        let has_message = into.fill_fast(&mut self.consumer);
        if has_message {
            self.channel.state.semaphore.release(1, signalling);
        }
        has_message
    }

    /// Receives, or has `waker` woken when that may succeed.
    ///
    /// The coop budget comes first, as in tokio, so that a task that yields has taken no message.
    #[inline(always)]
    pub(super) fn poll(
        mut self,
        into: &mut impl Destination<T, R>,
        gate: &Gate,
        registration: &mut Registration,
        waker: &Waker,
    ) -> Attempt<usize> {
        let core = self.channel.core();
        if into.wanted_len() == 0 {
            // As in tokio, this spends a unit, and leaves an earlier waker in place.
            return core.receive_budget.spend(waker).map(|()| 0);
        }
        let Some(unit) = core.receive_budget.take_unit(waker) else {
            return core.yield_receive(gate, registration, waker);
        };
        let outcome = if gate.is_clear_of(registration) && self.attempt_fast(into, Signalled) {
            *registration = Registration::Nowhere;
            Ok(1)
        } else {
            self.poll_slow(into, gate, registration, waker)
        };
        if !would_block(&outcome) {
            unit.spend();
        }
        outcome
    }

    /// As `poll`, without the budget.
    #[inline(never)]
    pub(super) fn poll_slow(
        self,
        into: &mut impl Destination<T, R>,
        gate: &Gate,
        registration: &mut Registration,
        waker: &Waker,
    ) -> Attempt<usize> {
        let Self { channel, consumer } = self;
        if let Some(hand_off) = channel.hand_off() {
            return hand_off.poll_recv(into, gate, registration, waker);
        }
        channel.core().want_len(into.wanted_len());
        channel
            .core()
            .poll_receive(&mut (consumer, into), gate, registration, waker)
    }

    /// Blocks the thread until a receive succeeds, the channel ends, or the deadline passes. The
    /// caller has tried the fast path.
    #[inline(never)]
    pub(super) fn block(
        self,
        into: &mut impl Destination<T, R>,
        registration: &mut Registration,
        deadline: Deadline,
    ) -> Attempt<usize> {
        let Self { channel, consumer } = self;
        if into.wanted_len() == 0 {
            return Ok(0);
        } else if let Some(hand_off) = channel.hand_off() {
            return hand_off.recv_blocking(into, deadline);
        }
        channel.core().want_len(into.wanted_len());
        channel
            .core()
            .block_receive(&mut (consumer, into), registration, deadline)
    }
}

impl<T, R: Receivers, D: Destination<T, R>> Receive for (Consumer<'_, T, R>, &mut D) {
    fn attempt(&mut self, core: Core<'_>) -> Attempt<usize> {
        let (consumer, into) = self;
        if consumer.is_idle() {
            return Err(Failure::WouldBlock);
        }
        into.fill_from(consumer, core)
    }

    fn consumer(&mut self) -> RawConsumer<'_> {
        self.0.raw()
    }
}
