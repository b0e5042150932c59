//! The channel of capacity 0: a hand-off under one lock, in place of the queue and the semaphore.
//!
//! A receive that waits is room for one message. Who may use that room depends on who can be dropped:
//!
//! - A blocked sender leaves an *offer* of its message, and returns `Ok` once a receive has taken it.
//! - A send future keeps its message. It is woken for its *turn*, and then *delivers* the message if a
//!   receive is still waiting. So does `try_send`, without the wait.
//! - A blocking receive never leaves a delivered message behind. A receive future can, by being
//!   dropped, and the message then waits for the next receive.
//!
//! The `lobby` keeps these books, `visit` is a receive's part in them, and `hand_off` moves the
//! messages. This file has the lock, and what a sender does under it.

mod hand_off;
mod lobby;
mod visit;

use std::task::Waker;

use super::state::Core;
use crate::attempt::{Attempt, Failure, ready_if};
use crate::semaphore::Wait;
use crate::signal::StoredWaker;
use crate::sync::{Mutex, MutexGuard, lock, lock_with_room, take_unused_memory};
pub(super) use hand_off::{HandOff, Parcels};
pub(super) use lobby::Lobby;
pub(super) use visit::Visit;

type Locked<'a> = MutexGuard<'a, Lobby>;

/// A channel of capacity 0, without the type of its messages.
#[derive(Clone, Copy)]
pub(crate) struct Rendezvous<'a> {
    pub(super) core: Core<'a>,
    pub(super) lobby: &'a Mutex<Lobby>,
}

impl<'a> Rendezvous<'a> {
    /// Calls `change` under the lock, and then wakes whoever can go on.
    pub(super) fn update<R>(self, change: impl FnOnce(&mut Lobby) -> R) -> R {
        let mut lobby = lock(self.lobby);
        let result = change(&mut lobby);
        self.unlock(lobby);
        result
    }

    /// Follows any change, and wakes whoever can go on.
    fn unlock(self, mut lobby: Locked<'a>) {
        while let Some(waker) = lobby.serve_first() {
            drop(lobby);
            waker.wake();
            lobby = lock(self.lobby);
        }
        let is_offer_due = lobby.is_offer_due();
        let _unused_memory = take_unused_memory(lobby.line.buffer());
        drop(lobby);
        if is_offer_due {
            self.core.wake_receivers(1);
        }
    }

    #[inline(never)]
    fn lock_to_join(self) -> Locked<'a> {
        lock_with_room(self.lobby, |lobby| lobby.line.buffer())
    }

    /// Succeeds if a sender may use room without waiting.
    fn try_enter(self, lobby: &Lobby) -> Attempt<()> {
        self.core.ensure_open()?;
        ready_if(lobby.free(self.core.semaphore.fairness) > 0)
    }

    /// Polls for room, and calls `use_room` under the guard that `lock` returns.
    fn poll_enter(
        self,
        wait: &mut Wait,
        waker: &Waker,
        lock: &dyn Fn() -> Locked<'a>,
        use_room: &mut dyn FnMut(&mut Lobby),
    ) -> Attempt<()> {
        let (core, fairness) = (self.core, self.core.semaphore.fairness);
        let may_run = core.ensure_open().and(core.send_budget.check(waker));
        let outcome = may_run.and_then(|()| {
            let (mut waker, mut lobby) = (Some(StoredWaker::new(waker)), lock());
            // A close that has already emptied the line would never wake this sender.
            core.ensure_open()?;
            let entered = lobby.poll(wait, fairness, &mut waker);
            let entered = entered.map(|()| use_room(&mut lobby));
            self.unlock(lobby);
            entered
        });
        match outcome {
            Err(Failure::WouldBlock) => core.wake_if_unsignalled(),
            Err(Failure::Yielded) if wait.is_fair(fairness) => {}
            Ok(()) => _ = core.send_budget.spend(waker),
            Err(_) => core.stop_sending(wait),
        }
        outcome
    }

    /// Wakes every waiting sender. The channel is already closed.
    pub(super) fn close(self) {
        let wakers = self.update(|lobby| lobby.line.take_all());
        wakers.for_each(|waker| drop(waker.wake()));
    }

    /// Takes room for a permit.
    pub(super) fn try_promise(self) -> Attempt<()> {
        self.update(|lobby| self.try_enter(lobby).map(|()| lobby.promised += 1))
    }

    pub(super) fn poll_promise(self, wait: &mut Wait, waker: &Waker) -> Attempt<()> {
        let promise = &mut |lobby: &mut Lobby| lobby.promised += 1;
        self.poll_enter(wait, waker, &|| self.lock_to_join(), promise)
    }
}
