//! Where a pending call has left its waker: at a gate, on standby, or both.

use std::mem;
use std::task::{Poll, Waker};

use super::{Gate, Standby, Waiter};

/// Its owner passes the same gate and standby each time, and calls [`Self::end`] when it stops
/// waiting.
#[derive(Default)]
pub(crate) struct Registration {
    waiter: Waiter,
    extent: Extent,
}

/// Where a waker may be, so that a fast path has one byte to check.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Extent {
    #[default]
    Nowhere,
    Gate,
    GateAndStandby,
}

impl Registration {
    /// Whether no waker is left, after consuming a notification from the gate's slot. If so, the
    /// owner may make the next attempt by itself, and must call `poll` only if that fails.
    #[inline(always)]
    pub(crate) fn is_over(&mut self, gate: &Gate) -> bool {
        if self.extent == Extent::Nowhere {
            return true;
        }
        let is_over = self.extent == Extent::Gate && gate.take_slot_notification(&mut self.waiter);
        if is_over {
            self.extent = Extent::Nowhere;
        }
        is_over
    }

    /// For a call that yields for the coop budget.
    pub(crate) fn stand_by(&mut self, standby: &Standby, waker: &Waker) {
        self.extent = Extent::GateAndStandby;
        standby.enter(waker);
    }

    /// See [`Gate::poll`].
    #[inline(always)]
    pub(crate) fn poll<R>(
        &mut self,
        gate: &Gate,
        standby: &Standby,
        waker: &Waker,
        attempt: impl FnMut() -> Poll<R>,
    ) -> Poll<R> {
        // Set first, in case the attempt unwinds.
        self.leave_standby(standby, Extent::Gate);
        let result = gate.poll(&mut self.waiter, waker, attempt);
        if result.is_ready() {
            self.extent = Extent::Nowhere;
        }
        result
    }

    #[inline(always)]
    pub(crate) fn end(&mut self, gate: &Gate, standby: &Standby) {
        if self.extent != Extent::Nowhere {
            self.withdraw(gate, standby);
        }
    }

    #[cold]
    fn withdraw(&mut self, gate: &Gate, standby: &Standby) {
        self.leave_standby(standby, Extent::Nowhere);
        gate.leave(&mut self.waiter);
    }

    #[inline(always)]
    fn leave_standby(&mut self, standby: &Standby, extent_after: Extent) {
        if mem::replace(&mut self.extent, extent_after) == Extent::GateAndStandby {
            standby.clear();
        }
    }
}
