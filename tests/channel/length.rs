//! What a receiver says is queued: `len`, `is_empty` and `size_hint`.

use std::thread;

use cordless::mpsc;
use futures::Stream;

use crate::kinds::*;

/// Lets `receive` take every message of as many running senders as the kind allows, up to three.
/// It returns how many it took.
fn race(receive: fn(&mut Rx<u32>) -> usize) {
    const EACH: u32 = if cfg!(miri) { 15 } else { 40_000 };
    for kind in ONE_RECEIVER {
        let (tx, mut rx) = open(kind, 1024);
        let senders = if MANY_SENDERS.contains(&kind) { 3 } else { 1 };
        // The receiver moves in, so that a failure frees the senders.
        thread::scope(move |scope| {
            for mut tx in vec![tx; senders] {
                scope.spawn(move || (0..EACH).try_for_each(|message| tx.send_blocking(message)));
            }
            let mut left = senders * EACH as usize;
            while left > 0 {
                match receive(&mut rx) {
                    0 if rx.try_recv().is_ok() => left -= 1,
                    0 => thread::yield_now(),
                    taken => left -= taken,
                }
            }
            assert_eq!((rx.len(), rx.is_empty()), (0, true), "{kind:?}");
        });
    }
}

fn take(rx: &mut Rx<u32>, count: usize) -> usize {
    for _ in 0..count {
        rx.try_recv().expect("a message was counted");
    }
    count
}

#[test]
fn a_sole_receiver_that_is_not_empty_has_a_message() {
    race(|rx| take(rx, usize::from(!rx.is_empty())));
}

#[test]
fn a_sole_receiver_can_receive_as_many_as_its_length() {
    race(|rx| take(rx, rx.len()));
}

#[test]
fn a_sole_receiver_can_receive_as_many_as_its_size_hint() {
    race(|rx| take(rx, rx.size_hint().0));
}

/// A `len` that walked the backlog each time would make some hundred billion steps here.
#[test]
fn the_length_of_a_large_backlog_can_be_asked_at_every_message() {
    const BACKLOG: usize = if cfg!(miri) { 50 } else { 300_000 };
    for (mut tx, mut rx) in each(ONE_RECEIVER, BACKLOG) {
        for sent in 1..=BACKLOG {
            tx.put([()]);
            assert_eq!(rx.len(), sent);
        }
        for left in (0..BACKLOG).rev() {
            rx.try_recv().unwrap();
            assert_eq!(rx.len(), left);
        }
    }
}

#[test]
fn a_sole_receivers_size_hint_has_an_upper_bound_once_closed() {
    for by_receiver in [false, true] {
        for (mut tx, mut rx) in each(ONE_RECEIVER, 4) {
            assert_eq!(rx.size_hint(), (0, None));
            tx.put([1, 2]);
            assert_eq!(rx.size_hint(), (2, None));
            if by_receiver {
                rx.close();
            } else {
                drop(tx);
            }
            for left in [2, 1, 0] {
                assert_eq!(rx.size_hint(), (left, Some(left)));
                assert_eq!(rx.try_recv().is_ok(), left > 0);
            }
        }
    }
}

#[test]
fn the_upper_bound_counts_permits() {
    let (tx, mut rx) = mpsc::channel(4);
    let (used, dropped) = (tx.try_reserve().unwrap(), tx.try_reserve().unwrap());
    tx.try_send(1).unwrap();
    assert_eq!(rx.size_hint(), (1, None));
    rx.close();
    assert_eq!(rx.size_hint(), (1, Some(3)));
    used.send(2);
    assert_eq!(rx.size_hint(), (2, Some(3)));
    drop(dropped);
    assert_eq!(rx.size_hint(), (2, Some(2)));
}
