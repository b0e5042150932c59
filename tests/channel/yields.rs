//! A yield for the coop budget is not a wait: it keeps no wakeup from others, and causes only one.
#![cfg(feature = "tokio")]

use std::pin::pin;
use std::task::Poll;

use cordless::{Builder, Receiver, TrySendError, bounded, rendezvous, unbounded};
use futures::StreamExt;
use futures::future::select;

use crate::coop::{FULL_BUDGET, busy_work, with_budget};
use crate::kinds::*;
use crate::probe::{Probe, Task};

type Receive = fn(Receiver<u8>) -> Task<'static, Option<u8>>;

/// Every way in which a task can wait for one message of a root channel.
const RECEIVES: [Receive; 3] = [
    |rx| Task::new(async move { rx.recv().await.ok() }),
    |mut rx| Task::new(async move { rx.next().await }),
    |rx| {
        Task::new(async move {
            let mut buffer = Vec::new();
            rx.recv_many(&mut buffer, 4).await;
            buffer.pop()
        })
    },
];

const MANY: usize = if cfg!(miri) { 20 } else { 1000 };

/// Polls `task` without budget, and insists that it yields.
#[track_caller]
fn starve<R>(task: &mut Task<'_, R>) {
    assert!(with_budget(0, || task.poll()).0.is_pending());
    assert!(task.is_woken(), "the future waits, and has not yielded");
}

/// How often one task is woken when it polls all of `tasks` without budget.
#[track_caller]
fn wakes_without_budget<R>(tasks: &mut [Task<'_, R>]) -> usize {
    let probe = Probe::default();
    let waker = probe.waker();
    let poll_all = || {
        tasks
            .iter_mut()
            .all(|task| task.poll_with(&waker).is_pending())
    };
    assert!(with_budget(0, poll_all).0);
    probe.wakes()
}

#[test]
fn an_idle_worker_gets_the_message_that_a_busy_one_has_no_budget_for() {
    for (mut tx, rx) in each(MANY_RECEIVERS, 4) {
        let mut receive = Box::pin(rx.recv_apart());
        let mut busy = Task::new(async {
            assert!(futures::poll!(&mut receive).is_pending());
            select(pin!(busy_work()), receive).await;
        });
        let mut take_turn = || assert!(with_budget(FULL_BUDGET, || busy.poll()).0.is_pending());
        take_turn();
        let idle = Task::pending(rx.recv_apart());
        tx.put([1]);
        take_turn();
        assert_eq!(idle.finish(), Some(1));
    }
}

#[test]
fn a_woken_receive_without_budget_passes_its_wakeup_on() {
    for (index, receive) in RECEIVES.into_iter().enumerate() {
        println!("call {index}");
        for (tx, rx) in [unbounded(), bounded(4)] {
            let mut first = receive(rx.clone());
            assert!(first.poll().is_pending());
            let [second, third] = [(); 2].map(|()| Task::pending(rx.recv()));
            tx.try_send(1).unwrap();
            starve(&mut first);
            assert_eq!((second.finish(), third.is_woken()), (Ok(1), false));
        }
    }
}

#[test]
fn a_waiting_receive_that_yields_leaves_the_wait_list() {
    for (index, receive) in RECEIVES.into_iter().enumerate() {
        println!("call {index}");
        for (tx, rx) in [unbounded(), bounded(4), rendezvous()] {
            let mut first = receive(rx.clone());
            assert!(first.poll().is_pending());
            let second = Task::pending(rx.recv());
            starve(&mut first);
            assert!(!second.is_woken());
            tx.try_send(1).unwrap();
            assert_eq!((second.finish(), first.probe.wakes()), (Ok(1), 1));

            // With budget it waits again.
            assert!(first.poll().is_pending());
            tx.try_send(2).unwrap();
            assert_eq!(first.finish(), Some(2));
        }
    }
}

#[test]
fn a_receive_that_has_yielded_lets_no_send_into_a_rendezvous() {
    let (tx, rx) = rendezvous();
    let mut receive = Task::pending(rx.recv());
    starve(&mut receive);
    assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
    assert!(receive.poll().is_pending());
    assert_eq!((tx.try_send(2), receive.finish()), (Ok(()), Ok(2)));
}

#[test]
fn many_sends_of_one_task_without_budget_wake_it_once() {
    macro_rules! check {
        ($channel:expr) => {
            let (tx, _rx) = $channel;
            let mut sends: Vec<_> = (0..MANY).map(|n| Task::new(tx.send(n))).collect();
            for _ in 0..2 {
                assert_eq!(wakes_without_budget(&mut sends), 1, stringify!($channel));
            }
        };
    }
    check!(tokio::sync::mpsc::channel(MANY));
    check!(cordless::mpsc::channel(MANY));
    check!(bounded(MANY));
    check!(unbounded());
    check!(Builder::new().capacity(MANY).fair(false).build());
}

#[test]
fn many_waiting_sends_of_one_task_without_budget_wake_it_as_tokios_do() {
    macro_rules! wakes {
        ($channel:expr) => {{
            let (tx, rx) = $channel;
            let rx = &mut { rx };
            (0..MANY).for_each(|n| tx.try_send(n).unwrap());
            let mut sends: Vec<_> = (0..MANY).map(|n| Task::pending(tx.send(n))).collect();
            let while_full = wakes_without_budget(&mut sends);
            while rx.try_recv().is_ok() {}
            [while_full, wakes_without_budget(&mut sends)]
        }};
    }
    let expected = wakes!(tokio::sync::mpsc::channel(MANY));
    assert_eq!(expected[1], 1);
    assert_eq!(wakes!(cordless::mpsc::channel(MANY)), expected);
    assert_eq!(wakes!(bounded(MANY)), expected);
}

#[test]
fn many_receives_of_one_task_without_budget_wake_it_once() {
    for (_tx, rx) in each::<u8, 2>(MANY_RECEIVERS, 4) {
        let mut receives: Vec<_> = (0..MANY).map(|_| Task::new(rx.recv_apart())).collect();
        assert_eq!(wakes_without_budget(&mut receives), 1);
    }
}

#[test]
fn a_call_that_is_polled_again_and_again_without_budget_wakes_its_task_once() {
    fn wakes<R>(future: impl Future<Output = R>) -> usize {
        let (mut task, probe) = (Task::new(future), Probe::default());
        let waker = probe.waker();
        let poll_often = || (0..MANY).all(|_| task.poll_with(&waker).is_pending());
        assert!(with_budget(0, poll_often).0);
        probe.wakes()
    }
    let (tx, mut rx) = tokio::sync::mpsc::channel(1);
    assert_eq!((wakes(tx.send(1)), wakes(rx.recv())), (1, 1));
    for (mut tx, mut rx) in each(ASYNC_SENDERS, 1) {
        assert_eq!((wakes(tx.send(1)), wakes(rx.recv())), (1, 1));
    }
}

#[test]
fn a_fair_send_keeps_its_capacity_while_it_yields_as_tokios_does() {
    macro_rules! check {
        ($channel:expr) => {
            let (tx, _rx) = $channel;
            let mut send = Task::new(tx.send(1));
            starve(&mut send);
            assert!(tx.try_send(2).is_err(), stringify!($channel));
            assert_eq!(send.poll(), Poll::Ready(Ok(())));
        };
    }
    check!(tokio::sync::mpsc::channel(1));
    check!(cordless::mpsc::channel(1));
    check!(bounded(1));
}

#[test]
fn an_unfair_send_holds_nothing_while_it_yields() {
    let (tx, rx) = Builder::new().capacity(1).fair(false).build();
    let mut send = Task::new(tx.send(1));
    for _ in 0..10 {
        starve(&mut send);
        assert_eq!((tx.try_send(2), rx.try_recv()), (Ok(()), Ok(2)));
    }
    assert_eq!((send.finish(), rx.try_recv()), (Ok(()), Ok(1)));
}

#[test]
fn a_woken_unfair_send_without_budget_passes_its_wakeup_on() {
    let (tx, rx) = Builder::new().capacity(1).fair(false).build();
    tx.try_send(0).unwrap();
    let [mut first, second] = [1, 2].map(|message| Task::pending(tx.send(message)));
    assert_eq!(rx.try_recv(), Ok(0));
    starve(&mut first);
    assert_eq!((second.finish(), rx.try_recv()), (Ok(()), Ok(2)));
    assert_eq!(first.finish(), Ok(()));
}
