//! The SPSC ring.

use loom::thread::{spawn, yield_now};

use super::{block_on, model, sorted};
use crate::spsc::channel;

#[test]
fn signalled_calls_wake_each_other_around_the_ring() {
    for capacity in [1, 2] {
        model(2, move || {
            let (mut tx, mut rx) = channel(capacity);
            let sender = spawn(move || {
                (
                    (1..=3).try_for_each(|message| tx.send_blocking(message)),
                    tx,
                )
            });
            assert_eq!(rx.iter().take(3).collect::<Vec<_>>(), [1, 2, 3]);
            sender.join().unwrap().0.unwrap();
        });
    }
}

#[test]
fn futures_wake_each_other_around_the_ring() {
    model(2, || {
        let (mut tx, mut rx) = channel(1);
        let sender = spawn(move || ([1, 2].map(|message| block_on(tx.send(message))), tx));
        assert_eq!([(); 2].map(|()| block_on(rx.recv())), [Ok(1), Ok(2)]);
        assert_eq!(sender.join().unwrap().0, [Ok(()), Ok(())]);
    });
}

#[test]
fn unsignalled_calls_hand_slots_back_and_forth() {
    model(3, || {
        let (mut tx, mut rx) = channel(1);
        let sender = spawn(move || {
            for message in 1..=2 {
                while tx.try_send_unsignalled(message).is_err() {
                    yield_now();
                }
            }
            tx
        });
        for message in 1..=2 {
            let mut tries =
                std::iter::repeat_with(|| rx.try_recv_unsignalled().inspect_err(|_| yield_now()));
            assert_eq!(tries.find_map(Result::ok), Some(message));
        }
        sender.join().unwrap();
    });
}

#[test]
fn a_signal_follows_an_unsignalled_send() {
    model(4, || {
        let (mut tx, mut rx) = channel(1);
        let receiver = spawn(move || rx.recv_blocking());
        tx.try_send_unsignalled(1).unwrap();
        tx.signal();
        assert_eq!(receiver.join().unwrap(), Ok(1));
    });
}

#[test]
fn a_signal_follows_an_unsignalled_receive() {
    model(4, || {
        let (mut tx, mut rx) = channel(1);
        tx.try_send(1).unwrap();
        let sender = spawn(move || tx.send_blocking(2));
        assert_eq!(rx.try_recv_unsignalled(), Ok(1));
        rx.signal();
        assert_eq!(sender.join().unwrap(), Ok(()));
    });
}

/// Neither end calls `signal`, so each must give one before it waits.
#[test]
fn an_end_that_must_wait_signals_for_its_unsignalled_calls() {
    model(3, || {
        let (mut tx, mut rx) = channel(1);
        let receiver = spawn(move || (rx.recv_blocking(), rx));
        tx.try_send_unsignalled(1).unwrap();
        tx.send_blocking(2).unwrap();
        assert_eq!(receiver.join().unwrap().0, Ok(1));
    });
    model(3, || {
        let (mut tx, mut rx) = channel(1);
        tx.try_send(1).unwrap();
        let sender = spawn(move || (tx.send_blocking(2), tx));
        assert_eq!(rx.try_recv_unsignalled(), Ok(1));
        assert_eq!(rx.recv_blocking(), Ok(2));
        sender.join().unwrap().0.unwrap();
    });
}

#[test]
fn a_batch_that_races_close_is_received_or_handed_back() {
    model(4, || {
        let (mut tx, mut rx) = channel(3);
        let sender = spawn(move || {
            let mut rest = vec![1, 2];
            let _ = tx.try_send_many(&mut rest);
            rest.extend(tx.try_send(3).err().map(crate::TrySendError::into_inner));
            rest
        });
        rx.close();
        let received: Vec<u32> = rx.iter().collect();
        assert_eq!(
            sorted(received.into_iter().chain(sender.join().unwrap())),
            [1, 2, 3]
        );
    });
}

/// The plain store must not erase the bit by which the signalled send learns of the close.
#[test]
fn a_signalled_send_after_an_unsignalled_one_is_not_lost_to_close() {
    model(4, || {
        let (mut tx, mut rx) = channel(2);
        let sender = spawn(move || {
            (
                tx.try_send_unsignalled(1).is_ok() && tx.try_send(2).is_ok(),
                tx,
            )
        });
        rx.close();
        let received: Vec<u32> = rx.iter().collect();
        assert_eq!(sender.join().unwrap().0, received == [1, 2]);
    });
}

#[test]
fn the_last_message_comes_before_the_end() {
    model(4, || {
        let (mut tx, mut rx) = channel(1);
        let sender = spawn(move || tx.try_send_unsignalled(1));
        assert_eq!(rx.iter().collect::<Vec<_>>(), [1]);
        sender.join().unwrap().unwrap();
    });
}
