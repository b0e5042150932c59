//! Moves the messages of a rendezvous, as its lobby directs.

use std::collections::VecDeque;
use std::task::Waker;

use super::lobby::{Lobby, Request};
use super::{Locked, Rendezvous, Visit};
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure, ready_if};
use crate::semaphore::Wait;
use crate::signal::{Deadline, StoredWaker, ThreadWait};
use crate::sync::{Mutex, MutexGuard, grow, lock, take_unused_memory};

/// The messages that senders have let go of, each with the id of its offer or with `DELIVERED`. They
/// come and go only under the lobby's lock.
pub(crate) type Parcels<T> = Mutex<VecDeque<(u64, T)>>;

pub(super) const DELIVERED: u64 = u64::MAX;

/// Gives up a sender's message, once there is room for it.
type Source<'s, T> = &'s mut dyn FnMut() -> Option<T>;

pub(crate) struct HandOff<'a, T>(pub(crate) Rendezvous<'a>, pub(crate) &'a Parcels<T>);

impl<'a, T> HandOff<'a, T> {
    #[cold]
    pub(crate) fn try_send(&self, message: Source<'_, T>, signalling: Signalling) -> Attempt<()> {
        let mut lobby = self.lock_to_send();
        self.0.try_enter(&lobby)?;
        self.put(&mut lobby, DELIVERED, message());
        self.0.unlock(lobby);
        self.0.core.after_send(false, signalling);
        Ok(())
    }

    #[cold]
    pub(crate) fn poll_send(
        &self,
        message: Source<'_, T>,
        wait: &mut Wait,
        waker: &Waker,
    ) -> Attempt<()> {
        let deliver = &mut |lobby: &mut Lobby| self.put(lobby, DELIVERED, message());
        let lock = &|| self.lock_to_send();
        let sent = self.0.poll_enter(wait, waker, lock, deliver);
        sent.map(|()| self.0.core.after_send(false, Signalled))
    }

    /// Uses a permit's room. It fails only if no receiver is left.
    pub(crate) fn send_on_promise(&self, message: &mut Option<T>) -> Attempt<()> {
        let mut lobby = self.lock_to_send();
        lobby.promised -= 1;
        let is_open = !self.0.core.queue.is_closed();
        self.put(&mut lobby, DELIVERED, message.take_if(|_| is_open));
        is_open.then_some(()).ok_or(Failure::Closed)
    }

    #[cold]
    pub(crate) fn send_blocking(&self, message: &mut Option<T>, deadline: Deadline) -> Attempt<()> {
        let Self(rendezvous @ Rendezvous { core, .. }, _) = *self;
        let mut thread = ThreadWait::new(&core.state.spin, deadline);
        let (waker, mut lobby) = (StoredWaker::new(&thread.parker().1), self.lock_to_send());
        core.ensure_open()?;
        if rendezvous.try_enter(&lobby).is_ok() && lobby.is_receipt_certain() {
            self.put(&mut lobby, DELIVERED, message.take());
            rendezvous.unlock(lobby);
            core.after_send(false, Signalled);
            return Ok(());
        }
        let id = lobby.line.join(None, Request::Offer, waker);
        self.put(&mut lobby, id, message.take());
        rendezvous.unlock(lobby);
        core.wake_if_unsignalled();
        let has_left = |_: &Waker| ready_if(lock(rendezvous.lobby).line.find(id).is_none());
        let waited = thread.block(has_left, || ());
        (_, *message) = rendezvous.update(|lobby| (lobby.line.remove(id), self.take_back(id)));
        match message {
            None => Ok(()),
            // An offer that has left the line without being taken was put out by a close.
            Some(_) => Err(waited.err().unwrap_or(Failure::Closed)),
        }
    }

    #[inline(never)]
    pub(crate) fn receive(&self, visit: &mut Visit<'_>) -> Attempt<T> {
        let (mut message, mut unused_memory) = (None, None);
        visit.attempt(&mut |id| {
            let mut parcels = self.parcels();
            // Only offers lie ahead of it, and they are found by their ids.
            let index = (0..parcels.len()).find(|&index| parcels[index].0 == id);
            message = index.and_then(|index| parcels.swap_remove_front(index));
            unused_memory = take_unused_memory(&mut parcels);
        })?;
        Ok(message.expect("the lobby has booked a parcel").1)
    }

    /// Locks the lobby, once both a sender and a parcel can be added without allocating.
    fn lock_to_send(&self) -> Locked<'a> {
        loop {
            let lobby = self.0.lock_to_join();
            let full = Some(self.parcels()).filter(|parcels| parcels.len() == parcels.capacity());
            let Some(capacity) = full.map(|parcels| parcels.len()) else {
                return lobby;
            };
            drop(lobby);
            grow(self.1, |parcels| parcels, capacity);
        }
    }

    #[inline(never)]
    fn parcels(&self) -> MutexGuard<'a, VecDeque<(u64, T)>> {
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
