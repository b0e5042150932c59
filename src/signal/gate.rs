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

use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Poll, Waker};

use super::blocking::{Deadline, ThreadWait};
use super::list::{Listener, WaitList};
use super::slot::{Generation, WakerSlot};
use super::waker::{StoredWaker, WakerId, WakerPanic};
use crate::attempt::{Attempt, Failure, into_poll, would_block};
use crate::pacing::AdaptiveSpin;
use crate::sync::fence;

/// Waiters, which are woken in the order in which they came.
#[repr(C)]
pub(crate) struct Gate {
    list: WaitList,
    slot: WakerSlot,
}

/// Where one waiter has left its waker, if anywhere. Its owner always passes it to the same gate,
/// and calls [`Gate::leave`] when it stops waiting. So there is never anything left to drop, and a
/// receive that does not wait is spared the call.
#[derive(Default)]
pub(crate) struct Registration(ManuallyDrop<Option<(Location, WakerId)>>);

impl Registration {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }
}

enum Location {
    Slot(Generation),
    List(Listener),
}

impl Gate {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            slot: WakerSlot::new(),
            list: WaitList::new(),
        }
    }

    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        self.slot.generation().is_some() | (self.list.waiting() != 0)
    }

    /// Wakes up to `count` of those who wait now, and returns the first panic of their wakers.
    #[inline]
    pub(crate) fn notify(&self, count: usize) -> WakerPanic {
        if self.has_waiters() && count > 0 {
            self.wake(count)
        } else {
            WakerPanic::default()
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

    #[inline(never)]
    fn wake(&self, count: usize) -> WakerPanic {
        // Count the list before running any waker, because a waker may register again.
        let listed = self.list.waiting();
        let first = self.slot.take();
        let from_list = listed.min(count as u64 - u64::from(first.is_some()));
        let panic = first.map_or_else(WakerPanic::default, StoredWaker::wake);
        (0..from_list)
            .map_while(|_| self.list.notify_one())
            .fold(panic, WakerPanic::or)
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
        if registration.0.is_some() {
            self.take_notification(registration);
        }
        let outcome = attempt();
        if would_block(&outcome) {
            return self.register_and_retry(registration, waker, attempt);
        }
        self.leave(registration);
        outcome
    }

    #[inline(never)]
    fn register_and_retry<R>(
        &self,
        registration: &mut Registration,
        waker: &Waker,
        mut attempt: impl FnMut() -> Attempt<R>,
    ) -> Attempt<R> {
        while !matches!(*registration.0, Some((_, id)) if id == WakerId::of(waker)) {
            self.register(registration, waker);
            let outcome = attempt();
            if !would_block(&outcome) {
                self.leave(registration);
                return outcome;
            }
            if registration.0.is_some() {
                break;
            }
        }
        Err(Failure::WouldBlock)
    }

    /// Leaves `registration` empty if it was notified at once.
    #[inline]
    fn register(&self, registration: &mut Registration, waker: &Waker) {
        let waker = StoredWaker::new(waker);
        let id = waker.id();
        self.leave(registration);
        // The slot is woken first, so it is only for a waiter with nobody ahead of it.
        let stored = if self.list.waiting() == 0 {
            self.slot.store(waker)
        } else {
            Err(waker)
        };
        let location = match stored {
            Ok(generation) => Some(Location::Slot(generation)),
            Err(waker) => self.list.join(waker).map(Location::List),
        };
        *registration = Registration(ManuallyDrop::new(location.map(|location| (location, id))));
    }

    /// The part of [`Self::poll`]'s first step that takes no lock. If it empties `registration`, the
    /// caller may make the next attempt by itself.
    #[inline]
    pub(crate) fn take_slot_notification(&self, registration: &mut Registration) {
        if matches!(*registration.0, Some((Location::Slot(generation), _)) if !self.slot.holds(generation))
        {
            *registration = Registration::default();
        }
    }

    #[inline]
    fn take_notification(&self, registration: &mut Registration) {
        registration.0.take_if(|(location, _)| match location {
            Location::Slot(generation) => !self.slot.holds(*generation),
            Location::List(listener) => listener.take_notification(),
        });
    }

    /// Ends a registration. A notification that it has not consumed goes to the next waiter.
    #[inline]
    pub(crate) fn leave(&self, registration: &mut Registration) {
        if registration.0.is_some() {
            self.unregister(registration);
        }
    }

    fn unregister(&self, registration: &mut Registration) {
        let was_notified = match registration.0.take() {
            Some((Location::Slot(generation), _)) => self.slot.remove(generation).is_none(),
            Some((Location::List(listener), _)) => self.list.leave(listener),
            None => false,
        };
        if was_notified {
            self.notify(1);
        }
    }

    /// Blocks the thread until `attempt` has an outcome, or the deadline passes.
    #[inline(never)]
    pub(crate) fn block<R>(
        &self,
        spin: &AdaptiveSpin,
        deadline: Deadline,
        mut attempt: impl FnMut() -> Attempt<R>,
    ) -> Attempt<R> {
        let mut thread = ThreadWait::new(spin, deadline);
        if let Some(outcome) = thread.spin(&mut attempt) {
            return outcome;
        }
        let mut registration = ScopedRegistration::new(self);
        loop {
            match registration.poll(thread.waker(), &mut attempt) {
                Err(Failure::WouldBlock) => thread.wait(|| ())?,
                outcome => return outcome,
            }
        }
    }
}

/// A [`Registration`] that leaves its gate when it is dropped.
pub(crate) struct ScopedRegistration<'a> {
    gate: &'a Gate,
    registration: Registration,
}

impl<'a> ScopedRegistration<'a> {
    #[inline]
    pub(crate) fn new(gate: &'a Gate) -> Self {
        Self {
            gate,
            registration: Registration::default(),
        }
    }

    /// See [`Gate::poll`].
    #[inline]
    pub(crate) fn poll<R>(
        &mut self,
        waker: &Waker,
        attempt: impl FnMut() -> Attempt<R>,
    ) -> Attempt<R> {
        self.gate.poll(&mut self.registration, waker, attempt)
    }

    /// Polls for a condition. As in tokio's `closed`, this spends none of the coop budget.
    pub(crate) fn poll_until(&mut self, waker: &Waker, holds: impl Fn() -> bool) -> Poll<()> {
        into_poll(self.poll(waker, || holds().then_some(()).ok_or(Failure::WouldBlock))).map(drop)
    }
}

impl Drop for ScopedRegistration<'_> {
    #[inline]
    fn drop(&mut self) {
        self.gate.leave(&mut self.registration);
    }
}
