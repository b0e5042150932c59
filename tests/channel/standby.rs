//! A lone receiver, or a ring's sender, that has yielded for the coop budget, and its next turn.
#![cfg(feature = "tokio")]

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::task::Poll;

use tokio::runtime::Builder;
use tokio::task::{coop, yield_now};

use crate::coop::{in_runtime, use_up_the_budget};
use crate::kinds::{MANY_RECEIVERS, MANY_SENDERS, each};
use crate::probe::{Probe, Task};

#[test]
fn the_next_send_on_its_own_thread_wakes_it_once() {
    for (mut tx, mut rx) in each(MANY_SENDERS, 8) {
        in_runtime(async {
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
fn a_thread_that_it_has_left_does_not_wake_it() {
    let (tx, rx) = cordless::unbounded();
    in_runtime(async {
        use_up_the_budget();
        drop(Task::pending(rx.recv()));
    });
    let turns = Barrier::new(2);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            in_runtime(async {
                use_up_the_budget();
                let recv = Task::pending(rx.recv());
                turns.wait();
                turns.wait();
                assert!(!recv.is_woken());
            });
        });
        turns.wait();
        tx.try_send(1).unwrap();
        turns.wait();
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
            in_runtime(async {
                use_up_the_budget();
                let recv = Task::pending(rx.recv());
                assert!(send(&tx));
                assert_eq!(recv.probe.wakes(), wakes, "call {index}");
            });
        }
    }
}

#[test]
fn a_rings_sender_is_woken_by_the_next_receive_and_leaves_no_waker() {
    in_runtime(async {
        let (mut tx, mut rx) = cordless::spsc::channel(4);
        tx.try_send(1).unwrap();
        use_up_the_budget();
        let send = Task::pending(tx.send(2));
        assert_eq!((rx.try_recv(), send.probe.wakes()), (Ok(1), 1));
        yield_now().await;
        assert_eq!(send.finish(), Ok(()));

        use_up_the_budget();
        let send = Task::pending(tx.send(3));
        let probe = send.probe.clone();
        yield_now().await;
        drop(send);
        assert_eq!(probe.copies(), 0);
        use_up_the_budget();
        let send = Task::pending(tx.send(4));
        let mut received = Vec::new();
        coop::unconstrained(rx.recv_many(&mut received, 4)).await;
        assert_eq!((received, send.probe.wakes()), (vec![2], 1));
    });
}

#[test]
fn a_full_rings_sender_waits_for_room_and_only_then_yields() {
    in_runtime(async {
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
        in_runtime(async {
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
        in_runtime(async {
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
fn its_waker_goes_with_its_future_or_its_receiver() {
    for (mut tx, mut rx) in each(MANY_SENDERS, 8) {
        in_runtime(async {
            tx.put([1, 2]);
            let probe = Probe::default();
            for completes in [false, true] {
                use_up_the_budget();
                let mut recv = Task::new(rx.recv());
                assert!(recv.poll_with(&probe.waker()).is_pending());
                yield_now().await;
                assert_eq!(probe.copies(), 1);
                if completes {
                    assert_eq!(recv.poll(), Poll::Ready(Some(1)));
                } else {
                    drop(recv);
                }
                assert_eq!(probe.copies(), 0);
            }
            use_up_the_budget();
            assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending());
            yield_now().await;
            drop(rx);
            assert_eq!(probe.copies(), 0);
        });
    }
}

/// With one turn in each round of the scheduler, it would get a sixteenth of them meanwhile.
#[test]
fn it_keeps_up_with_many_busy_senders() {
    const SENDERS: usize = 16;
    const TURNS: usize = if cfg!(miri) { 2 } else { 20 };
    const ALL: usize = SENDERS * TURNS * 128;
    let runtime = Builder::new_multi_thread()
        .worker_threads(1)
        .build()
        .unwrap();
    for (tx, mut rx) in each(MANY_SENDERS, ALL) {
        let received = Arc::new(AtomicUsize::new(0));
        // From inside, so that the one worker fixes the whole schedule.
        let received_meanwhile = runtime.spawn(async move {
            let count = Arc::clone(&received);
            tokio::spawn(async move {
                while rx.recv().await.is_some() {
                    count.fetch_add(1, SeqCst);
                }
            });
            let senders = vec![tx; SENDERS].into_iter().map(|mut tx| {
                tokio::spawn(async move {
                    for _ in 0..TURNS {
                        tx.put(0..128);
                        yield_now().await;
                    }
                })
            });
            futures::future::try_join_all(senders).await.unwrap();
            received.load(SeqCst)
        });
        let received = runtime.block_on(received_meanwhile).unwrap();
        assert!(received > ALL / 2, "{received} of {ALL}");
    }
}
