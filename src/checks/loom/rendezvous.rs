//! The hand-off of a channel of capacity 0, where a waiting receive is room for one message. With a
//! blocking call at either end, `Ok` means received.

use std::task::Poll;
use std::time::Duration;

use loom::thread::spawn;

use super::{block_on, model, poll_once};
use crate::checks::TINY;
use crate::checks::subject::builder;
use crate::{Receiver, Sender, TrySendError};

fn rendezvous() -> (Sender<u32>, Receiver<u32>) {
    builder(None, TINY).rendezvous().build()
}

/// A blocking call with this timeout starts to wait, and gives up where it would have parked.
const AT_ONCE: Duration = Duration::ZERO;

/// No message, receive or turn is left on the books: a waiting receive lets in exactly one message.
fn assert_lobby_is_empty(tx: &Sender<u32>, rx: &Receiver<u32>) {
    assert_eq!(tx.try_send(8), Err(TrySendError::Full(8)));
    let mut receive = Box::pin(rx.recv());
    assert!(poll_once(receive.as_mut()).is_pending());
    assert_eq!(tx.try_send(9), Ok(()));
    assert_eq!(tx.try_send(10), Err(TrySendError::Full(10)));
    assert_eq!(poll_once(receive.as_mut()), Poll::Ready(Ok(9)));
}

#[test]
fn a_sender_and_a_receiver_find_each_other() {
    model(3, || {
        let (tx, rx) = rendezvous();
        let sender = spawn(move || (tx.send_blocking(1), tx));
        assert_eq!(rx.recv_blocking(), Ok(1));
        assert_lobby_is_empty(&sender.join().unwrap().1, &rx);
    });
}

/// Neither end blocks, so the message of a dropped receive may stay for the next.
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
        assert_lobby_is_empty(&tx, &rx);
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
        assert_lobby_is_empty(&sender.join().unwrap().1, &rx);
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
        assert_lobby_is_empty(&tx, &rx);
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
fn close_wakes_a_receiver_that_is_starting_to_wait() {
    model(3, || {
        let (tx, rx) = rendezvous();
        let receiver = spawn(move || (rx.recv_blocking(), rx));
        tx.close();
        assert_eq!(tx.try_send(1), Err(TrySendError::Closed(1)));
        assert!(receiver.join().unwrap().0.is_err());
    });
}

#[test]
fn a_send_future_is_woken_for_its_turn() {
    model(3, || {
        let (tx, rx) = rendezvous();
        let sender = spawn(move || (block_on(tx.send(1)), tx));
        assert_eq!(block_on(rx.recv()), Ok(1));
        assert_lobby_is_empty(&sender.join().unwrap().1, &rx);
    });
}

#[test]
fn a_cancelled_send_passes_its_turn_on() {
    model(3, || {
        let (tx, rx) = rendezvous();
        let mut cancelled = Box::pin(tx.send(1));
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let mut receive = Box::pin(rx.recv());
        assert!(poll_once(receive.as_mut()).is_pending());
        let its_tx = tx.clone();
        let sender = spawn(move || block_on(its_tx.send(2)));
        drop(cancelled);
        assert_eq!(sender.join().unwrap(), Ok(()));
        assert_eq!(block_on(receive), Ok(2));
        assert_lobby_is_empty(&tx, &rx);
    });
}

#[test]
fn every_send_agrees_with_a_receive_that_times_out() {
    let sends: [fn(&Sender<u32>) -> bool; 4] = [
        |tx| tx.try_send(1).is_ok(),
        |tx| block_on(tx.send(1)).is_ok(),
        |tx| tx.send_blocking(1).is_ok(),
        |tx| tx.send_timeout(1, AT_ONCE).is_ok(),
    ];
    for send in sends {
        model(3, move || {
            let (tx, rx) = rendezvous();
            let sender = spawn(move || (send(&tx).then_some(1), tx));
            let received = rx.recv_timeout(AT_ONCE).ok();
            rx.close();
            assert_eq!(sender.join().unwrap().0, received);
            assert!(rx.is_empty());
        });
    }
}

#[test]
fn a_blocking_send_agrees_with_a_receive_that_is_dropped() {
    for polls in [1, 2] {
        model(3, move || {
            let (tx, rx) = rendezvous();
            let sender = spawn(move || (tx.send_blocking(1).is_ok(), tx));
            let mut receive = Box::pin(rx.recv());
            let is_received = (0..polls).any(|_| poll_once(receive.as_mut()).is_ready());
            drop(receive);
            rx.close();
            assert_eq!(sender.join().unwrap().0, is_received);
            assert!(rx.is_empty());
        });
    }
}

#[test]
fn a_send_that_times_out_is_received_or_handed_back() {
    model(3, || {
        let (tx, rx) = rendezvous();
        let sender = spawn(move || (tx.send_timeout(1, AT_ONCE), tx));
        let mut receive = Box::pin(rx.recv());
        let is_received = (0..2).any(|_| poll_once(receive.as_mut()).is_ready());
        drop(receive);
        let (sent, tx) = sender.join().unwrap();
        let handed_back = sent.err().map(|error| error.into_inner());
        assert_eq!(handed_back, (!is_received).then_some(1));
        assert_lobby_is_empty(&tx, &rx);
    });
}

/// The future is first at the gate, so it is the one that is woken.
#[test]
fn an_offer_goes_on_from_a_dropped_receive_to_a_blocking_one() {
    model(2, || {
        let (tx, rx) = rendezvous();
        let mut cancelled = Box::pin(rx.recv());
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let its_rx = rx.clone();
        let receiver = spawn(move || its_rx.recv_blocking());
        let sender = spawn(move || (tx.send_blocking(1), tx));
        drop(cancelled);
        assert_eq!(receiver.join().unwrap(), Ok(1));
        let (sent, tx) = sender.join().unwrap();
        assert_eq!(sent, Ok(()));
        assert_lobby_is_empty(&tx, &rx);
    });
}
