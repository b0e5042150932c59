//! `recv_batch` waits for a first message, and then until it is full or its time is up.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use cordless::mpsc;
use tokio::time::{Instant, advance, sleep};

use super::{MPSC, with_paused_clock};
use crate::coop::use_up_the_budget;
use crate::kinds::*;
use crate::probe::{Task, now};

const TICK: Duration = Duration::from_millis(1);
const WAIT: Duration = Duration::from_millis(10);

/// The messages of one batch.
async fn batch(rx: &mut Rx<u32>, limit: usize, wait: Duration) -> Vec<u32> {
    let mut buffer = Vec::new();
    let count = rx.recv_batch(&mut buffer, limit, wait).await;
    assert_eq!(count, buffer.len());
    buffer
}

fn on_both_kinds(test: impl AsyncFn(Tx<u32>, Rx<u32>)) {
    for (tx, rx) in each(MPSC, 64) {
        with_paused_clock(test(tx, rx));
    }
}

/// Insists that `task` is woken after exactly `time`, and returns its result.
async fn after<R>(time: Duration, task: Task<'_, R>) -> R {
    advance(time - TICK).await;
    assert!(!task.is_woken(), "it was woken early");
    advance(TICK).await;
    task.finish()
}

#[test]
fn it_appends_no_more_than_its_limit() {
    on_both_kinds(async |mut tx, mut rx| {
        let mut buffer = vec![7, 8, 9];
        assert_eq!(now(rx.recv_batch(&mut buffer, 0, WAIT)), 0);
        tx.put(0..5);
        assert_eq!(now(rx.recv_batch(&mut buffer, 0, WAIT)), 0);
        assert_eq!(now(rx.recv_batch(&mut buffer, 2, WAIT)), 2);
        assert_eq!(now(rx.recv_batch(&mut buffer, 3, WAIT)), 3);
        assert_eq!(buffer, [7, 8, 9, 0, 1, 2, 3, 4]);
    });
}

#[test]
fn it_needs_no_timer_while_the_channel_is_empty() {
    for (mut tx, mut rx) in each(MPSC, 8) {
        // There is no runtime here, so a timer would panic.
        let receive = Task::pending(batch(&mut rx, 2, WAIT));
        tx.put([1, 2]);
        assert_eq!(receive.finish(), [1, 2]);
    }
}

#[test]
fn senders_wake_it_for_its_first_message_and_its_last() {
    for wait in [WAIT, Duration::MAX] {
        on_both_kinds(async |mut tx, mut rx| {
            for _ in 0..3 {
                let mut receive = Task::pending(batch(&mut rx, 50, wait));
                tx.put([0]);
                assert_eq!((receive.probe.wakes(), receive.poll()), (1, Poll::Pending));
                tx.put(1..49);
                assert_eq!(receive.probe.wakes(), 0);
                tx.put([49]);
                assert_eq!(receive.probe.wakes(), 1);
                assert_eq!(receive.finish(), Vec::from_iter(0..50));
            }
        });
    }
}

#[test]
fn its_time_runs_from_the_first_message() {
    on_both_kinds(async |mut tx, mut rx| {
        for limit in [5, usize::MAX] {
            let mut receive = Task::pending(batch(&mut rx, limit, WAIT));
            advance(100 * WAIT).await;
            assert!(!receive.is_woken());
            tx.put([1]);
            assert!(receive.poll().is_pending());
            advance(4 * TICK).await;
            tx.put([2]);
            assert!(receive.poll().is_pending());
            assert_eq!(after(6 * TICK, receive).await, [1, 2]);
        }
    });
}

#[test]
fn a_wait_of_zero_takes_what_is_there_and_the_longest_never_ends() {
    on_both_kinds(async |mut tx, mut rx| {
        let receive = Task::pending(batch(&mut rx, 5, Duration::ZERO));
        tx.put([1]);
        assert_eq!(receive.finish(), [1]);

        tx.put([2]);
        let receive = Task::pending(batch(&mut rx, 5, Duration::MAX));
        advance(Duration::from_secs(365 * 24 * 3600)).await;
        assert!(!receive.is_woken());
        drop(tx);
        assert_eq!(receive.finish(), [2]);
    });
}

#[test]
fn the_end_of_the_channel_cuts_it_short() {
    for queued in [0, 2] {
        on_both_kinds(async |mut tx, mut rx| {
            tx.put(0..queued);
            let receive = Task::pending(batch(&mut rx, 5, WAIT));
            drop(tx);
            assert_eq!(receive.finish(), Vec::from_iter(0..queued));
            assert_eq!(now(batch(&mut rx, 5, WAIT)), []);
        });
    }
}

#[test]
fn it_stops_waiting_when_no_more_can_come() {
    type Jam = fn(mpsc::Sender<u32>) -> Task<'static, ()>;
    let jams: [Jam; 3] = [
        |tx| Task::new(async move { tx.set_capacity(2) }),
        |tx| Task::new(async move { drop(tx.reserve_many(3).await) }),
        |tx| {
            Task::new(async move {
                let _permits = tx.try_reserve_many(2).unwrap();
                tx.closed().await;
            })
        },
    ];
    for (index, jam) in jams.into_iter().enumerate() {
        with_paused_clock(async {
            let ((tx, mut rx), mut buffer) = (mpsc::channel(4), Vec::new());
            (0..2).for_each(|message| tx.try_send(message).unwrap());
            let receive = Task::pending(rx.recv_batch(&mut buffer, 10, WAIT));
            let mut jam = jam(tx.clone());
            assert_eq!(jam.poll().is_ready(), index == 0);
            assert_eq!(receive.finish(), 2, "call {index}");
        });
    }
}

#[test]
fn it_does_not_wait_for_a_sender_that_holds_the_last_capacity_and_has_not_run() {
    with_paused_clock(async {
        let ((tx, mut rx), mut buffer) = (mpsc::channel(4), Vec::new());
        let _permit = tx.try_reserve().unwrap();
        (0..3).for_each(|message| tx.try_send(message).unwrap());
        let send = Task::pending(tx.send(3));
        assert_eq!((rx.try_recv(), send.is_woken()), (Ok(0), true));
        assert_eq!(now(rx.recv_batch(&mut buffer, 10, WAIT)), 2);
        assert_eq!((buffer, send.finish()), (vec![1, 2], Ok(())));
    });
}

#[test]
fn a_full_batch_frees_its_capacity_only_when_it_returns() {
    with_paused_clock(async {
        let (mut tx, mut rx) = open(Kind::MpscBounded, 2);
        tx.put([0]);
        let receive = Task::pending(batch(&mut rx, 10, WAIT));
        tx.put([1]);
        let sends = [2, 3].map(|message| Task::pending(tx.send_apart(message)));
        assert_eq!(receive.finish(), [0, 1]);
        assert_eq!(sends.map(Task::finish), [Ok(()); 2]);
    });
}

#[test]
fn unsignalled_sends_wake_it_only_by_a_signal_or_its_timer() {
    on_both_kinds(async |mut tx, mut rx| {
        let mut receive = Task::pending(batch(&mut rx, 3, WAIT));
        tx.try_send_unsignalled(0).unwrap();
        advance(2 * WAIT).await;
        assert!(!receive.is_woken());
        tx.signal();
        assert!(receive.is_woken() && receive.poll().is_pending());
        (1..4).for_each(|message| tx.try_send_unsignalled(message).unwrap());
        assert_eq!(after(WAIT, receive).await, [0, 1, 2]);
    });
}

#[test]
fn a_dropped_batch_has_taken_nothing_and_keeps_its_deadline() {
    on_both_kinds(async |mut tx, mut rx| {
        tx.put([1, 2]);
        let mut buffer = Vec::new();
        for _ in 0..3 {
            drop(Task::pending(rx.recv_batch(&mut buffer, 5, WAIT)));
            advance(2 * TICK).await;
            assert_eq!((buffer.len(), now(rx.wait_for_len(1))), (0, 2));
            assert_eq!(rx.try_peek(), Ok(&1));
        }
        let receive = Task::pending(batch(&mut rx, 5, WAIT));
        assert_eq!(after(4 * TICK, receive).await, [1, 2]);

        tx.put([3]);
        drop(Task::pending(batch(&mut rx, 5, WAIT)));
        advance(WAIT).await;
        assert_eq!(now(batch(&mut rx, 5, WAIT)), [3]);
    });
}

#[test]
fn any_receive_forgets_the_deadline() {
    let receives: [fn(&mut Rx<u32>) -> bool; 5] = [
        |rx| rx.try_recv().is_ok(),
        |rx| rx.try_recv_unsignalled().is_ok(),
        |rx| now(rx.recv()).is_some(),
        |rx| now(rx.recv_many(&mut Vec::new(), 1)) == 1,
        |rx| now(batch(rx, 1, WAIT)) == [1],
    ];
    for (index, receive) in receives.into_iter().enumerate() {
        println!("call {index}");
        on_both_kinds(async |mut tx, mut rx| {
            tx.put([1, 2]);
            drop(Task::pending(batch(&mut rx, 5, WAIT)));
            advance(7 * TICK).await;
            assert!(receive(&mut rx));
            let receive = Task::pending(batch(&mut rx, 5, WAIT));
            assert_eq!(after(WAIT, receive).await, [2]);
        });
    }
}

#[test]
fn a_busy_arm_of_a_select_does_not_put_it_off() {
    on_both_kinds(async |mut tx, mut rx| {
        tx.put([1]);
        let start = Instant::now();
        for _ in 0..100 {
            tokio::select! {
                messages = batch(&mut rx, 5, WAIT) => {
                    return assert_eq!((messages, start.elapsed()), (vec![1], WAIT));
                }
                () = sleep(3 * TICK) => {}
            }
        }
        panic!("the batch never came");
    });
}

#[test]
fn without_budget_it_yields_and_takes_nothing() {
    on_both_kinds(async |mut tx, mut rx| {
        for (limit, time) in [(2, Duration::ZERO), (5, WAIT)] {
            tx.put([1]);
            let mut receive = Task::pending(batch(&mut rx, limit, WAIT));
            tx.put([2]);
            advance(time).await;
            use_up_the_budget();
            assert!(receive.poll().is_pending());
            tokio::task::yield_now().await;
            assert_eq!((tx.len(), receive.finish()), (2, vec![1, 2]));
        }
    });
}

#[test]
fn a_steady_stream_costs_three_polls_for_each_batch() {
    const BATCHES: usize = if cfg!(miri) { 2 } else { 20 };
    // The first is ended by its limit, and the second by its time.
    for (limit, size) in [(3, 3), (100, 4)] {
        on_both_kinds(async |mut tx, mut rx| {
            tokio::spawn(async move {
                for message in 0.. {
                    sleep(3 * TICK).await;
                    tx.put([message]);
                }
            });
            let receiver = tokio::spawn(async move {
                for first in (0..).step_by(size).take(BATCHES) {
                    let (mut receive, mut polls) = (pin!(batch(&mut rx, limit, WAIT)), 0);
                    let counted = poll_fn(|cx| {
                        polls += 1;
                        receive.as_mut().poll(cx)
                    });
                    assert_eq!(counted.await, Vec::from_iter((first..).take(size)));
                    assert_eq!(polls, 3);
                }
                // The sender would panic at a closed channel.
                rx
            });
            receiver.await.unwrap();
        });
    }
}
