//! `ms-epoch`: the Michael-Scott queue on crossbeam-epoch.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crossbeam_epoch::{Atomic, Collector, Guard, LocalHandle, Owned, Shared};
use crossbeam_utils::CachePadded;

use super::{Fifo, Handle, Sizing, back_off};

#[derive(Default)]
struct Node {
    value: u64,
    next: Atomic<Node>,
}

pub struct MsEpoch {
    head: CachePadded<Atomic<Node>>,
    tail: CachePadded<Atomic<Node>>,
    /// Not the global one, so that no run inherits another's garbage.
    collector: Collector,
}

impl Fifo for MsEpoch {
    fn create(_: Sizing) -> Self {
        let dummy: Atomic<Node> = Atomic::new(Node::default());
        Self {
            head: dummy.clone().into(),
            tail: dummy.into(),
            collector: Collector::new(),
        }
    }

    fn handle(&self) -> impl Handle {
        Local {
            queue: self,
            participant: self.collector.register(),
        }
    }
}

impl Drop for MsEpoch {
    fn drop(&mut self) {
        let mut link: Atomic<Node> = std::mem::take(&mut self.head);
        // SAFETY: no handle is left, and the list owns the nodes linked into it.
        while let Some(node) = unsafe { link.try_into_owned() } {
            link = node.into_box().next;
        }
    }
}

struct Local<'a> {
    queue: &'a MsEpoch,
    participant: LocalHandle,
}

impl Handle for Local<'_> {
    #[inline(always)]
    fn enqueue(&mut self, value: u64) -> bool {
        let next: Atomic<Node> = Atomic::null();
        let node: Owned<Node> = Owned::new(Node { value, next });
        let guard: &Guard = &self.participant.pin();
        let node: Shared<Node> = node.into_shared(guard);
        let end: &Atomic<Node> = &self.queue.tail;
        loop {
            let tail: Shared<Node> = end.load(Acquire, guard);
            // SAFETY: the tail is never null, and was loaded while pinned.
            let link: &Atomic<Node> = unsafe { &tail.deref().next };
            match link.compare_exchange(Shared::null(), node, Release, Acquire, guard) {
                Ok(_) => {
                    let _ = end.compare_exchange(tail, node, Release, Relaxed, guard);
                    return true;
                }
                Err(lost) => {
                    let _ = end.compare_exchange(tail, lost.current, Release, Relaxed, guard);
                    back_off();
                }
            }
        }
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<u64> {
        let MsEpoch { head, tail, .. } = self.queue;
        let guard: &Guard = &self.participant.pin();
        loop {
            let dummy: Shared<Node> = head.load(Acquire, guard);
            // SAFETY: the head is never null, and was loaded while pinned.
            let next: Shared<Node> = unsafe { dummy.deref() }.next.load(Acquire, guard);
            // SAFETY: `next` is retired after `dummy`, so the same pin covers it.
            let first: &Node = unsafe { next.as_ref() }?;
            if head
                .compare_exchange(dummy, next, AcqRel, Relaxed, guard)
                .is_err()
            {
                back_off();
                continue;
            }
            // The tail must leave a node before it is retired. It can lag only at the very
            // end of the list, so elsewhere the producers' cache line is left alone.
            if first.next.load(Acquire, guard).is_null() && tail.load(Acquire, guard) == dummy {
                let _ = tail.compare_exchange(dummy, next, AcqRel, Acquire, guard);
            }
            // SAFETY: neither end leads to `dummy` now, and only this thread unlinked it.
            unsafe { guard.defer_destroy(dummy) };
            return Some(first.value);
        }
    }
}
