//! The end of a channel.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use cordless::{Queue, RecvTimeoutError, TryRecvError, mpsc};
use futures::stream::FusedStream;

use crate::kinds::*;
use crate::probe::{Probe, Task, now, ready, waker_from};

/// Counts its drop, and may panic in it.
struct Tracked {
    drops: Arc<AtomicUsize>,
    panics: bool,
}

impl Drop for Tracked {
    fn drop(&mut self) {
        self.drops.fetch_add(1, SeqCst);
        assert!(!self.panics, "a destructor panics");
    }
}

fn tracked(drops: &Arc<AtomicUsize>, panics: bool) -> Tracked {
    Tracked {
        drops: Arc::clone(drops),
        panics,
    }
}

#[test]
fn the_last_receiver_drops_every_message_at_once() {
    for panicking in [&[][..], &[0], &[199], &[3, 64, 150]] {
        for (mut tx, rx) in each(ALL, 200) {
            let drops = Arc::default();
            tx.put((0..200).map(|index| tracked(&drops, panicking.contains(&index))));
            let panicked = catch_unwind(AssertUnwindSafe(|| drop(rx))).is_err();
            assert_eq!((drops.load(SeqCst), panicked), (200, !panicking.is_empty()));
            assert!(tx.is_closed());
            drop(tx);
            assert_eq!(drops.load(SeqCst), 200);
        }
    }
}

#[test]
fn a_dropped_queue_drops_every_message_once() {
    let (queue, drops) = (Queue::new(), Arc::default());
    (0..200).for_each(|index| assert!(queue.push(tracked(&drops, index == 100)).is_ok()));
    (0..70).for_each(|_| drop(queue.pop()));
    assert!(catch_unwind(|| drop(queue)).is_err());
    assert_eq!(drops.load(SeqCst), 200);
}

#[test]
fn a_receiver_that_is_not_the_last_drops_nothing() {
    for (mut tx, mut rx) in each(MANY_RECEIVERS, 4) {
        tx.put([1]);
        drop(rx.clone());
        assert_eq!((tx.is_closed(), rx.drain()), (false, vec![1]));
    }
}

#[test]
fn sends_that_race_the_last_receiver_are_dropped_or_handed_back() {
    for _ in 0..if cfg!(miri) { 1 } else { 40 } {
        for (mut tx, rx) in each(ALL, 8) {
            let (drops, start) = (Arc::default(), Barrier::new(2));
            let mut made = 1;
            thread::scope(|scope| {
                scope.spawn(|| (start.wait(), drop(rx)));
                start.wait();
                while tx.send_blocking(tracked(&drops, false)).is_ok() {
                    made += 1;
                }
            });
            assert_eq!(drops.load(SeqCst), made, "while the sender is still alive");
        }
    }
}

#[test]
fn a_queued_message_may_own_a_sender() {
    struct Cycle(
        #[allow(dead_code, reason = "held for its drop")] Tx<Box<Cycle>>,
        #[allow(dead_code)] Tracked,
    );
    for (mut tx, rx) in each(MANY_SENDERS, 4) {
        let drops = Arc::default();
        let message = Box::new(Cycle(tx.clone(), tracked(&drops, false)));
        tx.put([message]);
        drop((tx, rx));
        assert_eq!(drops.load(SeqCst), 1);
    }
}

#[test]
fn every_receive_gets_the_last_message_and_then_keeps_saying_closed() {
    type Method = fn(&mut Rx<u32>) -> Option<u32>;
    fn unless_closed(result: Result<u32, TryRecvError>) -> Option<u32> {
        result.inspect_err(|error| assert!(error.is_closed())).ok()
    }
    fn batch(receive: impl FnOnce(&mut Vec<u32>) -> usize) -> Option<u32> {
        let mut buffer = Vec::new();
        assert_eq!(receive(&mut buffer), buffer.len());
        buffer.pop()
    }
    let methods: [Method; 8] = [
        |rx| unless_closed(rx.try_recv()),
        |rx| unless_closed(rx.try_recv_unsignalled()),
        |rx| now(rx.recv()),
        |rx| now(rx.next()),
        |rx| rx.recv_blocking(),
        |rx| ready(Probe::default().with(|cx| rx.poll_recv(cx))),
        |rx| batch(|buffer| now(rx.recv_many(buffer, 4))),
        |rx| batch(|buffer| rx.recv_many_blocking(buffer, 4)),
    ];
    for method in methods {
        for (mut tx, mut rx) in each(ALL, 1) {
            tx.try_send_unsignalled(7).unwrap();
            drop(tx);
            assert_eq!(
                [(); 4].map(|()| method(&mut rx)),
                [Some(7), None, None, None]
            );
        }
    }
}

#[test]
fn the_roots_own_receives_do_the_same() {
    type Method = fn(&cordless::Receiver<u32>) -> Option<u32>;
    fn unless_closed(result: Result<u32, RecvTimeoutError>) -> Option<u32> {
        result.inspect_err(|error| assert!(error.is_closed())).ok()
    }
    let methods: [Method; 6] = [
        |rx| unless_closed(rx.recv_timeout(Duration::MAX)),
        |rx| unless_closed(rx.recv_deadline(Instant::now())),
        |rx| rx.iter().next(),
        |rx| rx.try_iter().next(),
        |rx| rx.clone().into_iter().next(),
        |rx| {
            rx.try_recv_many(&mut Vec::new(), 4)
                .map(|_| 7)
                .inspect_err(|error| assert!(error.is_closed()))
                .ok()
        },
    ];
    for method in methods {
        let (tx, rx) = cordless::unbounded();
        { tx }.try_send(7).unwrap();
        assert!(!rx.is_terminated());
        assert_eq!([(); 3].map(|()| method(&rx)), [Some(7), None, None]);
        assert!(rx.is_terminated());
    }
}

#[test]
fn every_send_on_a_closed_channel_hands_the_message_back() {
    for (mut tx, mut rx) in each(ALL, 1) {
        tx.put([0]);
        rx.close();
        let results = [
            tx.try_send(1),
            tx.try_send_unsignalled(2),
            now(tx.send(3)),
            tx.send_blocking(4),
        ];
        assert_eq!(results, [Err(1), Err(2), Err(3), Err(4)]);
        assert_eq!(
            (rx.drain(), rx.try_recv()),
            (vec![0], Err(TryRecvError::Closed))
        );
    }
    let (tx, _) = cordless::bounded(1);
    assert_eq!(tx.force_send(1), Err(cordless::SendError(1)));
    assert_eq!(
        tx.send_timeout(2, Duration::MAX),
        Err(cordless::SendTimeoutError::Closed(2))
    );
}

#[test]
fn a_close_wakes_everyone() {
    for (mut tx, mut rx) in each(BOUNDED, 1) {
        tx.put([0]);
        let task = Task::pending(tx.send(1));
        rx.close();
        assert_eq!(task.finish(), Err(1));
    }
    for (tx, mut rx) in each::<u32, 5>(ALL, 1) {
        let task = Task::pending(rx.recv());
        drop(tx);
        assert_eq!(task.finish(), None);
    }
    let (tx, rx) = cordless::unbounded::<u32>();
    let receives = [(); 3].map(|()| Task::pending(rx.recv()));
    let watchers = [tx.closed(), rx.closed()].map(Task::pending);
    assert!(tx.close() && !rx.close());
    assert!(receives.map(Task::finish).iter().all(Result::is_err));
    watchers.into_iter().for_each(Task::finish);
}

#[test]
fn a_close_wakes_senders_before_receivers() {
    let order = Arc::new(Mutex::new(Vec::new()));
    let waker = |name: &'static str| {
        let order = Arc::clone(&order);
        waker_from(move || order.lock().unwrap().push(name))
    };
    let (tx, mut rx) = mpsc::channel::<u32>(1);
    let mut closed = Task::new(tx.closed());
    assert!(closed.poll_with(&waker("closed")).is_pending());
    // The receiver keeps the waker of a dropped future.
    assert!(
        Task::new(rx.recv())
            .poll_with(&waker("receiver"))
            .is_pending()
    );
    rx.close();
    assert_eq!(*order.lock().unwrap(), ["closed", "receiver"]);

    // A send can wait beside a sleeping receiver while the one that its message woke has not run.
    order.lock().unwrap().clear();
    let (tx, rx) = cordless::bounded(1);
    let (_woken, mut asleep) = (Task::pending(rx.recv()), Task::new(rx.recv()));
    assert!(asleep.poll_with(&waker("receiver")).is_pending());
    tx.try_send(0).unwrap();
    let mut send = Task::new(tx.send(1));
    assert!(send.poll_with(&waker("send")).is_pending());
    rx.close();
    assert_eq!(*order.lock().unwrap(), ["send", "receiver"]);
}

#[test]
fn waiting_for_the_close_takes_no_wakeup_from_a_receiver() {
    let (tx, rx) = cordless::unbounded();
    let (watcher, receive) = (Task::pending(rx.closed()), Task::pending(rx.recv()));
    tx.try_send(1).unwrap();
    assert!(!watcher.is_woken());
    assert_eq!(receive.finish(), Ok(1));
}

#[test]
fn a_weak_handle_never_revives_a_closed_channel() {
    for (tx, rx) in [cordless::unbounded::<u32>(), cordless::bounded(1)] {
        let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
        assert!(weak_tx.upgrade().is_some() && weak_rx.upgrade().is_some());
        drop(tx);
        assert!(weak_tx.clone().upgrade().is_none() && weak_rx.clone().upgrade().is_none());
        assert_eq!(
            (rx.sender_count(), rx.receiver_count(), rx.is_closed()),
            (0, 1, true)
        );
    }

    // As in tokio, the upgrade succeeds while a sender lives, but the channel stays closed.
    let (tx, mut rx) = mpsc::unbounded_channel();
    let weak = tx.downgrade();
    rx.close();
    assert!(weak.upgrade().unwrap().send(1).is_err());
    drop(tx);
    assert!(weak.upgrade().is_none());
}

#[test]
fn an_upgrade_that_races_the_last_sender_sends_or_fails_whole() {
    for _ in 0..if cfg!(miri) { 5 } else { 300 } {
        let (tx, mut rx) = mpsc::channel(1);
        let weak = tx.downgrade();
        let upgrader =
            thread::spawn(move || weak.upgrade().map(|tx| tx.try_send(1).unwrap()).map(|()| 1));
        drop(tx);
        assert_eq!(rx.blocking_recv(), upgrader.join().unwrap());
    }
}
