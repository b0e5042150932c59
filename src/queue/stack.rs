//! A lock-free (Treiber) stack of headers, linked through their `below` fields.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::segment::{Segment, header};
use super::step::Step;
use crate::sync::AtomicPtr;

pub(super) struct Stack(AtomicPtr<Segment>);

impl Stack {
    pub(super) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.top().is_null()
    }

    /// Current only if nothing else is using the stack.
    #[inline]
    pub(super) fn top(&self) -> *mut Segment {
        self.0.load(Relaxed)
    }

    pub(super) fn push(&self, segment: &Segment) {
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
    pub(super) fn pop(&self) -> Option<&Segment> {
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

    pub(super) fn take_all(&self) -> impl Iterator<Item = &Segment> {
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
