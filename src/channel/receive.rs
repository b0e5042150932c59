//! Receiving, for every kind of receiver: pop messages, then release their credits.
//!
//! Releasing a credit is what wakes a waiting sender. A receive that finds nothing goes to `sleep`.
//! One message, a batch and a peek all take this path, and differ only in their [`Destination`].

use std::task::Waker;

use super::rendezvous::Visit;
use super::sleep::{AnyReceive, Waiter};
use super::state::{Channel, Core};
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure, would_block};
use crate::queue::{Consumer, RawConsumer, Receivers};
use crate::signal::{Budget, Deadline, Registration};

/// Where a receive puts what it gets.
pub(crate) trait Destination<T, R: Receivers> {
    /// Returns the number of messages that it has removed from the queue.
    fn fill(&mut self, consumer: &mut Consumer<'_, T, R>, core: Core<'_>) -> Attempt<usize>;

    /// The fast path, which gets one message or says nothing about the queue.
    fn fill_fast(&mut self, _consumer: &mut Consumer<'_, T, R>) -> bool {
        false
    }

    /// Takes messages one by one, as they come from a rendezvous.
    fn fill_with(&mut self, _next: impl FnMut() -> Attempt<T>) -> Attempt<usize> {
        unreachable!("only a root channel can be a rendezvous")
    }

    /// How many messages are worth a wakeup. With 0 it never waits.
    fn wanted_len(&self) -> u32 {
        1
    }
}

impl<T, R: Receivers> Destination<T, R> for Option<T> {
    fn fill(&mut self, consumer: &mut Consumer<'_, T, R>, _: Core<'_>) -> Attempt<usize> {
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
    fn fill(&mut self, consumer: &mut Consumer<'_, T, R>, _: Core<'_>) -> Attempt<usize> {
        consumer.pop_many(self.buffer, self.limit)
    }

    fn fill_with(&mut self, mut next: impl FnMut() -> Attempt<T>) -> Attempt<usize> {
        // Room is made before a message is taken, so that a buffer that cannot grow loses none.
        let Self { buffer, limit } = self;
        buffer.reserve(1);
        buffer.push(next()?);
        let mut more = || {
            buffer
                .try_reserve(1)
                .ok()
                .and_then(|()| next().ok())
                .map(|message| buffer.push(message))
        };
        Ok(1 + (1..*limit).map_while(|_| more()).count())
    }

    fn wanted_len(&self) -> u32 {
        u32::from(self.limit > 0)
    }
}

/// One call that receives: a channel, the right to receive from it, and a [`Destination`].
pub(crate) struct Receive<'a, T, R: Receivers, D> {
    channel: &'a Channel<T, R>,
    consumer: Consumer<'a, T, R>,
    into: &'a mut D,
}

impl<'a, T, R: Receivers, D: Destination<T, R>> Receive<'a, T, R, D> {
    pub(super) fn new(
        channel: &'a Channel<T, R>,
        consumer: Consumer<'a, T, R>,
        into: &'a mut D,
    ) -> Self {
        Self {
            channel,
            consumer,
            into,
        }
    }

    #[inline(always)]
    pub(crate) fn try_now(mut self, signalling: Signalling) -> Attempt<usize> {
        if self.attempt_fast(signalling) {
            Ok(1)
        } else if self.into.wanted_len() == 0 {
            Ok(0)
        } else if self.channel.hand_off().is_none() && self.consumer.is_idle() {
            Err(Failure::WouldBlock)
        } else {
            self.channel.core().try_receive(&mut { self }, signalling)
        }
    }

    #[inline(always)]
    fn attempt_fast(&mut self, signalling: Signalling) -> bool {
        let has_message = self.into.fill_fast(&mut self.consumer);
        if has_message {
            self.channel.state.semaphore.release(1, signalling);
        }
        has_message
    }

    /// Receives, or has `waker` woken when that may succeed.
    ///
    /// The coop budget comes first, as in tokio, so that a task that yields has taken no message.
    #[inline(always)]
    pub(crate) fn poll(mut self, waiter: Waiter<'_>, waker: &Waker) -> Attempt<usize> {
        let core = self.channel.core();
        let budget = if R::SOLE {
            Budget::Cooperative
        } else {
            core.receive_budget
        };
        if self.into.wanted_len() == 0 {
            // As in tokio, this spends a unit, and leaves an earlier waker in place.
            return budget.spend(waker).map(|()| 0);
        } else if budget.check(waker).is_err() {
            return core.yield_receive(waiter, waker);
        }
        let is_clear = waiter.gate.is_clear_of(waiter.registration);
        let outcome = if is_clear && self.attempt_fast(Signalled) {
            *waiter.registration = Registration::Nowhere;
            Ok(1)
        } else {
            self.poll_without_budget(waiter, waker)
        };
        if !would_block(&outcome) {
            _ = budget.spend(waker);
        }
        outcome
    }

    #[inline(always)]
    pub(crate) fn poll_without_budget(self, waiter: Waiter<'_>, waker: &Waker) -> Attempt<usize> {
        let core = self.channel.core();
        core.want_len(self.into.wanted_len());
        core.poll_receive(&mut { self }, waiter, waker)
    }

    /// Blocks the thread until a receive succeeds, the channel ends, or the deadline passes.
    #[inline(always)]
    pub(crate) fn block(mut self, waiter: Waiter<'_>, deadline: Deadline) -> Attempt<usize> {
        if self.attempt_fast(Signalled) {
            return Ok(1);
        } else if self.into.wanted_len() == 0 {
            return Ok(0);
        }
        let core = self.channel.core();
        core.want_len(self.into.wanted_len());
        core.block_receive(&mut { self }, waiter, deadline)
    }
}

impl<T, R: Receivers, D: Destination<T, R>> AnyReceive for Receive<'_, T, R, D> {
    fn attempt(&mut self, visit: Option<&mut Visit<'_>>) -> Attempt<usize> {
        if let Some((hand_off, visit)) = self.channel.hand_off().zip(visit) {
            self.into.fill_with(|| hand_off.receive(visit))
        } else {
            self.into.fill(&mut self.consumer, self.channel.core())
        }
    }

    fn consumer(&mut self) -> RawConsumer<'_> {
        self.consumer.raw()
    }
}
