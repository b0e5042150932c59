//! The queues of the source papers and our own, behind one interface.
#![allow(
    dead_code,
    reason = "the test and the benchmark each use their own part"
)]

mod array_ring;
pub mod cmp_linked;
mod loo;
mod ms_epoch;
mod ms_hazard;
mod mutex;
mod spsc;

use cmp_linked::CmpLinked;

/// The settings of the queues that have any.
#[derive(Debug, Clone, Copy)]
pub struct Sizing {
    /// How many messages a ring holds.
    pub ring_capacity: usize,
    /// The protection window of `cmp-linked`, in cycles.
    pub window: u64,
    /// How many nodes the pool of `cmp-linked` starts with.
    pub pooled_nodes: usize,
}

impl Sizing {
    /// For a run of `messages` in which `cmp-linked` must lose none. A descheduled
    /// thread can miss a whole run, so the window covers it all and no node is reused.
    /// The pool is filled beforehand, or that would cost an allocation for each node.
    pub fn lossless(messages: u64, ring_capacity: usize) -> Self {
        Self {
            ring_capacity,
            window: messages,
            pooled_nodes: messages as usize,
        }
    }
}

/// A FIFO queue of integers below 2^61 (`loo` keeps three bits for itself).
pub trait Fifo: Sync {
    fn create(sizing: Sizing) -> Self;

    /// Each thread makes its own handle.
    fn handle(&self) -> impl Handle;
}

/// One thread's access to a queue, with whatever the queue keeps per thread.
pub trait Handle {
    /// Returns false if the queue is full.
    #[must_use]
    fn enqueue(&mut self, value: u64) -> bool;

    fn dequeue(&mut self) -> Option<u64>;
}

/// Work that is compiled once for each queue, so that no call in it is indirect.
pub trait Workload {
    type Outcome;

    fn run<Q: Fifo>(&self, id: &'static str) -> Self::Outcome;
}

/// Names a queue at run time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Cordless,
    CmpLinked,
    MsHazard,
    MsEpoch,
    Loo,
    Mutex,
    ArrayRing,
    Spsc,
}

impl Kind {
    pub const ALL: [Self; 8] = [
        Self::Cordless,
        Self::CmpLinked,
        Self::MsHazard,
        Self::MsEpoch,
        Self::Loo,
        Self::Mutex,
        Self::ArrayRing,
        Self::Spsc,
    ];

    pub fn id(self) -> &'static str {
        match self {
            Self::Cordless => "cordless",
            Self::CmpLinked => "cmp-linked",
            Self::MsHazard => "ms-hazard",
            Self::MsEpoch => "ms-epoch",
            Self::Loo => "loo",
            Self::Mutex => "mutex",
            Self::ArrayRing => "array-ring",
            Self::Spsc => "spsc",
        }
    }

    /// The queues that let this many threads use the same end.
    pub fn allowing(threads_per_end: usize) -> Vec<Self> {
        let allows = |kind: &Self| threads_per_end == 1 || *kind != Self::Spsc;
        Self::ALL.into_iter().filter(allows).collect()
    }

    pub fn run<W: Workload>(self, workload: &W) -> W::Outcome {
        let id: &'static str = self.id();
        match self {
            Self::Cordless => workload.run::<cordless::Queue<u64>>(id),
            Self::CmpLinked => workload.run::<CmpLinked>(id),
            Self::MsHazard => workload.run::<ms_hazard::MsHazard>(id),
            Self::MsEpoch => workload.run::<ms_epoch::MsEpoch>(id),
            Self::Loo => workload.run::<loo::Loo>(id),
            Self::Mutex => workload.run::<mutex::LockedDeque>(id),
            Self::ArrayRing => workload.run::<array_ring::ArrayRing>(id),
            Self::Spsc => workload.run::<spsc::SpscRing>(id),
        }
    }
}

impl Fifo for cordless::Queue<u64> {
    fn create(_: Sizing) -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Handle {
        self
    }
}

impl Handle for &cordless::Queue<u64> {
    #[inline(always)]
    fn enqueue(&mut self, value: u64) -> bool {
        self.push(value).is_ok()
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<u64> {
        self.pop().ok()
    }
}

impl Fifo for CmpLinked {
    fn create(sizing: Sizing) -> Self {
        let queue: Self = Self::new(sizing.window);
        queue.reserve(sizing.pooled_nodes);
        queue
    }

    fn handle(&self) -> impl Handle {
        self
    }
}

impl Handle for &CmpLinked {
    #[inline(always)]
    fn enqueue(&mut self, value: u64) -> bool {
        CmpLinked::enqueue(self, value);
        true
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<u64> {
        CmpLinked::dequeue(self)
    }
}

/// Steps aside after a lost race, so that the winner keeps its cache lines for a
/// run of operations. Never yields, so a lock-free queue stays lock-free.
#[cold]
fn back_off() {
    const PAUSES: u32 = 64;
    (0..PAUSES).for_each(|_| std::hint::spin_loop());
}
