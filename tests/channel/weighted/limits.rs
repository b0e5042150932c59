//! Which messages a weighted channel lets in, and in what order.

use cordless::{MAX_CAPACITY, TrySendError, weighted};

use super::{channel, drain};
use crate::panics::assert_panics;
use crate::probe::{Task, now, woken};

#[test]
fn the_capacity_bounds_the_sum_of_the_weights() {
    let (tx, rx) = channel(10);
    assert_eq!((tx.try_send(4), now(tx.send(5))), (Ok(()), Ok(())));
    assert_eq!(tx.try_send(2), Err(TrySendError::Full(2)));
    assert_eq!((tx.capacity(), tx.weight(), tx.len()), (10, 9, 2));
    assert_eq!((tx.try_send(1), rx.try_recv()), (Ok(()), Ok(4)));
    assert_eq!((rx.capacity(), rx.weight(), rx.len()), (10, 6, 2));
    assert_eq!(
        (drain(&rx), rx.weight(), rx.is_empty()),
        (vec![5, 1], 0, true)
    );
}

#[test]
fn a_capacity_of_zero_panics() {
    assert_panics("capacity", || channel(0));
    let (tx, _rx) = channel(1);
    assert_panics("capacity", || tx.set_capacity(0));
    assert_eq!(tx.capacity(), 1);
}

#[test]
fn a_weight_of_zero_counts_as_one() {
    let (tx, rx) = channel(3);
    (0..3).for_each(|_| tx.try_send(0).unwrap());
    let send = Task::pending(tx.send(0));
    assert_eq!((rx.weight(), rx.try_recv(), rx.weight()), (3, Ok(0), 2));
    assert_eq!((send.finish(), rx.weight()), (Ok(()), 3));
}

#[test]
fn light_messages_do_not_overtake_a_heavy_one() {
    let (tx, rx) = channel(10);
    (0..3).for_each(|_| tx.try_send(3).unwrap());
    let [heavy, light] = [8, 1].map(|weight| Task::pending(tx.send(weight)));
    for _ in 0..3 {
        assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
        assert_eq!((heavy.probe.wakes(), light.probe.wakes()), (0, 0));
        assert_eq!(rx.try_recv(), Ok(3));
    }
    assert_eq!((heavy.probe.wakes(), light.probe.wakes()), (1, 1));
    assert_eq!(rx.weight(), 0, "nothing is queued yet");
    assert_eq!([heavy, light].map(Task::finish), [Ok(()); 2]);
    assert_eq!(drain(&rx), [8, 1]);
}

#[test]
fn a_receive_wakes_only_the_senders_that_it_makes_room_for() {
    let (tx, rx) = channel(10);
    tx.try_send(10).unwrap();
    let sends = [4, 4, 4, 1].map(|weight| Task::pending(tx.send(weight)));
    assert_eq!(rx.try_recv(), Ok(10));
    assert_eq!(woken(&sends), [true, true, false, false]);
}

#[test]
fn a_cancelled_send_lets_those_behind_it_in() {
    for was_served in [false, true] {
        for heavy in [8, usize::MAX] {
            let (tx, rx) = channel(10);
            tx.try_send(5).unwrap();
            let [first, second] = [heavy, 5].map(|weight| Task::pending(tx.send(weight)));
            if was_served {
                assert_eq!((rx.try_recv(), first.is_woken()), (Ok(5), true));
            }
            assert!(!second.is_woken());
            drop(first);
            assert_eq!(second.finish(), Ok(()));
            assert_eq!(drain(&rx).len(), if was_served { 1 } else { 2 });
            assert_eq!(
                [9, 1, 1].map(|w| tx.try_send(w).is_ok()),
                [true, true, false]
            );
        }
    }
}

#[test]
fn a_message_that_is_heavier_than_the_capacity_goes_in_alone() {
    for capacity in [1, 10, MAX_CAPACITY] {
        for heavy in [capacity + 1, usize::MAX / 2 + 1, usize::MAX - 1, usize::MAX] {
            println!("{heavy} into {capacity}");
            let (tx, rx) = channel(capacity);
            for _ in 0..20 {
                assert_eq!((tx.try_send(heavy), rx.weight()), (Ok(()), heavy));
                assert!(tx.try_send(1).is_err() && tx.try_send(heavy).is_err());
                assert_eq!((rx.try_recv(), rx.weight()), (Ok(heavy), 0));
            }

            tx.try_send(1).unwrap();
            assert_eq!(tx.try_send(heavy), Err(TrySendError::Full(heavy)));
            let mut sends = Vec::from([heavy, heavy, 1].map(|w| Task::pending(tx.send(w))));
            for queued in [1, heavy, heavy] {
                assert!(!woken(&sends).contains(&true));
                assert_eq!(rx.try_recv(), Ok(queued));
                assert_eq!(sends.remove(0).finish(), Ok(()));
            }
            assert_eq!((drain(&rx), tx.try_send(capacity)), (vec![1], Ok(())));
            assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
        }
    }
}

#[test]
fn a_waiting_message_that_comes_to_be_too_heavy_goes_in_alone() {
    let (tx, rx) = channel(10);
    (0..2).for_each(|_| tx.try_send(2).unwrap());
    let [heavy, light] = [8, 1].map(|weight| Task::pending(tx.send(weight)));
    rx.set_capacity(3);
    assert_eq!((rx.try_recv(), heavy.is_woken()), (Ok(2), false));
    assert_eq!((rx.try_recv(), heavy.finish()), (Ok(2), Ok(())));
    assert_eq!((light.is_woken(), rx.try_recv()), (false, Ok(8)));
    assert_eq!(light.finish(), Ok(()));
    assert_eq!([2, 1].map(|w| tx.try_send(w).is_ok()), [true, false]);
}

#[test]
fn growing_serves_as_many_as_it_makes_room_for() {
    let (tx, rx) = channel(4);
    tx.try_send(3).unwrap();
    let sends = [6, 2, 2].map(|weight| Task::pending(tx.send(weight)));
    tx.set_capacity(8);
    assert_eq!(woken(&sends), [false; 3]);
    tx.set_capacity(12);
    assert_eq!(
        (rx.capacity(), woken(&sends)),
        (12, vec![true, true, false])
    );
}

#[test]
fn a_heavy_message_keeps_its_whole_weight_when_the_channel_grows() {
    let (tx, rx) = channel(4);
    tx.try_send(20).unwrap();
    tx.set_capacity(20);
    assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
    tx.set_capacity(21);
    assert_eq!([1, 1].map(|w| tx.try_send(w).is_ok()), [true, false]);
    assert_eq!(drain(&rx), [20, 1]);
    assert_eq!(
        [20, 1, 1].map(|w| tx.try_send(w).is_ok()),
        [true, true, false]
    );
}

#[test]
fn a_message_gives_back_the_weight_that_it_had_when_it_was_sent() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    let (tx, rx) = weighted::channel(10, |weight: &Arc<AtomicUsize>| weight.load(SeqCst));
    let message = Arc::new(AtomicUsize::new(6));
    let send = tx.send(Arc::clone(&message));
    message.store(1, SeqCst);
    assert!(now(send).is_ok());
    assert_eq!(rx.weight(), 6);
    message.store(10, SeqCst);
    assert_eq!((drain(&rx).len(), rx.weight()), (1, 0));
    assert!(tx.try_send(message).is_ok());
    assert!(tx.try_send(Arc::new(AtomicUsize::new(1))).is_err());
}
