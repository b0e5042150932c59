//! Where a pending receive has left its waker.

use std::task::Waker;

use super::state::Channel;
use crate::queue::Receivers;
use crate::signal::{Gate, Waiter};

/// Its owner calls [`Channel::unregister`] when it stops waiting.
#[derive(Default)]
pub(crate) struct Registration {
    pub(super) waiter: Waiter,
    stands_by: bool,
}

impl<T, R: Receivers> Channel<T, R> {
    /// For a receive that yields for the coop budget. Several receivers get enough turns as it is.
    #[cold]
    pub(super) fn stand_by(&self, registration: &mut Registration, waker: &Waker) {
        if self.receiver_count() == 1 {
            self.standby.enter(waker);
            registration.stands_by = true;
        }
    }

    #[inline(always)]
    pub(super) fn end_standby(&self, registration: &mut Registration) {
        if registration.stands_by {
            registration.stands_by = false;
            self.standby.clear();
        }
    }

    #[inline(always)]
    pub(super) fn unregister(&self, gate: &Gate, registration: &mut Registration) {
        self.end_standby(registration);
        gate.leave(&mut registration.waiter);
    }
}
