//! A send wakes one receiver for each message that nobody has been woken for, and no more.

use std::task::Poll;

use cordless::Sender;
use futures::SinkExt;

use crate::kinds::*;
use crate::probe::{Task, now, woken};

#[test]
fn senders_that_come_and_go_cost_one_poll_for_each_message() {
    const WORKERS: usize = if cfg!(miri) { 30 } else { 256 };
    const BURST: usize = 20;
    for (tx, rx) in each(MANY_RECEIVERS, BURST) {
        let worker = || Task::pending(rx.recv_apart());
        let mut workers: Vec<_> = (0..WORKERS).map(|_| worker()).collect();
        for _ in 0..3 {
            (0..BURST).for_each(|message| tx.clone().put([message]));
            let mut polls = 0;
            while let Some(index) = workers.iter().position(Task::is_woken) {
                polls += 1;
                if workers[index].poll().is_ready() {
                    drop(workers.remove(index));
                }
            }
            assert_eq!((polls, workers.len()), (BURST, WORKERS - BURST));
            workers.extend((0..BURST).map(|_| worker()));
        }
    }
}

#[test]
fn a_dropped_sender_wakes_nobody_for_messages_that_were_signalled() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 8) {
        let workers = [(); 4].map(|()| Task::pending(rx.recv_apart()));
        tx.put([1]);
        (0..3).for_each(|_| drop(tx.clone()));
        assert_eq!(woken(&workers), [true, false, false, false]);
        drop(tx);
        assert_eq!(workers.map(Task::finish), [Some(1), None, None, None]);
    }
}

#[test]
fn a_dropped_sender_signals_for_unsignalled_sends_only_once() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 8) {
        let workers = [(); 5].map(|()| Task::pending(rx.recv_apart()));
        (0..2).for_each(|message| tx.try_send_unsignalled(message).unwrap());
        for _ in 0..3 {
            drop(tx.clone());
            assert_eq!(woken(&workers), [true, true, false, false, false]);
        }
    }
}

#[test]
fn every_signalled_send_signals_for_the_unsignalled_ones_before_it() {
    let sends: [fn(&Sender<u8>) -> bool; 8] = [
        |tx| tx.try_send(2).is_ok(),
        |tx| now(tx.send(2)).is_ok(),
        |tx| tx.send_blocking(2).is_ok(),
        |tx| tx.force_send(2).is_ok(),
        |tx| tx.try_send_many(&mut vec![2]).is_ok(),
        |tx| now(tx.send_many(&mut vec![2])).is_ok(),
        |tx| tx.try_reserve().map(|permit| permit.send(2)).is_ok(),
        |tx| now(tx.clone().into_sink().send(2)).is_ok(),
    ];
    for (index, send) in sends.into_iter().enumerate() {
        for (tx, rx) in [cordless::unbounded(), cordless::bounded(8)] {
            let workers = [(); 5].map(|()| Task::pending(rx.recv()));
            (0..2).for_each(|message| tx.try_send_unsignalled(message).unwrap());
            assert_eq!(woken(&workers), [false; 5]);
            assert!(send(&tx));
            let expected = [true, true, true, false, false];
            assert_eq!(woken(&workers), expected, "call {index}");
        }
    }
}

#[test]
fn the_send_after_that_wakes_one_again() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 8) {
        let workers = [(); 5].map(|()| Task::pending(rx.recv_apart()));
        tx.try_send_unsignalled(0).unwrap();
        tx.put([1, 2]);
        assert_eq!(woken(&workers), [true, true, true, false, false]);
    }
}

#[test]
fn a_lone_receiver_is_woken_once_for_them_all() {
    for (mut tx, mut rx) in each(ALL, 8) {
        let mut buffer = Vec::new();
        let mut receive = Task::pending(rx.recv_many(&mut buffer, 8));
        (0..2).for_each(|message| tx.try_send_unsignalled(message).unwrap());
        tx.put([2, 3]);
        assert_eq!((receive.probe.wakes(), receive.poll()), (1, Poll::Ready(4)));
    }
}
