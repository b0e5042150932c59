//! Moves the messages of a rendezvous, as its lobby directs.

use std::collections::VecDeque;
use std::task::Waker;

use super::lobby::{Lobby, Request};
use super::{Locked, Rendezvous, Visit};
use crate::attempt::Signalling::{self, Signalled};
use crate::attempt::{Attempt, Failure};
use crate::semaphore::Wait;
use crate::signal::{Deadline, StoredWaker, ThreadWait};
use crate::sync::{Mutex, lock, lock_with_room, take_unused_memory};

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
        let sent = self
            .0
            .poll_enter(wait, waker, &|| self.lock_to_send(), deliver);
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
        let (waker, mut lobby) = (StoredWaker::new(thread.waker()), self.lock_to_send());
        core.ensure_open()?;
        // A blocking receive is certain to take a delivered message, so there is no need to wait for it.
        if rendezvous.try_enter(&lobby).is_ok() && lobby.blocking_receives > lobby.delivered {
            self.put(&mut lobby, DELIVERED, message.take());
            rendezvous.unlock(lobby);
            core.after_send(false, Signalled);
            return Ok(());
        }
        let id = lobby.line.join(None, Request::Offer, waker);
        self.put(&mut lobby, id, message.take());
        rendezvous.unlock(lobby);
        core.wake_if_unsignalled();
        let mut waited = thread.wait(|| ());
        while waited.is_ok() && lock(rendezvous.lobby).line.find(id).is_some() {
            waited = thread.wait(|| ());
        }
        *message = rendezvous
            .update(|lobby| (lobby.line.remove(id), self.take(id)))
            .1;
        // An offer that has left the line without being taken was put out by a close.
        message
            .as_ref()
            .map_or(Ok(()), |_| waited.and(Err(Failure::Closed)))
    }

    #[cold]
    pub(crate) fn receive(&self, visit: &mut Visit<'_>) -> Attempt<T> {
        let mut lobby = lock(self.0.lobby);
        let taken = visit
            .attempt(&mut lobby)
            .map(|(id, sender)| (self.take(id), sender));
        let _unused_memory = take_unused_memory(&mut lock(self.1));
        self.0.unlock(lobby);
        let (message, sender) = taken?;
        sender.map(StoredWaker::wake);
        Ok(message.expect("the lobby has booked a parcel"))
    }

    /// Locks the lobby, once both a sender and a parcel can be added without allocating.
    fn lock_to_send(&self) -> Locked<'a> {
        loop {
            let (lobby, parcels) = (self.0.lock_to_join(), lock(self.1));
            if parcels.len() < parcels.capacity() {
                return lobby;
            }
            drop((parcels, lobby));
            drop(lock_with_room(self.1, |parcels| parcels));
        }
    }

    fn put(&self, lobby: &mut Lobby, id: u64, message: Option<T>) {
        if let Some(message) = message {
            lock(self.1).push_back((id, message));
            lobby.delivered += i64::from(id == DELIVERED);
        }
    }

    /// The oldest parcel with this id.
    fn take(&self, id: u64) -> Option<T> {
        let mut parcels = lock(self.1);
        let index = parcels.iter().position(|parcel| parcel.0 == id)?;
        parcels.remove(index).map(|parcel| parcel.1)
    }
}
