//! Where the ring's two sides wait for each other.

use crate::pacing::AdaptiveSpin;
use crate::signal::{Gate, Standby};
use crate::sync::Padded;

/// An event wakes everything at its gate, because a waker that an earlier poll left may be there
/// beside the call that is waiting.
///
/// The order keeps the two gates that every call reads apart from whatever else is written.
#[repr(C)]
pub(super) struct Gates {
    /// For the sender.
    pub(super) standby: Padded<Standby>,
    pub(super) sending: Gate,
    pub(super) receiving: Padded<Gate>,
    pub(super) closing: Gate,
    pub(super) spin: AdaptiveSpin,
}

impl Gates {
    pub(super) fn new() -> Self {
        Self {
            standby: Padded::new(Standby::default()),
            sending: Gate::default(),
            receiving: Padded::new(Gate::default()),
            closing: Gate::default(),
            spin: AdaptiveSpin::default(),
        }
    }

    /// Follows a signalled read.
    #[inline]
    pub(super) fn announce_room(&self) {
        self.standby.notify();
        self.sending.notify_all();
    }

    pub(super) fn announce_close(&self) {
        self.sending.notify_all();
        self.receiving.notify_all();
        self.closing.notify_all();
    }
}
