//! `Builder::fair(false)`: a running sender may overtake waiting ones, but only so often.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use cordless::{Builder, Receiver, SendError, SendTimeoutError, Sender, TrySendError};

use crate::driven::Driven;
use crate::probe::{Task, now, woken};

/// How often a waiter may be woken in vain before it is handed capacity.
const OVERTAKINGS: usize = 4;

const UNFAIR: Builder = Builder::new().fair(false);

/// An unfair channel that is full of zeros.
fn full(capacity: usize) -> (Sender<u32>, Receiver<u32>) {
    let (tx, rx) = UNFAIR.capacity(capacity).build();
    assert_eq!(tx.try_send_many(&mut vec![0; capacity]), Ok(capacity));
    (tx, rx)
}

/// Plays a sender that never pauses: it takes the capacity after each receive, before `waiter`
/// is polled. Returns how often it could, and the waiter's result.
fn overtake<R>(tx: &Sender<u32>, rx: &Receiver<u32>, mut waiter: Task<'_, R>) -> (usize, R) {
    for overtakings in 0..100 {
        rx.try_recv().unwrap();
        if tx.try_send(0).is_err() {
            return (overtakings, waiter.finish());
        }
        assert!(waiter.is_woken() && waiter.poll().is_pending());
    }
    panic!("the waiter starves");
}

#[test]
fn a_channel_is_fair_unless_told_otherwise() {
    for builder in [Builder::new(), UNFAIR.fair(true)] {
        let (tx, rx) = builder.capacity(1).build();
        tx.try_send(0).unwrap();
        assert_eq!(overtake(&tx, &rx, Task::pending(tx.send(1))), (0, Ok(())));
    }
}

#[test]
fn the_setting_means_nothing_to_an_unbounded_channel() {
    let (tx, rx) = UNFAIR.build();
    (0..20).for_each(|message| now(tx.send(message)).unwrap());
    assert!(tx.capacity().is_none() && rx.try_iter().eq(0..20));
}

#[test]
fn every_running_send_may_take_freed_capacity_ahead_of_a_waiter() {
    let sends: [fn(&Sender<u32>) -> bool; 8] = [
        |tx| tx.try_send(2).is_ok(),
        |tx| tx.try_send_unsignalled(2).is_ok(),
        |tx| now(tx.send(2)).is_ok(),
        |tx| tx.send_timeout(2, Duration::ZERO).is_ok(),
        |tx| tx.try_send_many(&mut vec![2, 3]) == Ok(1),
        |tx| tx.force_send(2) == Ok(None),
        |tx| tx.try_reserve().map(|permit| permit.send(2)).is_ok(),
        |tx| now(tx.reserve()).map(|permit| permit.send(2)).is_ok(),
    ];
    for (index, send) in sends.into_iter().enumerate() {
        let (tx, rx) = full(1);
        let mut waiter = Task::pending(tx.send(1));
        assert_eq!((rx.try_recv(), tx.is_full()), (Ok(0), false));
        assert!(send(&tx), "call {index}");
        assert!(waiter.is_woken() && waiter.poll().is_pending());
        assert_eq!((rx.try_recv(), waiter.finish()), (Ok(2), Ok(())));
    }
}

#[test]
fn every_wait_is_overtaken_only_so_often() {
    let (tx, rx) = full(1);
    let mut messages = vec![1];
    let reserve = async { tx.reserve().await.map(|permit| permit.send(1)).is_ok() };
    let reserve_owned = async {
        tx.reserve_owned()
            .await
            .map(|permit| permit.send(1))
            .is_ok()
    };
    let waiters = [
        Task::new(async { tx.send(1).await.is_ok() }),
        Task::new(async { tx.send_many(&mut messages).await.is_ok() }),
        Task::new(reserve),
        Task::new(reserve_owned),
    ];
    for (index, mut waiter) in waiters.into_iter().enumerate() {
        assert!(waiter.poll().is_pending());
        assert_eq!(
            overtake(&tx, &rx, waiter),
            (OVERTAKINGS, true),
            "call {index}"
        );
    }
}

#[test]
fn a_crowd_of_waiters_is_overtaken_only_so_often_for_each() {
    const CROWD: usize = if cfg!(miri) { 3 } else { 20 };
    for capacity in [1, 3] {
        let (tx, rx) = full(capacity);
        let mut waiters: Vec<_> = (0..CROWD).map(|_| (0, Task::pending(tx.send(1)))).collect();
        for _ in 0..CROWD * (OVERTAKINGS + 1) {
            rx.try_recv().unwrap();
            while tx.try_send(0).is_ok() {}
            waiters.retain_mut(|(in_vain, waiter)| {
                if !waiter.is_woken() {
                    return true;
                }
                let waits = waiter.poll().is_pending();
                *in_vain += usize::from(waits);
                assert!(*in_vain <= OVERTAKINGS);
                waits
            });
        }
        assert_eq!(waiters.len(), 0);
    }
}

#[test]
fn a_blocked_thread_gets_past_threads_that_never_pause() {
    const SENDS: usize = if cfg!(miri) { 3 } else { 50 };
    let ((tx, rx), done) = (full(1), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            (0..SENDS).for_each(|_| tx.send_blocking(1).unwrap());
            done.store(true, SeqCst);
        });
        // Each receive is followed at once by a send that competes for its capacity.
        let mut sum = 0;
        while !done.load(SeqCst) {
            sum += rx.try_recv().unwrap_or(0);
            let _ = tx.try_send(0);
            thread::yield_now();
        }
        assert_eq!(sum + rx.try_iter().sum::<u32>(), SENDS as u32);
    });
}

#[test]
fn only_as_many_waiters_are_woken_as_there_is_capacity_for() {
    let (tx, rx) = full(3);
    let waiters = [1, 2, 3, 4, 5].map(|message| Task::pending(tx.send(message)));
    rx.try_recv().unwrap();
    assert_eq!(woken(&waiters), [true, false, false, false, false]);
    // The first may never run, so once its unit is taken, the next unit is meant for the second.
    tx.try_send(0).unwrap();
    rx.try_recv().unwrap();
    assert_eq!(woken(&waiters), [true, true, false, false, false]);
    assert_eq!(rx.try_recv_many(&mut Vec::new(), 9), Ok(2));
    assert_eq!(woken(&waiters), [true, true, true, true, false]);
}

#[test]
fn a_woken_waiter_that_is_dropped_wakes_the_next() {
    let (tx, rx) = full(1);
    let [first, second, third] = [1, 2, 3].map(|message| Task::pending(tx.send(message)));
    rx.try_recv().unwrap();
    drop(first);
    assert!(!third.is_woken());
    assert_eq!((second.finish(), rx.try_recv()), (Ok(()), Ok(2)));
    third.finish().unwrap();
}

#[test]
fn a_waiter_that_is_dropped_with_its_capacity_wakes_the_next() {
    let (tx, rx) = full(1);
    let mut first = Task::pending(tx.send(1));
    for _ in 0..OVERTAKINGS {
        assert_eq!((rx.try_recv(), tx.try_send(0)), (Ok(0), Ok(())));
        assert!(first.poll().is_pending());
    }
    let second = Task::pending(tx.send(2));
    rx.try_recv().unwrap();
    assert!(first.is_woken() && !second.is_woken() && tx.is_full());
    drop(first);
    assert_eq!((second.finish(), rx.try_recv()), (Ok(()), Ok(2)));
}

#[test]
fn a_dropped_permit_wakes_a_waiter() {
    let (tx, _rx) = UNFAIR.capacity(1).build();
    let (permit, waiter) = (tx.try_reserve().unwrap(), Task::pending(tx.send(1)));
    drop(permit);
    assert_eq!(waiter.finish(), Ok(()));
}

#[test]
fn force_send_on_a_full_channel_leaves_waiters_waiting() {
    let (tx, rx) = full(1);
    let waiter = Task::pending(tx.send(1));
    assert_eq!((tx.force_send(2), waiter.is_woken()), (Ok(Some(0)), false));
    assert_eq!((rx.try_recv(), waiter.finish()), (Ok(2), Ok(())));
}

#[test]
fn a_sink_is_never_overtaken() {
    let (tx, rx) = full(1);
    let mut sink = Driven::new(&tx);
    assert!(!sink.is_ready());
    assert_eq!(
        (rx.try_recv(), tx.try_send(2)),
        (Ok(0), Err(TrySendError::Full(2)))
    );
    assert!(sink.probe.take_wake() && sink.is_ready());
    let waiter = Task::pending(tx.send(1));
    sink.flush();
    assert_eq!(waiter.finish(), Ok(()));
}

#[test]
fn unsignalled_receives_wake_nobody_until_a_signal_or_a_wait() {
    for signals in [true, false] {
        let (tx, rx) = full(2);
        let waiters = [1, 2, 3].map(|message| Task::pending(tx.send(message)));
        while rx.try_recv_unsignalled().is_ok() {}
        assert_eq!(woken(&waiters), [false; 3]);
        if signals {
            rx.signal();
        } else {
            drop(Task::pending(rx.recv()));
        }
        assert_eq!(woken(&waiters), [true, true, false]);
    }
}

#[test]
fn a_waiter_is_overtaken_only_so_often_when_the_capacity_is_gone_before_each_signal() {
    for capacity in [1, 3] {
        let (tx, rx) = full(capacity);
        let mut waiter = Task::pending(tx.send(1));
        for _ in 0..OVERTAKINGS {
            assert_eq!((rx.try_recv_unsignalled(), tx.try_send(0)), (Ok(0), Ok(())));
            rx.signal();
            assert!(waiter.is_woken() && waiter.poll().is_pending());
        }
        assert_eq!(rx.try_recv_unsignalled(), Ok(0));
        assert_eq!(tx.try_send(0), Err(TrySendError::Full(0)));
        rx.signal();
        assert_eq!((waiter.finish(), rx.try_iter().last()), (Ok(()), Some(1)));
    }
}

#[test]
fn a_send_that_has_to_wait_signals_first() {
    let (tx, rx) = UNFAIR.capacity(1).build();
    let receive = Task::pending(rx.recv());
    tx.try_send_unsignalled(1).unwrap();
    let send = Task::pending(tx.send(2));
    assert_eq!((receive.finish(), send.finish()), (Ok(1), Ok(())));
}

#[test]
fn a_send_that_times_out_takes_no_wakeup_from_a_later_one() {
    let (tx, rx) = full(1);
    let result = tx.send_timeout(1, Duration::from_millis(2));
    assert_eq!(result, Err(SendTimeoutError::Timeout(1)));
    let waiter = Task::pending(tx.send(2));
    assert_eq!((rx.try_recv(), waiter.finish()), (Ok(0), Ok(())));
}

#[test]
fn a_resize_wakes_as_many_as_it_makes_room_for() {
    let (tx, rx) = full(2);
    let waiters = [1, 2, 3].map(|message| Task::pending(tx.send(message)));
    rx.set_capacity(1);
    rx.try_recv().unwrap();
    assert_eq!(woken(&waiters), [false; 3]);
    rx.set_capacity(3);
    assert_eq!(woken(&waiters), [true, true, false]);
}

#[test]
fn a_close_refuses_every_waiter_however_often_it_was_overtaken() {
    for overtakings in 0..=OVERTAKINGS {
        let (tx, rx) = full(1);
        let mut first = Task::pending(tx.send(1));
        for _ in 0..overtakings {
            assert_eq!((rx.try_recv(), tx.try_send(0)), (Ok(0), Ok(())));
            assert!(first.poll().is_pending());
        }
        let second = Task::pending(tx.send(2));
        rx.close();
        assert_eq!(
            [first, second].map(Task::finish),
            [1, 2].map(|n| Err(SendError(n)))
        );
        assert_eq!(rx.iter().collect::<Vec<_>>(), [0]);
    }
}

#[test]
fn an_unfair_rendezvous_lets_a_running_sender_meet_the_receive() {
    let (tx, rx) = UNFAIR.rendezvous().build();
    let mut waiter = Task::pending(tx.send(1));
    for _ in 0..OVERTAKINGS {
        let receive = Task::pending(rx.recv());
        assert_eq!((tx.try_send(2), receive.finish()), (Ok(()), Ok(2)));
        assert!(waiter.is_woken() && waiter.poll().is_pending());
    }
    let receive = Task::pending(rx.recv());
    assert_eq!(tx.try_send(2), Err(TrySendError::Full(2)));
    assert_eq!((waiter.finish(), receive.finish()), (Ok(()), Ok(1)));
}
