//! One receive from a rendezvous, and when it counts as waiting.
//!
//! Receivers sleep at the channel's ordinary gates. Between two polls, a future counts as waiting for
//! as long as it is registered at one.

use std::task::Waker;

use super::hand_off::DELIVERED;
use super::{Lobby, Rendezvous};
use crate::attempt::{Attempt, Failure};
use crate::channel::sleep::{AnyReceive, Waiter};
use crate::signal::{Deadline, StoredWaker};

/// If it is counted as waiting, that ends when it is dropped.
pub(crate) struct Visit<'a> {
    rendezvous: Rendezvous<'a>,
    is_blocking: bool,
    /// Whether it is to be counted as waiting after an attempt that gets nothing.
    will_wait: bool,
    is_counted: bool,
}

impl<'a> Visit<'a> {
    /// A receive that does not wait, and so takes no offer.
    pub(crate) fn passing(rendezvous: Rendezvous<'a>) -> Self {
        Self {
            rendezvous,
            is_blocking: false,
            will_wait: false,
            is_counted: false,
        }
    }

    pub(crate) fn poll(
        rendezvous: Rendezvous<'a>,
        receive: &mut dyn AnyReceive,
        Waiter(gate, registration): Waiter<'_>,
        waker: &Waker,
    ) -> Attempt<usize> {
        let mut visit = Self::passing(rendezvous);
        (visit.will_wait, visit.is_counted) = (true, !registration.is_empty());
        let outcome = gate.poll(registration, waker, || receive.attempt(Some(&mut visit)));
        // From here on the registration stands for the count.
        visit.is_counted &= registration.is_empty();
        outcome
    }

    pub(crate) fn block(
        rendezvous: Rendezvous<'a>,
        receive: &mut dyn AnyReceive,
        deadline: Deadline,
    ) -> Attempt<usize> {
        let (gate, spin) = (&rendezvous.core.receiving, &rendezvous.core.spin);
        let mut visit = Self::passing(rendezvous);
        (visit.will_wait, visit.is_blocking) = (true, true);
        let mut attempt = || receive.attempt(Some(&mut visit));
        let outcome = attempt().or_else(|_| gate.block(spin, deadline, attempt, || ()));
        // A sender may have returned `Ok` on the strength of this receive, so it takes or leaves in one step.
        visit.will_wait = false;
        outcome.or_else(|failure| receive.attempt(Some(&mut visit)).or(Err(failure)))
    }

    /// Books the next message as received, and calls `take` with its parcel's id under the lock.
    pub(super) fn attempt(&mut self, take: &mut dyn FnMut(u64)) -> Attempt<()> {
        let rendezvous = self.rendezvous;
        let (_, sender) =
            rendezvous.update(|lobby| self.book(lobby).inspect(|(id, _)| take(*id)))?;
        sender.map(StoredWaker::wake);
        Ok(())
    }

    /// Returns the id of the next parcel and, if that is an offer, whom to wake.
    fn book(&mut self, lobby: &mut Lobby) -> Attempt<(u64, Option<StoredWaker>)> {
        let core = self.rendezvous.core;
        self.count(lobby, self.is_counted || self.will_wait);
        let may_take_offer = self.is_counted && lobby.is_offer_due() && !core.is_closed();
        let outcome = if lobby.delivered > 0 {
            lobby.delivered -= 1;
            Ok((DELIVERED, None))
        } else if let Some(offer) = may_take_offer.then(|| lobby.line.pop_first()).flatten() {
            Ok((offer.id, offer.waker))
        } else if core.queue.is_closed() {
            // The queue has no other use here. Its close says that no permit is left.
            Err(Failure::Closed)
        } else {
            Err(Failure::WouldBlock)
        };
        lobby.received += u64::from(outcome.is_ok());
        self.will_wait &= matches!(outcome, Err(Failure::WouldBlock));
        self.count(lobby, self.will_wait);
        outcome
    }

    fn count(&mut self, lobby: &mut Lobby, is_waiting: bool) {
        let change = i64::from(is_waiting) - i64::from(self.is_counted);
        lobby.count_receives(change, self.is_blocking);
        self.is_counted = is_waiting;
    }
}

impl Drop for Visit<'_> {
    fn drop(&mut self) {
        if self.is_counted {
            self.rendezvous.update(|lobby| self.count(lobby, false));
        }
    }
}
