//! On a current-thread runtime, the order of events is tokio's and never depends on the real clock.
#![cfg(all(feature = "tokio", not(miri)))]

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::runtime::Builder;
use tokio::task::yield_now;

use crate::coop::{in_runtime, use_up_the_budget};
use crate::kinds::*;
use crate::probe::Task;

/// A message is its sender's number and its own.
type Message = (usize, usize);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Event {
    Sent(Message),
    Received(Message),
}

/// How the real clock moves while the runtime's own is paused.
#[derive(Clone, Copy, PartialEq)]
enum Host {
    Quiet,
    /// It takes the thread away now and then, for longer than any time limit of the channel's.
    Stalling,
}

const MESSAGES: usize = 4000;

/// The events of one task for each sender and one for the receiver. It is a macro because tokio's
/// handles share no trait with this crate's.
macro_rules! events {
    ($host:expr, $senders:expr, $rx:expr) => {{
        let (host, senders, mut rx) = ($host, $senders, $rx);
        let each = MESSAGES / senders.len();
        let mut builder = Builder::new_current_thread();
        let runtime = builder.enable_time().start_paused(true).build().unwrap();
        let log = Arc::new(Mutex::new(Vec::new()));
        for (sender, tx) in senders.into_iter().enumerate() {
            let log = Arc::clone(&log);
            runtime.spawn(async move {
                let tx = &mut { tx };
                for number in 0..each {
                    tx.send((sender, number)).await.unwrap();
                    log.lock().unwrap().push(Event::Sent((sender, number)));
                }
            });
        }
        let receiver = runtime.spawn(async move {
            while let Some(message) = rx.recv().await {
                log.lock().unwrap().push(Event::Received(message));
                if host == Host::Stalling && message.1 % 200 == 0 {
                    std::thread::sleep(Duration::from_millis(2));
                }
            }
            std::mem::take(&mut *log.lock().unwrap())
        });
        runtime.block_on(receiver).unwrap()
    }};
}

#[track_caller]
fn assert_same(actual: &[Event], expected: &[Event]) {
    assert_eq!([actual.len(), expected.len()], [2 * MESSAGES; 2]);
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        assert_eq!(actual, expected, "event {index}");
    }
}

#[test]
fn mpsc_gives_the_order_that_tokio_gives() {
    for (senders, capacity) in [(4, 1024), (1, 1024), (4, 1), (4, 200), (40, 32)] {
        println!("{senders} senders, capacity {capacity}");
        let (tx, rx) = tokio::sync::mpsc::channel(capacity);
        let expected = events!(Host::Stalling, vec![tx; senders], rx);
        for host in [Host::Quiet, Host::Stalling] {
            let (tx, rx) = cordless::mpsc::channel(capacity);
            assert_same(&events!(host, vec![tx; senders], rx), &expected);
        }
    }
}

#[test]
fn a_stalled_thread_changes_no_order() {
    for kind in ALL {
        println!("{kind:?}");
        let senders = if MANY_SENDERS.contains(&kind) { 4 } else { 1 };
        let [quiet, stalling] = [Host::Quiet, Host::Stalling].map(|host| {
            let (tx, rx) = open(kind, 1024);
            events!(host, vec![tx; senders], rx)
        });
        assert_same(&stalling, &quiet);
    }
}

#[test]
fn only_the_scheduler_wakes_a_receive_that_has_yielded() {
    macro_rules! check {
        ($tx:ident, $rx:ident) => {
            in_runtime(async {
                use_up_the_budget();
                let receive = Task::pending($rx.recv());
                $tx.try_send(1).unwrap();
                assert_eq!(receive.probe.wakes(), 0);
                yield_now().await;
                assert_eq!((receive.probe.wakes(), receive.finish()), (1, Some(1)));
            })
        };
    }
    let (tx, mut rx) = tokio::sync::mpsc::channel(8);
    check!(tx, rx);
    for (mut tx, mut rx) in each(ALL, 8) {
        check!(tx, rx);
    }
}

#[test]
fn only_the_scheduler_wakes_a_send_that_has_yielded() {
    for (mut tx, mut rx) in each(ASYNC_SENDERS, 8) {
        in_runtime(async {
            tx.put([1]);
            use_up_the_budget();
            let send = Task::pending(tx.send(2));
            assert_eq!((rx.try_recv(), send.probe.wakes()), (Ok(1), 0));
            yield_now().await;
            assert_eq!((send.probe.wakes(), send.finish()), (1, Ok(())));
        });
    }
}
