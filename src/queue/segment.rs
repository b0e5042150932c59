//! A segment: a type-stable header, and the slots that it owns for a while.

use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::{ptr, slice};

use super::pacing::claim_cache_lines;
use super::slot::{DONE, EMPTY, READY, Slot, Value};
use crate::sync::{AtomicPtr, AtomicU8, AtomicU64, AtomicUsize, UnsafeCell};

/// The states that the reclaimer checks between branches.
const SCAN_RUN: usize = 16;

/// The header of the cycles `base..end`.
///
/// A header is freed only with its queue and all its fields are atomic, so a thread may read
/// one however stale its pointer is. Relaxed accesses here are ordered by the pointer that
/// hands the header over: `next`, a cursor, a spare, or the top of a list.
///
/// The slots are one allocation, `[value; capacity]` and then `[state; capacity]`. Apart, the
/// states need no padding.
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
pub(super) struct Segment<T> {
    base: AtomicU64,
    end: AtomicU64,
    values: AtomicPtr<Value<T>>,
    states: AtomicPtr<AtomicU8>,
    /// The segment that starts at `end`.
    pub(super) next: AtomicPtr<Self>,
    /// The header below this one, in the pool or on the retired list.
    pub(super) below: AtomicPtr<Self>,
    /// Threads about to CAS a pointer that they expect to be this header. Never reset.
    pins: AtomicUsize,
    /// The slots before this index are known to be finished.
    finished: AtomicUsize,
}

// A header is freed through a pointer that was made from a shared reference. Such a pointer may
// write only to atomics, so there must be no padding.
#[cfg(not(all(test, any(loom, shuttle))))]
const _: () = assert!(size_of::<Segment<()>>() == 16 + 6 * size_of::<usize>());

/// A copy of a header's fields, which means nothing until a CAS on the cycle proves it current.
pub(super) struct Span<T> {
    pub(super) base: u64,
    pub(super) end: u64,
    values: *const Value<T>,
    states: *const AtomicU8,
}

impl<T> Span<T> {
    /// Whether `cycle` lies inside, and is not the first one, which needs extra work.
    #[inline(always)]
    pub(super) fn continues_at(&self, cycle: u64) -> bool {
        self.base < cycle && cycle < self.end
    }

    /// # Safety
    ///
    /// The span was read from the segment that covers `ticket`; and see [`Slot::new`].
    #[inline(always)]
    pub(super) unsafe fn slot(&self, ticket: u64) -> Slot<T> {
        let index = (ticket - self.base) as usize;
        // SAFETY: the ticket lies in `base..end`, so the index is inside both arrays.
        unsafe { Slot::new(self.states.add(index), self.values.add(index)) }
    }
}

/// Keeps a header from being reused, provided that it was still in use after the pin was made.
pub(super) struct Pin<'a, T>(pub(super) &'a Segment<T>);

impl<T> Drop for Pin<'_, T> {
    fn drop(&mut self) {
        // Release: pairs with `is_pinned`, so that reuse follows what the holder did.
        self.0.pins.fetch_sub(1, Release);
    }
}

impl<T> Segment<T> {
    /// A header without slots.
    pub(super) fn new() -> Self {
        Self {
            base: AtomicU64::new(0),
            end: AtomicU64::new(0),
            values: AtomicPtr::new(ptr::null_mut()),
            states: AtomicPtr::new(ptr::null_mut()),
            next: AtomicPtr::new(ptr::null_mut()),
            below: AtomicPtr::new(ptr::null_mut()),
            pins: AtomicUsize::new(0),
            finished: AtomicUsize::new(0),
        }
    }

    #[inline(always)]
    pub(super) fn as_ptr(&self) -> *mut Self {
        ptr::from_ref(self).cast_mut()
    }

    #[inline(always)]
    pub(super) fn span(&self) -> Span<T> {
        Span {
            base: self.base.load(Relaxed),
            end: self.end(),
            values: self.values.load(Relaxed),
            states: self.states.load(Relaxed),
        }
    }

    #[inline(always)]
    pub(super) fn end(&self) -> u64 {
        self.end.load(Relaxed)
    }

    /// The number of slots. Meaningful only to the thread that holds the segment.
    pub(super) fn capacity(&self) -> usize {
        self.end().wrapping_sub(self.base.load(Relaxed)) as usize
    }

    pub(super) fn pin(&self) -> Pin<'_, T> {
        // Acquire: pairs with `is_pinned`. A pin that the reclaimer missed comes after its
        // write, and so sees the moved counter or list top that made the header reusable.
        self.pins.fetch_add(1, Acquire);
        Pin(self)
    }

    pub(super) fn is_pinned(&self) -> bool {
        // A write, because a load could miss a pin whose holder also misses the moved counter.
        // AcqRel: pairs with `Pin::drop` and with `pin`.
        self.pins.fetch_add(0, AcqRel) != 0
    }

    fn layout(capacity: usize) -> (Layout, usize) {
        Layout::array::<Value<T>>(capacity)
            .and_then(|values| values.extend(Layout::array::<AtomicU8>(capacity)?))
            .expect("the message type is too large for a queue segment")
    }

    /// The heap bytes of `capacity` slots.
    pub(super) fn slot_bytes(capacity: usize) -> usize {
        Self::layout(capacity).0.size()
    }

    /// # Safety
    ///
    /// The caller alone holds the segment, it has no slots, and `capacity` is not 0.
    pub(super) unsafe fn allocate_slots(&self, capacity: usize) {
        let (layout, states_offset) = Self::layout(capacity);
        // SAFETY: the layout holds at least one state, so its size is not 0.
        let block = unsafe { alloc::alloc(layout) };
        if block.is_null() {
            alloc::handle_alloc_error(layout);
        }
        self.values.store(block.cast(), Relaxed);
        // SAFETY: the offset is inside the block.
        let states = unsafe { block.add(states_offset) };
        self.states.store(states.cast(), Relaxed);
        self.cover(0, capacity);
        if crate::sync::MODELLED {
            // A checker's cells carry bookkeeping. Real ones are rightly uninitialised.
            for index in 0..capacity {
                // SAFETY: the index is inside the block, which nobody else has seen.
                unsafe { Self::construct_slot(block.cast(), states.cast(), index) };
            }
        }
    }

    /// Apart from its caller, so that an unoptimised build keeps no `T` on that stack frame.
    ///
    /// # Safety
    ///
    /// These are the two arrays of a new block, and the index is inside them.
    unsafe fn construct_slot(values: *mut Value<T>, states: *mut AtomicU8, index: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            values
                .add(index)
                .write(UnsafeCell::new(MaybeUninit::uninit()));
            states.add(index).write(AtomicU8::new(EMPTY));
        }
    }

    /// # Safety
    ///
    /// The caller alone holds the segment, it has slots, and no owner will touch them again.
    pub(super) unsafe fn free_slots(&self) {
        let layout = Self::layout(self.capacity()).0;
        // SAFETY: `allocate_slots` made the block with this layout, and it is out of use.
        unsafe {
            self.announce_exclusive_access();
            alloc::dealloc(self.values.load(Relaxed).cast(), layout);
        }
        self.cover(0, 0);
    }

    /// Has loom check that every access to the slots happens before their reuse or release.
    ///
    /// # Safety
    ///
    /// As for [`Self::free_slots`].
    unsafe fn announce_exclusive_access(&self) {
        #[cfg(all(test, loom))]
        for index in 0..self.capacity() {
            // SAFETY: the caller holds the slots alone, which is what loom now verifies.
            unsafe {
                (*self.values.load(Relaxed).add(index)).with_mut(|_| ());
                (*self.states.load(Relaxed).add(index)).with_mut(|_| ());
            }
        }
    }

    fn cover(&self, base: u64, capacity: usize) {
        self.base.store(base, Relaxed);
        self.end.store(base + capacity as u64, Relaxed);
    }

    /// Readies the segment to start at `base`, with a bitwise copy of `first` READY in slot 0.
    /// The copy becomes the message once a sender takes ticket `base`.
    ///
    /// # Safety
    ///
    /// As for [`Self::free_slots`].
    pub(super) unsafe fn prepare(&self, base: u64, first: &T, sole: bool) {
        let capacity = self.capacity();
        let states = self.states.load(Relaxed);
        // SAFETY: the caller holds the slots alone, and every index is below the capacity.
        unsafe {
            self.announce_exclusive_access();
            claim_cache_lines(self.values.load(Relaxed), capacity);
            (*self.values.load(Relaxed))
                .with_mut(|value| ptr::copy_nonoverlapping(first, value.cast(), 1));
            states.write(AtomicU8::new(READY));
            for index in 1..capacity {
                states.add(index).write(AtomicU8::new(EMPTY));
            }
        }
        self.cover(base, capacity);
        self.next.store(ptr::null_mut(), Relaxed);
        // A sole receiver finishes its slots as it goes, and reports any that it skips.
        self.finished
            .store(if sole { capacity } else { 0 }, Relaxed);
    }

    /// Sole receiver: has the reclaimer look at the slots from `ticket` on.
    pub(super) fn note_skip(&self, ticket: u64) {
        let index = (ticket - self.base.load(Relaxed)) as usize;
        self.finished.fetch_min(index, Relaxed);
    }

    /// State protection: whether both owners of every slot have left. Picks up where the last
    /// look stopped, so that a segment held by a stalled thread costs little to look at again.
    ///
    /// # Safety
    ///
    /// The caller took the segment off the retired list, and the head has passed its end.
    pub(super) unsafe fn is_finished(&self, sole: bool) -> bool {
        if self.capacity() == 0 {
            return true;
        }
        // SAFETY: these are the segment's states, which only the caller can free.
        let states = unsafe { slice::from_raw_parts(self.states.load(Relaxed), self.capacity()) };
        // DONE has READY's bit and one more, so a run is checked by ANDing its states.
        let wanted = if sole { READY } else { DONE };
        // Acquire: pairs with `Slot::finish`.
        let all_left = |run: &[AtomicU8]| {
            run.iter()
                .fold(wanted, |all, state| all & state.load(Acquire))
                == wanted
        };
        let start = self.finished.load(Relaxed);
        let mut runs = states[start..].chunks_exact(SCAN_RUN);
        if let Some(run) = runs.position(|run| !all_left(run)) {
            self.finished.store(start + run * SCAN_RUN, Relaxed);
            return false;
        }
        all_left(runs.remainder())
    }
}

/// Follows a pointer field of a queue.
///
/// # Safety
///
/// `header` is null or a header of a queue that lives for `'a`.
#[inline(always)]
pub(super) unsafe fn header<'a, T>(header: *mut Segment<T>) -> Option<&'a Segment<T>> {
    // SAFETY: headers are type-stable: freed only with their queue, and only ever shared.
    unsafe { header.as_ref() }
}
