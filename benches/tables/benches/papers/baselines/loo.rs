//! `loo`: the fetch-and-add queue of Giersch and Nolte, "Fast and Portable Concurrent
//! FIFO Queues With Deterministic Memory Reclamation".
//!
//! Each end is one word: a node's address above a 16-bit index. Adding one to it
//! reserves a slot and counts as a reference to the node. An index past the last slot
//! takes the slow path, which moves that end to the next node. A node is freed by
//! whoever finishes the last of three things: every slot visited by both its owners,
//! every slow enqueue gone, and every slow dequeue gone.
//!
//! Another thread may free a node as soon as this one has signed off, so nodes are
//! passed as raw pointers.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use std::sync::atomic::{AtomicPtr, AtomicU8, AtomicU32, AtomicU64};

use crossbeam_utils::CachePadded;

use super::{Fifo, Handle, Sizing};

const SLOTS: usize = 1024;
const INDEX_BITS: u32 = 16;

// The low bits of a slot. The payload sits above them.
const RESUME: u64 = 0b001;
const WRITER: u64 = 0b010;
const READER: u64 = 0b100;
const VISITED: u64 = WRITER | READER;
const PAYLOAD_SHIFT: u32 = 3;

// The bits of `Node::finished`.
const SLOTS_FINISHED: u8 = 0b001;
const DEQUEUES_FINISHED: u8 = 0b010;
const ENQUEUES_FINISHED: u8 = 0b100;
const ALL_FINISHED: u8 = 0b111;

struct Node {
    slots: [AtomicU64; SLOTS],
    next: AtomicPtr<Node>,
    /// For each end: the total of slow operations, once known, above how many have left.
    slow_enqueues: AtomicU32,
    slow_dequeues: AtomicU32,
    finished: AtomicU8,
}

impl Node {
    fn allocate(first_slot: u64) -> *mut Self {
        let mut node: Box<Self> = Box::new(Self {
            slots: [const { AtomicU64::new(0) }; SLOTS],
            next: AtomicPtr::default(),
            slow_enqueues: AtomicU32::new(0),
            slow_dequeues: AtomicU32::new(0),
            finished: AtomicU8::new(0),
        });
        *node.slots[0].get_mut() = first_slot;
        Box::into_raw(node)
    }

    /// Checks that both owners have visited each slot from `start` on. At the first
    /// slot that still lacks one, it leaves the rest of the check to that owner.
    ///
    /// # Safety
    /// The caller must have dequeued the last slot, or have been left the check.
    #[cold]
    unsafe fn check_slots(node: *mut Self, start: usize) {
        for index in start..SLOTS {
            // SAFETY: the node lives until this check finishes.
            let slot: &AtomicU64 = unsafe { &(*node).slots[index] };
            if slot.load(Acquire) & VISITED != VISITED
                && slot.fetch_add(RESUME, AcqRel) & VISITED != VISITED
            {
                return;
            }
        }
        // SAFETY: only one thread reaches the end of the check.
        unsafe { Self::finish(node, SLOTS_FINISHED) }
    }

    /// Signs off one slow operation at the end that `part` names. `total` is zero
    /// except for the operation that moved that end, which knows how many there were.
    ///
    /// # Safety
    /// The caller must hold an index past the last slot, and gives it up.
    unsafe fn leave(node: *mut Self, part: u8, total: u32) {
        // SAFETY: the caller's index keeps the node alive until it is counted here.
        let counts: &AtomicU32 = unsafe {
            match part {
                ENQUEUES_FINISHED => &(*node).slow_enqueues,
                _ => &(*node).slow_dequeues,
            }
        };
        let added: u32 = (total << INDEX_BITS) + 1;
        let now: u32 = counts.fetch_add(added, AcqRel) + added;
        if now >> INDEX_BITS == now % (1 << INDEX_BITS) {
            // SAFETY: only the last to leave sees the two halves equal.
            unsafe { Self::finish(node, part) }
        }
    }

    /// # Safety
    /// Must be called once for each part, when no operation of that part is left.
    unsafe fn finish(node: *mut Self, part: u8) {
        // SAFETY: the node lives until all three parts are set, and is then unreachable.
        unsafe {
            if (*node).finished.fetch_add(part, AcqRel) + part == ALL_FINISHED {
                drop(Box::from_raw(node));
            }
        }
    }
}

fn pack(node: *mut Node, index: u64) -> u64 {
    let address: u64 = node.expose_provenance() as u64;
    assert!(address.leading_zeros() >= INDEX_BITS, "address too wide");
    (address << INDEX_BITS) | index
}

fn unpack(end: u64) -> (*mut Node, usize) {
    let node: *mut Node = ptr::with_exposed_provenance_mut((end >> INDEX_BITS) as usize);
    (node, (end % (1 << INDEX_BITS)) as usize)
}

/// Moves `end` from the node `from` to `to`, unless another thread does so first.
/// Returns the `total` for [`Node::leave`].
fn advance(end: &AtomicU64, from: *mut Node, to: u64) -> u32 {
    end.fetch_update(SeqCst, SeqCst, |now| (unpack(now).0 == from).then_some(to))
        .map_or(0, |last| (unpack(last).1 - SLOTS) as u32)
}

pub struct Loo {
    head: CachePadded<AtomicU64>,
    tail: CachePadded<AtomicU64>,
    /// Spares consumers a look at `tail` while they are on another node. A hint that
    /// is never followed, and that a consumer corrects when it has been misled.
    cached_tail: CachePadded<AtomicPtr<Node>>,
}

impl Loo {
    #[inline]
    fn is_empty(&self) -> bool {
        let (head, dequeue_index): (*mut Node, usize) = unpack(self.head.load(SeqCst));
        if head != self.cached_tail.load(Relaxed) {
            return false;
        }
        let (tail, enqueue_index): (*mut Node, usize) = unpack(self.tail.load(SeqCst));
        if head != tail {
            self.cached_tail.store(tail, Relaxed);
            return false;
        }
        dequeue_index >= enqueue_index.min(SLOTS)
    }

    #[cold]
    fn refresh_cached_tail(&self) -> *mut Node {
        let (tail, _): (*mut Node, usize) = unpack(self.tail.load(SeqCst));
        if self.cached_tail.load(Relaxed) != tail {
            self.cached_tail.store(tail, Relaxed);
        }
        tail
    }

    /// Returns whether this thread linked the next node, with `written` in its first slot.
    ///
    /// # Safety
    /// The caller must hold an enqueue index past the last slot of `full`.
    #[cold]
    unsafe fn advance_tail(&self, full: *mut Node, written: u64) -> bool {
        // SAFETY: the caller's index keeps the node alive until `leave`.
        let link: &AtomicPtr<Node> = unsafe { &(*full).next };
        let mut linked: bool = false;
        if link.load(Acquire).is_null() {
            let node: *mut Node = Node::allocate(written);
            linked = link
                .compare_exchange(ptr::null_mut(), node, AcqRel, Acquire)
                .is_ok();
            if !linked {
                // SAFETY: the node was never shared.
                drop(unsafe { Box::from_raw(node) });
            }
        }
        let total: u32 = advance(&self.tail, full, pack(link.load(Acquire), 1));
        self.refresh_cached_tail();
        // SAFETY: by the caller's index, which is not used again.
        unsafe { Node::leave(full, ENQUEUES_FINISHED, total) };
        linked
    }

    /// Returns false if the tail is still at `drained`, so that the queue is empty.
    ///
    /// # Safety
    /// The caller must hold a dequeue index past the last slot of `drained`.
    #[cold]
    unsafe fn advance_head(&self, drained: *mut Node) -> bool {
        let has_next: bool = self.refresh_cached_tail() != drained;
        let mut total: u32 = 0;
        if has_next {
            // SAFETY: the caller's index keeps the node alive until `leave`.
            let next: *mut Node = unsafe { (*drained).next.load(Acquire) };
            total = advance(&self.head, drained, pack(next, 0));
        }
        // SAFETY: by the caller's index, which is not used again.
        unsafe { Node::leave(drained, DEQUEUES_FINISHED, total) };
        has_next
    }
}

impl Fifo for Loo {
    fn create(_: Sizing) -> Self {
        let node: *mut Node = Node::allocate(0);
        Self {
            head: AtomicU64::new(pack(node, 0)).into(),
            tail: AtomicU64::new(pack(node, 0)).into(),
            cached_tail: AtomicPtr::new(node).into(),
        }
    }

    fn handle(&self) -> impl Handle {
        self
    }
}

impl Handle for &Loo {
    #[inline(always)]
    fn enqueue(&mut self, value: u64) -> bool {
        debug_assert!(value.leading_zeros() >= PAYLOAD_SHIFT);
        let written: u64 = (value << PAYLOAD_SHIFT) | WRITER;
        loop {
            let (node, index): (*mut Node, usize) = unpack(self.tail.fetch_add(1, SeqCst));
            if index >= SLOTS {
                // SAFETY: the index is past the last slot.
                if unsafe { self.advance_tail(node, written) } {
                    return true;
                }
                continue;
            }
            // SAFETY: the node lives until this slot has had its writer.
            let before: u64 = unsafe { (*node).slots[index].fetch_add(written, AcqRel) };
            if before & READER == 0 {
                return true;
            }
            // The reader came first, so both give the slot up.
            if before & RESUME != 0 {
                // SAFETY: the check was left to the second owner of this slot.
                unsafe { Node::check_slots(node, index + 1) };
            }
        }
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<u64> {
        while !self.is_empty() {
            let (node, index): (*mut Node, usize) = unpack(self.head.fetch_add(1, SeqCst));
            if index >= SLOTS {
                // SAFETY: the index is past the last slot.
                if unsafe { self.advance_head(node) } {
                    continue;
                }
                break;
            }
            // SAFETY: the node lives until this slot has had its reader.
            let before: u64 = unsafe { (*node).slots[index].fetch_add(READER, AcqRel) };
            if index == SLOTS - 1 {
                // SAFETY: the reader of the last slot starts the check.
                unsafe { Node::check_slots(node, 0) };
            } else if before & (WRITER | RESUME) == WRITER | RESUME {
                // SAFETY: the check was left to the second owner of this slot.
                unsafe { Node::check_slots(node, index + 1) };
            }
            if before & WRITER != 0 {
                return Some(before >> PAYLOAD_SHIFT);
            }
            self.refresh_cached_tail();
        }
        None
    }
}

impl Drop for Loo {
    fn drop(&mut self) {
        let (mut next, _): (*mut Node, usize) = unpack(*self.head.get_mut());
        while !next.is_null() {
            // SAFETY: no operation is running, and only nodes behind the head were freed.
            next = *unsafe { Box::from_raw(next) }.next.get_mut();
        }
    }
}
