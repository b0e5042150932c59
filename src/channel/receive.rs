//! Receiving, for every kind of receiver: pop messages, then release their credits.
//!
//! Releasing a credit is what wakes a waiting sender. A receive that finds nothing registers at a
//! gate, where the next send wakes it. One message, a batch and a peek all take this path, and
//! differ only in their [`Destination`].

use std::mem;
use std::task::Waker;

use super::state::Channel;
use crate::attempt::Signalling::{self, Signalled, Unsignalled};
use crate::attempt::{Attempt, Failure, drop_all, finished, would_block};
use crate::pacing::yield_while;
use crate::queue::{Consumer, Receivers, Sole};
use crate::signal::{Deadline, Gate, Registration, ThreadWait};

/// Where a receive puts what it gets.
pub(crate) trait Destination<T, R: Receivers> {
    /// Returns the number of messages that it has removed from the queue.
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, R>) -> Attempt<usize>;

    /// Whether it wants no message at all, and so never waits.
    #[inline]
    fn wants_nothing(&self) -> bool {
        false
    }

    /// The fast path, which gets one message or says nothing about the queue.
    #[inline]
    fn fill_fast(&mut self, _consumer: &mut Consumer<'_, T, R>) -> bool {
        false
    }
}

impl<T, R: Receivers> Destination<T, R> for Option<T> {
    #[inline]
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, R>) -> Attempt<usize> {
        consumer.pop_slow(self)
    }

    #[inline(always)]
    fn fill_fast(&mut self, consumer: &mut Consumer<'_, T, R>) -> bool {
        consumer.pop_fast(self)
    }
}

/// Up to `limit` messages, appended to `buffer`.
pub(crate) struct UpTo<'a, T> {
    pub(crate) buffer: &'a mut Vec<T>,
    pub(crate) limit: usize,
}

impl<T, R: Receivers> Destination<T, R> for UpTo<'_, T> {
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, R>) -> Attempt<usize> {
        consumer.pop_many(self.buffer, self.limit)
    }

    fn wants_nothing(&self) -> bool {
        self.limit == 0
    }
}

/// Succeeds when there is a message, and leaves it in the queue.
pub(super) struct Peek;

impl<T> Destination<T, Sole> for Peek {
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, Sole>) -> Attempt<usize> {
        consumer.find_message().map(|_| 0)
    }
}

/// What a receive keeps from one poll to the next. Its owner calls [`Channel::stop_receiving`].
#[derive(Default)]
pub(super) struct ReceiveWait {
    registration: Registration,
    has_yielded: bool,
    /// It has lent a rendezvous channel the capacity for one message.
    has_lent: bool,
}

impl ReceiveWait {
    #[inline]
    fn is_idle(&self) -> bool {
        self.registration.is_empty() & !self.has_yielded & !self.has_lent
    }
}

impl<T, R: Receivers> Channel<T, R> {
    /// What a failure of the queue means for a receive: its close may not yet be the channel's end.
    #[inline]
    pub(super) fn receive_failure(&self, failure: Failure) -> Failure {
        match failure {
            Failure::Closed if !self.end_is_final() => Failure::WouldBlock,
            failure => failure,
        }
    }

    #[inline]
    pub(super) fn stop_receiving(&self, gate: &Gate, wait: &mut ReceiveWait) {
        if !wait.is_idle() {
            self.end_wait(gate, wait);
        }
    }

    #[inline(never)]
    fn end_wait(&self, gate: &Gate, wait: &mut ReceiveWait) {
        if wait.has_lent {
            wait.has_lent = false;
            self.semaphore.recall_loan();
        }
        self.standby.leave(&mut wait.has_yielded);
        gate.leave(&mut wait.registration);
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
        self.attempt(into, signalling, &mut false)
    }

    #[inline(always)]
    pub(super) fn attempt_fast(
        &mut self,
        into: &mut impl Destination<T, R>,
        signalling: Signalling,
    ) -> bool {
        let has_message = into.fill_fast(&mut self.consumer);
        if has_message {
            self.channel.semaphore.release(1, signalling);
        }
        has_message
    }

    #[inline]
    fn attempt(
        &mut self,
        into: &mut impl Destination<T, R>,
        signalling: Signalling,
        has_lent: &mut bool,
    ) -> Attempt<usize> {
        match into.fill_from(&mut self.consumer) {
            Ok(count) => {
                // A loan ends with the message that it let in, so that credit is not released.
                let repaid = !R::SOLE && *has_lent && count > 0 && mem::take(has_lent);
                self.channel
                    .semaphore
                    .release(count - usize::from(repaid), signalling);
                Ok(count)
            }
            Err(failure) => Err(self.channel.receive_failure(failure)),
        }
    }

    /// Receives, or has `waker` woken when that may succeed.
    ///
    /// The coop budget comes first, as in tokio, so that a task that yields has consumed neither a
    /// message nor a notification that another receiver could use.
    #[inline(always)]
    pub(super) fn poll(
        mut self,
        into: &mut impl Destination<T, R>,
        gate: &Gate,
        wait: &mut ReceiveWait,
        waker: &Waker,
    ) -> Attempt<usize> {
        if into.wants_nothing() {
            // As in tokio, this spends a unit, and leaves an earlier waker in place.
            return self.channel.receive_budget.spend(waker).map(|()| 0);
        }
        let Some(unit) = self.channel.receive_budget.take_unit(waker) else {
            self.stand_by(wait, waker);
            return Err(Failure::WouldBlock);
        };
        gate.take_slot_notification(&mut wait.registration);
        let outcome = if wait.is_idle() && self.attempt_fast(into, Signalled) {
            Ok(1)
        } else {
            self.poll_slow(into, gate, wait, waker)
        };
        if !would_block(&outcome) {
            unit.spend();
        }
        outcome
    }

    #[inline(never)]
    fn poll_slow(
        mut self,
        into: &mut impl Destination<T, R>,
        gate: &Gate,
        wait: &mut ReceiveWait,
        waker: &Waker,
    ) -> Attempt<usize> {
        let ReceiveWait {
            registration,
            has_yielded,
            has_lent,
        } = wait;
        self.channel.standby.leave(has_yielded);
        let outcome = gate.poll(registration, waker, || {
            if self.consumer.is_idle() {
                Err(Failure::WouldBlock)
            } else {
                self.attempt(into, Signalled, has_lent)
            }
        });
        if would_block(&outcome) {
            // A sender that stands by can refill the channel before more receivers go to sleep.
            self.channel.standby.notify();
            self.let_senders_in(has_lent);
            self.before_sleep();
        }
        outcome
    }

    /// For a receive that yields. The standby is for a lone receiver that its senders can outrun.
    #[cold]
    fn stand_by(self, wait: &mut ReceiveWait, waker: &Waker) {
        let channel = self.channel;
        let is_crowded = channel.semaphore.is_crowded_by(channel.sender_count());
        if channel.receiver_count() == 1 && !is_crowded {
            channel.standby.enter(&mut wait.has_yielded, waker);
        }
    }

    /// Blocks the thread until a receive succeeds, the channel ends, or the deadline passes. The
    /// caller has tried the fast path.
    #[inline(never)]
    pub(super) fn block(
        mut self,
        into: &mut impl Destination<T, R>,
        ReceiveWait {
            registration,
            has_lent,
            ..
        }: &mut ReceiveWait,
        deadline: Deadline,
    ) -> Attempt<usize> {
        match self.attempt(into, Signalled, has_lent) {
            Err(Failure::WouldBlock) => {}
            outcome => return outcome,
        }
        let Channel {
            receiving, spin, ..
        } = self.channel;
        self.let_senders_in(has_lent);
        if !R::SOLE && matches!(deadline, Deadline::Never) {
            let others_wait = || receiving.has_waiters();
            if let Some(outcome) = yield_while(others_wait, || {
                finished(self.attempt(into, Signalled, has_lent))
            }) {
                return outcome;
            }
        }
        let mut thread = ThreadWait::new(spin, deadline);
        if let Some(outcome) = thread.spin(|| self.attempt(into, Signalled, has_lent)) {
            return outcome;
        }
        loop {
            match receiving.poll(registration, thread.waker(), || {
                self.attempt(into, Signalled, has_lent)
            }) {
                Err(Failure::WouldBlock) => self.let_senders_in(has_lent),
                outcome => return outcome,
            }
            thread.wait(|| self.before_sleep())?;
        }
    }

    /// Keeps a receiver from waiting for senders that are themselves waiting.
    #[inline]
    fn let_senders_in(&self, has_lent: &mut bool) {
        let semaphore = &self.channel.semaphore;
        if !R::SOLE && semaphore.is_rendezvous() && !mem::replace(has_lent, true) {
            semaphore.lend();
        }
        semaphore.signal_if_deferred();
    }

    #[inline]
    fn before_sleep(&mut self) {
        let semaphore = &self.channel.semaphore;
        self.consumer
            .before_sleep(|| semaphore.has_waiters() || semaphore.has_open_grants());
    }

    /// For the last receiver, as it is dropped. A send that races with this is either dropped here,
    /// or finds its slot skipped and the queue closed.
    pub(super) fn disconnect(mut self) {
        self.channel.disconnect();
        drop_all(|message| {
            let outcome = self.attempt(message, Unsignalled, &mut false);
            // Senders may keep the channel alive. This comes here so that it happens even if a
            // message's destructor has panicked.
            if outcome.is_err() && self.consumer.has_grown() {
                self.consumer.release_memory();
            }
            outcome
        });
    }
}
