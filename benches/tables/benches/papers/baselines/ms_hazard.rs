//! `ms-hazard`: the Michael-Scott queue with hazard pointers and thread-local pools.
//!
//! Producers only take nodes and consumers only free them, so local pools alone
//! would never reuse one. Full pools therefore change hands through a small depot.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, fence};
use std::{mem, ptr};

use crossbeam_utils::CachePadded;

use super::{Fifo, Handle, Sizing, back_off};

const MAX_THREADS: usize = 128;
/// Twice the most hazard pointers there can be, so a scan frees at least half.
const SCAN_THRESHOLD: usize = 8 * MAX_THREADS;
/// Pools that find the depot this full go back to the allocator.
const DEPOT_POOLS: usize = 64;
/// How many nodes a thread allocates when the depot has none for it.
const FRESH_NODES: usize = 64;

#[derive(Default)]
struct Node {
    value: AtomicU64,
    next: AtomicPtr<Node>,
}

/// An unlinked node. Dropping it frees the node.
struct Unlinked(*mut Node);

// SAFETY: a node holds only atomics, and this is its one owner.
unsafe impl Send for Unlinked {}

impl Drop for Unlinked {
    fn drop(&mut self) {
        // SAFETY: the node came from a box. It is dropped only after a scan has found
        // no hazard pointer to it, or with the queue.
        drop(unsafe { Box::from_raw(self.0) });
    }
}

/// One thread's hazard pointers: a pair for each end of the queue.
#[derive(Default)]
struct Record {
    taken: AtomicBool,
    hazards: [[AtomicPtr<Node>; 2]; 2],
}

pub struct MsHazard {
    head: CachePadded<AtomicPtr<Node>>,
    tail: CachePadded<AtomicPtr<Node>>,
    records: Box<[CachePadded<Record>]>,
    /// A scan reads only this many records.
    records_used: AtomicUsize,
    /// Operations only ever try this lock, so it cannot block them.
    depot: Mutex<Vec<Vec<Unlinked>>>,
    /// Nodes that were still protected when the thread that retired them left.
    orphans: Mutex<Vec<Unlinked>>,
}

impl Fifo for MsHazard {
    fn create(_: Sizing) -> Self {
        let dummy: *mut Node = Box::into_raw(Box::default());
        Self {
            head: AtomicPtr::new(dummy).into(),
            tail: AtomicPtr::new(dummy).into(),
            records: (0..MAX_THREADS).map(|_| CachePadded::default()).collect(),
            records_used: AtomicUsize::new(0),
            depot: Mutex::default(),
            orphans: Mutex::default(),
        }
    }

    fn handle(&self) -> impl Handle {
        let index: usize = self
            .records
            .iter()
            .position(|record| !record.taken.swap(true, Acquire))
            .expect("more threads than hazard records");
        self.records_used.fetch_max(index + 1, SeqCst);
        let record: &Record = &self.records[index];
        let [at_head, at_tail] = record.hazards.each_ref().map(Guard::new);
        Local {
            queue: self,
            record,
            at_head,
            at_tail,
            retired: Vec::with_capacity(SCAN_THRESHOLD),
            pool: Vec::new(),
        }
    }
}

impl Drop for MsHazard {
    fn drop(&mut self) {
        let mut next: *mut Node = *self.head.get_mut();
        while !next.is_null() {
            // SAFETY: no handle is left, and the list owns the nodes linked into it.
            next = unsafe { Box::from_raw(next) }.next.into_inner();
        }
    }
}

/// Protects the node at one end, and ahead of time the node that will replace it.
/// A thread that finds the end as it left it then needs no fence.
struct Guard<'a> {
    current: &'a AtomicPtr<Node>,
    upcoming: &'a AtomicPtr<Node>,
}

impl<'a> Guard<'a> {
    fn new([current, upcoming]: &'a [AtomicPtr<Node>; 2]) -> Self {
        Self { current, upcoming }
    }

    /// The node at `end`, which stays allocated until the next `protect`.
    fn protect(&self, end: &AtomicPtr<Node>) -> *mut Node {
        loop {
            let node: *mut Node = end.load(SeqCst);
            if node == self.current.load(Relaxed) {
                return node;
            }
            // Pairs with the fence in `scan`: either that sees this store, or the
            // next load sees that the node has left `end`.
            self.current.store(node, SeqCst);
        }
    }

    /// Swaps `place` from `old` to `new` and, if that works, protects `new` too.
    fn install(&mut self, place: &AtomicPtr<Node>, old: *mut Node, new: *mut Node) -> bool {
        // Whoever retires `new` has seen the swap, and so this store.
        self.upcoming.store(new, Release);
        let installed: bool = place.compare_exchange(old, new, SeqCst, Relaxed).is_ok();
        if installed {
            mem::swap(&mut self.current, &mut self.upcoming);
        }
        installed
    }
}

struct Local<'a> {
    queue: &'a MsHazard,
    record: &'a Record,
    at_head: Guard<'a>,
    at_tail: Guard<'a>,
    retired: Vec<Unlinked>,
    pool: Vec<Unlinked>,
}

impl Local<'_> {
    fn new_node(&mut self, value: u64) -> *mut Node {
        if self.pool.is_empty() {
            self.refill();
        }
        let node: *mut Node = mem::ManuallyDrop::new(self.pool.pop().expect("just refilled")).0;
        // SAFETY: no other thread can reach a node in this thread's pool.
        unsafe {
            (*node).value.store(value, Relaxed);
            (*node).next.store(ptr::null_mut(), Relaxed);
        }
        node
    }

    #[cold]
    fn refill(&mut self) {
        let depot = self.queue.depot.try_lock().ok();
        match depot.and_then(|mut pools| pools.pop()) {
            Some(pool) => self.pool = pool,
            None => self
                .pool
                .resize_with(FRESH_NODES, || Unlinked(Box::into_raw(Box::default()))),
        }
    }

    /// Moves the retired nodes that nobody protects into the pool.
    #[cold]
    fn scan(&mut self) {
        fence(SeqCst);
        let mut hazards: Vec<*mut Node> = self.queue.records
            [..self.queue.records_used.load(SeqCst)]
            .iter()
            .flat_map(|record| record.hazards.as_flattened())
            .map(|hazard| hazard.load(Acquire))
            .filter(|node| !node.is_null())
            .collect();
        hazards.sort_unstable();

        if self.pool.len() >= SCAN_THRESHOLD / 2 {
            self.hand_over_pool();
        }
        self.pool.reserve(self.retired.len());
        // Backwards, so that removing one node never skips another.
        for index in (0..self.retired.len()).rev() {
            if hazards.binary_search(&self.retired[index].0).is_err() {
                self.pool.push(self.retired.swap_remove(index));
            }
        }
    }

    fn hand_over_pool(&mut self) {
        let pool: Vec<Unlinked> = mem::take(&mut self.pool);
        match self.queue.depot.try_lock() {
            Ok(mut depot) if depot.len() < DEPOT_POOLS => depot.push(pool),
            _ => {}
        }
    }
}

impl Handle for Local<'_> {
    #[inline(always)]
    fn enqueue(&mut self, value: u64) -> bool {
        let node: *mut Node = self.new_node(value);
        let end: &AtomicPtr<Node> = &self.queue.tail;
        loop {
            let tail: *mut Node = self.at_tail.protect(end);
            // SAFETY: `tail` is protected.
            let link: &AtomicPtr<Node> = unsafe { &(*tail).next };
            let next: *mut Node = link.load(Acquire);
            if next.is_null() && self.at_tail.install(link, next, node) {
                let _ = end.compare_exchange(tail, node, SeqCst, Relaxed);
                return true;
            }
            if !next.is_null() {
                let _ = end.compare_exchange(tail, next, SeqCst, Relaxed);
            }
            back_off();
        }
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<u64> {
        let queue: &MsHazard = self.queue;
        let (head, next): (*mut Node, *mut Node) = loop {
            let head: *mut Node = self.at_head.protect(&queue.head);
            // SAFETY: `head` is protected.
            let next: *mut Node = unsafe { (*head).next.load(Acquire) };
            if next.is_null() {
                return None;
            }
            if self.at_head.install(&queue.head, head, next) {
                break (head, next);
            }
            back_off();
        };
        // SAFETY: `install` protected `next`.
        let first: &Node = unsafe { &*next };
        // The tail must leave a node before it is retired. It can lag only at the very
        // end of the list, so elsewhere the producers' cache line is left alone.
        if first.next.load(Acquire).is_null() && queue.tail.load(SeqCst) == head {
            let _ = queue.tail.compare_exchange(head, next, SeqCst, SeqCst);
        }
        let value: u64 = first.value.load(Relaxed);
        self.retired.push(Unlinked(head));
        if self.retired.len() >= SCAN_THRESHOLD {
            self.scan();
        }
        Some(value)
    }
}

impl Drop for Local<'_> {
    fn drop(&mut self) {
        for hazard in self.record.hazards.as_flattened() {
            hazard.store(ptr::null_mut(), Release);
        }
        self.scan();
        let mut orphans = self.queue.orphans.lock().expect("no holder panics");
        orphans.append(&mut self.retired);
        self.record.taken.store(false, Release);
    }
}
