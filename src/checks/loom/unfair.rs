//! The wait of an unfair channel, in which a woken sender may find its credit taken.

use loom::thread::spawn;

use super::capacity::cancel_ahead_of_another_sender;
use super::{block_on, model, poll_once};
use crate::checks::TINY;
use crate::checks::subject::builder;
use crate::{Receiver, Sender};

fn full() -> (Sender<u32>, Receiver<u32>) {
    let (tx, rx) = builder(Some(1), TINY).fair(false).build();
    tx.try_send(0).unwrap();
    (tx, rx)
}

#[test]
fn a_receive_wakes_the_waiting_sender() {
    model(3, || {
        let (tx, rx) = full();
        let sender = spawn(move || tx.send_blocking(1));
        assert_eq!(rx.try_recv(), Ok(0));
        assert_eq!(sender.join().unwrap(), Ok(()));
        assert_eq!(rx.try_recv(), Ok(1));
    });
}

#[test]
fn a_sender_that_is_passed_over_is_woken_again() {
    // After three times, the next one moves the sender to the fair line.
    for passed_over in [0, 3] {
        model(2, move || {
            let (tx, rx) = full();
            let mut waiting = Box::pin(tx.send(1));
            assert!(poll_once(waiting.as_mut()).is_pending());
            for _ in 0..passed_over {
                assert_eq!((rx.try_recv(), tx.try_send(0)), (Ok(0), Ok(())));
                assert!(poll_once(waiting.as_mut()).is_pending());
            }
            let its_tx = tx.clone();
            let rival = spawn(move || {
                assert_eq!(rx.try_recv(), Ok(0));
                if its_tx.try_send(2).is_ok() {
                    assert_eq!(rx.try_recv(), Ok(2));
                }
                rx
            });
            assert_eq!(block_on(waiting), Ok(()));
            assert_eq!(rival.join().unwrap().try_recv(), Ok(1));
        });
    }
}

#[test]
fn a_cancelled_sender_passes_its_wakeup_on() {
    cancel_ahead_of_another_sender(full);
}

#[test]
fn close_wakes_a_sender_that_is_starting_to_wait() {
    model(3, || {
        let (tx, rx) = full();
        let sender = spawn(move || tx.send_blocking(1));
        rx.close();
        assert_eq!(sender.join().unwrap().unwrap_err().0, 1);
    });
}
