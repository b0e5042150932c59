//! Channels of capacity 0, whose waiting receivers lend the credits. Once nobody is receiving,
//! every loan must have been taken back.

use std::task::Poll;

use loom::thread::spawn;

use super::{block_on, model, poll_once};
use crate::checks::TINY;
use crate::checks::subject::builder;
use crate::{Receiver, Sender, TrySendError};

fn rendezvous() -> (Sender<u32>, Receiver<u32>) {
    builder(None, TINY).rendezvous().build()
}

/// No credit is left over, and none is owed: a waiting receive lets in exactly one message.
fn assert_no_loan_is_open(tx: &Sender<u32>, rx: &Receiver<u32>) {
    assert_eq!(tx.try_send(8), Err(TrySendError::Full(8)));
    let mut receive = Box::pin(rx.recv());
    assert!(poll_once(receive.as_mut()).is_pending());
    assert_eq!(tx.try_send(9), Ok(()));
}

#[test]
fn a_sender_and_a_receiver_find_each_other() {
    model(3, || {
        let (tx, rx) = rendezvous();
        let sender = spawn(move || (tx.send_blocking(1), tx));
        assert_eq!(rx.recv_blocking(), Ok(1));
        assert_no_loan_is_open(&sender.join().unwrap().1, &rx);
    });
}

#[test]
fn a_send_that_races_a_cancelled_receive_is_kept_or_refused() {
    model(3, || {
        let (tx, rx) = rendezvous();
        let mut cancelled = Box::pin(rx.recv());
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let sender = spawn(move || (tx.try_send(1).ok().map(|()| 1), tx));
        drop(cancelled);
        let (sent, tx) = sender.join().unwrap();
        assert_eq!(rx.try_recv().ok(), sent);
        assert_no_loan_is_open(&tx, &rx);
    });
}

#[test]
fn a_waiting_sender_outlasts_a_cancelled_receive() {
    model(2, || {
        let (tx, rx) = rendezvous();
        let sender = spawn(move || (tx.send_blocking(1), tx));
        let first_try = poll_once(Box::pin(rx.recv()).as_mut());
        let received = match first_try {
            Poll::Ready(received) => received,
            Poll::Pending => rx.recv_blocking(),
        };
        assert_eq!(received, Ok(1));
        assert_no_loan_is_open(&sender.join().unwrap().1, &rx);
    });
}

#[test]
fn a_waiting_receiver_outlasts_a_cancelled_send() {
    model(2, || {
        let (tx, rx) = rendezvous();
        let mut cancelled = Box::pin(tx.send(1));
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let receiver = spawn(move || (rx.recv_blocking(), rx));
        drop(cancelled);
        tx.send_blocking(2).unwrap();
        let (received, rx) = receiver.join().unwrap();
        assert_eq!(received, Ok(2));
        assert_no_loan_is_open(&tx, &rx);
    });
}

#[test]
fn a_send_that_races_close_is_received_or_refused() {
    model(2, || {
        let (tx, rx) = rendezvous();
        let mut receive = Box::pin(rx.recv());
        assert!(poll_once(receive.as_mut()).is_pending());
        let its_tx = tx.clone();
        let sender = spawn(move || [1, 2].map(|message| its_tx.send_blocking(message).is_ok()));
        tx.close();
        let received = block_on(receive);
        assert_eq!(sender.join().unwrap(), [received == Ok(1), false]);
    });
}

#[test]
fn close_wakes_a_receiver_that_is_lending() {
    model(3, || {
        let (tx, rx) = rendezvous();
        let receiver = spawn(move || (rx.recv_blocking(), rx));
        tx.close();
        assert_eq!(tx.try_send(1), Err(TrySendError::Closed(1)));
        assert!(receiver.join().unwrap().0.is_err());
    });
}
