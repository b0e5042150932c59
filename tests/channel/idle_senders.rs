//! A send that waits on an unfair channel, and is not polled again, holds nothing that others need.

use cordless::{Builder, Receiver, Sender};

use crate::probe::{Task, woken};

/// An unfair channel that is full of zeros.
fn full(capacity: usize) -> (Sender<u32>, Receiver<u32>) {
    let (tx, rx) = Builder::new().capacity(capacity).fair(false).build();
    assert_eq!(tx.try_send_many(&mut vec![0; capacity]), Ok(capacity));
    (tx, rx)
}

/// Insists that a task's 100 sends reach another task, when only what was woken is polled.
#[track_caller]
fn assert_flows(tx: &Sender<u32>, rx: &Receiver<u32>) {
    let mut tasks = vec![
        Task::new(async {
            for message in 1..=100 {
                tx.send(message).await.unwrap();
            }
        }),
        Task::new(async {
            for message in 1..=100 {
                assert_eq!(rx.recv().await, Ok(message));
            }
        }),
    ];
    tasks.retain_mut(|task| task.poll().is_pending());
    while tasks.iter().any(Task::is_woken) {
        tasks.retain_mut(|task| !task.is_woken() || task.poll().is_pending());
    }
    assert_eq!(tasks.len(), 0, "they hang with {} queued", rx.len());
}

#[test]
fn other_sends_get_past_every_kind_of_idle_wait() {
    let waits: [fn(Sender<u32>) -> Task<'static, bool>; 4] = [
        |tx| Task::pending(async move { tx.send(7).await.is_ok() }),
        |tx| Task::pending(async move { tx.send_many(&mut vec![7]).await.is_ok() }),
        |tx| Task::pending(async move { tx.reserve().await.is_ok() }),
        |tx| Task::pending(async move { tx.reserve_owned().await.is_ok() }),
    ];
    for (index, wait) in waits.into_iter().enumerate() {
        for capacity in [1, 3] {
            println!("call {index}, capacity {capacity}");
            let (tx, rx) = full(capacity);
            let idle = wait(tx.clone());
            assert_eq!(rx.try_iter().count(), capacity);
            assert_flows(&tx, &rx);
            assert_eq!(idle.probe.wakes(), 1);
            assert!(idle.finish());
        }
    }
}

#[test]
fn an_idle_send_that_was_woken_takes_no_later_wakeup() {
    let (tx, rx) = full(1);
    let idle = Task::pending(tx.send(1));
    assert_eq!((rx.try_recv(), tx.try_send(2)), (Ok(0), Ok(())));
    let later = Task::pending(tx.send(3));
    assert_eq!((rx.try_recv(), later.finish()), (Ok(2), Ok(())));
    assert_eq!(idle.probe.wakes(), 1);
}

#[test]
fn each_freed_unit_wakes_one_more_waiter() {
    let (tx, rx) = full(1);
    let waiters = [1, 2, 3].map(|message| Task::pending(tx.send(message)));
    for freed in 1..=3 {
        assert_eq!((rx.try_recv(), tx.try_send(0)), (Ok(0), Ok(())));
        assert_eq!(woken(&waiters), [1, 2, 3].map(|place| place <= freed));
    }
}

#[test]
fn polls_that_follow_no_wakeup_earn_no_place_in_line() {
    let (tx, rx) = full(1);
    let mut idle = Task::pending(tx.send(7));
    (0..20).for_each(|_| assert!(idle.poll().is_pending()));
    assert_eq!(rx.try_recv(), Ok(0));
    assert_flows(&tx, &rx);
}

#[test]
fn a_send_holds_capacity_only_after_four_wakeups_that_came_to_nothing() {
    for in_vain in 0..=4 {
        let (tx, rx) = full(1);
        let mut send = Task::pending(tx.send(7));
        for _ in 0..in_vain {
            assert_eq!((rx.try_recv(), tx.try_send(0)), (Ok(0), Ok(())));
            assert!(send.is_woken() && send.poll().is_pending());
        }
        assert_eq!((rx.try_recv(), tx.is_full()), (Ok(0), in_vain == 4));
        if in_vain < 4 {
            assert_flows(&tx, &rx);
        }
        assert_eq!((send.finish(), rx.try_recv()), (Ok(()), Ok(7)));
    }
}
