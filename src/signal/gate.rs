//! The gate: where tasks and threads wait, and what a notifier checks with two loads.

use std::future::poll_fn;
use std::mem;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Waker};

use super::budget;
use super::list::{Listed, WaitList};
use super::slot::{Arming, WakerSlot};
use super::waker::{ForeignWaker, Panic, WakerId};
use crate::sync::fence;

/// Waiters for one kind of news, woken in the order in which they came.
///
/// No wakeup is lost, because all four steps here are SeqCst:
///
/// ```text
/// waiter                         notifier
/// W1  registers at the gate      N1  writes the news
/// W2  looks for the news again   N2  looks at the gate
/// ```
///
/// If W2 misses N1, the order is W1, W2, N1, N2, and so N2 sees W1.
pub(crate) struct Gate {
    slot: WakerSlot,
    list: WaitList,
}

/// One waiter's registration. Its owner calls [`Gate::leave`] when it stops waiting.
#[derive(Default)]
pub(crate) struct Waiter(Option<(Place, WakerId)>);

enum Place {
    Slot(Arming),
    List(Listed),
}

impl Gate {
    pub(crate) fn new() -> Self {
        Self {
            slot: WakerSlot::new(),
            list: WaitList::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn has_waiters(&self) -> bool {
        self.slot.arming().is_some() | (self.list.waiting() != 0)
    }

    /// Wakes up to `count` of those who wait now, and returns the first panic of their wakers.
    #[inline(always)]
    pub(crate) fn notify(&self, count: usize) -> Panic {
        // Fixed first: a waker may well register again before we are done.
        let listed = self.list.waiting();
        let first = if count > 0 { self.slot.take() } else { None };
        let rest = listed.min(count as u64 - u64::from(first.is_some()));
        let panic = first.map_or_else(Panic::default, ForeignWaker::wake);
        if rest == 0 {
            panic
        } else {
            panic.or(self.notify_list(rest))
        }
    }

    #[inline(never)]
    fn notify_list(&self, count: u64) -> Panic {
        (0..count)
            .map_while(|_| self.list.notify_one())
            .fold(Panic::default(), Panic::or)
    }

    #[inline(always)]
    pub(crate) fn notify_all(&self) {
        if self.has_waiters() {
            self.notify_all_slow();
        }
    }

    #[inline(never)]
    fn notify_all_slow(&self) {
        self.notify(usize::MAX);
    }

    /// For news that was written without SeqCst: the fence puts it before the look at the gate.
    pub(crate) fn notify_all_after_plain_store(&self, can_go_on: impl FnOnce() -> bool) {
        // SeqCst: stands in for N1, and pairs with the waiter's W1 and W2.
        fence(SeqCst);
        if self.has_waiters() && can_go_on() {
            self.notify_all_slow();
        }
    }

    /// Returns the result of `attempt`, and has `waker` woken by the next news if it is pending.
    #[inline(always)]
    pub(crate) fn poll<R>(
        &self,
        waiter: &mut Waiter,
        waker: &Waker,
        mut attempt: impl FnMut() -> Poll<R>,
    ) -> Poll<R> {
        if waiter.0.is_some() {
            // Before the attempt: only a notification that precedes it is answered by it.
            self.take_notification(waiter);
        }
        let result = attempt();
        if result.is_pending() {
            return self.register_and_retry(waiter, waker, attempt);
        }
        self.leave(waiter);
        result
    }

    #[inline]
    fn register_and_retry<R>(
        &self,
        waiter: &mut Waiter,
        waker: &Waker,
        mut attempt: impl FnMut() -> Poll<R>,
    ) -> Poll<R> {
        if matches!(waiter.0, Some((_, id)) if id == WakerId::of(waker)) {
            return Poll::Pending;
        }
        loop {
            self.register(waiter, waker);
            let result = attempt();
            if result.is_ready() {
                self.leave(waiter);
            }
            if result.is_ready() || waiter.0.is_some() {
                return result;
            }
        }
    }

    /// Leaves `waiter` empty if it was notified at once.
    #[inline]
    fn register(&self, waiter: &mut Waiter, waker: &Waker) {
        let (waker, id) = ForeignWaker::new(waker);
        self.leave(waiter);
        // The slot is served first, so it is only for a waiter with nobody ahead.
        let armed = if self.list.waiting() == 0 {
            self.slot.arm(waker)
        } else {
            Err(waker)
        };
        let place = match armed {
            Ok(arming) => Some(Place::Slot(arming)),
            Err(waker) => self.list.join(waker).map(Place::List),
        };
        // The waiter is empty, so there is nothing to drop.
        mem::forget(mem::replace(&mut waiter.0, place.map(|place| (place, id))));
    }

    /// Empties `waiter` and returns true if its place was the slot and it has been notified.
    #[inline(always)]
    pub(super) fn take_slot_notification(&self, waiter: &mut Waiter) -> bool {
        let notified =
            matches!(waiter.0, Some((Place::Slot(arming), _)) if !self.slot.holds(arming));
        if notified {
            // A place in the slot owns nothing, and its drop would be a call.
            mem::forget(waiter.0.take());
        }
        notified
    }

    #[inline]
    fn take_notification(&self, waiter: &mut Waiter) {
        waiter.0.take_if(|(place, _)| match place {
            Place::Slot(arming) => !self.slot.holds(*arming),
            Place::List(listed) => listed.take_notification(),
        });
    }

    /// Ends a registration. A notification that it has not answered goes to the next waiter.
    #[inline(always)]
    pub(crate) fn leave(&self, waiter: &mut Waiter) {
        if waiter.0.is_some() {
            self.leave_place(waiter);
        }
    }

    fn leave_place(&self, waiter: &mut Waiter) {
        let notified = match waiter.0.take() {
            Some((Place::Slot(arming), _)) => self.slot.disarm(arming).is_none(),
            Some((Place::List(listed), _)) => self.list.leave(listed),
            None => false,
        };
        if notified {
            self.notify(1);
        }
    }
}

/// A [`Waiter`] that leaves its gate when dropped.
pub(crate) struct Wait<'a> {
    gate: &'a Gate,
    /// Empty after `leave`, so dropping it would be dead code on every fast path.
    waiter: mem::ManuallyDrop<Waiter>,
}

impl<'a> Wait<'a> {
    #[inline(always)]
    pub(crate) fn at(gate: &'a Gate) -> Self {
        Self {
            gate,
            waiter: mem::ManuallyDrop::default(),
        }
    }

    /// See [`Gate::poll`].
    #[inline(always)]
    pub(crate) fn poll<R>(&mut self, waker: &Waker, attempt: impl FnMut() -> Poll<R>) -> Poll<R> {
        self.gate.poll(&mut self.waiter, waker, attempt)
    }

    /// One poll of [`until`].
    pub(crate) fn poll_until(
        &mut self,
        cx: &mut Context<'_>,
        holds: impl Fn() -> bool,
    ) -> Poll<()> {
        let attempt = || {
            if holds() {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        };
        budget::spend(cx, |cx| self.poll(cx.waker(), attempt))
    }
}

/// Waits at `gate` until a condition holds.
pub(crate) async fn until(gate: &Gate, holds: impl Fn() -> bool) {
    let mut wait = Wait::at(gate);
    poll_fn(|cx| wait.poll_until(cx, &holds)).await;
}

impl Drop for Wait<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.gate.leave(&mut self.waiter);
    }
}
