//! `peek` and `try_peek`.

use std::sync::Arc;
use std::thread;

use cordless::{TryRecvError, mpsc};

use crate::kinds::*;
use crate::probe::{Probe, Task, now, ready};

#[test]
fn a_peek_leaves_the_message_in_place_and_counted() {
    for (mut tx, mut rx) in each(ONE_RECEIVER, 2) {
        assert_eq!(rx.try_peek(), Err(TryRecvError::Empty));
        tx.put([1, 2]);
        for _ in 0..2 {
            assert_eq!(rx.try_peek(), Ok(&1));
            assert_eq!(now(rx.peek()), Some(&1));
            assert_eq!((tx.len(), rx.len(), rx.size_hint().0), (2, 2, 2));
        }
        assert_eq!(rx.try_recv(), Ok(1));
        assert_eq!(rx.try_peek(), Ok(&2));
        assert!(!rx.is_empty());
    }
}

#[test]
fn every_receive_starts_with_the_peeked_message() {
    fn first(receive: impl FnOnce(&mut Vec<u32>) -> usize) -> Option<u32> {
        let mut buffer = Vec::new();
        assert_eq!((receive(&mut buffer), buffer[1]), (2, 2));
        Some(buffer[0])
    }
    type Method = fn(&mut Rx<u32>) -> Option<u32>;
    let methods: [Method; 8] = [
        |rx| rx.try_recv().ok(),
        |rx| rx.try_recv_unsignalled().ok(),
        |rx| now(rx.recv()),
        |rx| now(rx.next()),
        |rx| rx.recv_blocking(),
        |rx| ready(Probe::default().with(|cx| rx.poll_recv(cx))),
        |rx| first(|buffer| now(rx.recv_many(buffer, 4))),
        |rx| first(|buffer| rx.recv_many_blocking(buffer, 4)),
    ];
    for method in methods {
        for (mut tx, mut rx) in each(ONE_RECEIVER, 2) {
            tx.put([1]);
            assert_eq!(rx.try_peek(), Ok(&1));
            tx.put([2]);
            assert_eq!(method(&mut rx), Some(1));
            assert!(!rx.drain().contains(&1));
            tx.put([3, 4]);
        }
    }
}

#[test]
fn a_peek_frees_no_capacity() {
    for (mut tx, mut rx) in each([Kind::MpscBounded, Kind::Ring], 1) {
        tx.put([0]);
        assert_eq!((rx.try_peek(), tx.try_send(1)), (Ok(&0), Err(1)));
        let send = Task::pending(tx.send(1));
        assert_eq!(now(rx.peek()), Some(&0));
        rx.signal();
        assert!(!send.is_woken());
        assert_eq!((rx.try_recv(), send.finish()), (Ok(0), Ok(())));
    }
}

#[test]
fn a_peek_waits_for_a_message_or_the_end() {
    for (mut tx, mut rx) in each(ONE_RECEIVER, 1) {
        let peek = Task::pending(rx.peek());
        tx.try_send_unsignalled(1).unwrap();
        assert!(!peek.is_woken());
        tx.signal();
        assert_eq!(peek.finish(), Some(&1));
        assert_eq!(rx.try_recv(), Ok(1));

        let peek = Task::pending(rx.peek());
        drop(tx);
        assert_eq!(peek.finish(), None);
        assert_eq!(rx.try_peek(), Err(TryRecvError::Closed));
    }
}

#[test]
fn a_cancelled_peek_takes_nothing() {
    for (mut tx, mut rx) in each(ONE_RECEIVER, 1) {
        let peek = Task::pending(rx.peek());
        tx.put([1]);
        drop(peek);
        assert_eq!(rx.drain(), [1]);
    }
}

#[test]
fn a_peek_that_has_to_wait_signals_first() {
    for (mut tx, mut rx) in each([Kind::MpscBounded, Kind::Ring], 1) {
        tx.put([0]);
        let send = Task::pending(tx.send(1));
        assert_eq!(rx.try_recv_unsignalled(), Ok(0));
        let peek = Task::pending(rx.peek());
        assert_eq!((send.finish(), peek.finish()), (Ok(()), Some(&1)));
    }
}

#[test]
fn a_closed_channel_shows_what_is_left_and_waits_for_permits() {
    for (mut tx, mut rx) in each(ONE_RECEIVER, 1) {
        tx.put([1]);
        rx.close();
        assert_eq!(now(rx.peek()), Some(&1));
        assert_eq!((rx.size_hint(), rx.drain()), ((1, Some(1)), vec![1]));
        assert_eq!(now(rx.peek()), None);
    }
    for sends in [true, false] {
        let (tx, mut rx) = mpsc::channel(1);
        let permit = tx.try_reserve().unwrap();
        rx.close();
        assert_eq!(rx.try_peek(), Err(mpsc::error::TryRecvError::Empty));
        let peek = Task::pending(rx.peek());
        if sends {
            permit.send(1);
        } else {
            drop(permit);
        }
        assert_eq!(peek.finish(), sends.then_some(&1));
    }
}

#[test]
fn a_peeked_message_is_dropped_once_with_the_receiver() {
    for (mut tx, mut rx) in each(ONE_RECEIVER, 2) {
        let message = Arc::new(());
        tx.put([message.clone(), message.clone()]);
        assert_eq!(rx.try_peek().map(Arc::strong_count), Ok(3));
        drop(rx);
        assert_eq!(Arc::strong_count(&message), 1);
    }
}

#[test]
fn a_change_through_the_peeked_reference_is_received() {
    for (mut tx, mut rx) in each(ONE_RECEIVER, 1) {
        tx.put([std::cell::Cell::new(1)]);
        rx.try_peek().unwrap().set(2);
        assert_eq!(rx.try_recv().unwrap().get(), 2);
    }
}

#[test]
fn a_peeked_reference_stays_good_while_the_queue_grows() {
    const COUNT: usize = if cfg!(miri) { 60 } else { 10_000 };
    for (mut tx, mut rx) in each(ONE_RECEIVER, COUNT) {
        tx.put([Box::new(0)]);
        let first = rx.try_peek().unwrap();
        tx.put((1..COUNT).map(Box::new));
        assert_eq!(**first, 0);
        for expected in 0..COUNT {
            assert_eq!(**rx.try_peek().unwrap(), expected);
            assert_eq!(*rx.try_recv().unwrap(), expected);
        }
    }
}

/// A sender that was slow to fill an earlier slot must not get in front of a peeked message.
#[test]
fn beside_running_senders_a_receive_returns_what_was_peeked() {
    const EACH: usize = if cfg!(miri) { 15 } else { 20_000 };
    for kind in ONE_RECEIVER {
        let (tx, mut rx) = open(kind, 256);
        let senders = if MANY_SENDERS.contains(&kind) { 3 } else { 1 };
        // The receiver moves in, so that a failure frees the senders.
        thread::scope(move |scope| {
            for (sender, mut tx) in vec![tx; senders].into_iter().enumerate() {
                scope.spawn(move || (0..EACH).try_for_each(|n| tx.send_blocking((sender, n))));
            }
            let mut next = vec![0; senders];
            while let Some(&(sender, n)) = futures::executor::block_on(rx.peek()) {
                assert_eq!((rx.try_recv(), n), (Ok((sender, n)), next[sender]));
                next[sender] += 1;
            }
            assert_eq!(next, vec![EACH; senders]);
        });
    }
}
