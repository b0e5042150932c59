//! Gives a task that has yielded for the coop budget its next turn straight after its peer's.
//!
//! tokio puts such a task behind every other ready one. A receiver among 64 senders then gets one
//! turn in 65, and the backlog or the line of senders only grows. So the task leaves its waker
//! here, and the other end's next signalled call on the same thread wakes it, which tokio answers
//! by running it next.
//!
//! Only the same thread does this. Another would race with the yield, or pull the task away from
//! a core that it has to itself. No wakeup rests on it: tokio wakes the task in any case.

use std::cell::Cell;
use std::ptr;
use std::task::Waker;

use super::slot::{Arming, WakerSlot};
use super::waker::ForeignWaker;

std::thread_local! {
    /// The address of the `Standby` that this thread last entered. It is only ever compared.
    static ENTERED_HERE: Cell<usize> = const { Cell::new(0) };
    /// That entry, so that one made later on another thread is left alone.
    static ENTRY: Cell<Option<Arming>> = const { Cell::new(None) };
}

pub(crate) struct Standby(WakerSlot);

impl Standby {
    pub(crate) fn new() -> Self {
        Self(WakerSlot::new())
    }

    /// Takes the place of whoever stood by before. The caller calls [`Self::clear`] later.
    pub(crate) fn enter(&self, waker: &Waker) {
        let (waker, _) = ForeignWaker::new(waker);
        self.clear();
        if let Ok(arming) = self.0.arm(waker) {
            ENTERED_HERE.set(self.address());
            ENTRY.set(Some(arming));
        }
    }

    #[cold]
    pub(crate) fn clear(&self) {
        drop(self.0.take());
    }

    /// Whether a task has entered on this thread. This touches no shared memory.
    #[inline(always)]
    pub(crate) fn is_here(&self) -> bool {
        cfg!(feature = "tokio") && ENTERED_HERE.get() == self.address()
    }

    /// Wakes the task that stands by, and says whether there was one.
    #[cold]
    pub(crate) fn wake(&self) -> bool {
        ENTERED_HERE.set(0);
        let waker = ENTRY.take().and_then(|arming| self.0.disarm(arming));
        waker.map(ForeignWaker::wake).is_some()
    }

    #[inline(always)]
    fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}
