//! Bounded channels: the semaphore's credits and grants, cancellation, and close against permits.

use loom::thread::spawn;

use super::{block_on, model, poll_once, sorted};
use crate::checks::TINY;
use crate::checks::subject::{open, root};
use crate::{Receiver, Sender, TrySendError, mpsc};

pub(super) fn full() -> (Sender<u32>, Receiver<u32>) {
    let (tx, rx) = root(Some(1), TINY);
    tx.try_send(0).unwrap();
    (tx, rx)
}

#[test]
fn one_credit_goes_to_one_sender() {
    model(3, || {
        let (tx, rx) = root(Some(1), TINY);
        let its_tx = tx.clone();
        let other = spawn(move || its_tx.try_send(1).is_ok());
        assert_ne!(tx.try_send(2).is_ok(), other.join().unwrap());
        assert_eq!(rx.len(), 1);
    });
}

#[test]
fn a_receive_wakes_the_waiting_sender() {
    for sole in [false, true] {
        model(3, move || {
            let (tx, mut rx) = open(sole, Some(1), TINY);
            tx.try_send(0).unwrap();
            let sender = spawn(move || tx.send_blocking(1));
            assert_eq!(rx.try_recv(), Ok(0));
            assert!(sender.join().unwrap());
            assert_eq!(rx.try_recv(), Ok(1));
        });
    }
}

#[test]
fn both_ends_sleep_in_turn() {
    model(2, || {
        let (tx, rx) = full();
        let sender = spawn(move || (tx.send_blocking(1), tx.send_blocking(2), tx));
        assert_eq!(rx.iter().take(3).collect::<Vec<_>>(), [0, 1, 2]);
        sender.join().unwrap().1.unwrap();
    });
}

#[test]
fn freed_capacity_is_granted_and_not_overtaken() {
    model(3, || {
        let (tx, rx) = full();
        let mut waiting = Box::pin(tx.send(1));
        assert!(poll_once(waiting.as_mut()).is_pending());
        let receiver = spawn(move || (rx.try_recv(), rx));
        assert_eq!(tx.try_send(2), Err(TrySendError::Full(2)));
        assert_eq!(block_on(waiting), Ok(()));
        assert_eq!(receiver.join().unwrap().1.try_recv(), Ok(1));
    });
}

#[test]
fn a_cancelled_sender_passes_its_grant_on() {
    cancel_ahead_of_another_sender(full);
}

/// `full` makes a channel of capacity 1 that holds a message.
pub(super) fn cancel_ahead_of_another_sender(full: fn() -> (Sender<u32>, Receiver<u32>)) {
    model(2, move || {
        let (tx, rx) = full();
        let mut cancelled = Box::pin(tx.send(1));
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let its_tx = tx.clone();
        let sender = spawn(move || its_tx.send_blocking(2));
        let receiver = spawn(move || (rx.try_recv(), rx));
        drop(cancelled);
        sender.join().unwrap().unwrap();
        assert_eq!(
            receiver.join().unwrap().1.try_iter().collect::<Vec<_>>(),
            [2]
        );
    });
}

#[test]
fn a_dropped_permit_wakes_the_waiting_sender() {
    model(3, || {
        let (tx, rx) = root(Some(1), TINY);
        let permit = tx.try_reserve().unwrap();
        let its_tx = tx.clone();
        let sender = spawn(move || its_tx.send_blocking(1));
        drop(permit);
        sender.join().unwrap().unwrap();
        assert_eq!(rx.try_recv(), Ok(1));
    });
}

#[test]
fn close_wakes_the_waiting_sender() {
    model(3, || {
        let (tx, rx) = full();
        let sender = spawn(move || tx.send_blocking(1));
        rx.close();
        assert_eq!(sender.join().unwrap().unwrap_err().0, 1);
    });
}

/// The closer skips the lock if it sees no waiter, and else closes the line under it. The sender
/// may be the first to join, or join behind another.
#[test]
fn close_turns_away_a_sender_that_is_joining_the_line() {
    for is_second in [false, true] {
        model(3, move || {
            let (tx, mut rx) = mpsc::channel(2);
            tx.try_send(0).unwrap();
            let mut first = Box::pin(tx.reserve_many(2));
            assert!(!is_second || poll_once(first.as_mut()).is_pending());
            let its_tx = tx.clone();
            let joiner = spawn(move || block_on(its_tx.reserve_many(2)).is_ok());
            rx.close();
            assert!(!joiner.join().unwrap());
            assert!(block_on(first).is_err());
            assert_eq!([(); 2].map(|()| block_on(rx.recv())), [Some(0), None]);
            assert_eq!(rx.capacity(), 2);
        });
    }
}

/// The sender may hear of the close from the line, from a rendezvous, or as it becomes a permit.
#[test]
fn a_sender_that_is_turned_away_finds_the_channel_ended() {
    for (capacity, reserves) in [(1, false), (0, false), (2, true)] {
        model(2, move || {
            let (tx, rx) = match capacity {
                0 => crate::rendezvous(),
                _ => root(Some(capacity), TINY),
            };
            let (queued, its_rx) = (tx.try_send(0).ok().map(|()| 0), rx.clone());
            let sender = spawn(move || {
                let is_refused = match reserves {
                    true => tx.try_reserve().is_err(),
                    false => tx.send_blocking(1).is_err(),
                };
                if is_refused {
                    assert_eq!(its_rx.try_iter().last(), queued);
                    assert!(its_rx.try_recv().unwrap_err().is_closed());
                }
            });
            rx.close();
            sender.join().unwrap();
        });
    }
}

#[test]
fn a_permit_that_races_close_delivers_or_is_refused() {
    for used in [false, true] {
        model(3, move || {
            let (tx, rx) = root(Some(1), TINY);
            let its_tx = tx.clone();
            let sender = spawn(move || {
                its_tx
                    .try_reserve()
                    .ok()
                    .filter(|_| used)
                    .map(|permit| permit.send(1))
                    .map(|()| 1)
            });
            rx.close();
            let received = sorted(rx.iter());
            assert_eq!(received, sorted(sender.join().unwrap()));
        });
    }
}

#[test]
fn the_end_comes_once_a_served_sender_has_left() {
    model(3, || {
        let (tx, mut rx) = mpsc::channel(1);
        tx.try_send(0).unwrap();
        let its_tx = tx.clone();
        let sender = spawn(move || (block_on(its_tx.send(1)).ok().map(|()| 1), its_tx));
        assert_eq!(rx.try_recv(), Ok(0));
        rx.close();
        let received = sorted(std::iter::from_fn(|| block_on(rx.recv())));
        assert_eq!(received, sorted(sender.join().unwrap().0));
        assert_eq!(rx.capacity(), 1);
    });
}

#[test]
fn force_send_loses_nothing_to_a_receive_or_a_close() {
    model(2, || {
        let (tx, rx) = full();
        let sender = spawn(move || (tx.force_send(1), tx));
        let first = rx.try_recv().ok();
        rx.close();
        let received: Vec<u32> = first.into_iter().chain(rx.iter()).collect();
        let returned = sender
            .join()
            .unwrap()
            .0
            .unwrap_or_else(|error| Some(error.0));
        assert_eq!(sorted(received.into_iter().chain(returned)), [0, 1]);
    });
}

#[test]
fn force_send_leaves_no_room_for_a_waiting_sender() {
    model(3, || {
        let (tx, rx) = full();
        let its_tx = tx.clone();
        let sender = spawn(move || poll_once(Box::pin(its_tx.send(2)).as_mut()));
        assert_eq!(tx.force_send(1), Ok(Some(0)));
        assert!(sender.join().unwrap().is_pending());
        assert_eq!(rx.len(), 1);
    });
}
