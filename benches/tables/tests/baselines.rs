//! Every queue that the benchmarks compare delivers each message once, in order, and the CMP
//! paper's listing does so only within its protection window.

#[path = "../benches/papers/baselines/mod.rs"]
mod baselines;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use baselines::cmp_linked::CmpLinked;
use baselines::{Fifo, Handle, Kind, Sizing, Workload};

const MESSAGES: u64 = 120_000;

/// Rings wrap many times, and no stall can outlast the window.
const SIZING: Sizing = Sizing {
    ring_capacity: 1000,
    window: 2 * MESSAGES,
    pooled_nodes: 0,
};

/// Producers and consumers on threads of their own.
struct Concurrent {
    producers: u64,
    consumers: u64,
}

impl Workload for Concurrent {
    type Outcome = ();

    fn run<Q: Fifo>(&self, id: &'static str) {
        let queue: Q = Q::create(SIZING);
        let producing: AtomicU64 = AtomicU64::new(self.producers);
        let produce = |producer: u64| {
            let mut handle = queue.handle();
            for message in (producer..MESSAGES).step_by(self.producers as usize) {
                while !handle.enqueue(message) {
                    thread::yield_now();
                }
            }
            producing.fetch_sub(1, SeqCst);
        };
        let consume = || -> Vec<u64> {
            let mut handle = queue.handle();
            let mut received: Vec<u64> = Vec::new();
            loop {
                let all_sent: bool = producing.load(SeqCst) == 0;
                match handle.dequeue() {
                    Some(message) => received.push(message),
                    None if all_sent => return received,
                    None => thread::yield_now(),
                }
            }
        };
        let by_consumer: Vec<Vec<u64>> = thread::scope(|scope| {
            let consumers: Vec<_> = (0..self.consumers).map(|_| scope.spawn(consume)).collect();
            for producer in 0..self.producers {
                scope.spawn(move || produce(producer));
            }
            consumers.into_iter().map(|c| c.join().unwrap()).collect()
        });

        for received in &by_consumer {
            let mut latest: Vec<Option<u64>> = vec![None; self.producers as usize];
            for &message in received {
                let previous = latest[(message % self.producers) as usize].replace(message);
                assert!(
                    previous < Some(message),
                    "{id}: {message} after {previous:?}"
                );
            }
        }
        let mut all: Vec<u64> = by_consumer.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..MESSAGES), "{id}: lost or repeated");
    }
}

#[test]
fn each_message_arrives_once_and_in_its_producers_order() {
    for (producers, consumers) in [(1, 1), (4, 1), (1, 4), (4, 4), (32, 32)] {
        for kind in Kind::allowing(producers.max(consumers) as usize) {
            kind.run(&Concurrent {
                producers,
                consumers,
            });
        }
    }
}

/// Random bursts on one thread, compared step by step with a `VecDeque`.
struct AgainstModel {
    longest_burst: usize,
}

impl Workload for AgainstModel {
    type Outcome = ();

    fn run<Q: Fifo>(&self, id: &'static str) {
        // One thread cannot stall behind itself, so `cmp-linked` may reuse nodes here.
        let queue: Q = Q::create(Sizing {
            window: 8,
            ..SIZING
        });
        let mut handle = queue.handle();
        let mut model: VecDeque<u64> = VecDeque::new();
        let mut random: fastrand::Rng = fastrand::Rng::with_seed(1);
        let mut unsent: std::ops::Range<u64> = 0..MESSAGES / 4;
        while !unsent.is_empty() {
            for message in unsent.by_ref().take(random.usize(1..=self.longest_burst)) {
                if handle.enqueue(message) {
                    model.push_back(message);
                } else {
                    assert_eq!(model.len(), SIZING.ring_capacity, "{id}: full too soon");
                }
            }
            for _ in 0..random.usize(1..=self.longest_burst) {
                assert_eq!(handle.dequeue(), model.pop_front(), "{id}");
            }
        }
    }
}

#[test]
fn one_thread_sees_a_plain_fifo() {
    for longest_burst in [1, 5, 3000] {
        for kind in Kind::ALL {
            kind.run(&AgainstModel { longest_burst });
        }
    }
}

/// A consumer claims a message, and stalls while others go by. The library's unit tests run the
/// same schedule on cordless's queue, which delivers the message.
#[test]
fn the_listing_loses_the_stalled_consumers_message() {
    const MEANWHILE: u64 = 1000;
    let received = |window: u64| -> Option<u64> {
        let queue = CmpLinked::new(window);
        queue.enqueue(0);
        let stalled: Option<u64> = queue.dequeue_pausing(|| {
            for message in 1..=MEANWHILE {
                queue.enqueue(message);
                assert_eq!(queue.dequeue(), Some(message));
            }
        });
        stalled.or_else(|| queue.dequeue())
    };
    assert_eq!(received(4), None);
    assert_eq!(received(2 * MEANWHILE), Some(0));
}
