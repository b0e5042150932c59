//! Where segments wait between uses: spares that keep their slots, bare headers, and the
//! retired segments that some thread may still be using.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::segment::{Segment, header};
use super::step::Step;
use crate::sync::{AtomicPtr, AtomicUsize};

/// With the segment in use, two spares carry any backlog of up to two segments without
/// allocating.
const SPARES: usize = 2;

/// A Treiber stack of headers, linked through `below`.
struct Stack<T>(AtomicPtr<Segment<T>>);

impl<T> Stack<T> {
    fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    fn push(&self, segment: &Segment<T>) {
        let mut top = self.0.load(Relaxed);
        loop {
            segment.below.store(top, Relaxed);
            // Release: pairs with the Acquire in `pop` and `take_all`.
            match self
                .0
                .compare_exchange(top, segment.as_ptr(), Release, Relaxed)
            {
                Ok(_) => return,
                Err(current) => top = current,
            }
        }
    }

    /// Free of ABA only if each header is seen unpinned between leaving the stack and its next
    /// push. A pin made after that finds the header on top only with its new link.
    fn pop(&self) -> Option<&Segment<T>> {
        loop {
            // SAFETY: the stack holds this queue's headers. Acquire: pairs with `push`.
            let top = unsafe { header(self.0.load(Acquire)) }?;
            Step::LinkerReadPoolTop.reached();
            let _pin = top.pin();
            // Acquire: pairs with `push`, for `below`.
            if self.0.load(Acquire) != top.as_ptr() {
                continue;
            }
            let below = top.below.load(Relaxed);
            Step::LinkerReadPoolLink.reached();
            // Acquire: pairs with `push`, for the whole header.
            if self
                .0
                .compare_exchange(top.as_ptr(), below, Acquire, Relaxed)
                .is_ok()
            {
                return Some(top);
            }
        }
    }

    fn take_all(&self) -> impl Iterator<Item = &Segment<T>> {
        // Acquire: pairs with `push`.
        let mut rest = self.0.swap(ptr::null_mut(), Acquire);
        std::iter::from_fn(move || {
            // SAFETY: the stack holds this queue's headers.
            let segment = unsafe { header(rest) }?;
            // Read now: the caller may push the segment elsewhere.
            rest = segment.below.load(Relaxed);
            Some(segment)
        })
    }
}

pub(super) struct Pool<T> {
    spares: [AtomicPtr<Segment<T>>; SPARES],
    bare: Stack<T>,
    retired: Stack<T>,
    /// Whether the queue has a sole receiver, which decides how slots are laid out.
    sole: bool,
    // The counts serve `stats` alone, and change only when memory is allocated or freed.
    headers: AtomicUsize,
    with_slots: AtomicUsize,
    slot_bytes: AtomicUsize,
}

impl<T> Pool<T> {
    pub(super) fn new(sole: bool) -> Self {
        Self {
            sole,
            spares: std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
            bare: Stack::new(),
            retired: Stack::new(),
            headers: AtomicUsize::new(0),
            with_slots: AtomicUsize::new(0),
            slot_bytes: AtomicUsize::new(0),
        }
    }

    pub(super) fn new_header(&self) -> &Segment<T> {
        self.headers.fetch_add(1, Relaxed);
        // SAFETY: the header is freed by `free_all` alone, which needs the pool exclusively.
        unsafe { &*Box::into_raw(Box::new(Segment::new())) }
    }

    /// A segment of at least `capacity` slots, none of them DONE, which the caller alone holds.
    pub(super) fn obtain(&self, capacity: usize) -> &Segment<T> {
        let segment = (self.spares.iter().find_map(|spare| self.take_spare(spare)))
            .or_else(|| self.bare.pop())
            .unwrap_or_else(|| self.new_header());
        if segment.capacity() < capacity {
            // SAFETY: the segment is ours, and was finished before it came to the pool.
            unsafe {
                self.free_slots(segment);
                segment.allocate_slots(capacity, self.sole);
            }
            self.with_slots.fetch_add(1, Relaxed);
            self.slot_bytes
                .fetch_add(Segment::<T>::slot_bytes(capacity, self.sole), Relaxed);
        }
        segment
    }

    fn take_spare(&self, spare: &AtomicPtr<Segment<T>>) -> Option<&Segment<T>> {
        if spare.load(Relaxed).is_null() {
            return None;
        }
        // SAFETY: a spare is one of this queue's headers. Acquire: pairs with `recycle`.
        unsafe { header(spare.swap(ptr::null_mut(), Acquire)) }
    }

    /// Takes a segment back: as a spare if there is room and it has at most `largest` slots,
    /// or else as a bare header.
    ///
    /// # Safety
    ///
    /// The caller alone holds the segment, no owner will touch its slots again, and no thread
    /// has it pinned as a cursor.
    pub(super) unsafe fn recycle(&self, segment: &Segment<T>, largest: usize) {
        let is_vacant = |spare: &AtomicPtr<Segment<T>>| spare.load(Relaxed).is_null();
        let adopts = |spare: &AtomicPtr<Segment<T>>| {
            // AcqRel: the Release half pairs with `take_spare`.
            (spare.compare_exchange(ptr::null_mut(), segment.as_ptr(), AcqRel, Relaxed)).is_ok()
        };
        if (1..=largest).contains(&segment.capacity()) && self.spares.iter().any(is_vacant) {
            // SAFETY: the caller's promise.
            unsafe { segment.clear_done_bytes(self.sole) };
            if self.spares.iter().any(adopts) {
                return;
            }
        }
        // SAFETY: the caller's promise.
        unsafe { self.free_slots(segment) };
        Step::ReclaimerFreedSlots.reached();
        if segment.is_pinned() {
            // A stalled `pop` may still expect this header on top, with its old link.
            self.retire(segment);
        } else {
            self.bare.push(segment);
        }
    }

    /// Frees the slots of the spares that have more than `largest`.
    pub(super) fn trim(&self, largest: usize) {
        for spare in &self.spares {
            // SAFETY: a spare is one of this queue's headers. Acquire: pairs with `recycle`.
            let glimpse = unsafe { header(spare.load(Acquire)) };
            // The glimpse may be stale, so `recycle` decides again.
            let oversized = glimpse.filter(|segment| segment.capacity() > largest);
            if let Some(segment) = oversized.and_then(|_| self.take_spare(spare)) {
                // SAFETY: it met these conditions to become a spare, and it is ours now.
                unsafe { self.recycle(segment, largest) };
            }
        }
    }

    /// # Safety
    ///
    /// The caller alone holds the segment, and no owner will touch its slots again.
    unsafe fn free_slots(&self, segment: &Segment<T>) {
        let capacity = segment.capacity();
        if capacity > 0 {
            // SAFETY: the caller's promise, and there are slots.
            unsafe { segment.free_slots(self.sole) };
            self.with_slots.fetch_sub(1, Relaxed);
            self.slot_bytes
                .fetch_sub(Segment::<T>::slot_bytes(capacity, self.sole), Relaxed);
        }
    }

    pub(super) fn retire(&self, segment: &Segment<T>) {
        self.retired.push(segment);
    }

    #[inline]
    pub(super) fn has_retired(&self) -> bool {
        !self.retired.0.load(Relaxed).is_null()
    }

    pub(super) fn take_retired(&self) -> impl Iterator<Item = &Segment<T>> {
        self.retired.take_all()
    }

    /// The segments in use, those kept for later, and the heap bytes of both.
    pub(super) fn census(&self) -> (usize, usize, usize) {
        let spares = self
            .spares
            .iter()
            .filter(|spare| !spare.load(Relaxed).is_null());
        let live = self.with_slots.load(Relaxed).saturating_sub(spares.count());
        let headers = self.headers.load(Relaxed);
        let bytes = headers * size_of::<Segment<T>>() + self.slot_bytes.load(Relaxed);
        (live, headers.saturating_sub(live), bytes)
    }

    /// Frees everything in the pool, and the chain of segments that starts at `first`.
    ///
    /// # Safety
    ///
    /// Nothing uses the queue now or later, and `first` is its head cursor.
    pub(super) unsafe fn free_all(&mut self, first: *mut Segment<T>) {
        let spares = self.spares.iter().map(|spare| spare.load(Relaxed));
        // SAFETY: each header is in exactly one of these places.
        unsafe {
            self.free_chain(first, |segment| segment.next.load(Relaxed));
            self.free_chain(self.bare.0.load(Relaxed), |segment| {
                segment.below.load(Relaxed)
            });
            self.free_chain(self.retired.0.load(Relaxed), |segment| {
                segment.below.load(Relaxed)
            });
            spares.for_each(|spare| self.free_chain(spare, |_| ptr::null_mut()));
        }
    }

    /// # Safety
    ///
    /// As for `free_all`, and no header of the chain has been freed.
    unsafe fn free_chain(
        &self,
        mut at: *mut Segment<T>,
        follow: fn(&Segment<T>) -> *mut Segment<T>,
    ) {
        while !at.is_null() {
            // SAFETY: `new_header` boxed it, and the caller visits each header once.
            let segment = unsafe { Box::from_raw(at) };
            at = follow(&segment);
            if segment.capacity() > 0 {
                // SAFETY: the queue is out of use.
                unsafe { segment.free_slots(self.sole) };
            }
        }
    }
}
