//! How a receive waits: it registers at a gate, where the next send wakes it.

use std::cell::RefCell;
use std::task::Waker;

use super::rendezvous::Visit;
use super::state::Core;
use crate::attempt::Signalling::{self, Signalled, Unsignalled};
use crate::attempt::{Attempt, Failure, ready_if, would_block};
use crate::queue::RawConsumer;
use crate::signal::{Deadline, Gate, Registration};

/// What the slow paths need of a receive.
pub(crate) trait Take {
    /// Returns the number of messages that it has taken. On a rendezvous it is making a `visit`.
    fn attempt(&mut self, visit: Option<&mut Visit<'_>>) -> Attempt<usize>;

    fn consumer(&mut self) -> RawConsumer<'_>;
}

/// A receive, without the type of its messages.
pub(super) type AnyReceive<'r> = &'r mut dyn Take;

/// Where a receive waits. The owner of the registration calls [`Core::stop_receiving`] if it gives up.
pub(crate) struct Waiter<'a>(pub(super) &'a Gate, pub(super) &'a mut Registration);

impl Core<'_> {
    /// Takes what there is, and releases its credits.
    #[inline(never)]
    pub(super) fn try_receive(self, receive: AnyReceive<'_>, how: Signalling) -> Attempt<usize> {
        if let Some(rendezvous) = self.rendezvous() {
            return receive.attempt(Some(&mut Visit::new(rendezvous)));
        }
        let taken = receive.attempt(None);
        let released = taken.inspect(|&count| self.semaphore.release(count, how));
        released.map_err(|failure| self.receive_failure(failure))
    }

    /// As `try_receive`, for a receive that will wait if there is nothing.
    pub(super) fn attempt(self, receive: AnyReceive<'_>) -> Attempt<usize> {
        ready_if(!self.queue.is_idle())?;
        self.try_receive(receive, Signalled)
    }

    /// What a failure of the queue means for a receive: its close may not yet be the channel's end.
    pub(crate) fn receive_failure(self, failure: Failure) -> Failure {
        match failure {
            Failure::Closed if !self.end_is_final() => Failure::WouldBlock,
            failure => failure,
        }
    }

    pub(super) fn poll_receive(
        self,
        receive: AnyReceive<'_>,
        waiter: Waiter<'_>,
        waker: &Waker,
    ) -> Attempt<usize> {
        if let Some(rendezvous) = self.rendezvous() {
            return Visit::new(rendezvous).poll(receive, waiter, waker);
        }
        let Waiter(gate, registration) = waiter;
        self.standby.end_yield(registration);
        let outcome = gate.poll(registration, waker, || self.attempt(receive));
        if would_block(&outcome) {
            // A sender that stands by can refill the channel before more receivers go to sleep.
            if !self.is_sole {
                self.standby.notify();
            }
            // The senders that this receive waits for may themselves be waiting.
            self.semaphore.signal_if_deferred();
            self.before_sleep(receive);
        }
        outcome
    }

    /// The caller has made one `attempt`, and is registered nowhere.
    pub(super) fn block_receive(self, receive: AnyReceive<'_>, until: Deadline) -> Attempt<usize> {
        if let Some(rendezvous) = self.rendezvous() {
            return Visit::new(rendezvous).block(receive, until);
        }
        let (gate, receive) = (&self.receiving, RefCell::new(receive));
        let attempt = || {
            let outcome = self.attempt(*receive.borrow_mut());
            outcome.inspect_err(|_| self.semaphore.signal_if_deferred())
        };
        let before_parking = || self.before_sleep(*receive.borrow_mut());
        gate.block(&self.spin, until, attempt, before_parking)
    }

    fn before_sleep(self, receive: AnyReceive<'_>) {
        if self.queue.may_have_unused_memory() {
            let are_more_coming = self.semaphore.has_senders();
            receive.consumer().before_sleep(are_more_coming);
        }
    }

    /// For a receive that has no budget left.
    #[cold]
    pub(super) fn yield_receive(self, waiter: Waiter<'_>, waker: &Waker) -> Attempt<usize> {
        let Waiter(gate, registration) = waiter;
        // It may never have any, so it must not keep a wakeup from the other receivers.
        if !self.is_sole {
            self.stop_receiving(Waiter(gate, registration));
        }
        // The standby is for a lone receiver that its senders can outrun.
        if self.receiver_count() == 1 && !self.is_crowded() && self.standby.enter(waker) {
            gate.leave(registration);
            *registration = Registration::Standby;
        }
        Err(Failure::Yielded)
    }

    /// Ends a receive's wait. A wakeup that it has not used goes to another.
    pub(super) fn stop_receiving(self, Waiter(gate, registration): Waiter<'_>) {
        self.standby.end_yield(registration);
        if let Some(rendezvous) = self.rendezvous().filter(|_| !registration.is_empty()) {
            rendezvous.update(|lobby| lobby.receives -= 1);
        }
        gate.leave(registration);
    }

    /// For the last receiver, as it is dropped. A send that races with this is either dropped here,
    /// or finds its slot skipped and the queue closed.
    pub(super) fn drop_last_receiver(self, mut consumer: RawConsumer<'_>) {
        self.disconnect();
        let (count, first_panic) = consumer.drop_messages();
        self.after_last_receive(consumer, count);
        first_panic.resume();
    }

    /// It is a call of its own, because a chain of queued receivers repeats its caller's stack frame.
    #[inline(never)]
    fn after_last_receive(self, mut consumer: RawConsumer<'_>, count: usize) {
        self.semaphore.release(count, Unsignalled);
        // Senders may keep the channel alive.
        if consumer.has_grown() {
            consumer.release_memory();
        }
    }
}
