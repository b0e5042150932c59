//! `wait_for_len` is woken once, when there are enough messages or no more can come.

use cordless::mpsc;

use super::MPSC;
use crate::kinds::*;
use crate::probe::{Probe, Task, now};

/// Insists that `wait` goes on waiting, whether or not it was woken to look at a change.
#[track_caller]
fn assert_still_waits(wait: &mut Task<'_, usize>) {
    assert!(!wait.is_woken() || wait.poll().is_pending());
}

#[test]
fn it_counts_what_is_there_and_takes_nothing() {
    for (mut tx, mut rx) in each(MPSC, 8) {
        assert_eq!(now(rx.wait_for_len(0)), 0);
        tx.put([1, 2, 3]);
        assert_eq!([0, 1, 3].map(|len| now(rx.wait_for_len(len))), [3; 3]);
        assert_eq!(rx.drain(), [1, 2, 3]);
    }
}

#[test]
fn only_the_message_that_fills_it_wakes_it() {
    const LONG: usize = if cfg!(miri) { 40 } else { 5000 };
    for (mut tx, mut rx) in each(MPSC, 2 * LONG) {
        for (queued, len) in [(0, 1), (0, 2), (2, 7), (0, LONG), (LONG - 1, LONG)] {
            tx.put(0..queued);
            let wait = Task::pending(rx.wait_for_len(len));
            tx.put(queued..len - 1);
            drop(tx.clone());
            assert_eq!(wait.probe.wakes(), 0, "{queued} of {len}");
            tx.put([len - 1, len]);
            assert_eq!((wait.probe.wakes(), wait.finish()), (1, len + 1));
            assert_eq!(rx.drain(), Vec::from_iter(0..=len));
        }
    }
}

#[test]
fn a_message_that_has_been_peeked_at_counts() {
    for (mut tx, mut rx) in each(MPSC, 8) {
        tx.put([1]);
        assert_eq!(rx.try_peek(), Ok(&1));
        let wait = Task::pending(rx.wait_for_len(2));
        tx.put([2]);
        assert_eq!(wait.finish(), 2);
    }
}

#[test]
fn the_last_senders_drop_ends_the_wait() {
    for queued in [0, 2] {
        for (mut tx, mut rx) in each(MPSC, 8) {
            let wait = Task::pending(rx.wait_for_len(usize::MAX));
            tx.put(0..queued);
            assert!(!wait.is_woken());
            drop(tx);
            assert_eq!(wait.finish(), queued);
            assert_eq!(rx.drain().len(), queued);
            assert_eq!(now(rx.wait_for_len(5)), 0);
        }
    }
}

#[test]
fn after_a_close_it_waits_for_a_permit_only_while_there_is_no_message() {
    for sends in [true, false] {
        let (tx, mut rx) = mpsc::channel(8);
        let [first, second] = [(); 2].map(|()| tx.try_reserve().unwrap());
        rx.close();
        let mut wait = Task::pending(rx.wait_for_len(5));
        if sends {
            first.send(1);
        } else {
            drop(first);
            assert_still_waits(&mut wait);
            drop(second);
        }
        assert_eq!(wait.finish(), usize::from(sends));
    }
}

#[test]
fn a_full_channel_ends_the_wait() {
    let (tx, mut rx) = mpsc::channel(4);
    let wait = Task::pending(rx.wait_for_len(10));
    (0..3).for_each(|message| tx.try_send(message).unwrap());
    assert!(!wait.is_woken());
    tx.try_send(3).unwrap();
    assert_eq!((wait.probe.wakes(), wait.finish()), (1, 4));
    assert_eq!(now(rx.wait_for_len(usize::MAX)), 4);
}

#[test]
fn permits_count_towards_full_but_not_towards_the_length() {
    for permits_come_first in [true, false] {
        let (tx, mut rx) = mpsc::channel(4);
        let reserve = || tx.try_reserve_many(2).unwrap();
        let early = permits_come_first.then(reserve);
        let mut wait = Task::pending(rx.wait_for_len(3));
        tx.try_send(1).unwrap();
        assert!(!wait.is_woken());
        tx.try_send(2).unwrap();
        let _permits = early.unwrap_or_else(|| {
            assert_still_waits(&mut wait);
            reserve()
        });
        assert_eq!(wait.finish(), 2);
    }
}

#[test]
fn a_channel_that_is_full_of_permits_ends_the_wait_with_its_first_message() {
    let (tx, mut rx) = mpsc::channel(4);
    let mut wait = Task::pending(rx.wait_for_len(3));
    let mut permits = tx.try_reserve_many(4).unwrap();
    assert_still_waits(&mut wait);
    permits.next().unwrap().send(1);
    assert_eq!(wait.finish(), 1);
}

#[test]
fn capacity_that_is_granted_to_a_sender_counts_towards_full_before_it_runs() {
    for permits in [0, 1] {
        let (tx, mut rx) = mpsc::channel(3 + permits);
        let _permits = tx.try_reserve_many(permits).unwrap();
        (0..3).for_each(|message| tx.try_send(message).unwrap());
        let send = Task::pending(tx.send(3));
        assert_eq!((rx.try_recv(), send.is_woken()), (Ok(0), true));
        assert_eq!(now(rx.wait_for_len(10)), 2);

        // With room for one more, it takes a message to fill the channel again.
        assert_eq!(rx.try_recv(), Ok(1));
        let wait = Task::pending(rx.wait_for_len(10));
        tx.try_send(4).unwrap();
        assert_eq!(wait.finish(), 2);

        drop(send);
        assert!(Task::new(rx.wait_for_len(10)).poll().is_pending());
    }
}

#[test]
fn a_permit_that_is_given_back_leaves_room_to_wait_for() {
    let (tx, mut rx) = mpsc::channel(4);
    let permits = tx.try_reserve_many(2).unwrap();
    let mut wait = Task::pending(rx.wait_for_len(4));
    drop(permits);
    for message in 0..4 {
        assert_still_waits(&mut wait);
        tx.try_send(message).unwrap();
    }
    assert_eq!(wait.finish(), 4);
}

#[test]
fn a_sender_that_waits_for_capacity_ends_the_wait() {
    let (tx, mut rx) = mpsc::channel(4);
    (0..2).for_each(|message| tx.try_send(message).unwrap());
    let wait = Task::pending(rx.wait_for_len(3));
    let reserve = Task::pending(tx.reserve_many(3));
    assert_eq!((wait.finish(), now(rx.wait_for_len(3))), (2, 2));
    drop(reserve);
    assert!(Task::new(rx.wait_for_len(3)).poll().is_pending());
}

#[test]
fn a_sender_that_waits_on_an_empty_channel_ends_the_wait_with_the_first_message() {
    let (tx, mut rx) = mpsc::channel(4);
    let permit = tx.try_reserve().unwrap();
    let mut wait = Task::pending(rx.wait_for_len(3));
    let _reserve = Task::pending(tx.reserve_many(4));
    assert_still_waits(&mut wait);
    permit.send(1);
    assert_eq!(wait.finish(), 1);
}

#[test]
fn it_follows_a_new_capacity() {
    for capacity in [1, 2, 3, 6, 20] {
        let (mut tx, mut rx) = open(Kind::MpscBounded, 4);
        tx.put(0..2);
        let mut wait = Task::pending(rx.wait_for_len(10));
        tx.set_capacity(capacity);
        let expected = capacity.clamp(2, 10);
        for message in 2..expected {
            assert_still_waits(&mut wait);
            tx.put([message]);
        }
        assert_eq!(wait.finish(), expected, "capacity {capacity}");
    }
}

#[test]
fn unsignalled_sends_count_but_wake_nobody_until_a_signalled_call() {
    let signals: [fn(&mut Tx<u8>); 3] = [|tx| tx.signal(), |tx| drop(tx.clone()), |tx| tx.put([9])];
    for (index, signal) in signals.into_iter().enumerate() {
        for (mut tx, mut rx) in each(MPSC, 8) {
            let wait = Task::pending(rx.wait_for_len(3));
            tx.try_send_unsignalled(0).unwrap();
            tx.signal();
            (1..4).for_each(|message| tx.try_send_unsignalled(message).unwrap());
            assert!(!wait.is_woken());
            signal(&mut tx);
            assert_eq!(wait.finish(), tx.len(), "call {index}");
        }
    }
}

#[test]
fn a_send_that_waits_behind_unsignalled_ones_ends_the_wait() {
    let (mut tx, mut rx) = open(Kind::MpscBounded, 2);
    let wait = Task::pending(rx.wait_for_len(5));
    (0..2).for_each(|message| tx.try_send_unsignalled(message).unwrap());
    assert!(!wait.is_woken());
    let _send = Task::pending(tx.send(2));
    assert_eq!(wait.finish(), 2);
}

#[test]
fn it_signals_for_unsignalled_receives_before_it_waits() {
    let (mut tx, mut rx) = open(Kind::MpscBounded, 1);
    tx.put([0]);
    let send = Task::pending(tx.send(1));
    assert_eq!(rx.try_recv_unsignalled(), Ok(0));
    let wait = Task::pending(rx.wait_for_len(5));
    assert_eq!((send.finish(), wait.finish()), (Ok(()), 1));
}

#[test]
fn a_cancelled_wait_leaves_no_threshold_behind() {
    for (mut tx, mut rx) in each(MPSC, 8) {
        drop(Task::pending(rx.wait_for_len(5)));
        let receive = Task::pending(rx.recv());
        tx.put([1]);
        assert_eq!(receive.finish(), Some(1));

        drop(Task::pending(rx.wait_for_len(5)));
        let probe = Probe::default();
        assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending());
        tx.put([2]);
        assert_eq!(probe.wakes(), 1);

        drop(Task::pending(rx.wait_for_len(5)));
        let shorter = Task::pending(rx.wait_for_len(2));
        tx.put([3]);
        assert_eq!((shorter.finish(), rx.drain()), (2, vec![2, 3]));
    }
}

#[test]
fn the_latest_waker_is_the_one_woken() {
    for (mut tx, mut rx) in each(MPSC, 8) {
        let mut wait = Task::pending(rx.wait_for_len(2));
        let first = std::mem::take(&mut wait.probe);
        tx.put([1]);
        assert!(wait.poll().is_pending());
        tx.put([2]);
        assert_eq!((first.wakes(), wait.finish()), (0, 2));
    }
}

#[cfg(feature = "tokio")]
#[test]
fn it_spends_one_unit_of_the_budget_and_none_while_it_waits() {
    use std::task::Poll::{Pending, Ready};

    use crate::coop::with_budget;

    for (mut tx, mut rx) in each(MPSC, 8) {
        let mut wait = Task::new(rx.wait_for_len(2));
        assert_eq!(with_budget(2, || wait.poll()), (Pending, 0));
        tx.put([1, 2]);
        assert_eq!(with_budget(0, || wait.poll()), (Pending, 0));
        assert_eq!(wait.probe.wakes(), 1);
        assert_eq!(with_budget(2, || wait.poll()), (Ready(2), 1));
    }
}
