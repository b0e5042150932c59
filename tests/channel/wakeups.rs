//! Who is woken, and who is not.

use std::task::Poll;

use crate::kinds::*;
use crate::probe::{Probe, Task, now, woken};

#[test]
fn a_woken_receive_that_is_dropped_wakes_the_next() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 4) {
        // The first waits in the one-waker slot and the others on the list.
        let [first, second, third] = [(); 3].map(|()| Task::pending(rx.recv_apart()));
        tx.put([1]);
        assert!(first.is_woken() && !second.is_woken());
        drop(first);
        assert!(second.is_woken() && !third.is_woken());
        drop(second);
        assert_eq!(third.finish(), Some(1));
    }
}

#[test]
fn a_woken_batch_receive_that_is_dropped_wakes_the_next() {
    for (mut tx, mut rx) in each(MANY_RECEIVERS, 4) {
        let (mut buffer, next) = (Vec::new(), rx.recv_apart());
        let (batch, next) = (
            Task::pending(rx.recv_many(&mut buffer, 8)),
            Task::pending(next),
        );
        tx.put([1]);
        drop(batch);
        assert_eq!((next.finish(), buffer), (Some(1), vec![]));
    }
}

#[test]
fn a_woken_send_that_is_dropped_wakes_the_next() {
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 1) {
        tx.put([0]);
        let [first, second] = [1, 2].map(|message| Task::pending(tx.send_apart(message)));
        assert_eq!(rx.try_recv(), Ok(0));
        assert!(first.is_woken() && !second.is_woken());
        drop(first);
        assert_eq!(second.finish(), Ok(()));
        assert_eq!(rx.drain(), [2]);
    }
}

#[test]
fn a_dropped_wait_that_was_not_woken_wakes_nobody() {
    for (_tx, rx) in each::<u8, 2>(MANY_RECEIVERS, 4) {
        let mut tasks: Vec<_> = (0..4).map(|_| Task::pending(rx.recv_apart())).collect();
        tasks.drain(..2);
        assert_eq!(woken(&tasks), [false, false]);
    }
}

#[test]
fn four_messages_wake_four_of_five_receivers_in_order() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 4) {
        let mut tasks: Vec<_> = (0..5).map(|_| Task::pending(rx.recv_apart())).collect();
        tx.put(0..4);
        assert_eq!(woken(&tasks), [true, true, true, true, false]);
        let last = tasks.pop().unwrap();
        assert!(tasks.into_iter().map(Task::finish).eq((0..4).map(Some)));
        assert!(!last.is_woken());
        tx.put([4]);
        assert_eq!(last.finish(), Some(4));
    }
}

#[test]
fn four_receives_wake_four_of_five_senders_in_order() {
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 4) {
        tx.put(0..4);
        let mut tasks: Vec<_> = (4..9)
            .map(|message| Task::pending(tx.send_apart(message)))
            .collect();
        assert_eq!(rx.drain(), [0, 1, 2, 3]);
        assert_eq!(woken(&tasks), [true, true, true, true, false]);
        let last = tasks.pop().unwrap();
        tasks.into_iter().for_each(|task| task.finish().unwrap());
        assert!(!last.is_woken());
        assert_eq!(rx.drain(), [4, 5, 6, 7]);
        assert_eq!(last.finish(), Ok(()));
    }
}

#[test]
fn a_newcomer_does_not_get_ahead_of_waiting_receivers() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 4) {
        let [first, second] = [(); 2].map(|()| Task::pending(rx.recv_apart()));
        tx.put([1]);
        first.finish();
        let newcomer = Task::pending(rx.recv_apart());
        tx.put([2]);
        assert!(second.is_woken() && !newcomer.is_woken());
    }
}

#[test]
fn a_receiver_whose_message_was_taken_waits_for_the_next() {
    for (mut tx, mut rx) in each(MANY_RECEIVERS, 4) {
        let mut tasks = [(); 2].map(|()| Task::pending(rx.recv_apart()));
        tx.put([1, 2]);
        assert_eq!(rx.drain(), [1, 2]);
        tasks
            .iter_mut()
            .for_each(|task| assert!(task.poll().is_pending()));
        tx.put([3, 4]);
        assert_eq!(tasks.map(Task::finish), [Some(3), Some(4)]);
    }
}

#[test]
fn an_idle_stream_strands_no_message() {
    for (mut tx, mut stream) in each(MANY_RECEIVERS, 4) {
        let (mut other_stream, probes) = (stream.clone(), [Probe::default(), Probe::default()]);
        assert!(probes[0].with(|cx| stream.poll_recv(cx)).is_pending());
        assert!(probes[1].with(|cx| other_stream.poll_recv(cx)).is_pending());
        let waiting = Task::pending(stream.recv_apart());
        tx.put([1]);
        assert_eq!(waiting.finish(), Some(1));
        assert_eq!(probes.map(|probe| probe.wakes()), [1, 1]);
    }
}

#[test]
fn an_earlier_poll_does_not_take_the_wakeup_of_the_same_receivers_future() {
    for (mut tx, mut rx) in each(ALL, 4) {
        assert!(Probe::default().with(|cx| rx.poll_recv(cx)).is_pending());
        let mut buffer = Vec::new();
        let batch = Task::pending(rx.recv_many(&mut buffer, 8));
        tx.put([1]);
        assert_eq!(batch.finish(), 1);

        assert!(Probe::default().with(|cx| rx.poll_recv(cx)).is_pending());
        let single = Task::pending(rx.recv());
        tx.put([2]);
        assert_eq!(single.finish(), Some(2));
    }
}

/// Polls a waiting task with a new waker, lets `event` happen, and checks who was woken.
fn assert_second_waker_wins<R>(mut task: Task<'_, R>, event: impl FnOnce()) {
    let first = std::mem::take(&mut task.probe);
    assert!(task.poll().is_pending());
    assert_eq!(first.copies(), 0, "the first waker is still held");
    event();
    assert_eq!(first.wakes(), 0);
    task.finish();
}

#[test]
fn the_latest_waker_is_the_one_woken() {
    for (mut tx, mut rx) in each(ALL, 1) {
        assert_second_waker_wins(Task::pending(rx.recv()), || tx.put([1]));
        assert_second_waker_wins(Task::pending(rx.next()), || tx.put([2]));
        assert_second_waker_wins(Task::pending(rx.recv_many(&mut Vec::new(), 2)), || {
            tx.put([3])
        });
        assert_second_waker_wins(Task::pending(tx.closed()), || drop(rx));
    }
    for (mut tx, mut rx) in each(BOUNDED, 1) {
        tx.put([0]);
        assert_second_waker_wins(Task::pending(tx.send(1)), || {
            assert_eq!(rx.try_recv(), Ok(0))
        });
    }
    for (mut tx, rx) in each(MANY_RECEIVERS, 2) {
        let _ahead = Task::pending(rx.recv_apart());
        assert_second_waker_wins(Task::pending(rx.recv_apart()), || tx.put([1, 2]));
    }
}

#[test]
fn a_new_waker_keeps_a_senders_place_in_line() {
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 1) {
        tx.put([0]);
        let [first, second] = [1, 2].map(|message| Task::pending(tx.send_apart(message)));
        assert_second_waker_wins(first, || assert_eq!(rx.try_recv(), Ok(0)));
        assert!(!second.is_woken());
    }
}

#[test]
fn unsignalled_sends_wake_nobody_until_the_signal() {
    for (mut tx, mut rx) in each(ALL, 4) {
        let task = Task::pending(rx.recv());
        tx.signal();
        tx.try_send_unsignalled(1).unwrap();
        assert!(!task.is_woken());
        tx.signal();
        assert_eq!(task.finish(), Some(1));
    }
}

#[test]
fn unsignalled_receives_wake_nobody_until_the_signal() {
    for (mut tx, mut rx) in each(BOUNDED, 1) {
        tx.put([0]);
        let task = Task::pending(tx.send(1));
        rx.signal();
        assert_eq!(rx.try_recv_unsignalled(), Ok(0));
        assert!(!task.is_woken());
        rx.signal();
        assert_eq!(task.finish(), Ok(()));
    }
}

#[test]
fn a_signal_wakes_as_many_as_can_go_on() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 4) {
        let tasks: Vec<_> = (0..3).map(|_| Task::pending(rx.recv_apart())).collect();
        (0..2).for_each(|message| tx.try_send_unsignalled(message).unwrap());
        tx.signal();
        assert_eq!(woken(&tasks), [true, true, false]);
    }
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 2) {
        tx.put([0, 1]);
        let tasks: Vec<_> = (2..5)
            .map(|message| Task::pending(tx.send_apart(message)))
            .collect();
        while rx.try_recv_unsignalled().is_ok() {}
        rx.signal();
        assert_eq!(woken(&tasks), [true, true, false]);
    }
}

#[test]
fn a_dropped_handle_signals_for_itself() {
    for (tx, mut rx) in each(MANY_SENDERS, 4) {
        let task = Task::pending(rx.recv());
        tx.clone().try_send_unsignalled(1).unwrap();
        assert_eq!(task.finish(), Some(1));
    }
    let (mut tx, rx) = open(Kind::RootBounded, 1);
    tx.put([0]);
    let task = Task::pending(tx.send(1));
    rx.clone().try_recv_unsignalled().unwrap();
    assert_eq!(task.finish(), Ok(()));
}

#[test]
fn a_close_that_a_permit_delays_still_signals() {
    let (tx, rx) = cordless::unbounded();
    let (_permit, task) = (tx.try_reserve().unwrap(), Task::pending(rx.recv()));
    tx.try_send_unsignalled(1).unwrap();
    tx.close();
    assert_eq!(task.finish(), Ok(1));
}

#[test]
fn a_call_that_has_to_wait_signals_first() {
    for (mut tx, mut rx) in each(BOUNDED, 1) {
        let receive = Task::pending(rx.recv());
        tx.try_send_unsignalled(1).unwrap();
        let send = Task::pending(tx.send(2));
        assert_eq!((receive.finish(), send.finish()), (Some(1), Ok(())));

        let send = Task::pending(tx.send(3));
        assert_eq!(rx.try_recv_unsignalled(), Ok(2));
        let receive = Task::pending(rx.recv());
        assert_eq!((send.finish(), receive.finish()), (Ok(()), Some(3)));

        tx.put([4]);
        let (send, mut buffer) = (Task::pending(tx.send(5)), Vec::new());
        assert_eq!(rx.try_recv_unsignalled(), Ok(4));
        let receive = Task::pending(rx.recv_many(&mut buffer, 2));
        assert_eq!((send.finish(), receive.finish()), (Ok(()), 1));
    }
}

#[test]
fn a_batch_receive_of_nothing_leaves_an_earlier_poll_in_force() {
    for (mut tx, mut rx) in each(ALL, 1) {
        let probe = Probe::default();
        assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending());
        assert_eq!(now(rx.recv_many(&mut Vec::new(), 0)), 0);
        assert_eq!(rx.recv_many_blocking(&mut Vec::new(), 0), 0);
        tx.put([1]);
        assert_eq!(probe.wakes(), 1);
    }
}

#[test]
fn an_unpolled_future_of_a_sole_receiver_leaves_an_earlier_poll_in_force() {
    let probe = Probe::default();
    let (tx, mut rx) = cordless::mpsc::channel(1);
    assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending());
    drop(rx.recv());
    tx.try_send(1).unwrap();
    assert!(probe.take_wake());

    let (mut tx, mut rx) = cordless::spsc::channel(1);
    assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending());
    drop(rx.recv());
    tx.try_send(1).unwrap();
    assert!(probe.take_wake());
}

#[test]
fn a_send_that_is_never_polled_sends_nothing() {
    for (mut tx, mut rx) in each(ALL, 1) {
        drop(tx.send(1));
        assert!(rx.is_empty());
        now(tx.send(2)).unwrap();
        drop(rx.recv());
        assert_eq!(
            Probe::default().with(|cx| rx.poll_recv(cx)),
            Poll::Ready(Some(2))
        );
    }
}
