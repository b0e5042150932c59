//! Receiving, for every kind of receiver: pop messages, then release their credits.
//!
//! Releasing a credit is what wakes a waiting sender. A receive that finds nothing goes to `sleep`.
//! One message, a batch and a peek all take this path, and differ only in their [`Destination`].

use std::task::Waker;

use super::rendezvous::Visit;
use super::sleep::{Take, Waiter};
use super::state::{Channel, Core};
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure, finished};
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
        self.buffer.reserve(1);
        self.buffer.push(next()?);
        let take_another = |_| {
            self.buffer.try_reserve(1).ok()?;
            next().map(|message| self.buffer.push(message)).ok()
        };
        Ok(1 + (1..self.limit).map_while(take_another).count())
    }

    fn wanted_len(&self) -> u32 {
        u32::from(self.limit > 0)
    }
}

/// One call that receives, and where it waits.
pub(crate) struct Receive<'a, T, R: Receivers, D>(
    pub(super) Taker<'a, T, R, D>,
    pub(super) Waiter<'a>,
);

/// A channel, the right to receive from it, and where its messages go.
type Taker<'a, T, R, D> = (&'a Channel<T, R>, Consumer<'a, T, R>, &'a mut D);

impl<T, R: Receivers, D: Destination<T, R>> Receive<'_, T, R, D> {
    #[inline(always)]
    pub(crate) fn try_now(self, how: Signalling) -> Attempt<usize> {
        let Self((channel, mut consumer, into), _) = self;
        if into.fill_fast(&mut consumer) {
            channel.core().semaphore.release(1, how);
            Ok(1)
        } else if into.wanted_len() == 0 {
            Ok(0)
        } else if channel.hand_off().is_none() && consumer.is_idle() {
            Err(Failure::WouldBlock)
        } else {
            let taker = &mut (channel, consumer, into);
            channel.core().try_receive(taker, how)
        }
    }

    /// Receives, or has `waker` woken when that may succeed.
    ///
    /// The coop budget comes first, as in tokio, so that a task that yields has taken no message.
    #[inline(always)]
    pub(crate) fn poll(self, waker: &Waker) -> Attempt<usize> {
        let Self((channel, mut consumer, into), waiter) = self;
        let core = channel.core();
        let budget = match R::SOLE {
            true => Budget::Cooperative,
            false => core.receive_budget,
        };
        if into.wanted_len() == 0 {
            // As in tokio, this spends a unit, and leaves an earlier waker in place.
            return budget.spend(waker).map(|()| 0);
        } else if budget.check(waker).is_err() {
            return core.yield_receive(waiter, waker);
        }
        let outcome = if waiter.0.is_clear_of(waiter.1) && into.fill_fast(&mut consumer) {
            *waiter.1 = Registration::Nowhere;
            core.semaphore.release(1, Signalled);
            Ok(1)
        } else {
            let receive = Self((channel, consumer, into), waiter);
            finished(receive.poll_unbudgeted(waker)).ok_or(Failure::WouldBlock)?
        };
        _ = budget.spend(waker);
        outcome
    }

    /// As `poll`, but it neither needs nor spends any coop budget.
    #[inline(always)]
    pub(crate) fn poll_unbudgeted(self, waker: &Waker) -> Attempt<usize> {
        let Self(mut taker @ (channel, ..), waiter) = self;
        channel.core().want_len(taker.2.wanted_len());
        channel.core().poll_receive(&mut taker, waiter, waker)
    }

    /// Blocks the thread until a receive succeeds, the channel ends, or the deadline passes.
    #[inline(always)]
    pub(crate) fn block(self, until: Deadline) -> Attempt<usize> {
        let Self((channel, mut consumer, into), waiter) = self;
        let core = channel.core();
        if into.fill_fast(&mut consumer) {
            core.semaphore.release(1, Signalled);
            return Ok(1);
        } else if into.wanted_len() == 0 {
            return Ok(0);
        }
        core.want_len(into.wanted_len());
        let taker = &mut (channel, consumer, into);
        finished(core.attempt(taker)).unwrap_or_else(|| {
            // A sole receiver may have left a task's waker behind, which would take the wakeup.
            core.stop_receiving(waiter);
            core.block_receive(taker, until)
        })
    }
}

impl<T, R: Receivers, D: Destination<T, R>> Take for Taker<'_, T, R, D> {
    fn attempt(&mut self, visit: Option<&mut Visit<'_>>) -> Attempt<usize> {
        let (channel, consumer, into) = self;
        match channel.hand_off().zip(visit) {
            Some((hand_off, visit)) => into.fill_with(|| hand_off.receive(visit)),
            None => into.fill(consumer, channel.core()),
        }
    }

    fn consumer(&mut self) -> RawConsumer<'_> {
        self.1.raw()
    }
}
