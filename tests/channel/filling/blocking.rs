//! `blocking_recv_batch` on a thread.

use std::thread;
use std::time::Duration;

use cordless::mpsc;

use super::MPSC;
use crate::kinds::*;
use crate::probe::Task;

#[test]
fn it_appends_no_more_than_its_limit() {
    for (mut tx, mut rx) in each(MPSC, 8) {
        let mut buffer = vec![9];
        assert_eq!(rx.blocking_recv_batch(&mut buffer, 0, Duration::MAX), 0);
        tx.put(0..3);
        assert_eq!(rx.blocking_recv_batch(&mut buffer, 2, Duration::MAX), 2);
        drop(tx);
        assert_eq!(rx.blocking_recv_batch(&mut buffer, 2, Duration::MAX), 1);
        assert_eq!(rx.blocking_recv_batch(&mut buffer, 2, Duration::MAX), 0);
        assert_eq!(buffer, [9, 0, 1, 2]);
    }
}

#[test]
fn it_takes_what_is_there_when_its_time_is_up() {
    for (mut tx, mut rx) in each(MPSC, 8) {
        for wait in [Duration::ZERO, Duration::from_millis(2)] {
            tx.put([1, 2]);
            let mut buffer = Vec::new();
            assert_eq!(rx.blocking_recv_batch(&mut buffer, usize::MAX, wait), 2);
            assert_eq!(buffer, [1, 2]);
        }
    }
}

/// Starts a batch of up to 5, runs `act` once the batch is asleep, and returns the batch's size.
/// What `act` returns lives until then.
fn size_after<R>(
    capacity: usize,
    queued: u32,
    wait: Duration,
    act: impl FnOnce(mpsc::Sender<u32>) -> R,
) -> usize {
    let (tx, mut rx) = mpsc::channel(capacity);
    (0..queued).for_each(|message| tx.try_send(message).unwrap());
    let receiver = thread::spawn(move || (rx.blocking_recv_batch(&mut Vec::new(), 5, wait), rx));
    while tx.stats().receivers_waiting == 0 {
        assert!(!receiver.is_finished(), "the batch did not wait");
        thread::yield_now();
    }
    let _kept = act(tx);
    receiver.join().unwrap().0
}

fn sending(count: u32) -> impl FnOnce(mpsc::Sender<u32>) -> mpsc::Sender<u32> {
    move |tx| {
        (0..count).for_each(|message| tx.try_send(message).unwrap());
        tx
    }
}

#[test]
fn it_waits_for_its_first_message_however_short_its_time() {
    assert_eq!(size_after(8, 0, Duration::ZERO, sending(1)), 1);
    assert_eq!(size_after(8, 0, Duration::ZERO, drop), 0);
}

#[test]
fn it_sleeps_until_it_is_full() {
    assert_eq!(size_after(8, 0, Duration::MAX, sending(5)), 5);
    assert_eq!(size_after(8, 2, Duration::MAX, sending(5)), 5);
}

#[test]
fn it_stops_waiting_when_no_more_can_come() {
    let sizes = [
        size_after(4, 2, Duration::MAX, sending(2)),
        size_after(4, 2, Duration::MAX, drop),
        size_after(4, 2, Duration::MAX, |tx| (tx.set_capacity(2), tx)),
        size_after(3, 2, Duration::MAX, |tx| tx.try_reserve_owned().unwrap()),
        size_after(4, 2, Duration::MAX, |tx| {
            let mut reserve = Task::new(async move { tx.reserve_many(3).await.is_ok() });
            (reserve.poll(), reserve)
        }),
    ];
    assert_eq!(sizes, [4, 2, 2, 2, 2]);
}

#[test]
fn batches_from_several_threads_lose_nothing_and_keep_the_order() {
    const EACH: usize = if cfg!(miri) { 16 } else { 4000 };
    for (tx, mut rx) in each(MPSC, 64) {
        thread::scope(|scope| {
            for (sender, mut tx) in vec![tx; 3].into_iter().enumerate() {
                scope.spawn(move || (0..EACH).for_each(|n| tx.send_blocking((sender, n)).unwrap()));
            }
            let mut buffer = Vec::new();
            while rx.blocking_recv_batch(&mut buffer, 8, Duration::MAX) != 0 {}
            for sender in 0..3 {
                let own = buffer.iter().filter(|message| message.0 == sender);
                assert!(own.map(|message| message.1).eq(0..EACH));
            }
        });
    }
}

#[cfg(feature = "tokio")]
#[test]
fn it_panics_inside_a_runtime() {
    for (mut tx, mut rx) in each(MPSC, 8) {
        tx.put([1]);
        crate::coop::in_runtime(async {
            crate::panics::assert_panics("Cannot block the current thread", || {
                rx.blocking_recv_batch(&mut Vec::new(), 1, Duration::ZERO)
            });
        });
        assert_eq!(rx.try_recv(), Ok(1));
    }
}
