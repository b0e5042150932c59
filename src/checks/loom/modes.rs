//! The semaphore's changes of mode: its credits move into the line with the first waiter, and back
//! to the counters with the last. None may be lost, made up, or left unseen on the way.

use loom::thread::spawn;

use super::capacity::full;
use super::{block_on, model, poll_once};
use crate::{Sender, mpsc};

fn assert_room_for(messages: usize, tx: &Sender<u32>) {
    assert_eq!(tx.try_send_many(&mut vec![9; messages + 1]), Ok(messages));
}

/// One credit is in the counters from the start, and the other may come by either way.
#[test]
fn the_first_waiter_gathers_what_is_free_and_what_is_being_released() {
    model(3, || {
        let (tx, mut rx) = mpsc::channel(2);
        tx.try_send(0).unwrap();
        let its_tx = tx.clone();
        let reserver = spawn(move || block_on(its_tx.reserve_many(2)).is_ok());
        assert_eq!(rx.try_recv(), Ok(0));
        assert!(reserver.join().unwrap());
        assert_eq!(tx.capacity(), 2);
    });
}

#[test]
fn a_credit_goes_to_a_running_sender_or_into_the_new_line() {
    model(3, || {
        let (tx, mut rx) = mpsc::channel(2);
        tx.try_send(0).unwrap();
        let its_tx = tx.clone();
        let sender = spawn(move || its_tx.try_send(1).is_ok());
        let mut reserving = Box::pin(tx.reserve_many(2));
        assert!(poll_once(reserving.as_mut()).is_pending());
        let is_sent = sender.join().unwrap();
        assert_eq!(rx.try_recv(), Ok(0));
        assert_eq!(poll_once(reserving.as_mut()).is_pending(), is_sent);
    });
}

#[test]
fn an_unsignalled_receive_is_seen_by_the_first_waiter_or_the_next_wait() {
    model(3, || {
        let (tx, rx) = full();
        let sender = spawn(move || (tx.send_blocking(1), tx));
        assert_eq!(rx.try_recv_unsignalled(), Ok(0));
        assert_eq!(rx.recv_blocking(), Ok(1));
        assert_room_for(1, &sender.join().unwrap().1);
    });
}

/// The credit is in the counters, where a running sender looks first.
#[test]
fn unsignalled_room_is_kept_for_the_line() {
    model(3, || {
        let (tx, rx) = full();
        let mut waiting = Box::pin(tx.send(1));
        assert!(poll_once(waiting.as_mut()).is_pending());
        let receiver = spawn(move || (rx.try_recv_unsignalled(), rx.signal(), rx));
        assert!(tx.try_send(2).unwrap_err().is_full());
        assert_eq!(block_on(waiting), Ok(()));
        let (.., rx) = receiver.join().unwrap();
        assert_eq!(rx.try_recv(), Ok(1));
        assert_room_for(1, &tx);
    });
}

/// The receive may find the waiter in the line, find the line empty under the lock, or find no flag.
#[test]
fn the_last_waiter_leaves_as_a_credit_is_released() {
    model(4, || {
        let (tx, rx) = full();
        let mut cancelled = Box::pin(tx.send(1));
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let receiver = spawn(move || (rx.try_recv(), rx));
        drop(cancelled);
        let _rx = receiver.join().unwrap();
        assert_room_for(1, &tx);
    });
}

#[test]
fn a_release_outlasts_one_line_and_serves_the_next() {
    model(3, || {
        let (tx, rx) = full();
        let mut cancelled = Box::pin(tx.send(1));
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let receiver = spawn(move || (rx.try_recv(), rx));
        drop(cancelled);
        assert_eq!(tx.send_blocking(2), Ok(()));
        let (_, rx) = receiver.join().unwrap();
        assert_eq!(rx.try_recv(), Ok(2));
        assert_room_for(1, &tx);
    });
}

#[test]
fn a_batch_serves_every_waiter_that_it_makes_room_for() {
    model(3, || {
        let (tx, mut rx) = mpsc::channel(2);
        (0..2).for_each(|message| tx.try_send(message).unwrap());
        let mut first = Box::pin(tx.reserve());
        assert!(poll_once(first.as_mut()).is_pending());
        let its_tx = tx.clone();
        let second = spawn(move || block_on(its_tx.send(2)));
        assert_eq!(block_on(rx.recv_many(&mut Vec::new(), 2)), 2);
        assert_eq!(second.join().unwrap(), Ok(()));
        drop(block_on(first).unwrap());
        assert_eq!(tx.capacity(), 1);
    });
}

/// If the late sender were served, the one that the close has put out would count as served too,
/// and give back a credit that it never had.
#[test]
fn nobody_is_served_after_a_close_has_emptied_the_line() {
    model(2, || {
        let (tx, mut rx) = mpsc::channel(1);
        tx.try_send(0).unwrap();
        let mut first = Box::pin(tx.send(1));
        assert!(poll_once(first.as_mut()).is_pending());
        let its_tx = tx.clone();
        let late = spawn(move || block_on(its_tx.send(2)));
        rx.close();
        assert_eq!(rx.try_recv(), Ok(0));
        assert!(late.join().unwrap().is_err());
        assert!(block_on(first).is_err());
        assert_eq!((block_on(rx.recv()), tx.capacity()), (None, 1));
    });
}
