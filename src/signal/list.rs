//! The wait list: event-listener, behind a count that keeps senders away from its lock.
//!
//! event-listener clones, wakes and drops wakers under that lock. It therefore gets a
//! [`Relay`], which only tells the notifying thread whom to wake once the lock is released.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Wake, Waker};

use event_listener::{Event, EventListener, IntoNotification, Listener as _};

use super::waker::{StoredWaker, WakerPanic};
use crate::sync::AtomicU64;

/// The waker that event-listener is given in place of the user's.
struct Relay(StoredWaker);

/// The relay that has just been woken on this thread. It has no destructor, so it works even
/// while the thread's other locals are being dropped.
type Handover = Cell<ManuallyDrop<Option<Arc<Relay>>>>;

#[cfg(not(all(test, loom)))]
std::thread_local!(static NOTIFIED: Handover = const { Cell::new(ManuallyDrop::new(None)) });
#[cfg(all(test, loom))]
loom::thread_local!(static NOTIFIED: Handover = Cell::new(ManuallyDrop::new(None)));

impl Wake for Relay {
    /// Runs only inside `WaitList::notify_one`: listeners are discarded, never dropped with a
    /// notification to pass on.
    fn wake(self: Arc<Self>) {
        NOTIFIED.with(|notified| notified.set(ManuallyDrop::new(Some(self))));
    }
}

pub(super) struct WaitList {
    /// The listeners that are not yet notified. Raised before one is inserted and lowered after
    /// it is notified or removed, so it is never too low, and is 0 when nobody waits.
    waiting: AtomicU64,
    event: Event,
}

/// A place on the list. It must go back through [`WaitList::leave`] unless it was notified.
pub(super) struct Listener {
    entry: EventListener,
    /// Outlives the list's own clone, so that the user's waker is not dropped under the lock.
    relay: Waker,
}

impl Listener {
    /// Consumes the notification, if there is one. Not to be asked again after true.
    pub(super) fn take_notification(&mut self) -> bool {
        let mut cx = Context::from_waker(&self.relay);
        Pin::new(&mut self.entry).poll(&mut cx).is_ready()
    }
}

impl WaitList {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            waiting: AtomicU64::new(0),
            event: Event::new(),
        }
    }

    #[inline]
    pub(super) fn waiting(&self) -> u64 {
        // SeqCst: pairs with the increment in `join`; see `Gate`.
        self.waiting.load(SeqCst)
    }

    /// Joins the end of the list. `None` means that the place was notified at once.
    ///
    /// A notifier that sees the count but finds no listener has released the list's lock before
    /// `listen` takes it, so the waiter's second look sees its event.
    pub(super) fn join(&self, waker: StoredWaker) -> Option<Listener> {
        let relay = Waker::from(Arc::new(Relay(waker)));
        // SeqCst: pairs with `waiting`; see `Gate`.
        self.waiting.fetch_add(1, SeqCst);
        let mut listener = Listener {
            entry: self.event.listen(),
            relay,
        };
        (!listener.take_notification()).then_some(listener)
    }

    /// Leaves the list, and says whether the place held a notification.
    pub(super) fn leave(&self, listener: Listener) -> bool {
        let notified = listener.entry.discard();
        if !notified {
            self.lower_count();
        }
        notified
    }

    /// Wakes the longest waiter. `None` means that there was none.
    pub(super) fn notify_one(&self) -> Option<WakerPanic> {
        // `additional`, or two messages would share one waiter. `relaxed`, because the list's lock
        // already orders this call with `join`.
        if self.waiting() == 0 || self.event.notify(1.additional().relaxed()) == 0 {
            return None;
        }
        self.lower_count();
        // None if the listener is still being set up: `join` then sees the notification.
        let relay = ManuallyDrop::into_inner(NOTIFIED.with(Cell::take));
        Some(relay.map_or_else(WakerPanic::default, |relay| relay.0.wake_by_ref()))
    }

    fn lower_count(&self) {
        // SeqCst: every write to the count takes part in the order that `Gate` relies on.
        self.waiting.fetch_sub(1, SeqCst);
    }
}
