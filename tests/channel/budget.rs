//! Where each await asks for tokio's coop budget, and how much of it each spends.
#![cfg(feature = "tokio")]

use std::pin::pin;
use std::task::Poll;

use cordless::{SendError, TryRecvError, bounded, mpsc, spsc, unbounded};
use futures::SinkExt;
use futures::future::{Either, select};

use crate::coop::{busy_work, in_runtime, use_up_the_budget, with_budget};
use crate::kinds::*;
use crate::probe::{Task, now, ready};

/// Insists that `future` yields without budget, and then finishes on exactly one unit.
#[track_caller]
fn on_one_unit<R>(future: impl Future<Output = R>) -> R {
    let mut task = yielded(future);
    let (result, spent) = with_budget(2, || task.poll());
    assert_eq!(spent, 1);
    ready(result)
}

/// Insists that `future` finishes without budget, and spends none where there is some.
#[track_caller]
fn assert_free<R>(mut future: impl AsyncFnMut() -> R) {
    for units in [0, 2] {
        assert_eq!(with_budget(units, || drop(now(future()))).1, 0);
    }
}

/// Polls `future` without budget, and insists that it yields.
#[track_caller]
fn yielded<'a, R>(future: impl Future<Output = R> + 'a) -> Task<'a, R> {
    let (task, _) = with_budget(0, || Task::pending(future));
    assert!(task.is_woken(), "the future waits, and has not yielded");
    task
}

#[test]
fn every_receive_spends_one_unit() {
    for (mut tx, mut rx) in each(ALL, 4) {
        tx.put(1..=4);
        assert_eq!(on_one_unit(rx.recv()), Some(1));
        assert_eq!(on_one_unit(rx.next()), Some(2));
        assert_eq!(on_one_unit(rx.recv_many(&mut Vec::new(), 0)), 0);
        assert_eq!(on_one_unit(rx.recv_many(&mut Vec::new(), 9)), 2);
        drop(tx);
        assert_eq!(on_one_unit(rx.recv()), None);
        assert_eq!(on_one_unit(rx.next()), None);
        assert_eq!(on_one_unit(rx.recv_many(&mut Vec::new(), 9)), 0);
    }
}

#[test]
fn a_peek_spends_one_unit() {
    for (mut tx, mut rx) in each(ONE_RECEIVER, 1) {
        assert_eq!(with_budget(2, || drop(Task::pending(rx.peek()))).1, 0);
        tx.put([1]);
        assert_eq!(on_one_unit(rx.peek()), Some(&1));
        assert_eq!(on_one_unit(rx.peek()), Some(&1));
        assert_free(async || assert_eq!(rx.try_peek(), Ok(&1)));
        drop((rx.try_recv(), tx));
        assert_eq!(on_one_unit(rx.peek()), None);
    }
}

#[test]
fn a_rendezvous_and_an_unfair_channel_spend_as_the_others_do() {
    let unfair = cordless::Builder::new().capacity(1).fair(false);
    for (tx, rx) in [cordless::rendezvous(), unfair.build()] {
        let receive = Task::pending(rx.recv());
        assert_eq!(on_one_unit(tx.send(1)), Ok(()));
        assert_eq!(with_budget(2, || Task::pending(tx.send(2))).1, 0);
        assert_eq!(with_budget(2, || receive.finish()), (Ok(1), 1));
    }
}

#[test]
fn every_send_and_reserve_spends_one_unit() {
    for (mut tx, mut rx) in each(ASYNC_SENDERS, 4) {
        assert_eq!(on_one_unit(tx.send(1)), Ok(()));
        assert_eq!(rx.drain(), [1]);
    }
    for (tx, rx) in [unbounded(), bounded(8)] {
        on_one_unit(tx.reserve()).unwrap().send(1);
        on_one_unit(tx.reserve_owned()).unwrap().send(2);
        on_one_unit(tx.send_many(&mut vec![3, 4])).unwrap();
        on_one_unit(tx.clone().into_sink().send(5)).unwrap();
        assert!(rx.try_iter().eq(1..=5));
    }

    let (tx, rx) = mpsc::channel(8);
    on_one_unit(tx.reserve()).unwrap().send(1);
    on_one_unit(tx.clone().reserve_owned()).unwrap().send(2);
    on_one_unit(tx.clone().into_sink().send(3)).unwrap();
    assert_eq!(on_one_unit(tx.reserve_many(3)).unwrap().len(), 3);
    assert_eq!(on_one_unit(tx.reserve_many(0)).unwrap().len(), 0);
    assert_eq!((rx.len(), rx.capacity()), (3, 5));

    let (mut tx, rx) = spsc::channel(8);
    on_one_unit(tx.send_many(&mut vec![1, 2])).unwrap();
    assert_eq!(rx.len(), 2);
}

#[test]
fn a_call_that_waits_spends_nothing() {
    fn assert_waits<R>(future: impl Future<Output = R>) {
        assert_eq!(with_budget(2, || Task::pending(future)).1, 0);
    }
    for (mut tx, mut rx) in each(BOUNDED, 1) {
        assert_waits(rx.recv());
        assert_waits(rx.next());
        assert_waits(rx.recv_many(&mut Vec::new(), 2));
        assert_waits(tx.closed());
        tx.put([0]);
        assert_waits(tx.send(1));
    }
}

#[test]
fn calls_that_are_not_async_spend_nothing() {
    for (mut tx, mut rx) in each(ALL, 1) {
        assert_free(async || {
            tx.put([1]);
            assert_eq!(rx.try_recv(), Ok(1));
        });
    }
    // A blocking call cannot yield: nobody would wake it.
    for (mut tx, mut rx) in each([Kind::Root, Kind::RootBounded, Kind::Ring], 1) {
        assert_free(async || {
            tx.send_blocking(1).unwrap();
            assert_eq!(rx.recv_blocking(), Some(1));
        });
    }
}

#[test]
fn closed_spends_nothing() {
    for (tx, mut rx) in each::<u8, 5>(ALL, 1) {
        let (mut watcher, _) = with_budget(0, || Task::pending(tx.closed()));
        assert!(!watcher.is_woken(), "it yielded instead of waiting");
        rx.close();
        assert!(watcher.is_woken());
        assert!(with_budget(0, || watcher.poll()).0.is_ready());
        assert_free(async || tx.closed().await);
    }
    let (_, rx) = unbounded::<u8>();
    assert_free(async || rx.closed().await);
    let (_, rx) = spsc::channel::<u8>(1);
    assert_free(async || rx.closed().await);
}

#[test]
fn a_close_is_seen_beside_work_that_spends_the_whole_budget() {
    for (tx, rx) in each::<u8, 5>(ALL, 1) {
        drop(rx);
        let (work, closed) = (pin!(busy_work()), pin!(tx.closed()));
        let first = in_runtime(async { now(select(work, closed)) });
        assert!(matches!(first, Either::Right(_)));
    }
}

#[test]
fn a_refused_send_or_reserve_spends_nothing() {
    for (mut tx, rx) in each(ALL, 1) {
        drop(rx);
        assert_free(async || assert_eq!(tx.send(1).await, Err(1)));
    }
    for (tx, rx) in [unbounded(), bounded(1)] {
        rx.close();
        assert_free(async || tx.reserve().await.unwrap_err());
        assert_free(async || tx.reserve_owned().await.unwrap_err());
        assert_free(async || tx.send_many(&mut vec![1]).await.unwrap_err());
        assert_free(async || tx.clone().into_sink().send(1).await.unwrap_err());
    }

    let (tx, mut rx) = mpsc::channel(1);
    assert_free(async || tx.reserve_many(2).await.unwrap_err());
    rx.close();
    assert_free(async || tx.reserve().await.unwrap_err());
    assert_free(async || tx.reserve_many(1).await.unwrap_err());
    assert_free(async || tx.clone().reserve_owned().await.unwrap_err());
    assert_free(async || tx.clone().into_sink().send(1).await.unwrap_err());

    let (mut tx, _) = spsc::channel(1);
    assert_free(async || tx.send_many(&mut vec![1]).await.unwrap_err());
}

#[test]
fn a_sender_without_budget_takes_its_place_in_line() {
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 1) {
        tx.put([0]);
        let (first, _) = with_budget(0, || Task::pending(tx.send_apart(1)));
        assert!(!first.is_woken(), "it yielded instead of waiting");
        let second = Task::pending(tx.send_apart(2));
        assert_eq!(rx.try_recv(), Ok(0));
        first.finish().unwrap();
        assert_eq!(rx.try_recv(), Ok(1));
        second.finish().unwrap();
        assert_eq!(rx.try_recv(), Ok(2));
    }
}

#[test]
fn a_batch_without_budget_waits_for_capacity_before_it_yields() {
    macro_rules! check {
        ($tx:ident, $rx:ident) => {
            $tx.try_send(0).unwrap();
            let mut messages = vec![1];
            let (batch, _) = with_budget(0, || Task::pending($tx.send_many(&mut messages)));
            assert!(!batch.is_woken(), "it yielded instead of waiting");
            assert_eq!($rx.try_recv(), Ok(0));
            assert_eq!((batch.finish(), $rx.try_recv()), (Ok(()), Ok(1)));
        };
    }
    let (tx, rx) = bounded(1);
    check!(tx, rx);
    let (mut tx, mut rx) = spsc::channel(1);
    check!(tx, rx);
}

#[test]
fn a_sender_holds_its_capacity_while_it_yields() {
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 1) {
        let mut send = yielded(tx.send_apart(1));
        assert_eq!((tx.try_send(9), rx.len()), (Err(9), 0));
        assert!(with_budget(0, || send.poll()).0.is_pending());
        send.finish().unwrap();

        // The same goes for one that was served after a wait.
        let mut send = Task::pending(tx.send_apart(2));
        assert_eq!(rx.try_recv(), Ok(1));
        assert!(with_budget(0, || send.poll()).0.is_pending());
        assert_eq!(tx.try_send(9), Err(9));
        send.finish().unwrap();
        assert_eq!(rx.drain(), [2]);
        tx.put([3]);
        assert_eq!(tx.try_send(9), Err(9));
    }
}

#[test]
fn a_sender_that_is_dropped_while_it_yields_passes_its_capacity_on() {
    fn check<R>(tx: &cordless::Sender<u8>, future: impl Future<Output = R>) {
        let (first, second) = (yielded(future), Task::pending(tx.reserve()));
        drop(first);
        drop(second.finish().unwrap());
        assert!(tx.is_empty() && !tx.is_full());
    }
    let (tx, _rx) = bounded(1);
    let mut messages = vec![1, 2];
    check(&tx, tx.send(1));
    check(&tx, tx.reserve());
    check(&tx, tx.reserve_owned());
    check(&tx, tx.send_many(&mut messages));
    check(&tx, async { tx.clone().into_sink().send(1).await });
    assert_eq!(messages, [1, 2]);
}

#[test]
fn a_close_refuses_a_sender_that_has_yielded() {
    for (mut tx, mut rx) in each(ASYNC_SENDERS, 1) {
        let mut send = yielded(tx.send(1));
        rx.close();
        assert_eq!(with_budget(0, || send.poll()), (Poll::Ready(Err(1)), 0));
        drop(send);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    }
    let (tx, rx) = bounded::<u8>(1);
    let reserve = yielded(tx.reserve());
    rx.close();
    assert_eq!(reserve.finish().unwrap_err(), SendError(()));
    assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
}

#[test]
fn a_reserve_of_nothing_that_has_yielded_does_not_delay_the_end() {
    let (tx, mut rx) = mpsc::channel::<u8>(1);
    let _reserve = yielded(tx.reserve_many(0));
    rx.close();
    assert_eq!(rx.try_recv(), Err(mpsc::error::TryRecvError::Disconnected));
}

#[test]
fn a_receiver_without_budget_keeps_its_wakeup_for_another() {
    let (tx, rx) = unbounded();
    let [mut first, second] = [(); 2].map(|()| Task::pending(rx.recv()));
    tx.try_send(1).unwrap();
    in_runtime(async {
        use_up_the_budget();
        assert!(first.poll().is_pending());
    });
    drop(first);
    assert_eq!(second.finish(), Ok(1));
}

#[test]
fn draining_lets_other_tasks_run() {
    const QUEUED: usize = if cfg!(miri) { 140 } else { 1000 };
    for (mut tx, mut rx) in each(ALL, QUEUED) {
        tx.put(0..QUEUED);
        in_runtime(async {
            let other = tokio::spawn(async {});
            while !other.is_finished() {
                assert!(rx.recv().await.unwrap() < QUEUED - 1);
            }
        });
    }
}
