//! The ring under `spsc`: preallocated slots between one writer and one reader. It knows nothing of
//! waking.
//!
//! It has two counts, each written by one side and cached by the other.
//!
//! ```text
//! head = messages read        tail = messages written << 1 | READER_CLOSED
//! ```
//!
//! The counts never wrap, so `tail - head` is the length and every slot is usable. Each side
//! keeps its own place in the slots, so the capacity need not be a power of two.
#![allow(unsafe_code)]

mod reader;
mod side;
mod slots;
mod writer;

use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

pub(crate) use self::reader::Reader;
use self::side::Side;
use self::slots::Slots;
pub(crate) use self::writer::Writer;
use crate::sync::{Arc, AtomicU64, Padded};
use crate::unwind::drop_all;

/// Set by a reader that closes. It makes the CAS of a racing signalled write fail.
const READER_CLOSED: u64 = 1;
const WRITTEN: u64 = 2;

/// Each side loads the other's count with SeqCst, and a signalled call writes its own with
/// SeqCst, as the gates require. That also hands the slots back and forth, for which an
/// unsignalled call's Release is enough.
pub(crate) struct Ring<T> {
    head: Padded<AtomicU64>,
    tail: Padded<AtomicU64>,
    slots: Slots<T>,
    /// Nonzero once closed. Apart from `tail`, whose plain stores would erase a bit.
    closed: AtomicU64,
}

impl<T> Ring<T> {
    /// `None` if the slots cannot be allocated.
    pub(crate) fn open(capacity: usize) -> Option<(Writer<T>, Reader<T>)> {
        let ring = Arc::new(Self {
            head: Padded::new(AtomicU64::new(0)),
            tail: Padded::new(AtomicU64::new(0)),
            slots: Slots::allocate(capacity)?,
            closed: AtomicU64::new(0),
        });
        let side = |limit| Side::new(Arc::clone(&ring), limit);
        Some((Writer::new(side(capacity as u64)), Reader::new(side(0))))
    }

    pub(crate) fn capacity(&self) -> usize {
        self.slots.capacity
    }

    #[inline]
    fn written(&self) -> u64 {
        self.tail.load(SeqCst) / WRITTEN
    }

    pub(crate) fn len(&self) -> usize {
        // The caller is one of the two sides, so one of the counts stands still.
        self.written().saturating_sub(self.head.load(SeqCst)) as usize
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        // SeqCst: pairs with `set_closed`, as an event for the gates, and for the writes before it.
        self.closed.load(SeqCst) != 0
    }

    fn set_closed(&self) -> bool {
        // SeqCst: pairs with `is_closed`.
        self.closed.fetch_or(1, SeqCst) == 0
    }
}

impl<T> Drop for Ring<T> {
    fn drop(&mut self) {
        /// Frees the slots even if a message's destructor panics.
        struct Free<'a, T>(&'a Slots<T>);

        impl<T> Drop for Free<'_, T> {
            fn drop(&mut self) {
                // SAFETY: the ring owns the block, and both sides are gone.
                unsafe { self.0.free() };
            }
        }

        let slots = Free(&self.slots);
        let mut unread = self.head.load(Relaxed)..self.written();
        drop_all(&mut || {
            let Some(count) = unread.next() else {
                return false;
            };
            let index = count % slots.0.capacity as u64;
            // SAFETY: the slots of `head..tail` hold messages, and each is visited once.
            unsafe {
                slots
                    .0
                    .with(index as usize, |slot| ptr::drop_in_place(slot))
            };
            true
        });
    }
}
