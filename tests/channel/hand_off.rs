//! What `Ok` means on a rendezvous. With a blocking call at either end, the message was received.

use std::sync::Barrier;
use std::task::Poll;
use std::thread;
use std::time::Duration;

use cordless::{
    Builder, Receiver, SendError, SendTimeoutError, Sender, TryRecvError, TrySendError,
};
use futures::FutureExt;

use crate::probe::{Task, woken};

const ROUNDS: u64 = if cfg!(miri) { 3 } else { 400 };

/// A fair rendezvous and an unfair one.
fn channels() -> [(Sender<u32>, Receiver<u32>); 2] {
    [true, false].map(|fair| Builder::new().rendezvous().fair(fair).build())
}

/// Races `send` of the message 1 against a receive that soon times out and then closes the channel,
/// and insists that both ends tell the same story.
#[track_caller]
fn assert_ok_means_received(send: fn(&Sender<u32>, &Barrier) -> bool) {
    for round in 0..ROUNDS {
        for (tx, rx) in channels() {
            let start = Barrier::new(2);
            thread::scope(|scope| {
                let sender = scope.spawn(|| send(&tx, &start));
                start.wait();
                let received = rx.recv_timeout(Duration::from_micros(round % 21)).ok();
                // A send that the receive has let in gets a chance to finish before the close.
                (0..round % 4).for_each(|_| thread::yield_now());
                drop(rx);
                let sent = sender.join().unwrap().then_some(1);
                assert_eq!(sent, received, "round {round}");
            });
        }
    }
}

fn wait_until_woken<R>(task: &Task<'_, R>) {
    while !task.is_woken() {
        thread::yield_now();
    }
}

#[test]
fn a_blocking_send_and_a_receive_that_times_out_agree() {
    assert_ok_means_received(|tx, start| {
        start.wait();
        tx.send_blocking(1).is_ok()
    });
}

#[test]
fn a_send_and_a_receive_that_both_time_out_agree() {
    assert_ok_means_received(|tx, start| {
        start.wait();
        while !tx.is_closed() {
            if tx.send_timeout(1, Duration::from_micros(10)).is_ok() {
                return true;
            }
        }
        false
    });
}

#[test]
fn a_send_future_and_a_receive_that_times_out_agree() {
    assert_ok_means_received(|tx, start| {
        let mut send = Task::pending(tx.send(1));
        start.wait();
        loop {
            wait_until_woken(&send);
            if let Poll::Ready(result) = send.poll() {
                return result.is_ok();
            }
        }
    });
}

#[test]
fn try_send_and_a_receive_that_times_out_agree() {
    assert_ok_means_received(|tx, start| {
        start.wait();
        loop {
            match tx.try_send(1) {
                Err(TrySendError::Full(_)) => thread::yield_now(),
                result => return result.is_ok(),
            }
        }
    });
}

#[test]
fn a_blocking_send_fails_if_the_receive_that_it_woke_is_dropped() {
    for (tx, rx) in channels() {
        thread::scope(|scope| {
            let receive = Task::pending(rx.recv());
            let sender = scope.spawn(|| tx.send_blocking(1));
            wait_until_woken(&receive);
            drop(receive);
            drop(rx);
            assert_eq!(sender.join().unwrap(), Err(SendError(1)));
        });
    }
}

#[test]
fn a_blocking_send_goes_on_to_the_next_receive_if_the_one_that_it_woke_is_dropped() {
    for (tx, rx) in channels() {
        thread::scope(|scope| {
            let [first, second] = [(); 2].map(|()| Task::pending(rx.recv()));
            let sender = scope.spawn(|| tx.send_blocking(1));
            wait_until_woken(&first);
            drop(first);
            wait_until_woken(&second);
            assert_eq!((second.finish(), sender.join().unwrap()), (Ok(1), Ok(())));
        });
        assert!(tx.is_full() && rx.is_empty());
    }
}

#[test]
fn a_blocking_send_waits_for_its_receipt_when_a_future_waits_ahead_of_a_blocking_receive() {
    for (tx, rx) in channels() {
        thread::scope(|scope| {
            let future = Task::pending(rx.recv());
            let receiver = scope.spawn(|| rx.recv_blocking());
            while rx.stats().receivers_waiting < 2 {
                thread::yield_now();
            }
            let sender = scope.spawn(|| (tx.send_blocking(1), tx.stats().received));
            while !sender.is_finished() && tx.stats().senders_waiting == 0 {
                thread::yield_now();
            }
            // The future has the wakeup, so until it goes nobody takes the message.
            wait_until_woken(&future);
            drop(future);
            assert_eq!(receiver.join().unwrap(), Ok(1));
            assert_eq!(sender.join().unwrap(), (Ok(()), 1));
        });
    }
}

#[test]
fn a_blocking_send_times_out_beside_a_receive_that_is_never_polled() {
    for (tx, rx) in channels() {
        for timeout in [Duration::ZERO, Duration::from_millis(2)] {
            let mut receive = Task::pending(rx.recv());
            let result = tx.send_timeout(1, timeout);
            assert_eq!(result, Err(SendTimeoutError::Timeout(1)));
            assert!(receive.poll().is_pending());
            assert_eq!((tx.try_send(2), receive.finish()), (Ok(()), Ok(2)));
        }
    }
}

#[test]
fn try_recv_takes_no_message_from_a_blocked_sender() {
    for (tx, rx) in channels() {
        thread::scope(|scope| {
            let sender = scope.spawn(|| tx.send_timeout(1, Duration::from_millis(20)));
            while !sender.is_finished() {
                assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
                thread::yield_now();
            }
            assert_eq!(sender.join().unwrap(), Err(SendTimeoutError::Timeout(1)));
        });
    }
}

#[test]
fn a_try_that_fails_beside_an_offer_wakes_nobody() {
    let (tx, rx) = cordless::rendezvous();
    let receives = [(); 2].map(|()| Task::pending(rx.recv()));
    let _permit = tx.try_reserve().unwrap();
    thread::scope(|scope| {
        scope.spawn(|| tx.send_blocking(1).unwrap());
        wait_until_woken(&receives[0]);
        let tries = (tx.try_send(2), tx.try_reserve().map(drop));
        let (were_woken, [first, _second]) = (woken(&receives), receives);
        assert_eq!(first.finish(), Ok(1));
        let full = (Err(TrySendError::Full(2)), Err(TrySendError::Full(())));
        assert_eq!((tries, were_woken), (full, vec![true, false]));
    });
}

#[test]
fn a_future_completes_only_if_a_receive_waits_when_it_is_polled() {
    let sends: [fn(Sender<u32>) -> Task<'static, bool>; 4] = [
        |tx| Task::pending(async move { tx.send(1).await.is_ok() }),
        |tx| Task::pending(async move { tx.send_many(&mut vec![1]).await.is_ok() }),
        |tx| Task::pending(async move { tx.reserve().await.map(|p| p.send(1)).is_ok() }),
        |tx| Task::pending(async move { tx.reserve_owned().await.map(|p| p.send(1)).is_ok() }),
    ];
    for (index, send) in sends.into_iter().enumerate() {
        for (tx, rx) in channels() {
            let mut send = send(tx.clone());
            for _ in 0..10 {
                assert_eq!(rx.recv().now_or_never(), None);
                assert!(send.poll().is_pending(), "call {index}");
                assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
            }
            let receive = Task::pending(rx.recv());
            assert_eq!((send.finish(), receive.finish()), (true, Ok(1)));
            assert!(tx.is_full());
        }
    }
}

#[test]
fn a_send_whose_receive_has_gone_keeps_its_place() {
    let (tx, rx) = cordless::rendezvous();
    let mut sends = [1, 2].map(|message| Task::pending(tx.send(message)));
    assert_eq!(rx.recv().now_or_never(), None);
    assert!(sends[0].poll().is_pending());
    let receive = Task::pending(rx.recv());
    assert_eq!(woken(&sends), [true, false]);
    assert_eq!(tx.try_send(9), Err(TrySendError::Full(9)));
    assert!(sends[1].poll().is_pending());
    assert_eq!(sends[0].poll(), Poll::Ready(Ok(())));
    assert_eq!(receive.finish(), Ok(1));
}

#[test]
fn between_two_futures_the_message_of_a_dropped_receive_stays_for_the_next() {
    for (tx, rx) in channels() {
        let (send, receive) = (Task::pending(tx.send(1)), Task::pending(rx.recv()));
        assert_eq!(send.finish(), Ok(()));
        drop(receive);
        assert_eq!(rx.recv_timeout(Duration::ZERO), Ok(1));
        assert!(tx.is_full() && rx.is_empty());
    }
}
