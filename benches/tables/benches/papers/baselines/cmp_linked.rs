//! `cmp-linked`: Algorithms 1, 3 and 4 of Motiwala's "No Cords Attached".
//!
//! A linked queue whose nodes carry a cycle and come from a type-stable pool. A node
//! is reused once it is claimed and more than the protection window behind the
//! consumers. A thread that stalls for longer than that can lose a message, as in
//! the listing. It cannot touch freed memory: nodes live as long as the queue and
//! all their fields are atomic.
//!
//! One step follows the paper's prose instead of its listing. A consumer that claims
//! the last node moves the cursor onto it. The listing leaves the cursor behind, so
//! a queue that never holds two messages would end up reclaiming its own cursor.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};
use std::{hint, ptr, thread};

/// The paper's N: the producer of every such cycle tries to reclaim.
pub const RECLAIM_EVERY: u64 = 256;
const MIN_BATCH: usize = 32;
const NODES_PER_CHUNK: usize = 1024;
/// Stands for the listing's NULL payload.
const NO_DATA: u64 = u64::MAX;

#[derive(Debug, Default)]
#[repr(align(128))]
struct Padded<T>(T);

#[derive(Debug, Default)]
struct Node {
    cycle: AtomicU64,
    data: AtomicU64,
    next: Link,
    /// Apart from `next`, which must be null in the pool to stop a stale traversal.
    next_free: Link,
    /// AVAILABLE if true and CLAIMED if false.
    available: AtomicBool,
}

/// Null, or a node in the pool of the queue that this link is part of.
#[derive(Debug, Default)]
struct Link(AtomicPtr<Node>);

impl Link {
    fn get(&self) -> Option<&Node> {
        // SAFETY: a pool frees its nodes only when it is dropped with its queue.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    fn node(&self) -> &Node {
        self.get().expect("head, tail and cursor are never null")
    }

    fn set(&self, node: Option<&Node>) {
        self.0.store(address_of(node), Release);
    }

    fn replace(&self, old: Option<&Node>, new: &Node) -> bool {
        self.0
            .compare_exchange(address_of(old), address_of(Some(new)), AcqRel, Acquire)
            .is_ok()
    }
}

fn address_of(node: Option<&Node>) -> *mut Node {
    node.map_or(ptr::null(), ptr::from_ref).cast_mut()
}

#[derive(Debug, Default)]
struct ProducerSide {
    tail: Link,
    cycle: AtomicU64,
    pool: Pool,
}

#[derive(Debug, Default)]
struct ConsumerSide {
    scan_cursor: Link,
    deque_cycle: AtomicU64,
}

#[derive(Debug, Default)]
pub struct CmpLinked {
    producers: Padded<ProducerSide>,
    consumers: Padded<ConsumerSide>,
    /// A dummy node, which is never reclaimed.
    head: Link,
    reclaiming: AtomicBool,
    window: u64,
}

impl CmpLinked {
    pub fn new(window: u64) -> Self {
        let queue: Self = Self {
            window,
            ..Self::default()
        };
        let dummy: Option<&Node> = Some(queue.producers.0.pool.take());
        queue.head.set(dummy);
        queue.producers.0.tail.set(dummy);
        queue.consumers.0.scan_cursor.set(dummy);
        queue
    }

    /// Adds at least `nodes` to the pool.
    pub fn reserve(&self, nodes: usize) {
        for _ in 0..nodes.div_ceil(NODES_PER_CHUNK) {
            self.producers.0.pool.grow();
        }
    }

    /// Algorithm 1. `value` must not be `u64::MAX`.
    #[inline(always)]
    pub fn enqueue(&self, value: u64) {
        debug_assert_ne!(value, NO_DATA);
        let side: &ProducerSide = &self.producers.0;
        let node: &Node = side.pool.take();
        node.data.store(value, Relaxed);
        node.next.set(None);
        node.available.store(true, Release);
        let cycle: u64 = side.cycle.fetch_add(1, Relaxed) + 1;
        node.cycle.store(cycle, Relaxed);

        let mut backoff: Backoff = Backoff::default();
        loop {
            let tail: &Node = side.tail.node();
            if tail.next.get().is_none() && tail.next.replace(None, node) {
                side.tail.replace(Some(tail), node);
                break;
            }
            // Nobody helps, so only the producer that linked can move the tail.
            backoff.wait();
        }
        if cycle % RECLAIM_EVERY == 0 && !self.reclaiming.swap(true, Acquire) {
            self.reclaim();
            self.reclaiming.store(false, Release);
        }
    }

    #[inline(always)]
    pub fn dequeue(&self) -> Option<u64> {
        self.dequeue_pausing(|| {})
    }

    /// Algorithm 3. `pause` runs between claiming a node and reading its payload.
    #[inline]
    pub fn dequeue_pausing(&self, pause: impl FnOnce()) -> Option<u64> {
        let side: &ConsumerSide = &self.consumers.0;
        let mut backoff: Backoff = Backoff::default();
        let (cursor, cursor_cycle, claimed): (&Node, u64, &Node) = 'reload: loop {
            let deque_cycle: u64 = side.deque_cycle.load(Acquire);
            let cursor: &Node = side.scan_cursor.node();
            let cursor_cycle: u64 = cursor.cycle.load(Relaxed);
            let mut current: &Node = cursor;
            loop {
                // Looking first keeps a poll of an empty queue free of writes.
                if current.available.load(Acquire) {
                    if current.available.swap(false, AcqRel) {
                        break 'reload (cursor, cursor_cycle, current);
                    }
                    backoff.wait();
                }
                current = current.next.get()?;
                if side.deque_cycle.load(Acquire) != deque_cycle {
                    continue 'reload;
                }
            }
        };

        pause();

        // Either early return means that the node was recycled, and its message lost.
        if claimed.available.load(Acquire) {
            return None;
        }
        let data: u64 = claimed.data.swap(NO_DATA, AcqRel);
        if data == NO_DATA {
            return None;
        }

        let cursor_is_unmoved: bool =
            ptr::eq(cursor, side.scan_cursor.node()) && cursor.cycle.load(Relaxed) == cursor_cycle;
        let successor: &Node = claimed.next.get().unwrap_or(claimed);
        if !cursor_is_unmoved || side.scan_cursor.replace(Some(cursor), successor) {
            let cycle: u64 = claimed.cycle.load(Relaxed);
            side.deque_cycle.fetch_max(cycle, AcqRel);
        }
        Some(data)
    }

    /// Algorithm 4, for one thread at a time.
    #[cold]
    fn reclaim(&self) {
        let deque_cycle: u64 = self.consumers.0.deque_cycle.load(Acquire);
        let safe_cycle: u64 = deque_cycle.saturating_sub(self.window);
        let head: &Node = self.head.node();
        let Some(first) = head.next.get() else { return };

        let (mut kept, mut batch): (&Node, usize) = (first, 0);
        while kept.cycle.load(Relaxed) < safe_cycle && !kept.available.load(Acquire) {
            let Some(next) = kept.next.get() else { break };
            (kept, batch) = (next, batch + 1);
        }
        if batch < MIN_BATCH || !head.next.replace(Some(first), kept) {
            return;
        }

        let mut last: &Node = first;
        loop {
            let next: Option<&Node> = last.next.get();
            last.next.set(None);
            last.data.store(NO_DATA, Relaxed);
            last.next_free.set(next);
            match next {
                Some(next) if !ptr::eq(next, kept) => last = next,
                _ => break,
            }
        }
        self.producers.0.pool.give(first, last);
    }
}

/// A stack of free nodes that grows by chunks and never shrinks.
#[derive(Debug, Default)]
struct Pool {
    /// The top node's address above a count of changes, which guards against ABA.
    top: AtomicU64,
    chunks: Mutex<Vec<Vec<Node>>>,
}

impl Pool {
    const COUNT_BITS: u32 = 16;

    #[inline]
    fn take(&self) -> &Node {
        let mut backoff: Backoff = Backoff::default();
        loop {
            let top: u64 = self.top.load(Acquire);
            match self.node_in(top) {
                Some(node) if self.replace_top(top, node.next_free.get()) => return node,
                Some(_) => backoff.wait(),
                None => self.grow(),
            }
        }
    }

    /// Pushes the chain that runs from `first` to `last` through `next_free`.
    fn give(&self, first: &Node, last: &Node) {
        loop {
            let top: u64 = self.top.load(Acquire);
            last.next_free.set(self.node_in(top));
            if self.replace_top(top, Some(first)) {
                return;
            }
        }
    }

    #[cold]
    fn grow(&self) {
        let chunk: Vec<Node> = (0..NODES_PER_CHUNK).map(|_| Node::default()).collect();
        let end: u64 = chunk.as_ptr_range().end.addr() as u64;
        assert!(end.leading_zeros() >= Self::COUNT_BITS, "address too wide");
        for pair in chunk.windows(2) {
            pair[0].next_free.set(Some(&pair[1]));
        }
        self.give(&chunk[0], &chunk[NODES_PER_CHUNK - 1]);
        self.chunks.lock().expect("no holder panics").push(chunk);
    }

    fn node_in(&self, top: u64) -> Option<&Node> {
        let node: *const Node = ptr::with_exposed_provenance((top >> Self::COUNT_BITS) as usize);
        // SAFETY: `top` holds null or a node of this pool, which lives as long as it.
        unsafe { node.as_ref() }
    }

    fn replace_top(&self, old: u64, node: Option<&Node>) -> bool {
        let address: u64 = address_of(node).expose_provenance() as u64;
        let count: u64 = old.wrapping_add(1) % (1 << Self::COUNT_BITS);
        let new: u64 = (address << Self::COUNT_BITS) | count;
        self.top.compare_exchange(old, new, AcqRel, Relaxed).is_ok()
    }
}

/// Doubles its pause each time, and in the end yields: the thread that holds the
/// others up may be waiting for this core.
#[derive(Debug, Default)]
struct Backoff {
    failures: u32,
}

impl Backoff {
    const FIRST_PAUSE: u32 = 64;
    const SPINNING_WAITS: u32 = 3;

    #[cold]
    fn wait(&mut self) {
        if self.failures < Self::SPINNING_WAITS {
            (0..Self::FIRST_PAUSE << self.failures).for_each(|_| hint::spin_loop());
            self.failures += 1;
        } else {
            thread::yield_now();
        }
    }
}
