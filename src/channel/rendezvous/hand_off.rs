//! Moves the messages of a rendezvous, as its lobby directs.

use std::collections::VecDeque;
use std::task::Waker;

use super::lobby::{Lobby, Request, lock_for_joining};
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure};
use crate::channel::acquire::SendWait;
use crate::channel::receive::Destination;
use crate::channel::state::Core;
use crate::queue::{Batch, Receivers};
use crate::signal::{Deadline, Gate, Registration, StoredWaker, ThreadWait};
use crate::sync::{Mutex, MutexGuard, lock, lock_with_room, take_unused_memory};

/// The messages that senders have let go of, each with the id of its offer or with `DELIVERED`. They
/// come and go only under the lobby's lock.
pub(crate) type Parcels<T> = Mutex<VecDeque<(u64, T)>>;

const DELIVERED: u64 = u64::MAX;

pub(crate) struct HandOff<'a, T> {
    core: Core<'a>,
    lobby: &'a Mutex<Lobby>,
    parcels: &'a Parcels<T>,
}

/// One receive. If it is counted as waiting, that ends when it is dropped.
struct Visit<'a> {
    core: Core<'a>,
    lobby: &'a Mutex<Lobby>,
    is_blocking: bool,
    /// After a failed attempt it is counted as waiting. Otherwise it is counted no more.
    will_wait: bool,
    is_counted: bool,
}

impl Visit<'_> {
    /// Returns the id of the parcel that it gets and, for an offer, the sender to wake.
    fn attempt(&mut self, lobby: &mut Lobby) -> Attempt<(u64, Option<StoredWaker>)> {
        if self.will_wait && !self.is_counted {
            lobby.count_in(self.is_blocking);
            self.is_counted = true;
        }
        // The flag of the queue, which has no other use here, says that no permit is left.
        let has_ended = self.core.queue.is_closed();
        let outcome = lobby.receive(self.is_counted && !self.core.is_closed());
        self.will_wait &= outcome.is_err() && !has_ended;
        if self.is_counted && !self.will_wait {
            lobby.count_out(self.is_blocking);
            self.is_counted = false;
        }
        match outcome {
            Ok(offer) => Ok(offer.map_or((DELIVERED, None), |(id, waker)| (id, Some(waker)))),
            Err(_) if has_ended => Err(Failure::Closed),
            Err(failure) => Err(failure),
        }
    }
}

impl Drop for Visit<'_> {
    fn drop(&mut self) {
        if self.is_counted {
            self.core
                .in_lobby(self.lobby, |lobby| lobby.count_out(self.is_blocking));
        }
    }
}

impl<'a, T> HandOff<'a, T> {
    #[inline]
    pub(crate) fn new(core: Core<'a>, lobby: &'a Mutex<Lobby>, parcels: &'a Parcels<T>) -> Self {
        Self {
            core,
            lobby,
            parcels,
        }
    }

    #[cold]
    pub(crate) fn try_send(&self, message: &mut Option<T>, signalling: Signalling) -> Attempt<()> {
        self.try_deliver(&mut || message.take())
            .inspect(|()| self.core.after_send(false, signalling))
    }

    pub(crate) fn try_send_many(&self, batch: &mut Batch<'_, T>) -> usize {
        let len = batch.len();
        let send = |_: &usize| self.try_deliver(&mut || batch.pop_front()).is_ok();
        let sent = (0..len).take_while(send).count();
        if sent > 0 {
            self.core.after_signalled_sends(sent, false);
        }
        sent
    }

    #[cold]
    pub(crate) fn poll_send(
        &self,
        wait: &mut SendWait,
        message: &mut dyn FnMut() -> Option<T>,
        waker: &Waker,
    ) -> Attempt<()> {
        let (core, lock) = (self.core, || self.lock_to_send());
        let deliver = &mut |lobby: &mut Lobby| self.put(lobby, DELIVERED, message());
        core.poll_enter(
            (self.lobby, &lock),
            wait,
            core.semaphore.fairness(),
            waker,
            deliver,
        )?;
        core.after_send(false, Signalled);
        Ok(())
    }

    /// Uses a permit's room. It fails only if no receiver is left.
    pub(crate) fn send_on_promise(&self, message: &mut Option<T>) -> Attempt<()> {
        let mut lobby = self.lock_to_send();
        lobby.promise(-1);
        if self.core.queue.is_closed() {
            return Err(Failure::Closed);
        }
        self.put(&mut lobby, DELIVERED, message.take());
        Ok(())
    }

    #[cold]
    pub(crate) fn send_blocking(&self, message: &mut Option<T>, deadline: Deadline) -> Attempt<()> {
        let (core, mut thread) = (self.core, ThreadWait::new(&self.core.state.spin, deadline));
        let waker = StoredWaker::new(thread.waker());
        let mut lobby = self.lock_to_send();
        match core.try_enter(&lobby) {
            Err(Failure::Closed) => return Err(Failure::Closed),
            Ok(()) if lobby.is_receipt_certain() => {
                self.put(&mut lobby, DELIVERED, message.take());
                core.serve(self.lobby, lobby);
                core.after_send(false, Signalled);
                return Ok(());
            }
            _ => {}
        }
        let id = lobby.line.join(None, Request::Offer, waker);
        self.put(&mut lobby, id, message.take());
        core.serve(self.lobby, lobby);
        core.wake_if_unsignalled();
        loop {
            let waited = thread.wait(|| ());
            let mut lobby = lock(self.lobby);
            if waited.is_err() || lobby.line.find(id).is_none() {
                let _waker = lobby.line.remove(id);
                *message = self.take(id);
                core.serve(self.lobby, lobby);
                // An offer that has left the line and was not taken has been put out by a close.
                return if message.is_none() {
                    Ok(())
                } else {
                    waited.and(Err(Failure::Closed))
                };
            }
        }
    }

    /// It does not wait, so it takes no offer.
    #[cold]
    pub(crate) fn try_recv<R: Receivers>(
        &self,
        into: &mut impl Destination<T, R>,
    ) -> Attempt<usize> {
        let mut visit = self.visit(false, false);
        into.fill_with(|| self.receive(&mut visit))
    }

    #[cold]
    pub(crate) fn poll_recv<R: Receivers>(
        &self,
        into: &mut impl Destination<T, R>,
        gate: &Gate,
        registration: &mut Registration,
        waker: &Waker,
    ) -> Attempt<usize> {
        let mut visit = self.visit(true, false);
        visit.is_counted = registration.is_at_gate();
        let mut attempt = || into.fill_with(|| self.receive(&mut visit));
        let outcome = poll_at(gate, registration, waker, &mut attempt);
        // From here on the registration stands for the count.
        visit.is_counted &= !registration.is_at_gate();
        outcome
    }

    #[cold]
    pub(crate) fn recv_blocking<R: Receivers>(
        &self,
        into: &mut impl Destination<T, R>,
        deadline: Deadline,
    ) -> Attempt<usize> {
        let (core, mut visit) = (self.core, self.visit(true, true));
        let mut attempt = |visit: &mut Visit<'_>| into.fill_with(|| self.receive(visit));
        let outcome = attempt(&mut visit).or_else(|_| {
            core.receiving
                .block(&core.spin, deadline, || attempt(&mut visit))
        });
        if outcome != Err(Failure::TimedOut) {
            return outcome;
        }
        // A sender may have returned `Ok` on the strength of this receive.
        visit.will_wait = false;
        attempt(&mut visit).or(outcome)
    }

    fn visit(&self, will_wait: bool, is_blocking: bool) -> Visit<'a> {
        let (core, lobby, is_counted) = (self.core, self.lobby, false);
        Visit {
            core,
            lobby,
            is_blocking,
            will_wait,
            is_counted,
        }
    }

    fn receive(&self, visit: &mut Visit<'_>) -> Attempt<T> {
        let mut lobby = lock(self.lobby);
        let taken = visit
            .attempt(&mut lobby)
            .map(|(id, sender)| (self.take(id), sender));
        let _unused_memory = take_unused_memory(&mut lock(self.parcels));
        self.core.serve(self.lobby, lobby);
        let (message, sender) = taken?;
        sender.map(StoredWaker::wake);
        Ok(message.expect("the lobby has booked a parcel"))
    }

    fn try_deliver(&self, message: &mut dyn FnMut() -> Option<T>) -> Attempt<()> {
        let mut lobby = self.lock_to_send();
        self.core.try_enter(&lobby)?;
        self.put(&mut lobby, DELIVERED, message());
        self.core.serve(self.lobby, lobby);
        Ok(())
    }

    /// Locks the lobby, once both a sender and a parcel can be added without allocating.
    fn lock_to_send(&self) -> MutexGuard<'a, Lobby> {
        loop {
            let (lobby, parcels) = (lock_for_joining(self.lobby), lock(self.parcels));
            if parcels.len() < parcels.capacity() {
                return lobby;
            }
            drop((parcels, lobby));
            drop(lock_with_room(self.parcels, |parcels| parcels));
        }
    }

    fn put(&self, lobby: &mut Lobby, id: u64, message: Option<T>) {
        if let Some(message) = message {
            lock(self.parcels).push_back((id, message));
            if id == DELIVERED {
                lobby.deliver();
            }
        }
    }

    /// The oldest parcel with this id.
    fn take(&self, id: u64) -> Option<T> {
        let mut parcels = lock(self.parcels);
        let index = parcels.iter().position(|parcel| parcel.0 == id)?;
        parcels.remove(index).map(|parcel| parcel.1)
    }
}

/// Keeps the gate's code out of that for each type of message.
fn poll_at(
    gate: &Gate,
    registration: &mut Registration,
    waker: &Waker,
    attempt: &mut dyn FnMut() -> Attempt<usize>,
) -> Attempt<usize> {
    gate.poll(registration, waker, attempt)
}
