//! All that the untyped queue knows of its messages, and the segment sizes that follow from it.

use std::alloc::Layout;
use std::{mem, ptr};

use super::block::block_bytes;

/// However large the message, a boundary is shared by this many.
const FEWEST_SLOTS: usize = 4;
/// The segments of a steady load: one in use and two spares.
const STEADY_SEGMENTS: usize = 3;
/// The bytes of slots that a queue may always keep while its receiver sleeps.
pub(super) const IDLE_BYTES: usize = 6656;
/// The messages that a queue keeps room for when bursts keep coming, as tokio's channel does.
const RECURRING_MESSAGES: usize = 128;

/// The slots of one kind of queue. Each is a constant, made by [`Self::of`].
pub(super) struct SlotType {
    pub(super) message: Layout,
    /// Drops the message at an address. `None` if that would do nothing.
    pub(super) drop_message: Option<unsafe fn(*mut u8)>,
    /// Only one thread receives at a time.
    pub(super) has_sole_receiver: bool,

    /// The slots of a segment for a trickle. A trickle keeps two of these.
    pub(super) smallest: usize,
    /// For a stream, which gains nothing from fewer boundaries than this gives.
    pub(super) streaming: usize,
    /// For bursts that keep coming. A steady load of these is what a queue keeps between them.
    pub(super) recurring: usize,
    /// For one large burst. With `recurring`, it bounds the time that a send spends on preparing a
    /// segment, and the memory that a stalled thread holds back.
    pub(super) largest: usize,
}

impl SlotType {
    pub(super) const fn of<T>(has_sole_receiver: bool) -> Self {
        /// # Safety
        ///
        /// As for [`ptr::drop_in_place`].
        unsafe fn drop_message<T>(message: *mut u8) {
            // SAFETY: the caller's promise.
            unsafe { ptr::drop_in_place(message.cast::<T>()) }
        }

        let size = size_of::<T>();
        Self {
            message: Layout::new::<T>(),
            drop_message: if mem::needs_drop::<T>() {
                Some(drop_message::<T>)
            } else {
                None
            },
            has_sole_receiver,
            smallest: slots_within(768, size, FEWEST_SLOTS, 22),
            streaming: slots_within(27 << 10, size, FEWEST_SLOTS, 3072),
            recurring: slots_within(
                IDLE_BYTES / STEADY_SEGMENTS - 256,
                size,
                RECURRING_MESSAGES.div_ceil(STEADY_SEGMENTS),
                3072,
            ),
            largest: slots_within(1 << 20, size, FEWEST_SLOTS, 1 << 17),
        }
    }

    /// The heap bytes of the blocks of a steady load, if each has this many slots.
    #[inline]
    pub(super) const fn steady_bytes(&self, slots: usize) -> usize {
        block_bytes(self, slots).saturating_mul(STEADY_SEGMENTS)
    }
}

/// How many slots, between `fewest` and `most`, fit in about `bytes`.
const fn slots_within(bytes: usize, message_size: usize, fewest: usize, most: usize) -> usize {
    match bytes / (message_size + 1) {
        slots if slots < fewest => fewest,
        slots if slots > most => most,
        slots => slots,
    }
}
