//! `wait_for_len`, which senders wake only for the message that fills it, or when no more can come.
//! Senders are kept alive to the end, so that no close can hide a lost wakeup.

use std::future::poll_fn;
use std::pin::pin;

use loom::thread::{JoinHandle, spawn};

use super::{block_on, model, poll_once};
use crate::mpsc::{self, Receiver, Sender};

/// A channel whose next send is a plain one, with no link.
fn warm(capacity: usize) -> (Sender<u32>, Receiver<u32>) {
    let (tx, mut rx) = mpsc::channel(capacity);
    tx.try_send(0).unwrap();
    rx.try_recv().unwrap();
    (tx, rx)
}

/// A `wait_for_len` on a thread of its own.
struct Waiter(JoinHandle<(usize, Receiver<u32>)>);

impl Waiter {
    fn new(mut rx: Receiver<u32>, len: usize) -> Self {
        Self(spawn(move || (block_on(rx.wait_for_len(len)), rx)))
    }

    fn found(self) -> usize {
        self.0.join().unwrap().0
    }
}

fn send_beside(tx: &Sender<u32>, message: u32) -> JoinHandle<()> {
    let tx = tx.clone();
    spawn(move || tx.try_send(message).unwrap())
}

#[test]
fn the_send_that_reaches_the_threshold_wakes_it() {
    model(3, || {
        let (tx, rx) = warm(4);
        tx.try_send(1).unwrap();
        let waiter = Waiter::new(rx, 2);
        tx.try_send(2).unwrap();
        assert_eq!(waiter.found(), 2);
    });
}

#[test]
fn the_later_of_two_senders_wakes_it() {
    model(2, || {
        let (tx, rx) = warm(4);
        tx.try_send(1).unwrap();
        let (waiter, other) = (Waiter::new(rx, 3), send_beside(&tx, 2));
        tx.try_send(3).unwrap();
        other.join().unwrap();
        assert_eq!(waiter.found(), 3);
    });
}

/// The first wait leaves its registration behind, so the second writes nothing but its threshold.
#[test]
fn a_lowered_threshold_is_seen_by_a_racing_send() {
    model(3, || {
        let (tx, mut rx) = warm(4);
        tx.try_send(1).unwrap();
        let sender = send_beside(&tx, 2);
        let mut higher = Some(3);
        let found = block_on(poll_fn(|cx| {
            if let Some(len) = higher.take() {
                assert!(pin!(rx.wait_for_len(len)).poll(cx).is_pending());
            }
            pin!(rx.wait_for_len(2)).poll(cx)
        }));
        assert_eq!(found, 2);
        sender.join().unwrap();
    });
}

#[test]
fn the_send_that_fills_the_channel_wakes_it() {
    model(3, || {
        let (tx, rx) = warm(2);
        let waiter = Waiter::new(rx, 3);
        (1..=2).for_each(|message| tx.try_send(message).unwrap());
        assert_eq!(waiter.found(), 2);
    });
}

#[test]
fn a_sender_that_starts_to_wait_wakes_it() {
    model(3, || {
        let (tx, rx) = warm(3);
        tx.try_send(1).unwrap();
        let waiter = Waiter::new(rx, 2);
        let mut reserving = Box::pin(tx.reserve_many(3));
        assert!(poll_once(reserving.as_mut()).is_pending());
        assert_eq!(waiter.found(), 1);
    });
}

#[test]
fn a_permit_that_fills_the_channel_wakes_it() {
    model(3, || {
        let (tx, rx) = warm(2);
        tx.try_send(1).unwrap();
        let waiter = Waiter::new(rx, 2);
        let _permit = tx.try_reserve().unwrap();
        assert_eq!(waiter.found(), 1);
    });
}

#[test]
fn a_send_and_a_permit_that_together_fill_the_channel_wake_it() {
    model(2, || {
        let (tx, rx) = warm(2);
        let (waiter, sender) = (Waiter::new(rx, 2), send_beside(&tx, 1));
        let _permit = tx.try_reserve().unwrap();
        sender.join().unwrap();
        assert_eq!(waiter.found(), 1);
    });
}

#[test]
fn a_send_on_a_permit_wakes_it() {
    model(3, || {
        let (tx, rx) = warm(4);
        tx.try_send(1).unwrap();
        let permit = tx.try_reserve().unwrap();
        let waiter = Waiter::new(rx, 2);
        permit.send(2);
        assert_eq!(waiter.found(), 2);
    });
}

#[test]
fn shrinking_to_what_is_queued_wakes_it() {
    model(3, || {
        let (tx, rx) = warm(3);
        tx.try_send(1).unwrap();
        let waiter = Waiter::new(rx, 2);
        tx.set_capacity(1);
        assert_eq!(waiter.found(), 1);
    });
}

#[test]
fn a_send_and_a_resize_that_together_fill_the_channel_wake_it() {
    model(2, || {
        let (tx, rx) = warm(3);
        let (waiter, sender) = (Waiter::new(rx, 2), send_beside(&tx, 1));
        tx.set_capacity(1);
        sender.join().unwrap();
        assert_eq!(waiter.found(), 1);
    });
}

#[test]
fn the_end_wakes_it_and_every_message_counts() {
    model(3, || {
        let (tx, rx) = warm(4);
        tx.try_send(1).unwrap();
        let waiter = Waiter::new(rx, 3);
        tx.try_send(2).unwrap();
        drop(tx);
        assert_eq!(waiter.found(), 2);
    });
}

/// The second permit keeps the queue open.
#[test]
fn after_a_close_the_first_message_wakes_it() {
    model(3, || {
        let (tx, mut rx) = warm(4);
        let [permit, _unused] = [(); 2].map(|()| tx.try_reserve().unwrap());
        rx.close();
        let waiter = Waiter::new(rx, 2);
        permit.send(1);
        assert_eq!(waiter.found(), 1);
    });
}

/// The channel is never full with one message, so nothing may end the wait before the second.
#[test]
fn a_permit_and_its_own_message_do_not_fill_the_channel() {
    model(2, || {
        let (tx, rx) = warm(2);
        let permit = tx.try_reserve().unwrap();
        let waiter = Waiter::new(rx, 2);
        permit.send(1);
        tx.try_send(2).unwrap();
        assert_eq!(waiter.found(), 2);
    });
}
