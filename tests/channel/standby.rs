//! A lone receiver, or the sender of a pool or a ring, that has yielded for the coop budget, and its next turn.
//!
//! Only the first yield on a worker is sure to stand by: later ones depend on the clock. So a test
//! that expects a standby makes a new runtime for it.
#![cfg(feature = "tokio")]

use std::sync::{Arc, Barrier};
use std::task::Poll;

use tokio::task::{coop, yield_now};

use crate::coop::{in_runtime, on_worker, use_up_the_budget};
use crate::kinds::{MANY_RECEIVERS, MANY_SENDERS, Rx, each};
use crate::probe::{Probe, Task};

#[test]
fn the_next_send_on_its_own_thread_wakes_it_once() {
    for (mut tx, mut rx) in each(MANY_SENDERS, 8) {
        on_worker(move || async move {
            tx.put([1]);
            use_up_the_budget();
            let mut recv = Task::pending(rx.recv());
            std::thread::scope(|scope| _ = scope.spawn(|| tx.put([2])));
            assert_eq!(recv.probe.wakes(), 0);
            tx.put([3, 4]);
            assert_eq!(recv.probe.wakes(), 1);
            yield_now().await;
            assert_eq!(recv.poll(), Poll::Ready(Some(1)));
        });
    }
}

#[test]
fn a_current_thread_runtime_has_no_standby() {
    for (mut tx, mut rx) in each(MANY_SENDERS, 8) {
        in_runtime(async {
            use_up_the_budget();
            let recv = Task::pending(rx.recv());
            tx.put([1]);
            assert!(!recv.is_woken());
            yield_now().await;
            assert_eq!(recv.finish(), Some(1));
        });
    }
}

#[test]
fn a_thread_that_it_has_left_does_not_wake_it() {
    let (tx, rx) = cordless::unbounded();
    on_worker(move || async move {
        use_up_the_budget();
        drop(Task::pending(rx.recv()));
        let turns = Arc::new(Barrier::new(2));
        let its_turns = Arc::clone(&turns);
        let elsewhere = std::thread::spawn(|| {
            on_worker(move || async move {
                use_up_the_budget();
                let recv = Task::pending(rx.recv());
                its_turns.wait();
                its_turns.wait();
                assert!(!recv.is_woken());
            });
        });
        turns.wait();
        tx.try_send(1).unwrap();
        turns.wait();
        elsewhere.join().unwrap();
    });
}

#[test]
fn every_signalled_send_wakes_it_and_no_other() {
    type Call = fn(&cordless::Sender<u8>) -> bool;
    let calls: [(Call, usize); 6] = [
        (|tx| tx.try_send_many(&mut vec![1, 2]).is_ok(), 1),
        (|tx| tx.force_send(1).is_ok(), 1),
        (|tx| tx.send_blocking(1).is_ok(), 1),
        (
            |tx| tx.try_reserve().map(|permit| permit.send(1)).is_ok(),
            1,
        ),
        (|tx| tx.try_send_many(&mut vec![]).is_ok(), 0),
        (|tx| tx.try_send_unsignalled(1).is_ok(), 0),
    ];
    for (index, (send, wakes)) in calls.into_iter().enumerate() {
        for (tx, rx) in [cordless::unbounded(), cordless::bounded(2)] {
            on_worker(move || async move {
                use_up_the_budget();
                let recv = Task::pending(rx.recv());
                assert!(send(&tx));
                assert_eq!(recv.probe.wakes(), wakes, "call {index}");
            });
        }
    }
}

#[test]
fn a_pools_sender_is_woken_by_a_worker_that_finds_nothing_and_leaves_no_waker() {
    for (is_fair, is_cancelled) in [(true, false), (false, false), (true, true), (false, true)] {
        on_worker(move || async move {
            let (tx, rx) = cordless::Builder::new().capacity(4).fair(is_fair).build();
            let _second_worker = rx.clone();
            use_up_the_budget();
            let send = Task::pending(tx.send(1));
            let probe = send.probe.clone();
            if is_cancelled {
                drop(send);
                yield_now().await;
            } else {
                let _recv = Task::pending(coop::unconstrained(rx.recv()));
                assert_eq!(probe.wakes(), 1, "fair: {is_fair}");
                yield_now().await;
                assert_eq!((send.finish(), rx.try_recv()), (Ok(()), Ok(1)));
            }
            assert_eq!(probe.copies(), 0);
            assert_eq!(tx.try_send_many(&mut vec![0; 5]), Ok(4));
        });
    }
}

#[test]
fn a_rings_sender_is_woken_by_the_next_receive() {
    for in_a_batch in [false, true] {
        on_worker(move || async move {
            let (mut tx, mut rx) = cordless::spsc::channel(4);
            tx.try_send(1).unwrap();
            use_up_the_budget();
            let send = Task::pending(tx.send(2));
            if in_a_batch {
                assert_eq!(
                    coop::unconstrained(rx.recv_many(&mut Vec::new(), 4)).await,
                    1
                );
            } else {
                assert_eq!(rx.try_recv(), Ok(1));
            }
            assert_eq!(send.probe.wakes(), 1);
            yield_now().await;
            assert_eq!(send.finish(), Ok(()));
        });
    }
}

#[test]
fn a_rings_sender_leaves_no_waker() {
    on_worker(move || async move {
        let (mut tx, _rx) = cordless::spsc::channel(4);
        use_up_the_budget();
        let send = Task::pending(tx.send(1));
        let probe = send.probe.clone();
        yield_now().await;
        drop(send);
        assert_eq!(probe.copies(), 0);
    });
}

#[test]
fn a_full_rings_sender_waits_for_room_and_only_then_yields() {
    on_worker(move || async move {
        let (mut tx, mut rx) = cordless::spsc::channel(1);
        let mut recv = Task::pending(rx.recv());
        tx.try_send_unsignalled(1).unwrap();
        use_up_the_budget();
        let mut send = Task::pending(tx.send(2));
        yield_now().await;
        assert!(!send.is_woken() && recv.is_woken());

        assert_eq!(recv.poll(), Poll::Ready(Ok(1)));
        use_up_the_budget();
        assert!(send.is_woken() && send.poll().is_pending());
        yield_now().await;
        assert_eq!(send.finish(), Ok(()));
    });
}

#[test]
fn one_of_several_receivers_waits_for_the_scheduler() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 8) {
        on_worker(move || async move {
            use_up_the_budget();
            let recv = Task::pending(rx.recv_apart());
            tx.put([1]);
            assert!(!recv.is_woken());
            yield_now().await;
            assert_eq!(recv.finish(), Some(1));
        });
    }
}

#[test]
fn it_still_hears_of_a_message_from_another_thread_after_its_turn() {
    for (mut tx, mut rx) in each(MANY_SENDERS, 8) {
        on_worker(move || async move {
            use_up_the_budget();
            let mut recv = Task::pending(rx.recv());
            yield_now().await;
            assert!(recv.is_woken() && recv.poll().is_pending());
            std::thread::scope(|scope| _ = scope.spawn(|| tx.put([1])));
            assert_eq!(recv.finish(), Some(1));
        });
    }
}

#[test]
fn its_waker_goes_when_it_has_its_turn() {
    for (mut tx, mut rx) in each(MANY_SENDERS, 8) {
        on_worker(move || async move {
            tx.put([1]);
            let (mut recv, probe) = (Task::new(rx.recv()), Probe::default());
            use_up_the_budget();
            assert!(recv.poll_with(&probe.waker()).is_pending());
            yield_now().await;
            assert_eq!(probe.copies(), 1);
            assert_eq!((recv.poll(), probe.copies()), (Poll::Ready(Some(1)), 0));
        });
    }
}

#[test]
fn its_waker_goes_with_a_root_future_or_else_with_the_receiver() {
    for (_tx, mut rx) in each::<u8, 4>(MANY_SENDERS, 8) {
        on_worker(move || async move {
            let probe = Probe::default();
            use_up_the_budget();
            assert!(Task::new(rx.recv()).poll_with(&probe.waker()).is_pending());
            yield_now().await;
            assert_eq!(probe.copies(), usize::from(!matches!(rx, Rx::Root(_))));
            drop(rx);
            assert_eq!(probe.copies(), 0);
        });
    }
    for (_tx, mut rx) in each::<u8, 4>(MANY_SENDERS, 8) {
        on_worker(move || async move {
            let probe = Probe::default();
            use_up_the_budget();
            assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending());
            yield_now().await;
            drop(rx);
            assert_eq!(probe.copies(), 0);
        });
    }
}
