//! The channel of capacity 0, where each waiting receive lets one send in.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use cordless::{
    Builder, RecvError, SendError, SendTimeoutError, Sender, TryRecvError, TrySendError, bounded,
    rendezvous,
};
use futures::{StreamExt, stream};

use crate::driven::Driven;
use crate::panics::assert_panics;
use crate::probe::{Probe, Task, now, woken};

#[track_caller]
fn assert_refuses(tx: &Sender<u32>) {
    assert_eq!(tx.try_send(99), Err(TrySendError::Full(99)));
    assert!(tx.is_full());
}

#[test]
fn it_has_no_capacity_of_its_own() {
    let built = [Builder::new(), Builder::new().capacity(4)].map(|b| b.rendezvous().build());
    for (tx, rx) in built.into_iter().chain([rendezvous()]) {
        assert_eq!(
            (tx.capacity(), rx.capacity(), rx.len()),
            (Some(0), Some(0), 0)
        );
        assert_refuses(&tx);
        assert!(tx.try_reserve().unwrap_err().is_full());
        let _receive = Task::pending(rx.recv());
        assert_eq!((tx.capacity(), tx.is_full()), (Some(0), false));
    }
    let (tx, _rx) = Builder::new().rendezvous().capacity(1).build();
    assert_eq!((tx.capacity(), tx.try_send(1)), (Some(1), Ok(())));
}

#[test]
fn a_capacity_of_zero_still_panics_and_points_here() {
    assert_panics("rendezvous", || bounded::<u8>(0));
    assert_panics("rendezvous", || Builder::new().capacity(0));
}

#[test]
fn each_waiting_receive_lets_one_send_in_however_often_it_is_polled() {
    let (tx, rx) = rendezvous();
    for _ in 0..3 {
        let mut receives = [(); 2].map(|()| Task::pending(rx.recv()));
        assert!(receives[0].poll().is_pending() && receives[0].poll().is_pending());
        assert_eq!((tx.try_send(1), now(tx.send(2))), (Ok(()), Ok(())));
        assert_refuses(&tx);
        assert_eq!(receives.map(Task::finish), [Ok(1), Ok(2)]);
        assert_refuses(&tx);
    }
}

#[test]
fn waiting_senders_are_let_in_one_for_each_receive_and_in_order() {
    let (tx, rx) = rendezvous();
    let mut sends: Vec<_> = (0..3).map(|n| Task::pending(tx.send(n))).collect();
    for message in 0..3 {
        assert!(!woken(&sends).contains(&true));
        let receive = Task::pending(rx.recv());
        assert_refuses(&tx);
        sends.remove(0).finish().unwrap();
        assert_eq!(receive.finish(), Ok(message));
    }
    assert_refuses(&tx);
}

#[test]
fn a_receive_that_does_not_wait_lets_nobody_in() {
    let (tx, rx) = rendezvous();
    let send = Task::pending(tx.send(1));
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    assert_eq!(rx.try_recv_unsignalled(), Err(TryRecvError::Empty));
    assert_eq!(
        rx.try_recv_many(&mut Vec::new(), 4),
        Err(TryRecvError::Empty)
    );
    assert_eq!(now(rx.recv_many(&mut Vec::new(), 0)), 0);
    let _unpolled = rx.recv();
    rx.signal();
    assert!(!send.is_woken());
}

#[test]
fn a_cancelled_receive_lets_nobody_in_afterwards() {
    let (tx, rx) = rendezvous();
    let [first, second] = [(); 2].map(|()| Task::pending(rx.recv()));
    drop(first);
    drop(Task::pending(rx.recv_many(&mut Vec::new(), 4)));
    tx.try_send(1).unwrap();
    assert_refuses(&tx);
    assert_eq!(second.finish(), Ok(1));
    assert_refuses(&tx);
}

#[test]
fn the_message_of_a_cancelled_receive_waits_for_the_next() {
    for waits in [true, false] {
        let (tx, rx) = rendezvous();
        let receive = Task::pending(rx.recv());
        tx.try_send(1).unwrap();
        drop(receive);
        let send = Task::pending(tx.send(2));
        let next = if waits {
            now(rx.recv()).ok()
        } else {
            rx.try_recv().ok()
        };
        assert_eq!((next, send.is_woken()), (Some(1), false));

        let receive = Task::pending(rx.recv());
        assert_eq!((send.finish(), receive.finish()), (Ok(()), Ok(2)));
        assert_refuses(&tx);
    }
}

#[test]
fn the_message_of_a_cancelled_receive_goes_to_one_that_waits() {
    let (tx, rx) = rendezvous();
    let [first, second] = [(); 2].map(|()| Task::pending(rx.recv()));
    tx.try_send(1).unwrap();
    drop(first);
    assert_refuses(&tx);
    assert_eq!(second.finish(), Ok(1));
    assert_refuses(&tx);
}

#[test]
fn a_send_whose_receive_is_cancelled_waits_on_in_its_place() {
    let (tx, rx) = rendezvous();
    let [mut first, second] = [1, 2].map(|message| Task::pending(tx.send(message)));
    // However often a `select!` starts and drops its receive, only one sender is woken.
    (0..5).for_each(|_| drop(Task::pending(rx.recv())));
    assert!(first.is_woken() && first.poll().is_pending());
    let receive = Task::pending(rx.recv());
    assert_eq!((first.finish(), receive.finish()), (Ok(()), Ok(1)));
    assert!(!second.is_woken());
}

#[test]
fn a_cancelled_send_has_sent_nothing_and_lets_the_next_in() {
    let (tx, rx) = rendezvous();
    let [first, second, third] = [1, 2, 3].map(|message| Task::pending(tx.send(message)));
    drop(first);
    let receive = Task::pending(rx.recv());
    assert!(second.is_woken() && !third.is_woken());
    drop(second);
    assert_eq!((third.finish(), receive.finish()), (Ok(()), Ok(3)));
}

#[test]
fn cancelling_both_sides_leaves_nothing() {
    for sender_first in [true, false] {
        let (tx, rx) = rendezvous();
        let (send, receive) = (Task::pending(tx.send(1)), Task::pending(rx.recv()));
        if sender_first {
            drop((send, receive));
        } else {
            drop((receive, send));
        }
        assert_refuses(&tx);
        let receive = Task::pending(rx.recv());
        assert_eq!((tx.try_send(2), receive.finish()), (Ok(()), Ok(2)));
    }
}

#[test]
fn a_receive_whose_message_was_taken_lets_another_send_in() {
    let takers: [fn(&cordless::Receiver<u32>) -> bool; 4] = [
        |rx| rx.try_recv().is_ok(),
        |rx| rx.try_recv_unsignalled().is_ok(),
        |rx| rx.try_recv_many(&mut Vec::new(), 4).is_ok(),
        |rx| now(rx.recv()).is_ok(),
    ];
    for take in takers {
        let (tx, rx) = rendezvous();
        let mut receive = Task::pending(rx.recv());
        tx.try_send(1).unwrap();
        let send = Task::pending(tx.send(2));
        assert!(take(&rx) && receive.is_woken() && receive.poll().is_pending());
        assert_eq!((send.finish(), receive.finish()), (Ok(()), Ok(2)));
        assert_refuses(&tx);
    }
}

#[test]
fn a_polled_stream_lets_one_send_in_until_its_receiver_goes() {
    let ((tx, mut rx), probe) = (rendezvous(), Probe::default());
    let _open = rx.clone();
    (0..3).for_each(|_| assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending()));
    tx.try_send(1).unwrap();
    assert_refuses(&tx);
    assert!(probe.take_wake());
    assert_eq!(probe.with(|cx| rx.poll_recv(cx)), Poll::Ready(Some(1)));
    assert_refuses(&tx);

    assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending());
    drop(rx.clone());
    assert!(!tx.is_full());
    drop(rx);
    assert_refuses(&tx);
}

#[test]
fn a_permit_needs_a_waiting_receive_and_then_always_delivers() {
    let (tx, rx) = rendezvous();
    let reserve = Task::pending(tx.reserve_owned());
    let receive = Task::pending(rx.recv());
    let unused = reserve.finish().unwrap();
    assert_refuses(&tx);
    drop(unused);
    let permit = tx.try_reserve().unwrap();
    drop(receive);
    rx.close();
    assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    permit.send(1);
    assert_eq!((now(rx.recv()), now(rx.recv())), (Ok(1), Err(RecvError)));
}

#[test]
fn a_batch_sends_one_message_for_each_waiting_receive() {
    let (tx, rx) = rendezvous();
    let mut messages = vec![1, 2, 3, 4];
    assert_eq!(tx.try_send_many(&mut messages), Err(TrySendError::Full(())));
    let receives = [(); 2].map(|()| Task::pending(rx.recv()));
    assert_eq!(tx.try_send_many(&mut messages), Ok(2));
    assert_eq!(receives.map(Task::finish), [Ok(1), Ok(2)]);

    let mut batch = Task::pending(tx.send_many(&mut messages));
    let receive = Task::pending(rx.recv());
    assert!(batch.is_woken() && batch.poll().is_pending());
    assert_eq!((receive.finish(), batch.is_woken()), (Ok(3), false));
    drop(batch);
    assert_eq!(messages, [4]);
}

#[test]
fn a_batch_receive_lets_one_send_in_whatever_its_limit() {
    let (tx, rx) = rendezvous();
    let mut buffer = Vec::new();
    let batch = Task::pending(rx.recv_many(&mut buffer, 8));
    tx.try_send(1).unwrap();
    assert_refuses(&tx);
    assert_eq!(batch.finish(), 1);
    assert_refuses(&tx);

    // It may take another receive's message too, and that one then lets a new send in.
    let batch = Task::pending(rx.recv_many(&mut buffer, 8));
    let mut single = Task::pending(rx.recv());
    assert_eq!(tx.try_send_many(&mut vec![2, 3, 4]), Ok(2));
    assert_eq!((batch.finish(), single.poll()), (2, Poll::Pending));
    assert_eq!(tx.try_send_many(&mut vec![4, 5]), Ok(1));
    assert_eq!((single.finish(), buffer), (Ok(4), vec![1, 2, 3]));
}

#[test]
fn force_send_displaces_its_own_message_unless_a_receive_waits() {
    let (tx, rx) = rendezvous();
    assert_eq!((tx.force_send(1), rx.len()), (Ok(Some(1)), 0));
    let receive = Task::pending(rx.recv());
    assert_eq!(tx.force_send(2), Ok(None));
    assert_eq!(receive.finish(), Ok(2));
    assert_refuses(&tx);
    rx.close();
    assert_eq!(tx.force_send(3), Err(SendError(3)));
}

#[test]
fn force_send_keeps_one_message_for_one_waiting_receive() {
    let (tx, rx) = rendezvous();
    let receive = Task::pending(rx.recv());
    tx.try_send(1).unwrap();
    let displaced = tx.force_send(2).unwrap().unwrap();
    assert_eq!((receive.finish(), rx.len()), (Ok(3 - displaced), 0));
    assert_refuses(&tx);
}

#[test]
fn a_sink_is_ready_only_while_a_receive_waits() {
    let (tx, rx) = rendezvous();
    let mut sink = Driven::new(&tx);
    assert!(!sink.is_ready());
    let receive = Task::pending(rx.recv());
    assert!(sink.probe.take_wake() && sink.is_ready());
    assert_refuses(&tx);
    sink.flush();
    assert!(!tx.is_full());
    assert_eq!((sink.start_send(1), receive.finish()), (Ok(()), Ok(1)));
    assert!(!sink.is_ready() && sink.sink.abort_send());
    assert_refuses(&tx);
}

#[test]
fn a_stream_is_forwarded_through_it() {
    let (tx, rx) = rendezvous();
    let forward = stream::iter(0..20).map(Ok).forward(tx.into_sink());
    let both = futures::future::join(forward, rx.collect::<Vec<_>>());
    assert_eq!(
        futures::executor::block_on(both),
        (Ok(()), (0..20).collect())
    );
}

#[test]
fn an_unsignalled_send_needs_a_waiting_receive_and_does_not_wake_it() {
    let (tx, rx) = rendezvous();
    assert_eq!(tx.try_send_unsignalled(1), Err(TrySendError::Full(1)));
    let receive = Task::pending(rx.recv());
    assert_eq!(
        (tx.try_send_unsignalled(2), receive.is_woken()),
        (Ok(()), false)
    );
    tx.signal();
    assert_eq!(receive.finish(), Ok(2));
}

#[test]
fn calls_that_time_out_leave_no_trace() {
    let (tx, rx) = rendezvous();
    for timeout in [Duration::ZERO, Duration::from_millis(2)] {
        assert!(rx.recv_timeout(timeout).unwrap_err().is_timeout());
        assert_eq!(
            tx.send_timeout(1, timeout),
            Err(SendTimeoutError::Timeout(1))
        );
        let receive = Task::pending(rx.recv());
        assert!(tx.send_timeout(2, timeout).unwrap_err().is_timeout());
        assert_eq!((tx.try_send(3), receive.finish()), (Ok(()), Ok(3)));
        assert_refuses(&tx);
    }
}

#[test]
fn a_close_ends_both_kinds_of_wait() {
    let (tx, rx) = rendezvous();
    let send = Task::pending(tx.send(1));
    drop(rx);
    assert_eq!(send.finish(), Err(SendError(1)));

    let (tx, rx) = rendezvous();
    let send = Task::pending(tx.send(1));
    let receives = [(); 2].map(|()| Task::pending(rx.recv()));
    rx.close();
    assert_eq!(tx.try_send(2), Err(TrySendError::Closed(2)));
    assert_eq!(receives.map(Task::finish), [Err(RecvError); 2]);
    assert_eq!(send.finish(), Err(SendError(1)));
}

#[test]
fn a_message_that_waits_survives_a_close_and_goes_with_the_last_receiver() {
    let ((tx, rx), message) = (rendezvous(), Arc::new(()));
    let receives = [(); 2].map(|()| Task::pending(rx.recv()));
    assert_eq!(tx.try_send_many(&mut vec![message.clone(); 2]), Ok(2));
    drop(receives);
    tx.close();
    assert!(now(rx.recv()).is_ok());
    drop(rx);
    assert_eq!(Arc::strong_count(&message), 1);
}

#[test]
fn every_blocking_receive_lets_a_try_send_in() {
    let receives: [fn(&cordless::Receiver<u32>) -> bool; 4] = [
        |rx| rx.recv_blocking() == Ok(1),
        |rx| rx.recv_timeout(Duration::MAX) == Ok(1),
        |rx| rx.recv_many_blocking(&mut Vec::new(), 4) == 1,
        |rx| rx.iter().next() == Some(1),
    ];
    let (tx, rx) = rendezvous();
    for receive in receives {
        thread::scope(|scope| {
            let receiver = scope.spawn(|| receive(&rx));
            while tx.try_send(1).is_err() {
                thread::yield_now();
            }
            assert!(receiver.join().unwrap());
        });
        assert_refuses(&tx);
    }
}

#[test]
fn blocking_sends_never_get_ahead_of_the_receives_that_have_begun() {
    const EACH: usize = if cfg!(miri) { 10 } else { 2000 };
    for (threads, fair) in [(1, true), (3, true), (3, false)] {
        let (tx, rx) = Builder::new().rendezvous().fair(fair).build();
        let [begun, sent, ahead, sum] = [(); 4].map(|()| AtomicUsize::new(0));
        thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| {
                    for message in 1..=EACH {
                        tx.send_blocking(message).unwrap();
                        let sent = sent.fetch_add(1, SeqCst) + 1;
                        ahead.fetch_max(sent.saturating_sub(begun.load(SeqCst)), SeqCst);
                    }
                });
                scope.spawn(|| {
                    for _ in 0..EACH {
                        begun.fetch_add(1, SeqCst);
                        sum.fetch_add(rx.recv_blocking().unwrap(), SeqCst);
                    }
                });
            }
        });
        assert_eq!(
            (ahead.into_inner(), sum.into_inner(), tx.is_full()),
            (0, threads * EACH * (EACH + 1) / 2, true)
        );
    }
}
