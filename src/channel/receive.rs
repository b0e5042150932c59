//! Receiving, for every kind of receiver: pop messages, then release their credits.
//!
//! Releasing a credit is what wakes a waiting sender. A receive that finds nothing registers at a
//! gate, where the next send wakes it. One message, a batch and a peek all take this path, and
//! differ only in their [`Destination`].

use std::mem;
use std::task::Waker;

use super::state::Channel;
use crate::attempt::Signalling::{self, Signalled, Unsignalled};
use crate::attempt::{Attempt, Failure, drop_all, would_block};
use crate::queue::{Consumer, Receivers, Sole};
use crate::signal::{Blocker, Deadline, Gate, Registration};

/// Where a receive puts what it gets.
pub(crate) trait Destination<T, R: Receivers> {
    /// Returns the number of messages that it has removed from the queue.
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, R>) -> Attempt<usize>;
}

impl<T, R: Receivers> Destination<T, R> for Option<T> {
    #[inline]
    fn fill_from(&mut self, consumer: &mut Consumer<'_, T, R>) -> Attempt<usize> {
        consumer.pop(self)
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

impl<T, R: Receivers> Channel<T, R> {
    #[inline]
    pub(super) fn stop_receiving(&self, gate: &Gate, wait: &mut ReceiveWait) {
        if wait.has_lent {
            wait.has_lent = false;
            self.semaphore.overdraw();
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
    #[inline]
    pub(crate) fn try_recv(
        &mut self,
        into: &mut impl Destination<T, R>,
        signalling: Signalling,
    ) -> Attempt<usize> {
        self.attempt(into, signalling, &mut false)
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
            Err(Failure::Closed) if !self.channel.end_is_final() => Err(Failure::WouldBlock),
            Err(failure) => Err(failure),
        }
    }

    /// Receives, or has `waker` woken when that may succeed.
    ///
    /// The coop budget comes first, as in tokio, so that a task that yields has consumed neither a
    /// message nor a notification that another receiver could use.
    #[inline]
    pub(super) fn poll(
        &mut self,
        into: &mut impl Destination<T, R>,
        gate: &Gate,
        wait: &mut ReceiveWait,
        waker: &Waker,
    ) -> Attempt<usize> {
        let channel = self.channel;
        let outcome = channel.receive_budget.spend_on(waker, || {
            channel.standby.leave(&mut wait.has_yielded);
            let ReceiveWait {
                registration,
                has_lent,
                ..
            } = wait;
            let outcome = gate.poll(registration, waker, || {
                self.attempt(into, Signalled, has_lent)
            });
            if would_block(&outcome) {
                self.let_senders_in(has_lent);
                self.before_sleep();
            }
            outcome
        });
        outcome.unwrap_or_else(|| {
            // Several receivers get enough turns without the standby.
            if channel.receiver_count() == 1 {
                channel.standby.enter(&mut wait.has_yielded, waker);
            }
            Err(Failure::WouldBlock)
        })
    }

    /// Blocks the thread until a receive succeeds, the channel ends, or the deadline passes.
    #[inline]
    pub(super) fn block(
        &mut self,
        into: &mut impl Destination<T, R>,
        wait: &mut ReceiveWait,
        deadline: Deadline,
    ) -> Attempt<usize> {
        match self.try_recv(into, Signalled) {
            Err(Failure::WouldBlock) => self.block_slow(into, wait, deadline),
            outcome => outcome,
        }
    }

    #[inline(never)]
    fn block_slow(
        &mut self,
        into: &mut impl Destination<T, R>,
        ReceiveWait {
            registration,
            has_lent,
            ..
        }: &mut ReceiveWait,
        deadline: Deadline,
    ) -> Attempt<usize> {
        let Channel {
            receiving, spin, ..
        } = self.channel;
        self.let_senders_in(has_lent);
        let mut blocker = Blocker::new(spin, deadline);
        if let Some(outcome) = blocker.spin(|| self.attempt(into, Signalled, has_lent)) {
            return outcome;
        }
        loop {
            match receiving.poll(registration, blocker.waker(), || {
                self.attempt(into, Signalled, has_lent)
            }) {
                Err(Failure::WouldBlock) => self.let_senders_in(has_lent),
                outcome => return outcome,
            }
            blocker.wait(|| self.before_sleep())?;
        }
    }

    /// Keeps a receiver from waiting for senders that are themselves waiting.
    #[inline]
    fn let_senders_in(&self, has_lent: &mut bool) {
        let semaphore = &self.channel.semaphore;
        if !R::SOLE && semaphore.is_rendezvous() && !mem::replace(has_lent, true) {
            semaphore.give_back(1);
        }
        semaphore.signal_if_deferred();
    }

    #[inline]
    fn before_sleep(&mut self) {
        let semaphore = &self.channel.semaphore;
        self.consumer
            .before_sleep(|| semaphore.has_waiters() || semaphore.has_unclaimed_grants());
    }

    /// For the last receiver, as it is dropped. A send that races with this is either dropped here,
    /// or finds its slot skipped and the queue closed.
    pub(super) fn disconnect(mut self) {
        self.channel.disconnect();
        if !self.channel.is_empty() {
            drop_all(|message| self.try_recv(message, Unsignalled));
        }
        // Without a sender, the whole channel is about to be freed.
        if self.channel.sender_count() + self.channel.weak_sender_count() > 0 || !R::SOLE {
            self.consumer.release_memory();
        }
    }
}
