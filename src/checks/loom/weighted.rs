//! The weighted channel against resizes and closes. Each message is its own weight, and each model
//! ends by weighing the channel, so that no credit is lost or made up.

use loom::thread::{JoinHandle, spawn};

use super::{block_on, model, poll_once};
use crate::weighted::{self, Receiver, Sender};

fn holding(queued: &[usize], capacity: usize) -> (Sender<usize>, Receiver<usize>) {
    let (tx, rx) = weighted::channel(capacity, |&weight| weight);
    for &weight in queued {
        tx.try_send(weight).unwrap();
    }
    (tx, rx)
}

/// The thread returns the message if it was sent.
fn send_beside(tx: &Sender<usize>, weight: usize) -> JoinHandle<Option<usize>> {
    let tx = tx.clone();
    spawn(move || tx.send_blocking(weight).ok().map(|()| weight))
}

/// Exactly these messages are queued, and all the weight comes back with them.
fn assert_drains(queued: &[usize], tx: &Sender<usize>, rx: &Receiver<usize>) {
    assert_eq!(rx.weight(), queued.iter().sum());
    let received: Vec<usize> = std::iter::from_fn(|| rx.try_recv().ok()).collect();
    assert_eq!((&received[..], rx.weight()), (queued, 0));
    if !tx.is_closed() {
        assert_eq!(tx.try_send(tx.capacity()), Ok(()));
        assert!(tx.try_send(1).unwrap_err().is_full());
    }
}

#[test]
fn a_sender_gathers_the_weight_of_two_receives() {
    model(3, || {
        let (tx, rx) = holding(&[1, 2], 4);
        let sender = send_beside(&tx, 4);
        assert_eq!([rx.try_recv(), rx.try_recv()], [Ok(1), Ok(2)]);
        assert_eq!(sender.join().unwrap(), Some(4));
        assert_drains(&[4], &tx, &rx);
    });
}

#[test]
fn a_heavy_message_goes_in_once_the_channel_is_empty() {
    model(3, || {
        let (tx, rx) = holding(&[1, 1], 3);
        let sender = send_beside(&tx, 5);
        assert_eq!((rx.try_recv(), rx.len()), (Ok(1), 1));
        assert_eq!(rx.try_recv(), Ok(1));
        assert_eq!(sender.join().unwrap(), Some(5));
        assert_drains(&[5], &tx, &rx);
    });
}

#[test]
fn a_heavy_message_and_a_light_one_never_both_go_in() {
    model(3, || {
        let (tx, rx) = holding(&[], 2);
        let its_tx = tx.clone();
        let heavy = spawn(move || its_tx.try_send(3).is_ok());
        let is_light_sent = tx.try_send(1).is_ok();
        assert_ne!(heavy.join().unwrap(), is_light_sent);
        assert_drains(&[if is_light_sent { 1 } else { 3 }], &tx, &rx);
    });
}

#[test]
fn a_message_that_comes_to_be_too_heavy_goes_in_alone() {
    model(2, || {
        let (tx, rx) = holding(&[2], 4);
        let sender = send_beside(&tx, 3);
        let receiver = spawn(move || (rx.try_recv(), rx));
        tx.set_capacity(2);
        assert_eq!(sender.join().unwrap(), Some(3));
        assert_drains(&[3], &tx, &receiver.join().unwrap().1);
    });
}

#[test]
fn a_heavy_message_goes_into_an_empty_channel_that_is_being_resized() {
    for (before, after) in [(4, 2), (2, 4), (2, 1), (1, 2)] {
        model(3, move || {
            let (tx, rx) = holding(&[], before);
            let sender = send_beside(&tx, 3);
            rx.set_capacity(after);
            assert_eq!(sender.join().unwrap(), Some(3));
            assert_drains(&[3], &tx, &rx);
        });
    }
}

/// In the middle of the resize, what was free under the old capacity is all of the new one.
#[test]
fn shrinking_does_not_make_the_channel_look_empty() {
    for waits in [false, true] {
        model(3, move || {
            let (tx, rx) = holding(&[1], 3);
            let resizer = spawn(move || (rx.set_capacity(2), rx));
            if waits {
                assert!(poll_once(Box::pin(tx.send(4)).as_mut()).is_pending());
            } else {
                assert!(tx.try_send(4).unwrap_err().is_full());
            }
            assert_drains(&[1], &tx, &resizer.join().unwrap().1);
        });
    }
}

#[test]
fn growing_lets_a_heavy_message_in_beside_another() {
    model(3, || {
        let (tx, rx) = holding(&[1], 2);
        let sender = send_beside(&tx, 3);
        rx.set_capacity(4);
        assert_eq!(sender.join().unwrap(), Some(3));
        assert_drains(&[1, 3], &tx, &rx);
    });
}

#[test]
fn a_cancelled_heavy_message_gives_all_its_weight_to_the_next() {
    model(2, || {
        let (tx, rx) = holding(&[1], 2);
        let mut cancelled = Box::pin(tx.send(5));
        assert!(poll_once(cancelled.as_mut()).is_pending());
        let sender = send_beside(&tx, 2);
        let receiver = spawn(move || (rx.try_recv(), rx));
        drop(cancelled);
        assert_eq!(sender.join().unwrap(), Some(2));
        assert_drains(&[2], &tx, &receiver.join().unwrap().1);
    });
}

#[test]
fn a_send_that_races_a_receive_and_a_close_keeps_its_weight_or_none() {
    // The message fits the capacity, or must go in alone.
    for weight in [2, 3] {
        model(3, move || {
            let (tx, rx) = holding(&[1], 2);
            let sender = send_beside(&tx, weight);
            assert_eq!(rx.try_recv(), Ok(1));
            rx.close();
            assert_drains(sender.join().unwrap().as_slice(), &tx, &rx);
        });
    }
}

#[test]
fn a_close_and_a_resize_take_back_what_a_waiter_has_gathered() {
    for capacity in [1, 5] {
        model(3, move || {
            let (tx, rx) = holding(&[1], 3);
            let mut waiting = Box::pin(tx.send(4));
            assert!(poll_once(waiting.as_mut()).is_pending());
            let resizer = spawn(move || (rx.set_capacity(capacity), rx));
            tx.close();
            assert!(block_on(waiting).is_err());
            assert_drains(&[1], &tx, &resizer.join().unwrap().1);
        });
    }
}

/// The message may go in alone before the resize, and fits after it.
#[test]
fn an_empty_channel_that_is_growing_is_never_full() {
    model(2, || {
        let (tx, rx) = holding(&[], 2);
        let resizer = spawn(move || (rx.set_capacity(4), rx));
        let sent = tx.try_send(3);
        let (_, rx) = resizer.join().unwrap();
        assert_eq!(sent, Ok(()));
        assert_drains(&[3], &tx, &rx);
    });
}
