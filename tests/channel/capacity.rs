//! Capacity: its order of service, permits, `force_send` and timeouts.

use std::thread;
use std::time::{Duration, Instant};

use cordless::{
    MAX_CAPACITY, SendError, SendTimeoutError, TryRecvError, bounded, mpsc, spsc, unbounded,
};

use crate::kinds::*;
use crate::probe::{Task, now};

#[test]
fn a_channel_holds_exactly_its_capacity() {
    let capacities: &[usize] = if cfg!(miri) {
        &[1, 2, 9]
    } else {
        &[1, 2, 3, 7, 8, 9, 63, 64, 65, 100]
    };
    for &capacity in capacities {
        for (mut tx, mut rx) in each(BOUNDED, capacity) {
            for lap in 0..3 {
                tx.put((0..capacity).map(|index| lap + index));
                assert_eq!(
                    (tx.try_send(0), tx.try_send_unsignalled(0)),
                    (Err(0), Err(0))
                );
                assert!(rx.drain().into_iter().eq(lap..lap + capacity));
            }
        }
    }
}

#[test]
fn try_send_does_not_overtake_a_waiting_sender() {
    for signalled in [true, false] {
        for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 2) {
            tx.put([0, 1]);
            let task = Task::pending(tx.send_apart(2));
            let mut receive = || {
                if signalled {
                    rx.try_recv()
                } else {
                    rx.try_recv_unsignalled()
                }
            };
            assert_eq!((receive(), tx.try_send(3)), (Ok(0), Err(3)));
            assert_eq!((receive(), tx.try_send(4)), (Ok(1), Ok(())));
            rx.signal();
            task.finish().unwrap();
            assert_eq!(rx.drain(), [4, 2]);
        }
    }
}

#[test]
fn senders_keep_their_order_through_random_cancellations() {
    let mut random = fastrand::Rng::with_seed(1);
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 1) {
        tx.put([0]);
        let mut tasks: Vec<_> = (1..if cfg!(miri) { 30 } else { 200 })
            .map(|message| (message, Task::pending(tx.send_apart(message))))
            .collect();
        let mut expected = 0;
        while tasks.len() > 3 {
            (0..3).for_each(|_| drop(tasks.remove(random.usize(..tasks.len()))));
            assert_eq!(rx.try_recv(), Ok(expected));
            let (message, task) = tasks.remove(0);
            task.finish().unwrap();
            assert!(tasks.iter().all(|(_, task)| !task.is_woken()));
            expected = message;
        }
    }
}

#[test]
fn huge_reservations_do_not_overflow() {
    let (tx, _rx) = mpsc::channel::<u8>(MAX_CAPACITY);
    let mut held = tx.try_reserve_many(MAX_CAPACITY).unwrap();
    let waiting: Vec<_> = (0..20)
        .map(|_| Task::pending(tx.reserve_many(MAX_CAPACITY)))
        .collect();
    for task in waiting {
        assert!(!task.is_woken() && tx.try_reserve().is_err());
        drop(held);
        held = task.finish().unwrap();
    }
    drop(held);
    assert_eq!(tx.capacity(), MAX_CAPACITY);
}

#[test]
fn the_end_waits_for_permits() {
    for (tx, rx) in [unbounded(), bounded(2)] {
        let (used, dropped) = (now(tx.reserve()).unwrap(), now(tx.reserve_owned()).unwrap());
        tx.close();
        assert!(
            tx.try_send(0).unwrap_err().is_closed() && tx.try_reserve().unwrap_err().is_closed()
        );
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        let [first, second] = [(); 2].map(|()| Task::pending(rx.recv()));
        used.send(1);
        assert_eq!(first.finish(), Ok(1));
        assert!(!second.is_woken());
        drop(dropped);
        assert!(second.finish().is_err());
    }
}

#[test]
fn at_the_root_a_served_sender_does_not_delay_the_end() {
    let (tx, rx) = bounded(1);
    tx.try_send(0).unwrap();
    let task = Task::pending(tx.send(1));
    rx.try_recv().unwrap();
    rx.close();
    assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    assert_eq!(task.finish(), Err(SendError(1)));
}

#[test]
fn in_mpsc_a_served_sender_delays_the_end_and_the_wakeup() {
    let (tx, mut rx) = mpsc::channel::<u8>(2);
    let permit = tx.try_reserve().unwrap();
    let half_served = Task::pending(tx.reserve_many(2));
    rx.close();
    let receive = Task::pending(rx.recv());
    drop(permit);
    assert!(!receive.is_woken());
    drop(half_served);
    assert_eq!(receive.finish(), None);
}

#[test]
fn a_permit_drops_its_message_if_no_receiver_is_left() {
    let (tx, rx) = bounded(1);
    let (permit, message) = (tx.try_reserve().unwrap(), std::sync::Arc::new(()));
    drop(rx);
    permit.send(message.clone());
    assert_eq!(std::sync::Arc::strong_count(&message), 1);
}

#[test]
fn force_send_displaces_the_oldest_and_leaves_waiters_waiting() {
    let (tx, rx) = bounded(2);
    assert_eq!(
        [1, 2, 3].map(|message| tx.force_send(message).unwrap()),
        [None, None, Some(1)]
    );
    let task = Task::pending(tx.send(9));
    assert_eq!(tx.force_send(4), Ok(Some(2)));
    assert!(!task.is_woken());
    assert_eq!(rx.try_iter().collect::<Vec<_>>(), [3, 4]);
    task.finish().unwrap();
}

#[test]
fn force_send_goes_over_only_when_permits_hold_everything() {
    let (tx, rx) = bounded(1);
    let (permit, receive) = (tx.try_reserve().unwrap(), Task::pending(rx.recv()));
    assert_eq!(
        (tx.force_send(1), tx.force_send(2)),
        (Ok(None), Ok(Some(1)))
    );
    permit.send(3);
    assert_eq!(receive.finish(), Ok(2));
    assert!(tx.is_full());
    assert_eq!(rx.try_recv(), Ok(3));
    assert_eq!(
        (tx.try_send(4).is_ok(), tx.try_send(5).is_ok()),
        (true, false)
    );
}

#[test]
fn racing_force_sends_account_for_every_message() {
    let each = if cfg!(miri) { 20 } else { 5000 };
    let (tx, rx) = bounded(2);
    let force = |first: u64| {
        (first..first + each)
            .filter_map(|n| tx.force_send(n).unwrap())
            .collect::<Vec<_>>()
    };
    let mut all: Vec<u64> = thread::scope(|scope| {
        let senders = [0, each].map(|first| scope.spawn(move || force(first)));
        let received: Vec<u64> = (0..each).filter_map(|_| rx.try_recv().ok()).collect();
        senders
            .into_iter()
            .flat_map(|sender| sender.join().unwrap())
            .chain(received)
            .collect()
    });
    assert!(rx.clone().try_iter().inspect(|&n| all.push(n)).count() <= 2);
    all.sort_unstable();
    assert!(all.into_iter().eq(0..2 * each));
    assert_eq!((0..5).filter(|&n| tx.try_send(n).is_ok()).count(), 2);
}

#[test]
fn racing_force_sends_never_leave_the_channel_empty() {
    let (tx, rx) = bounded(1);
    tx.try_send(0).unwrap();
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                for n in 0..if cfg!(miri) { 20 } else { 5000 } {
                    tx.force_send(n).unwrap();
                    assert!(!rx.is_empty() && rx.len() <= 1);
                }
            });
        }
    });
    assert_eq!(rx.try_iter().count(), 1);
}

#[test]
fn a_timed_out_call_waits_its_time_and_leaves_no_trace() {
    let timeout = Duration::from_millis(5);
    let start = Instant::now();
    let (tx, rx) = bounded(1);
    assert!(rx.recv_timeout(timeout).unwrap_err().is_timeout());
    let receive = Task::pending(rx.recv());
    tx.try_send(0).unwrap();
    assert_eq!(
        tx.send_timeout(1, timeout),
        Err(SendTimeoutError::Timeout(1))
    );
    assert_eq!((receive.finish(), tx.try_send(2)), (Ok(0), Ok(())));

    let (mut tx, mut rx) = spsc::channel(1);
    assert!(rx.recv_timeout(timeout).unwrap_err().is_timeout());
    tx.try_send(0).unwrap();
    assert_eq!(
        tx.send_timeout(1, timeout),
        Err(SendTimeoutError::Timeout(1))
    );
    assert!(start.elapsed() >= 4 * timeout);
}
