//! The wait list: event-listener, behind a count that keeps senders away from its lock.
//!
//! event-listener clones, wakes and drops wakers under that lock. It therefore gets a [`Relay`], which
//! asks the notifying thread to run the user's waker once the lock is released.
//!
//! No wakeup rests on how event-listener does its work. A relay that is woken at any other time, or on
//! any other thread, runs the user's waker itself. And `notify` is the kind that promises a fence.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use std::task::{Context, Wake, Waker};

use event_listener::{Event, EventListener, IntoNotification, Listener as _};

use super::waker::StoredWaker;
use crate::sync::{AtomicBool, AtomicU64};
use crate::unwind::CaughtPanic;

/// The waker that event-listener is given in place of the user's.
pub(super) struct Relay {
    pub(super) waker: StoredWaker,
    is_woken: AtomicBool,
}

/// What a thread does with a relay that is woken on it.
#[derive(Default)]
enum Handover {
    #[default]
    Closed,
    /// The thread is inside `notify_one`, and will take one relay out of it.
    Open,
    /// It has no destructor, so that it works even while the thread's other locals are being dropped.
    Holding(ManuallyDrop<Arc<Relay>>),
}

#[cfg(not(all(test, loom)))]
std::thread_local!(static HANDOVER: Cell<Handover> = const { Cell::new(Handover::Closed) });
#[cfg(all(test, loom))]
loom::thread_local!(static HANDOVER: Cell<Handover> = Cell::new(Handover::Closed));

impl Wake for Relay {
    fn wake(self: Arc<Self>) {
        // Release: pairs with `is_notified`, for the notifier's event.
        self.is_woken.store(true, Release);
        HANDOVER.with(|handover| match handover.take() {
            Handover::Open => handover.set(Handover::Holding(ManuallyDrop::new(self))),
            other => {
                self.waker.wake_by_ref();
                handover.set(other);
            }
        });
    }
}

#[derive(Default)]
pub(super) struct WaitList {
    /// The listeners that are not yet notified. Raised before one is inserted and lowered after
    /// it is notified or removed, so it is never too low, and is 0 when nobody waits.
    waiting: AtomicU64,
    event: Event,
}

/// A place on the list. It must go back through [`WaitList::leave`].
pub(crate) struct Listener {
    /// `None` if it was notified as it joined.
    entry: Option<EventListener>,
    /// Outlives the list's own clone, so that the user's waker is not dropped under the lock.
    pub(super) relay: Arc<Relay>,
}

impl Listener {
    pub(super) fn is_notified(&self) -> bool {
        // Acquire: pairs with `Relay::wake`.
        self.relay.is_woken.load(Acquire)
    }
}

impl WaitList {
    #[inline]
    pub(super) fn waiting(&self) -> u64 {
        // SeqCst: pairs with the increment in `join`; see `Gate`.
        self.waiting.load(SeqCst)
    }

    /// Joins the end of the list.
    ///
    /// A notifier may see the count and find no listener yet. The fences of `listen` and `notify` then
    /// make the waiter's second look see its event.
    pub(super) fn join(&self, waker: StoredWaker) -> Listener {
        let is_woken = AtomicBool::new(false);
        let relay = Arc::new(Relay { waker, is_woken });
        let waker = Waker::from(Arc::clone(&relay));
        // SeqCst: pairs with `waiting`; see `Gate`.
        self.waiting.fetch_add(1, SeqCst);
        let mut entry = self.event.listen();
        let poll = Pin::new(&mut entry).poll(&mut Context::from_waker(&waker));
        if poll.is_ready() {
            // The notification came before event-listener had the relay to wake.
            waker.wake();
        }
        let entry = poll.is_pending().then_some(entry);
        Listener { entry, relay }
    }

    /// Leaves the list, and says whether the place held a notification.
    pub(super) fn leave(&self, listener: Listener) -> bool {
        let notified = listener.entry.is_none_or(EventListener::discard);
        if !notified {
            self.lower_count();
        }
        notified
    }

    /// Wakes the one that has waited longest, if any, and returns a panic of its waker.
    #[inline(never)]
    pub(super) fn notify_one(&self) -> CaughtPanic {
        if self.waiting() == 0 {
            return CaughtPanic::default();
        }
        HANDOVER.with(|handover| handover.set(Handover::Open));
        // `additional`, or two messages would share one waiter.
        if self.event.notify(1.additional()) > 0 {
            self.lower_count();
        }
        match HANDOVER.with(Cell::take) {
            Handover::Holding(relay) => ManuallyDrop::into_inner(relay).waker.wake_by_ref(),
            // The listener may still be being set up: `join` then sees the notification.
            _ => CaughtPanic::default(),
        }
    }

    fn lower_count(&self) {
        // SeqCst: every write to the count takes part in the order that `Gate` relies on.
        self.waiting.fetch_sub(1, SeqCst);
    }
}

#[cfg(all(test, not(any(loom, shuttle))))]
#[path = "../checks/relay.rs"]
mod tests;
