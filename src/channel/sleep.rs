//! How a receive waits: it registers at a gate, where the next send wakes it.

use std::task::Waker;

use super::state::Core;
use crate::attempt::Signalling::{self, Signalled, Unsignalled};
use crate::attempt::{Attempt, Failure, would_block};
use crate::queue::RawConsumer;
use crate::semaphore::Fairness;
use crate::signal::{Deadline, Gate, Registration, ThreadWait};

/// A receive, without the type of its messages.
pub(super) trait Receive {
    /// Returns the number of messages that it has removed from the queue.
    fn attempt(&mut self, core: Core<'_>) -> Attempt<usize>;

    fn consumer(&mut self) -> RawConsumer<'_>;
}

impl Core<'_> {
    /// Releases the credits of what an attempt has received.
    #[inline]
    pub(super) fn after_attempt(
        self,
        outcome: Attempt<usize>,
        signalling: Signalling,
    ) -> Attempt<usize> {
        let count = outcome.map_err(|failure| self.receive_failure(failure))?;
        self.semaphore.release(count, signalling);
        Ok(count)
    }

    /// What a failure of the queue means for a receive: its close may not yet be the channel's end.
    #[inline]
    pub(super) fn receive_failure(self, failure: Failure) -> Failure {
        match failure {
            Failure::Closed if !self.end_is_final() => Failure::WouldBlock,
            failure => failure,
        }
    }

    pub(super) fn poll_receive(
        self,
        receive: &mut dyn Receive,
        gate: &Gate,
        registration: &mut Registration,
        waker: &Waker,
    ) -> Attempt<usize> {
        if let Registration::Standby = registration {
            self.stop_receiving(gate, registration);
        }
        let outcome = gate.poll(registration, waker, || {
            self.after_attempt(receive.attempt(self), Signalled)
        });
        if would_block(&outcome) {
            // A sender that stands by can refill the channel before more receivers go to sleep.
            self.standby.notify();
            self.semaphore.signal_if_deferred();
            self.before_sleep(receive);
        }
        outcome
    }

    pub(super) fn block_receive(
        self,
        receive: &mut dyn Receive,
        registration: &mut Registration,
        deadline: Deadline,
    ) -> Attempt<usize> {
        let attempt = |receive: &mut dyn Receive| {
            let outcome = self.after_attempt(receive.attempt(self), Signalled);
            // The senders that this receive waits for may themselves be waiting.
            outcome.inspect_err(|_| self.semaphore.signal_if_deferred())
        };
        if let Registration::Standby = registration {
            self.stop_receiving(&self.receiving, registration);
        }
        match attempt(receive) {
            Err(Failure::WouldBlock) => {}
            outcome => return outcome,
        }
        let mut thread = ThreadWait::new(&self.spin, deadline);
        if let Some(outcome) = thread.spin(|| attempt(receive)) {
            return outcome;
        }
        loop {
            match self
                .receiving
                .poll(registration, thread.waker(), || attempt(receive))
            {
                Err(Failure::WouldBlock) => {}
                outcome => return outcome,
            }
            let woken = thread.wait(|| self.before_sleep(receive));
            woken.inspect_err(|_| self.receiving.leave(registration))?;
        }
    }

    #[inline]
    fn before_sleep(self, receive: &mut dyn Receive) {
        let are_more_coming = || self.semaphore.has_waiters() || self.semaphore.open_grants() > 0;
        receive.consumer().before_sleep(are_more_coming);
    }

    /// For a receive that has no budget left.
    #[cold]
    pub(super) fn yield_receive(
        self,
        gate: &Gate,
        registration: &mut Registration,
        waker: &Waker,
    ) -> Attempt<usize> {
        // It may never have any, so it must not keep a wakeup from the other receivers.
        if !self.is_sole {
            self.stop_receiving(gate, registration);
        }
        // The standby is for a lone receiver that its senders can outrun. More senders than there is
        // capacity cannot, if they take turns.
        let is_crowded = self.semaphore.fairness() == Fairness::Fair
            && self
                .semaphore
                .capacity()
                .is_some_and(|capacity| self.sender_count() > capacity);
        if self.receiver_count() == 1
            && self.lobby.is_none()
            && !is_crowded
            && self.standby.enter(waker)
        {
            gate.leave(registration);
            *registration = Registration::Standby;
        }
        Err(Failure::Yielded)
    }

    /// Ends a receive's wait. A wakeup that it has not used goes to another.
    #[inline]
    pub(super) fn stop_receiving(self, gate: &Gate, registration: &mut Registration) {
        if !registration.is_empty() {
            self.cancel_receive(gate, registration);
        }
    }

    #[inline(never)]
    fn cancel_receive(self, gate: &Gate, registration: &mut Registration) {
        if let Registration::Standby = registration {
            self.standby.leave();
        } else if let Some(lobby) = &self.lobby {
            self.in_lobby(lobby, |lobby| lobby.count_out(false));
        }
        gate.leave(registration);
    }

    /// For the last receiver, as it is dropped. A send that races with this is either dropped here,
    /// or finds its slot skipped and the queue closed.
    pub(super) fn drop_last_receiver(self, mut consumer: RawConsumer<'_>) {
        self.disconnect();
        let (count, first_panic) = consumer.drop_messages();
        self.semaphore.release(count, Unsignalled);
        // Senders may keep the channel alive.
        if consumer.has_grown() {
            consumer.release_memory();
        }
        first_panic.resume();
    }
}
