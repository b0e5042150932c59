//! What waiting senders and receivers leave behind.

use crate::kinds::*;
use crate::measure::meter;
use crate::probe::Task;

#[test]
fn cancelled_waits_leave_the_heap_flat() {
    for kind in ALL {
        let (mut tx, mut rx) = open(kind, 1);
        let assert_flat = |cancel: &mut dyn FnMut()| {
            (0..100).for_each(|_| cancel());
            let held = meter();
            (0..20_000).for_each(|_| cancel());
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
fn cancelled_waits_leave_the_heap_flat_whatever_the_settings() {
    let unfair = cordless::Builder::new().fair(false);
    for (tx, rx) in [
        cordless::rendezvous(),
        unfair.rendezvous().build(),
        unfair.capacity(1).build(),
    ] {
        let cancel = || {
            drop([(); 2].map(|()| Task::pending(rx.recv())));
            let _permit = tx.try_reserve();
            drop([1, 2].map(|message| Task::pending(tx.send(message))));
        };
        (0..100).for_each(|_| cancel());
        let held = meter();
        (0..10_000).for_each(|_| cancel());
        assert_eq!(held(), 0);
    }
}
