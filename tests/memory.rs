//! What a channel keeps on the heap. Each test counts its own thread's allocations.
#![cfg(not(any(loom, shuttle, miri)))]

#[path = "common/heap.rs"]
mod heap;
#[path = "common/kinds.rs"]
mod kinds;
#[path = "common/probe.rs"]
mod probe;

use kinds::*;
use probe::Task;

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

fn pass(tx: &mut Tx<u64>, rx: &mut Rx<u64>, bursts: u64, each: u64) {
    for _ in 0..bursts {
        tx.put(0..each);
        (0..each).for_each(|message| assert_eq!(rx.try_recv(), Ok(message)));
    }
}

/// Counts from the moment it was made.
fn meter() -> impl Fn() -> usize {
    let before = heap::own_bytes();
    move || (heap::own_bytes() - before).max(0) as usize
}

#[test]
fn memory_follows_the_backlog() {
    for kind in MANY_SENDERS {
        let held = meter();
        let (mut tx, mut rx) = open(kind, cordless::MAX_CAPACITY);
        let credits = if BOUNDED.contains(&kind) { 512 } else { 0 };
        assert!(held() <= 800 + credits, "{} when new", held());
        pass(&mut tx, &mut rx, 1, 1);
        assert!(held() <= 1500 + credits, "{} after one message", held());
        pass(&mut tx, &mut rx, 100_000, 1);
        assert!(held() <= 4096, "{} after a trickle", held());

        tx.put(0..1_000_000);
        let peak = held();
        assert!(peak <= 10_000_000, "{peak} for a million messages");
        (0..1_000_000).for_each(|message| assert_eq!(rx.try_recv(), Ok(message)));
        let drained = held();
        assert!(drained <= (96 << 10) + peak / 400, "{drained} when drained");
        pass(&mut tx, &mut rx, 10_000, 1);
        assert!(
            held() < drained / 2,
            "{} after light use, {drained} before",
            held()
        );

        drop((tx, rx));
        assert_eq!(held(), 0);
    }
}

#[test]
fn the_steady_state_allocates_nothing() {
    for kind in ALL {
        for burst in [1, 10, 64, 100, 1000, 3000, 4096] {
            let (mut tx, mut rx) = open(kind, 4096);
            // A wait that has ended must leave nothing for later sends to do.
            drop(Task::pending(rx.recv()));
            pass(&mut tx, &mut rx, 100_000 / burst, burst);
            let before = heap::own_allocations();
            pass(&mut tx, &mut rx, 100_000 / burst, burst);
            assert_eq!(heap::own_allocations() - before, 0, "in bursts of {burst}");
        }
    }
}

#[test]
fn cancelled_waits_leave_the_heap_flat() {
    for kind in ALL {
        let (mut tx, mut rx) = open(kind, 1);
        let assert_flat = |cancel: &mut dyn FnMut()| {
            (0..100).for_each(|_| cancel());
            let held = meter();
            (0..100_000).for_each(|_| cancel());
            assert_eq!(held(), 0);
        };
        // With a waiter ahead, the cancelled ones go through the list and the middle of the line.
        let ahead = MANY_RECEIVERS
            .contains(&kind)
            .then(|| Task::pending(rx.recv_apart()));
        assert_flat(&mut || drop(Task::pending(rx.recv())));
        assert_flat(&mut || drop(Task::pending(rx.next())));
        assert_flat(&mut || drop(Task::pending(tx.closed())));
        drop(ahead);
        if BOUNDED.contains(&kind) {
            tx.put([0]);
            let _ahead = MANY_WAITING_SENDERS
                .contains(&kind)
                .then(|| Task::pending(tx.send_apart(1)));
            assert_flat(&mut || drop(Task::pending(tx.send(2))));
        }
    }
}

#[test]
fn a_crowd_of_waiters_leaves_little_behind() {
    for kind in MANY_WAITING_SENDERS {
        let (mut tx, _rx) = open(kind, 1);
        tx.put([0]);
        let held = meter();
        drop(
            (0..10_000)
                .map(|message| Task::pending(tx.send_apart(message)))
                .collect::<Vec<_>>(),
        );
        assert!(held() < 8 << 10, "{} after the crowd", held());
    }
}

#[test]
fn stats_count_the_segments() {
    let (tx, rx) = cordless::unbounded();
    let (held, at_first) = (meter(), tx.stats().heap_bytes);
    (0..100_000_u64).for_each(|message| tx.try_send(message).unwrap());
    assert_eq!(tx.stats().heap_bytes - at_first, held());
    let at_peak = tx.stats();
    assert_eq!(rx.try_iter().count(), 100_000);
    let stats = tx.stats();
    assert_eq!(
        (stats.heap_bytes - at_first, stats.segments_live),
        (held(), 1)
    );
    assert_eq!(
        stats.segments_pooled + 1,
        at_peak.segments_live + at_peak.segments_pooled
    );

    tx.try_send_many(&mut vec![0; 100_000]).unwrap();
    drop(rx);
    assert!(held() < 32 << 10, "{} after the last receiver", held());
}
