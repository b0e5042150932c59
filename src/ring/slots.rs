//! The ring's memory.

use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;

use crate::sync::{MODELLED, UnsafeCell};

pub(super) type Slot<T> = UnsafeCell<MaybeUninit<T>>;

/// Where the slots are. Each side has a copy, to spare it a load.
pub(super) struct Slots<T> {
    pub(super) first: NonNull<Slot<T>>,
    pub(super) capacity: usize,
}

// SAFETY: a slot is used by one side at a time, so messages only move between threads.
unsafe impl<T: Send> Send for Slots<T> {}
// SAFETY: as above; a shared `Ring`, `Writer` or `Reader` gives no access to a message.
unsafe impl<T: Send> Sync for Slots<T> {}
// No user code runs in the middle of an operation.
impl<T> UnwindSafe for Slots<T> {}
impl<T> RefUnwindSafe for Slots<T> {}

impl<T> Slots<T> {
    fn layout(capacity: usize) -> Option<Layout> {
        Layout::array::<Slot<T>>(capacity).ok()
    }

    pub(super) fn allocate(capacity: usize) -> Option<Self> {
        let layout = Self::layout(capacity)?;
        let first: NonNull<Slot<T>> = match layout.size() {
            0 => NonNull::dangling(),
            // SAFETY: the size is not 0.
            _ => NonNull::new(unsafe { alloc::alloc(layout) })?.cast(),
        };
        // A checker's cells carry bookkeeping. Real ones are rightly uninitialised.
        (0..if MODELLED { capacity } else { 0 }).for_each(|index| {
            // SAFETY: the index is inside the new block.
            unsafe {
                first
                    .add(index)
                    .write(UnsafeCell::new(MaybeUninit::uninit()))
            };
        });
        Some(Self { first, capacity })
    }

    /// # Safety
    ///
    /// Neither these slots nor an alias of them is used again.
    pub(super) unsafe fn free(&self) {
        if let Some(layout) = Self::layout(self.capacity).filter(|layout| layout.size() > 0) {
            // SAFETY: `allocate` made the block with this layout.
            unsafe { alloc::dealloc(self.first.as_ptr().cast(), layout) };
        }
    }

    pub(super) fn alias(&self) -> Self {
        Self {
            first: self.first,
            capacity: self.capacity,
        }
    }

    /// # Safety
    ///
    /// The ring is alive, the index is below the capacity, and the slot is this side's.
    #[inline]
    pub(super) unsafe fn with<R>(&self, index: usize, access: impl FnOnce(*mut T) -> R) -> R {
        // SAFETY: the caller's promise.
        unsafe { self.first.add(index).as_ref() }.with_mut(|slot| access(slot.cast()))
    }

    /// The indices of `count` slots, at most the capacity, from `first` on and around the end.
    #[inline]
    pub(super) fn indices(&self, first: usize, count: usize) -> impl Iterator<Item = usize> {
        let before_end = count.min(self.capacity - first);
        (first..first + before_end).chain(0..count - before_end)
    }
}
