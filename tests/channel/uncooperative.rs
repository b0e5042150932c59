//! `Builder::cooperative(false)`: inside a tokio task, the channel behaves as it does outside.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::pin;

use cordless::{Builder, RecvError};
use futures::executor::block_on;
use futures::future::{Either, join_all, select};
use futures::{FutureExt, SinkExt, StreamExt};

use crate::coop::{busy_work, in_runtime, with_budget};
use crate::probe::{Task, now};

const UNCOOPERATIVE: Builder = Builder::new().cooperative(false);

/// More than one budget's worth.
const MANY: usize = if cfg!(miri) { 140 } else { 1000 };

fn queued_by_now_or_never(builder: Builder) -> usize {
    let (tx, rx) = builder.build();
    in_runtime(async { (0..MANY).for_each(|message| _ = tx.send(message).now_or_never()) });
    rx.len()
}

#[test]
fn every_send_by_now_or_never_is_queued() {
    assert_eq!(queued_by_now_or_never(UNCOOPERATIVE), MANY);
}

#[test]
#[cfg(feature = "tokio")]
fn a_channel_is_cooperative_unless_told_otherwise() {
    for builder in [Builder::new(), UNCOOPERATIVE.cooperative(true)] {
        assert_eq!(queued_by_now_or_never(builder), crate::coop::FULL_BUDGET);
    }
}

#[test]
fn a_drain_that_does_not_wait_takes_everything() {
    type Drain = fn(&cordless::Receiver<usize>) -> Option<usize>;
    let drains: [Drain; 2] = [
        |rx| rx.recv().now_or_never()?.ok(),
        |rx| {
            now(async {
                futures::select! {
                    message = rx.recv().fuse() => message.ok(),
                    default => None,
                }
            })
        },
    ];
    for drain in drains {
        let (tx, rx) = UNCOOPERATIVE.build();
        tx.try_send_many(&mut (0..MANY).collect()).unwrap();
        in_runtime(async { assert!(std::iter::from_fn(|| drain(&rx)).eq(0..MANY)) });
    }
}

#[test]
fn joined_sends_arrive_in_order_after_one_poll_each() {
    const SENDS: usize = if cfg!(miri) { MANY } else { 20_000 };
    let ((tx, rx), polls) = (UNCOOPERATIVE.build(), &Cell::new(0));
    let sends = (0..SENDS).map(|message| {
        let mut send = tx.send(message);
        poll_fn(move |cx| {
            polls.set(polls.get() + 1);
            send.poll_unpin(cx)
        })
    });
    in_runtime(join_all(sends));
    assert!(rx.try_iter().eq(0..SENDS));
    assert_eq!(polls.get(), SENDS);
}

#[test]
fn a_stop_message_is_seen_beside_work_that_spends_the_whole_budget() {
    let (tx, stop) = UNCOOPERATIVE.build();
    tx.try_send("stop").unwrap();
    let first = in_runtime(async {
        match now(select(pin!(busy_work()), stop.recv())) {
            Either::Left(_) => None,
            Either::Right((message, _)) => message.ok(),
        }
    });
    assert_eq!(first, Some("stop"));
}

#[test]
fn a_second_executor_inside_a_task_finishes() {
    let (tx, rx) = UNCOOPERATIVE.capacity(2).build();
    let send = async move {
        for message in 0..MANY {
            tx.send(message).await.unwrap();
        }
    };
    let both = futures::future::join(send, rx.count());
    assert_eq!(in_runtime(async { block_on(both) }), ((), MANY));
}

#[test]
fn no_await_needs_or_spends_any_budget() {
    let bounded = UNCOOPERATIVE.capacity(8);
    for builder in [UNCOOPERATIVE, bounded, bounded.fair(false)] {
        for units in [0, 2] {
            let (tx, mut rx) = builder.build();
            let calls = async {
                tx.send(1).await.unwrap();
                tx.reserve().await.unwrap().send(2);
                tx.reserve_owned().await.unwrap().send(3);
                tx.send_many(&mut vec![4, 5]).await.unwrap();
                tx.clone().into_sink().send(6).await.unwrap();
                assert_eq!(rx.recv().await, Ok(1));
                assert_eq!(rx.next().await, Some(2));
                assert_eq!(rx.recv_many(&mut Vec::new(), 0).await, 0);
                assert_eq!(rx.recv_many(&mut Vec::new(), 9).await, 4);
                tx.close();
                rx.closed().await;
                assert_eq!(rx.recv().await, Err(RecvError));
            };
            assert_eq!(with_budget(units, || now(calls)), ((), 0));
        }
    }
}

#[test]
fn without_budget_a_wait_is_woken_only_by_the_other_end() {
    let bounded = UNCOOPERATIVE.capacity(1);
    for builder in [bounded, bounded.fair(false), UNCOOPERATIVE.rendezvous()] {
        let (tx, rx) = builder.build();
        let (receive, _) = with_budget(0, || Task::pending(rx.recv()));
        assert!(!receive.is_woken());
        tx.try_send(1).unwrap();
        let (send, _) = with_budget(0, || Task::pending(tx.send(2)));
        assert!(!send.is_woken());
        with_budget(0, || {
            assert_eq!(receive.finish(), Ok(1));
            let receive = Task::pending(rx.recv());
            assert_eq!((send.finish(), receive.finish()), (Ok(()), Ok(2)));
        });
    }
}
