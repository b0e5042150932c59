//! The gate: where tasks and threads wait for one kind of event, such as a message or a close.
//!
//! A notifier finds out with two loads that nobody waits. No wakeup is lost, because all four of
//! these steps are SeqCst:
//!
//! ```text
//! waiter                          notifier
//! W1  registers at the gate       N1  writes the event
//! W2  looks for the event again   N2  looks at the gate
//! ```
//!
//! If W2 misses N1, the order is W1, W2, N1, N2, and so N2 sees W1.

use std::future::poll_fn;
use std::mem::{self, ManuallyDrop};
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Poll, Waker};

use super::blocking::{Deadline, block_on};
use super::list::{Listener, WaitList};
use super::slot::{Generation, WakerSlot};
use super::waker::{StoredWaker, WakerId};
use crate::attempt::{Attempt, into_poll, ready_if, would_block};
use crate::pacing::AdaptiveSpin;
use crate::sync::fence;
use crate::unwind::CaughtPanic;

/// Waiters, which are woken in the order in which they came.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Gate {
    list: WaitList,
    slot: WakerSlot,
}

/// Where one waiter has left its waker, if anywhere. Its owner always passes it to the same gate,
/// and calls [`Gate::leave`] when it stops waiting. So there is never anything left to drop, and a
/// receive that does not wait is spared the call.
#[derive(Default)]
pub(crate) enum Registration {
    #[default]
    Nowhere,
    Slot(Generation, WakerId),
    List(ManuallyDrop<Listener>),
    /// It has yielded, and is at no gate; see [`Standby`](super::Standby).
    Standby,
}

impl Registration {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Self::Nowhere)
    }

    fn will_wake(&self, waker: &Waker) -> bool {
        let stored = match self {
            Self::Slot(_, id) => *id,
            Self::List(listener) => listener.relay.waker.id(),
            Self::Nowhere | Self::Standby => return false,
        };
        stored == WakerId::of(waker)
    }
}

impl Gate {
    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        self.slot.is_full() | (self.list.waiting() != 0)
    }

    pub(crate) fn waiters(&self) -> usize {
        usize::from(self.slot.is_full()) + self.list.waiting() as usize
    }

    /// Wakes up to `count` of those who wait now.
    #[inline]
    pub(crate) fn notify(&self, count: usize) {
        if self.has_waiters() && count > 0 {
            self.wake(count);
        }
    }

    #[inline]
    pub(crate) fn notify_all(&self) {
        self.notify(usize::MAX);
    }

    /// As `notify_all`, for an event that was written without SeqCst, if `has_happened`.
    pub(crate) fn notify_all_after_plain_store(&self, has_happened: impl FnOnce() -> bool) {
        // SeqCst: stands in for N1, and pairs with the waiter's W1 and W2.
        fence(SeqCst);
        if self.has_waiters() && has_happened() {
            self.wake(usize::MAX);
        }
    }

    /// As `notify(1)`, for a caller that has seen waiters. It returns a panic of the waker.
    #[inline(never)]
    pub(crate) fn wake_one(&self) -> CaughtPanic {
        let first = self.slot.take().map(StoredWaker::wake);
        first.unwrap_or_else(|| self.list.notify_one())
    }

    #[inline(never)]
    fn wake(&self, count: usize) {
        // Count the list before running any waker, because a waker may register again.
        let listed = self.list.waiting();
        let first = self.slot.take();
        let from_list = listed.min(count as u64 - u64::from(first.is_some()));
        first.map(StoredWaker::wake);
        (0..from_list).for_each(|_| drop(self.list.notify_one()));
    }

    /// Returns the outcome of `attempt`. If that would block, the next event wakes `waker`.
    #[inline]
    pub(crate) fn poll<R>(
        &self,
        registration: &mut Registration,
        waker: &Waker,
        mut attempt: impl FnMut() -> Attempt<R>,
    ) -> Attempt<R> {
        // Consume a notification before the attempt: one that comes after it is for another event.
        if self.is_notified(registration) {
            self.unregister(registration);
        }
        let mut outcome = attempt();
        if would_block(&outcome) && (registration.is_empty() || !registration.will_wake(waker)) {
            self.register(registration, waker);
            outcome = attempt();
        }
        if !would_block(&outcome) {
            self.leave(registration);
        }
        outcome
    }

    fn register(&self, registration: &mut Registration, waker: &Waker) {
        self.leave(registration);
        let waker = StoredWaker::new(waker);
        let id = waker.id();
        // The slot is woken first, so it is only for a waiter with nobody ahead of it.
        let stored = match self.list.waiting() {
            0 => self.slot.store(waker),
            _ => Err(waker),
        };
        *registration = match stored {
            Ok(generation) => Registration::Slot(generation, id),
            Err(waker) => Registration::List(ManuallyDrop::new(self.list.join(waker))),
        };
    }

    /// Whether the waiter is registered nowhere, or was in the slot and has been woken. It may then
    /// make an attempt by itself and, if that succeeds, overwrite its registration with the default.
    #[inline]
    pub(crate) fn is_clear_of(&self, registration: &Registration) -> bool {
        let is_in_slot = matches!(registration, Registration::Slot(..));
        registration.is_empty() || is_in_slot && self.is_notified(registration)
    }

    #[inline]
    fn is_notified(&self, registration: &Registration) -> bool {
        match registration {
            Registration::Slot(generation, _) => !self.slot.holds(*generation),
            Registration::List(listener) => listener.is_notified(),
            Registration::Nowhere | Registration::Standby => false,
        }
    }

    /// Ends a registration. A notification that it has not consumed goes to the next waiter.
    #[inline]
    pub(crate) fn leave(&self, registration: &mut Registration) {
        if !registration.is_empty() && self.unregister(registration) {
            self.notify(1);
        }
    }

    /// Returns whether the waiter had been notified.
    fn unregister(&self, registration: &mut Registration) -> bool {
        match mem::take(registration) {
            Registration::Slot(generation, _) => self.slot.remove(generation).is_none(),
            Registration::List(listener) => self.list.leave(ManuallyDrop::into_inner(listener)),
            Registration::Nowhere | Registration::Standby => false,
        }
    }

    /// Blocks the thread until `attempt` has an outcome, or the deadline passes. The caller has tried once.
    #[inline(never)]
    pub(crate) fn block<R>(
        &self,
        spin: &AdaptiveSpin,
        deadline: Deadline,
        mut attempt: impl FnMut() -> Attempt<R>,
        before_parking: impl Fn(),
    ) -> Attempt<R> {
        let ScopedRegistration(_, registration) = &mut ScopedRegistration::new(self);
        let poll = |waker: Option<&Waker>| match waker {
            Some(waker) => self.poll(registration, waker, &mut attempt),
            None => attempt(),
        };
        block_on(spin, deadline, true, true, poll, before_parking)
    }
}

/// A [`Registration`] that leaves its gate when it is dropped.
pub(crate) struct ScopedRegistration<'a>(&'a Gate, Registration);

impl<'a> ScopedRegistration<'a> {
    pub(crate) fn new(gate: &'a Gate) -> Self {
        Self(gate, Registration::Nowhere)
    }

    /// Polls for a condition. As in tokio's `closed`, this spends none of the coop budget.
    pub(crate) fn poll_until(&mut self, waker: &Waker, holds: impl Fn() -> bool) -> Poll<()> {
        let Self(gate, registration) = self;
        into_poll(gate.poll(registration, waker, || ready_if(holds()))).map(drop)
    }

    pub(crate) async fn until(&mut self, holds: impl Fn() -> bool) {
        poll_fn(|cx| self.poll_until(cx.waker(), &holds)).await;
    }
}

impl Drop for ScopedRegistration<'_> {
    fn drop(&mut self) {
        self.0.leave(&mut self.1);
    }
}
