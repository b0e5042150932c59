//! Who is waiting at a rendezvous, and whose turn it is. It knows nothing of messages.

use std::mem;
use std::task::Waker;

use crate::attempt::{Attempt, Failure};
use crate::channel::acquire::SendWait;
use crate::channel::state::Core;
use crate::queue::Stats;
use crate::semaphore::{Fairness, MOST_PASSED_OVER, Wait};
use crate::signal::{Backpressure, SenderWaits, StoredWaker, WaitQueue};
use crate::sync::{Mutex, MutexGuard, lock, lock_with_room};

/// What a sender in line is waiting for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Request {
    /// A receive that takes its message.
    Offer,
    /// Room that is kept for it until it runs.
    Turn,
    /// Room that a running sender may take first, on an unfair channel.
    Invitation,
    /// Only the news that there is room, for a flushed sink.
    Wakeup,
}

#[derive(Default)]
pub(crate) struct Lobby {
    pub(super) line: WaitQueue<Request>,
    /// The receives that are waiting, and how many of those are blocking calls.
    receives: usize,
    blocking_receives: usize,
    /// Messages that are sent and not yet received.
    delivered: usize,
    /// Room that permits hold.
    promised: usize,
    /// Senders that have been woken for each, and have not yet run.
    turns: usize,
    invitations: usize,
    received: u64,
    /// `None` until somebody asks.
    backpressure: Option<Backpressure>,
}

impl Lobby {
    pub(crate) fn delivered(&self) -> usize {
        self.delivered
    }

    /// The waiting receives that have neither a message nor a permit.
    fn unmatched(&self) -> usize {
        self.receives.saturating_sub(self.delivered + self.promised)
    }

    fn room(&self) -> usize {
        self.unmatched().saturating_sub(self.turns)
    }

    /// The room that a sender may use without waiting.
    pub(crate) fn free(&self, fairness: Fairness) -> usize {
        let ahead = if fairness == Fairness::Fair {
            self.line.len()
        } else {
            0
        };
        self.room().saturating_sub(ahead)
    }

    pub(crate) fn has_senders(&self) -> bool {
        !self.line.is_empty() || self.turns > 0
    }

    /// Whether a message that is delivered now is certain to be received.
    pub(super) fn is_receipt_certain(&self) -> bool {
        self.blocking_receives > self.delivered
    }

    pub(super) fn deliver(&mut self) {
        self.delivered += 1;
    }

    pub(crate) fn promise(&mut self, change: i64) {
        self.promised = self.promised.saturating_add_signed(change as isize);
    }

    pub(super) fn count_in(&mut self, is_blocking: bool) {
        self.receives += 1;
        self.blocking_receives += usize::from(is_blocking);
    }

    pub(crate) fn count_out(&mut self, is_blocking: bool) {
        self.receives -= 1;
        self.blocking_receives -= usize::from(is_blocking);
    }

    /// Books the next message as received. If that is an offer, this returns its sender's id and waker.
    pub(super) fn receive(&mut self, may_take_offer: bool) -> Attempt<Option<(u64, StoredWaker)>> {
        if self.delivered > 0 {
            self.delivered -= 1;
            self.received += 1;
            return Ok(None);
        }
        let offer = (may_take_offer && self.is_offer_due()).then(|| self.line.pop_first());
        let offer = offer.flatten().ok_or(Failure::WouldBlock)?;
        self.received += 1;
        Ok(offer.waker.map(|waker| (offer.id, waker)))
    }

    fn is_offer_due(&self) -> bool {
        self.room() > 0 && self.line.first() == Some(Request::Offer)
    }

    /// Succeeds if the sender may use room now. Otherwise it waits, in the place that it had if any.
    fn poll(
        &mut self,
        place: &mut Wait,
        fairness: Fairness,
        waker: &mut Option<StoredWaker>,
    ) -> Attempt<()> {
        let (id, before) = (place.id(), *place);
        if let (Some(id), Some(waker)) = (id, waker.as_mut()) {
            if self.line.swap_waker(id, waker) {
                return Err(Failure::WouldBlock);
            }
        }
        self.leave(place);
        let (room, passed_over) = match before {
            Wait::InLine { .. } => (self.unmatched(), MOST_PASSED_OVER),
            Wait::Unfair { passed_over, .. } => (self.room(), passed_over + 1),
            _ if fairness == Fairness::Fair => (self.free(fairness), MOST_PASSED_OVER),
            _ => (self.room(), 0),
        };
        let Some(waker) = waker.take_if(|_| room == 0) else {
            return Ok(());
        };
        *place = if passed_over < MOST_PASSED_OVER {
            let id = self.line.join(id, Request::Invitation, waker);
            Wait::Unfair { id, passed_over }
        } else {
            let waker_id = waker.id();
            Wait::in_line(self.line.join(id, Request::Turn, waker), 1, waker_id)
        };
        Err(Failure::WouldBlock)
    }

    /// Ends a sender's wait, and returns its waker for the caller to drop outside the lock.
    pub(crate) fn leave(&mut self, place: &mut Wait) -> Option<StoredWaker> {
        let place = mem::take(place);
        let waker = self.line.remove(place.id()?);
        match place {
            _ if waker.is_some() => {}
            Wait::InLine { wanted, .. } => self.turns = self.turns.saturating_sub(wanted),
            _ => self.invitations = self.invitations.saturating_sub(1),
        }
        waker
    }

    /// As [`Semaphore::set_wanted`](crate::semaphore::Semaphore::set_wanted).
    pub(crate) fn set_wanted(&mut self, place: &mut Wait, credits: usize) -> bool {
        let request = if credits == 0 {
            Request::Wakeup
        } else {
            Request::Turn
        };
        place.set_wanted(&mut self.line, credits, request)
    }

    /// Empties the line. The caller wakes these.
    pub(crate) fn close(&mut self) -> impl Iterator<Item = StoredWaker> + use<> {
        self.line.take_all()
    }

    /// Takes the first sender out of the line, if there is room for it and it has made no offer.
    fn serve_first(&mut self) -> Option<StoredWaker> {
        self.invitations = self.invitations.min(self.room());
        let request = self
            .line
            .first()
            .filter(|_| self.room() > self.invitations)?;
        match request {
            Request::Offer => return None,
            Request::Turn => self.turns += 1,
            Request::Invitation => self.invitations += 1,
            Request::Wakeup => {}
        }
        self.line.pop_first()?.waker
    }

    /// Fills in the counts of messages, and starts the clock if this is the first call.
    pub(crate) fn report(&mut self, stats: &mut Stats) -> SenderWaits {
        (stats.sent, stats.received) = (self.received + self.delivered as u64, self.received);
        let backpressure = self.backpressure.get_or_insert_default();
        backpressure.report(self.line.len(), self.line.joined())
    }
}

impl Core<'_> {
    /// Makes a change to the lobby, and then wakes whoever can go on.
    pub(crate) fn in_lobby<R>(
        self,
        lobby: &Mutex<Lobby>,
        change: impl FnOnce(&mut Lobby) -> R,
    ) -> R {
        let mut guard = lock(lobby);
        let result = change(&mut guard);
        self.serve(lobby, guard);
        result
    }

    /// Releases the lock after any change, and wakes whoever can go on.
    pub(super) fn serve<'a>(self, lobby: &'a Mutex<Lobby>, mut guard: MutexGuard<'a, Lobby>) {
        while let Some(waker) = guard.serve_first() {
            drop(guard);
            waker.wake();
            guard = lock(lobby);
        }
        let (is_offer_due, is_any_waiting) = (guard.is_offer_due(), !guard.line.is_empty());
        if let Some(backpressure) = &mut guard.backpressure {
            backpressure.update(is_any_waiting);
        }
        let _unused_memory = guard.line.take_unused_memory();
        drop(guard);
        if is_offer_due {
            self.wake_receivers(1);
        }
    }

    /// Under the lobby's lock: succeeds if a sender may use room without waiting.
    pub(super) fn try_enter(self, lobby: &Lobby) -> Attempt<()> {
        match lobby.free(self.semaphore.fairness()) {
            _ if self.is_closed() => Err(Failure::Closed),
            0 => Err(Failure::WouldBlock),
            _ => Ok(()),
        }
    }

    /// Polls for room, and calls `use_room` while the guard that `lock` returns is still held.
    pub(super) fn poll_enter<'a>(
        self,
        (lobby, lock): (&'a Mutex<Lobby>, &dyn Fn() -> MutexGuard<'a, Lobby>),
        wait: &mut SendWait,
        fairness: Fairness,
        waker: &Waker,
        use_room: &mut dyn FnMut(&mut Lobby),
    ) -> Attempt<()> {
        let unit = self.send_budget.take_unit(waker);
        let mut outcome = Err(Failure::Yielded);
        if let Some(unit) = unit {
            let mut waker = Some(StoredWaker::new(waker));
            let mut guard = lock();
            outcome = match self.is_closed() {
                true => Err(Failure::Closed),
                false => guard.poll(&mut wait.place, fairness, &mut waker),
            };
            if outcome.is_ok() {
                use_room(&mut guard);
                unit.spend();
            }
            self.serve(lobby, guard);
        }
        match outcome {
            Ok(()) => {}
            Err(Failure::WouldBlock) => self.wake_if_unsignalled(),
            _ if self.is_closed() => outcome = Err(Failure::Closed),
            _ => {}
        }
        if outcome == Err(Failure::Closed)
            || outcome == Err(Failure::Yielded) && !wait.place.is_fair()
        {
            self.stop_sending(wait);
        }
        outcome
    }

    /// Takes room for a permit.
    pub(crate) fn try_promise(self, lobby: &Mutex<Lobby>) -> Attempt<()> {
        self.in_lobby(lobby, |lobby| {
            self.try_enter(lobby).map(|()| lobby.promise(1))
        })
    }

    pub(crate) fn poll_promise(
        self,
        lobby: &Mutex<Lobby>,
        wait: &mut SendWait,
        fairness: Fairness,
        waker: &Waker,
    ) -> Attempt<()> {
        let lock = || lock_for_joining(lobby);
        self.poll_enter((lobby, &lock), wait, fairness, waker, &mut |lobby| {
            lobby.promise(1)
        })
    }
}

pub(super) fn lock_for_joining(lobby: &Mutex<Lobby>) -> MutexGuard<'_, Lobby> {
    lock_with_room(lobby, |lobby| lobby.line.buffer())
}
