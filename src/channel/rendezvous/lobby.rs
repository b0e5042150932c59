//! Who is waiting at a rendezvous, and whose turn it is. This is plain data, which its owner locks.

use std::mem;

use crate::attempt::{Attempt, ready_if};
use crate::queue::Stats;
use crate::semaphore::{Fairness, Stage, Wait};
use crate::signal::{Backpressure, StoredWaker, WaitQueue};

/// What a sender in line is waiting for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Request {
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

#[derive(Default)]
pub(crate) struct Lobby {
    pub(crate) line: WaitQueue<Request>,
    /// The receives that are waiting, and how many of those are blocking calls.
    receives: i64,
    blocking_receives: i64,
    /// Messages that are sent and not yet received.
    pub(crate) delivered: i64,
    /// Room that permits hold.
    pub(crate) promised: i64,
    /// Senders that have been woken for each, and have not yet run.
    turns: i64,
    invitations: i64,
    pub(super) received: u64,
    /// `None` until somebody asks.
    backpressure: Option<Backpressure>,
}

impl Lobby {
    /// The waiting receives that have no message, permit or sender's turn. It can be negative.
    fn room(&self) -> i64 {
        self.receives - self.delivered - self.promised - self.turns
    }

    /// The room that a sender may use without waiting.
    pub(crate) fn free(&self, fairness: Fairness) -> usize {
        let ahead = usize::from(fairness == Fairness::Fair) * self.line.len();
        (self.room().max(0) as usize).saturating_sub(ahead)
    }

    pub(crate) fn count_receives(&mut self, change: i64, is_blocking: bool) {
        self.receives += change;
        self.blocking_receives += change * i64::from(is_blocking);
    }

    /// Whether any sender is waiting, or has its turn and has yet to run.
    pub(crate) fn has_senders(&self) -> bool {
        !self.line.is_empty() || self.turns > 0
    }

    /// Whether a message that is delivered now wakes a receive that cannot be dropped.
    pub(super) fn is_receipt_certain(&self) -> bool {
        self.blocking_receives == self.receives
    }

    pub(super) fn is_offer_due(&self) -> bool {
        self.room() > 0 && self.line.first() == Some(Request::Offer)
    }

    /// Succeeds if the sender may use room now. Otherwise it waits, in the place that it had if any.
    pub(super) fn poll(
        &mut self,
        wait: &mut Wait,
        fairness: Fairness,
        waker: &mut Option<StoredWaker>,
    ) -> Attempt<()> {
        let (before, id) = (wait.stage, wait.stage.id());
        if let (Some(id), Some(waker)) = (id, waker.as_mut()) {
            ready_if(!self.line.swap_waker(id, waker))?;
        }
        self.leave(wait);
        let has_room = match before {
            // If there are too few receives for all the turns, the first to run has one.
            Stage::InLine(..) => self.room() + self.turns > 0,
            Stage::Unfair(_) => self.room() > 0,
            _ => self.free(fairness) > 0,
        };
        if let Some(waker) = waker.take_if(|_| !has_room) {
            wait.passed_over += u8::from(matches!(before, Stage::Unfair(_)));
            let waker_id = waker.id();
            wait.stage = match wait.is_fair(fairness) {
                true => Stage::InLine(self.line.join(id, Request::Turn, waker), waker_id),
                false => Stage::Unfair(self.line.join(id, Request::Invitation, waker)),
            };
        }
        ready_if(has_room)
    }

    /// Ends a sender's wait, and returns its waker for the caller to drop outside the lock.
    pub(crate) fn leave(&mut self, wait: &mut Wait) -> Option<StoredWaker> {
        let stage = mem::take(&mut wait.stage);
        let waker = self.line.remove(stage.id()?);
        match stage {
            _ if waker.is_some() => {}
            Stage::InLine(..) => self.turns = (self.turns - wait.wanted as i64).max(0),
            _ => self.invitations -= 1,
        }
        waker
    }

    /// As [`Semaphore::set_wanted`](crate::semaphore::Semaphore::set_wanted).
    pub(crate) fn set_wanted(&mut self, id: u64, wanted: usize) -> bool {
        let request = [Request::Wakeup, Request::Turn][wanted];
        self.line.set_request(id, request)
    }

    /// Takes the first sender out of the line, if there is room for it and it has made no offer.
    /// This follows every change, until it returns `None`.
    pub(super) fn serve_first(&mut self) -> Option<StoredWaker> {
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
    pub(crate) fn report(&mut self, stats: &mut Stats) {
        (stats.sent, stats.received) = (self.received + self.delivered as u64, self.received);
        (stats.senders_waiting, stats.sends_waited) = (self.line.len(), self.line.joined());
        let backpressure = self.backpressure.get_or_insert_default();
        stats.backpressure = backpressure.total(!self.line.is_empty());
    }
}
