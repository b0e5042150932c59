//! `set_capacity` against senders that wait. Each model ends by counting the capacity, so that no
//! credit is lost or made up.

use loom::thread::spawn;

use super::{block_on, model, poll_once};
use crate::checks::TINY;
use crate::checks::subject::builder;
use crate::mpsc;

#[test]
fn growing_wakes_the_waiting_sender() {
    for is_fair in [true, false] {
        model(3, move || {
            let (tx, rx) = builder(Some(1), TINY).fair(is_fair).build();
            tx.try_send(0).unwrap();
            let sender = spawn(move || (tx.send_blocking(1), tx));
            rx.set_capacity(2);
            let (sent, tx) = sender.join().unwrap();
            assert_eq!(sent, Ok(()));
            assert!(tx.try_send(2).unwrap_err().is_full());
        });
    }
}

#[test]
fn growing_and_a_receive_together_serve_a_large_reservation() {
    model(2, || {
        let (tx, mut rx) = mpsc::channel(2);
        (0..2).for_each(|message| tx.try_send(message).unwrap());
        let its_tx = tx.clone();
        let reserver = spawn(move || block_on(its_tx.reserve_many(2)).map(|permits| permits.len()));
        let receiver = spawn(move || (rx.try_recv(), rx));
        tx.set_capacity(3);
        assert_eq!(reserver.join().unwrap(), Ok(2));
        assert_eq!(receiver.join().unwrap().1.capacity(), 2);
    });
}

#[test]
fn shrinking_fails_a_reservation_that_no_longer_fits() {
    model(3, || {
        let (tx, mut rx) = mpsc::channel(2);
        tx.try_send(0).unwrap();
        let its_tx = tx.clone();
        let reserver = spawn(move || block_on(its_tx.reserve_many(2)).is_ok());
        rx.set_capacity(1);
        assert!(!reserver.join().unwrap());
        assert_eq!(tx.capacity(), 0);
        assert_eq!(rx.try_recv(), Ok(0));
        assert_eq!(tx.capacity(), 1);
    });
}

#[test]
fn a_reservation_that_races_shrinking_and_a_receive_is_whole_or_nothing() {
    model(3, || {
        let (tx, mut rx) = mpsc::channel(2);
        tx.try_send(0).unwrap();
        let mut reserving = Box::pin(tx.reserve_many(2));
        assert!(poll_once(reserving.as_mut()).is_pending());
        let its_tx = tx.clone();
        let resizer = spawn(move || its_tx.set_capacity(1));
        let receiver = spawn(move || (rx.try_recv(), rx));
        let permits = block_on(reserving);
        resizer.join().unwrap();
        let _rx = receiver.join().unwrap();
        assert_eq!(tx.capacity(), usize::from(permits.is_err()));
        drop(permits);
        assert_eq!(tx.capacity(), 1);
    });
}

#[test]
fn shrinking_serves_the_sender_behind_a_reservation_that_it_fails() {
    model(3, || {
        let (tx, rx) = mpsc::channel(3);
        tx.try_send(0).unwrap();
        let mut too_large = Box::pin(tx.reserve_many(3));
        assert!(poll_once(too_large.as_mut()).is_pending());
        let its_tx = tx.clone();
        let sender = spawn(move || block_on(its_tx.send(1)));
        rx.set_capacity(2);
        assert_eq!(sender.join().unwrap(), Ok(()));
        assert!(block_on(too_large).is_err());
        assert_eq!((rx.len(), tx.capacity()), (2, 0));
    });
}

/// The first send shows that the channel has grown, so there is room for the second too.
#[test]
fn force_send_displaces_nothing_from_a_channel_that_has_grown() {
    model(2, || {
        let (tx, rx) = builder(Some(1), TINY).build();
        tx.try_send(0).unwrap();
        let sender = spawn(move || tx.try_send(1).ok().map(|()| tx.force_send(2)));
        rx.set_capacity(4);
        assert!(matches!(sender.join().unwrap(), None | Some(Ok(None))));
    });
}
