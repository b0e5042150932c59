//! The channel of capacity 0: a hand-off under its lobby's lock, in place of the queue and the
//! semaphore.
//!
//! A receive that waits is room for one message. Who may use that room depends on who can be dropped:
//!
//! - A blocked sender leaves an *offer* of its message, and returns `Ok` once a receive has taken it.
//! - A send future keeps its message. It is woken for its *turn*, and then *delivers* the message if a
//!   receive is still waiting. So does `try_send`, without the wait.
//! - A blocking receive never leaves a delivered message behind. A receive future can, by being
//!   dropped, and the message then waits for the next receive.
//!
//! The [`Lobby`] keeps these books. [`Rendezvous`] has its lock and a sender's part in it, a [`Visit`]
//! is a receive's part, and [`HandOff`] moves the messages.

use std::collections::VecDeque;
use std::mem;
use std::task::Waker;

use super::sleep::{AnyReceive, Waiter};
use super::state::Core;
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure, open_if, ready_if, would_block};
use crate::queue::Stats;
use crate::semaphore::{Fairness, Stage, Wait};
use crate::signal::{Backpressure, Deadline, StoredWaker, WaitQueue, block_on};
use crate::sync::{Mutex, MutexGuard, grow, lock, lock_with_room, take_unused_memory};

/// What a sender in line is waiting for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Request {
    /// A receive that takes its message.
    Offer,
    /// Room that is kept for it until it runs.
    #[default]
    Turn,
    /// Room that a running sender may take first, on an unfair channel.
    Invitation,
    /// Only the news that there is room, for a flushed sink.
    Wakeup,
}

/// Who is waiting, and whose turn it is. This is plain data, which its owner locks.
#[derive(Default)]
pub(crate) struct Lobby {
    line: WaitQueue<Request>,
    /// The receives that are waiting, and how many of those are blocking calls.
    pub(super) receives: i64,
    blocking_receives: i64,
    /// Messages that are sent and not yet received.
    pub(super) delivered: i64,
    /// Room that permits hold.
    pub(super) promised: i64,
    /// Senders that have been woken for a turn or by an invitation, and have not yet run.
    turns: i64,
    invitations: i64,
    received: u64,
    /// `None` until somebody asks.
    backpressure: Option<Backpressure>,
}

type Locked<'a> = MutexGuard<'a, Lobby>;

impl Lobby {
    /// The waiting receives that have no message, permit or sender's turn. It can be negative.
    fn room(&self) -> i64 {
        self.receives - self.delivered - self.promised - self.turns
    }

    /// The room that a sender may use without waiting.
    pub(super) fn free(&self, fairness: Fairness) -> usize {
        let ahead = usize::from(fairness == Fairness::Fair) * self.line.len();
        (self.room().max(0) as usize).saturating_sub(ahead)
    }

    /// Whether any sender is waiting, or has its turn and has yet to run.
    pub(super) fn has_senders(&self) -> bool {
        !self.line.is_empty() || self.turns > 0
    }

    fn is_offer_due(&self) -> bool {
        self.room() > 0 && self.line.first() == Some(Request::Offer)
    }

    /// Whether the sender may use room now. If not, and it has a waker, it waits in the place that it
    /// had, if any. What is left in `waker` is for the caller to drop outside the lock.
    fn admit(&mut self, wait: &mut Wait, rule: Fairness, waker: &mut Option<StoredWaker>) -> bool {
        let (before, id) = (wait.stage, wait.id());
        let place = id.zip(waker.as_mut());
        if place.is_some_and(|(id, waker)| self.line.swap_waker(id, waker)) {
            return false;
        }
        // It is out of the line by now, so this returns no waker.
        self.leave(wait);
        let has_room = match before {
            // If there are too few receives for all the turns, the first to run has one.
            Stage::InLine(..) => self.room() + self.turns > 0,
            Stage::Unfair(_) => self.room() > 0,
            _ => self.free(rule) > 0,
        };
        if let Some(waker) = waker.take_if(|_| !has_room) {
            wait.passed_over += u8::from(matches!(before, Stage::Unfair(_)));
            let waker_id = waker.id();
            wait.stage = match wait.is_fair(rule) {
                true => Stage::InLine(self.line.join(id, Request::Turn, waker), waker_id),
                false => Stage::Unfair(self.line.join(id, Request::Invitation, waker)),
            };
        }
        has_room
    }

    /// Ends a sender's wait, and returns its waker for the caller to drop outside the lock.
    pub(super) fn leave(&mut self, wait: &mut Wait) -> Option<StoredWaker> {
        let (id, stage) = (wait.id(), mem::take(&mut wait.stage));
        let waker = self.line.remove(id?);
        match stage {
            _ if waker.is_some() => {}
            Stage::InLine(..) => self.turns = (self.turns - wait.wanted as i64).max(0),
            _ => self.invitations -= 1,
        }
        waker
    }

    /// As [`Semaphore::set_wanted`](crate::semaphore::Semaphore::set_wanted).
    pub(super) fn set_wanted(&mut self, id: u64, wanted: usize) -> bool {
        let request = [Request::Wakeup, Request::Turn][wanted];
        self.line.set_request(id, request)
    }

    /// Takes the first sender out of the line, if there is room for it and it has made no offer.
    /// This follows every change, until it returns `None`.
    fn serve_first(&mut self) -> Option<StoredWaker> {
        if let Some(backpressure) = &mut self.backpressure {
            backpressure.update(!self.line.is_empty());
        }
        // An invitation is void once a running sender has taken its room.
        self.invitations = self.invitations.min(self.room()).max(0);
        let has_room = self.room() > self.invitations;
        match self.line.first().filter(|_| has_room)? {
            Request::Offer => return None,
            Request::Turn => self.turns += 1,
            Request::Invitation => self.invitations += 1,
            Request::Wakeup => {}
        }
        self.line.pop_first()?.waker
    }

    /// The first call starts the clock.
    pub(super) fn report(&mut self, stats: &mut Stats) {
        (stats.sent, stats.received) = (self.received + self.delivered as u64, self.received);
        (stats.senders_waiting, stats.sends_waited) = (self.line.len(), self.line.joined);
        let backpressure = self.backpressure.get_or_insert_default();
        stats.backpressure = backpressure.total(!self.line.is_empty());
    }
}

/// A channel of capacity 0, without the type of its messages.
#[derive(Clone, Copy)]
pub(crate) struct Rendezvous<'a>(pub(super) Core<'a>, pub(super) &'a Mutex<Lobby>);

/// The wait and the waker of a sender that is being polled. A `try_` call has neither.
type Polling<'w> = Option<(&'w mut Wait, &'w Waker)>;

impl<'a> Rendezvous<'a> {
    /// Calls `change` under the lock, and then wakes whoever can go on.
    pub(super) fn update<R>(self, change: impl FnOnce(&mut Lobby) -> R) -> R {
        let mut lobby = lock(self.1);
        let result = change(&mut lobby);
        self.unlock(lobby);
        result
    }

    /// Follows any change, and wakes whoever can go on.
    fn unlock(self, mut lobby: Locked<'a>) {
        while let Some(waker) = lobby.serve_first() {
            drop(lobby);
            waker.wake();
            lobby = lock(self.1);
        }
        let is_offer_due = lobby.is_offer_due();
        let _unused_memory = take_unused_memory(lobby.line.buffer());
        drop(lobby);
        if is_offer_due {
            self.0.wake_receivers(1);
        }
    }

    #[inline(never)]
    fn lock_to_join(self) -> Locked<'a> {
        lock_with_room(self.1, |lobby| lobby.line.buffer())
    }

    /// If there is room for the sender, calls `use_room` under the guard that `lock_lobby` returns.
    fn enter(
        self,
        sender: Polling<'_>,
        lock_lobby: &dyn Fn() -> Locked<'a>,
        use_room: &mut dyn FnMut(&mut Lobby),
    ) -> Attempt<()> {
        let (core, fairness) = (self.0, self.0.semaphore.fairness);
        let mut attempt = |wait: &mut Wait, mut waker: Option<StoredWaker>| {
            let mut lobby = lock_lobby();
            // A close that has already emptied the line would never wake this sender.
            core.ensure_open()?;
            let admitted = ready_if(lobby.admit(wait, fairness, &mut waker));
            // A try that fails has changed nothing, and so has nobody to wake.
            admitted.or(ready_if(wait.stage != Stage::Idle))?;
            let entered = admitted.map(|()| use_room(&mut lobby));
            self.unlock(lobby);
            entered
        };
        let Some((wait, waker)) = sender else {
            return attempt(&mut Wait::new(1), None);
        };
        let may_run = core.ensure_open().and(core.send_budget.check(waker));
        let outcome = may_run.and_then(|()| attempt(wait, Some(StoredWaker::new(waker))));
        match outcome {
            Err(Failure::WouldBlock) => core.wake_if_unsignalled(),
            Err(Failure::Yielded) if wait.is_fair(fairness) => {}
            Ok(()) => _ = core.send_budget.spend(waker),
            Err(_) => core.stop_sending(wait),
        }
        outcome
    }

    /// Takes room for a permit.
    pub(super) fn promise(self, sender: Polling<'_>) -> Attempt<()> {
        let promise = &mut |lobby: &mut Lobby| lobby.promised += 1;
        self.enter(sender, &|| self.lock_to_join(), promise)
    }

    /// Wakes every waiting sender. The channel is already closed.
    pub(super) fn close(self) {
        let wakers = self.update(|lobby| lobby.line.take_all());
        wakers.for_each(|waker| drop(waker.wake()));
    }
}

/// One call of a receive. If it is counted as waiting, that ends when it is dropped.
///
/// Receivers sleep at the channel's ordinary gates. Between two polls, a future counts as waiting for
/// as long as it is registered at one, and `Core::stop_receiving` counts it out if it gives up.
pub(crate) struct Visit<'a> {
    rendezvous: Rendezvous<'a>,
    is_blocking: bool,
    /// Whether it is to be counted as waiting after an attempt that gets nothing.
    will_wait: bool,
    is_counted: bool,
}

impl<'a> Visit<'a> {
    /// A receive that does not wait, and so takes no offer. `poll` and `block` make it one that does.
    pub(super) fn new(rendezvous: Rendezvous<'a>) -> Self {
        Self {
            rendezvous,
            is_blocking: false,
            will_wait: false,
            is_counted: false,
        }
    }

    pub(super) fn poll(
        mut self,
        receive: AnyReceive<'_>,
        at: Waiter<'_>,
        waker: &Waker,
    ) -> Attempt<usize> {
        let Waiter(gate, registration) = at;
        (self.will_wait, self.is_counted) = (true, !registration.is_empty());
        let outcome = gate.poll(registration, waker, || receive.attempt(Some(&mut self)));
        // From here on the registration stands for the count.
        self.is_counted &= registration.is_empty();
        outcome
    }

    pub(super) fn block(mut self, receive: AnyReceive<'_>, deadline: Deadline) -> Attempt<usize> {
        let Core { state, .. } = self.rendezvous.0;
        (self.will_wait, self.is_blocking) = (true, true);
        let mut attempt = || receive.attempt(Some(&mut self));
        let (gate, spin) = (&state.receiving, &state.spin);
        let outcome = attempt().or_else(|_| gate.block(spin, deadline, attempt, || ()));
        // A sender may have returned `Ok` on the strength of this receive, so it takes or leaves in one step.
        self.will_wait = false;
        outcome.or_else(|failure| receive.attempt(Some(&mut self)).or(Err(failure)))
    }

    /// Books the next message as received, and calls `take` with its parcel's id under the lock.
    fn attempt(&mut self, take: &mut dyn FnMut(u64)) -> Attempt<()> {
        let (core, mut sender) = (self.rendezvous.0, None);
        let outcome = self.rendezvous.update(|lobby| {
            self.count(lobby, self.is_counted || self.will_wait);
            let may_take_offer = self.is_counted && lobby.is_offer_due() && !core.is_closed();
            let next = if lobby.delivered > 0 {
                lobby.delivered -= 1;
                Ok((DELIVERED, None))
            } else if let Some(offer) = may_take_offer.then(|| lobby.line.pop_first()).flatten() {
                Ok((offer.id, offer.waker))
            } else {
                // The queue has no other use here. Its close says that no permit is left.
                open_if(!core.queue.is_closed()).and(Err(Failure::WouldBlock))
            };
            self.will_wait &= would_block(&next);
            self.count(lobby, self.will_wait);
            lobby.received += u64::from(next.is_ok());
            next.map(|(id, waker)| (_, sender) = (take(id), waker))
        });
        sender.map(StoredWaker::wake);
        outcome
    }

    fn count(&mut self, lobby: &mut Lobby, is_waiting: bool) {
        let change = i64::from(is_waiting) - i64::from(self.is_counted);
        lobby.receives += change;
        lobby.blocking_receives += change * i64::from(self.is_blocking);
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

/// The messages that senders have let go of, each with the id of its offer or with `DELIVERED`. They
/// come and go only under the lobby's lock. Their own lock is there because the lobby has no type.
pub(crate) type Parcels<T> = VecDeque<(u64, T)>;

const DELIVERED: u64 = u64::MAX;

/// Gives up a sender's message, once there is room for it.
type Source<'s, T> = &'s mut dyn FnMut() -> Option<T>;

pub(crate) struct HandOff<'a, T>(pub(super) Rendezvous<'a>, pub(super) &'a Mutex<Parcels<T>>);

impl<'a, T> HandOff<'a, T> {
    #[cold]
    pub(super) fn send(
        &self,
        message: Source<'_, T>,
        sender: Polling<'_>,
        how: Signalling,
    ) -> Attempt<()> {
        let deliver = &mut |lobby: &mut Lobby| self.put(lobby, DELIVERED, message());
        self.0.enter(sender, &|| self.lock_to_send(), deliver)?;
        self.0.0.after_send(false, how);
        Ok(())
    }

    /// Uses a permit's room. It fails only if no receiver is left.
    pub(super) fn send_on_promise(&self, message: &mut Option<T>) -> Attempt<()> {
        let mut lobby = self.lock_to_send();
        lobby.promised -= 1;
        let is_open = !self.0.0.queue.is_closed();
        self.put(&mut lobby, DELIVERED, message.take_if(|_| is_open));
        open_if(is_open)
    }

    #[cold]
    pub(super) fn send_blocking(&self, message: &mut Option<T>, deadline: Deadline) -> Attempt<()> {
        let (rendezvous @ Rendezvous(core, mutex), mut offer) = (self.0, None);
        let poll = |waker: Option<&Waker>| {
            if let Some(id) = offer {
                return ready_if(lock(mutex).line.find(id).is_none());
            }
            let waker = StoredWaker::new(waker.ok_or(Failure::WouldBlock)?);
            let mut lobby = self.lock_to_send();
            core.ensure_open()?;
            // A delivery is as good as a receipt if it wakes a receive that cannot be dropped.
            let is_receipt_certain = lobby.blocking_receives == lobby.receives;
            if is_receipt_certain && lobby.free(core.semaphore.fairness) > 0 {
                self.put(&mut lobby, DELIVERED, message.take());
                rendezvous.unlock(lobby);
                core.after_send(false, Signalled);
                return Ok(());
            }
            let id = *offer.insert(lobby.line.join(None, Request::Offer, waker));
            self.put(&mut lobby, id, message.take());
            rendezvous.unlock(lobby);
            core.wake_if_unsignalled();
            Err(Failure::WouldBlock)
        };
        // There are no retries: the offer is made at once, with the waker.
        let waited = block_on(&core.spin, deadline, false, true, poll, || ());
        let Some(id) = offer else { return waited };
        (_, *message) = rendezvous.update(|lobby| (lobby.line.remove(id), self.take_back(id)));
        // An offer that has left the line without being taken was put out by a close.
        open_if(message.is_none()).map_err(|closed| waited.err().unwrap_or(closed))
    }

    #[inline(never)]
    pub(super) fn receive(&self, visit: &mut Visit<'_>) -> Attempt<T> {
        let (mut message, mut unused_memory) = (None, None);
        visit.attempt(&mut |id| {
            let mut parcels = self.parcels();
            // The swap may reorder only offers, which are found by their ids: a delivered message is
            // always taken before any offer, and before those delivered after it.
            let index = (0..parcels.len()).find(|&index| parcels[index].0 == id);
            message = index.and_then(|index| parcels.swap_remove_front(index));
            unused_memory = take_unused_memory(&mut parcels);
        })?;
        Ok(message.expect("the lobby has booked a parcel").1)
    }

    /// Locks the lobby, once both a sender and a parcel can be added without allocating.
    fn lock_to_send(&self) -> Locked<'a> {
        loop {
            let (lobby, parcels) = (self.0.lock_to_join(), self.parcels());
            let capacity = parcels.capacity();
            if parcels.len() < capacity {
                return lobby;
            }
            drop((parcels, lobby));
            grow(self.1, |parcels| parcels, capacity);
        }
    }

    #[inline(never)]
    fn parcels(&self) -> MutexGuard<'a, Parcels<T>> {
        lock(self.1)
    }

    fn put(&self, lobby: &mut Lobby, id: u64, message: Option<T>) {
        if let Some(message) = message {
            self.parcels().push_back((id, message));
            lobby.delivered += i64::from(id == DELIVERED);
        }
    }

    fn take_back(&self, id: u64) -> Option<T> {
        let mut parcels = self.parcels();
        let index = parcels.iter().position(|parcel| parcel.0 == id)?;
        parcels.remove(index).map(|parcel| parcel.1)
    }
}
