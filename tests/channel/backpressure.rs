//! What `Stats` says of the calls that wait.

use std::time::{Duration, Instant};

use cordless::{Builder, Stats, bounded, mpsc, weighted};

use crate::probe::{Task, now};

/// The senders that wait now, the sends that have ever waited, and the receivers that wait now.
fn counts(stats: Stats) -> (usize, u64, usize) {
    (
        stats.senders_waiting,
        stats.sends_waited,
        stats.receivers_waiting,
    )
}

/// Runs `$test` on a channel of each kind that has room for one message. It is a macro because the
/// handles share no trait.
macro_rules! on_every_kind {
    (|$tx:ident, $rx:ident| $test:block) => {
        on_every_kind!($tx, $rx, $test, bounded(1));
        on_every_kind!(
            $tx,
            $rx,
            $test,
            Builder::new().capacity(1).fair(false).build()
        );
        on_every_kind!($tx, $rx, $test, mpsc::channel(1));
        on_every_kind!($tx, $rx, $test, weighted::channel(8, |_: &u32| 5));
    };
    ($tx:ident, $rx:ident, $test:block, $channel:expr) => {{
        println!("{}", stringify!($channel));
        let ($tx, rx) = $channel;
        let $rx = &mut { rx };
        $test
    }};
}

/// Makes sure that two readings of the clock on either side of this call differ.
fn let_the_clock_move() {
    let start = Instant::now();
    while start.elapsed() < Duration::from_micros(200) {}
}

#[test]
fn calls_that_do_not_wait_count_for_nothing() {
    on_every_kind!(|tx, rx| {
        assert_eq!(tx.stats().backpressure, Duration::ZERO);
        now(tx.send(1_u32)).unwrap();
        assert!(tx.try_send(2).is_err());
        let _unpolled = tx.send(3);
        let_the_clock_move();
        assert_eq!((rx.try_recv().ok(), rx.try_recv().ok()), (Some(1), None));
        let stats = rx.stats();
        assert_eq!(
            (counts(stats), stats.backpressure),
            ((0, 0, 0), Duration::ZERO)
        );
        assert_eq!((stats.sent, stats.received), (1, 1));
    });
}

#[test]
fn a_send_is_counted_once_however_its_wait_ends() {
    on_every_kind!(|tx, rx| {
        tx.try_send(0_u32).unwrap();
        let [mut served, cancelled, refused] = [1, 2, 3].map(|n| Task::pending(tx.send(n)));
        (0..3).for_each(|_| assert!(served.poll().is_pending()));
        assert_eq!(counts(tx.stats()), (3, 3, 0));
        drop(cancelled);
        assert_eq!(counts(tx.stats()), (2, 3, 0));
        assert!(rx.try_recv().is_ok() && served.finish().is_ok());
        assert_eq!(counts(rx.stats()), (1, 3, 0));
        rx.close();
        assert!(refused.finish().is_err());
        assert_eq!(counts(rx.stats()), (0, 3, 0));
    });
}

#[test]
fn an_unfair_send_that_is_passed_over_is_counted_once() {
    let (tx, rx) = Builder::new().capacity(1).fair(false).build();
    tx.try_send(0).unwrap();
    let mut send = Task::pending(tx.send(1));
    for _ in 0..4 {
        assert_eq!((rx.try_recv(), tx.try_send(0)), (Ok(0), Ok(())));
        assert!(send.poll().is_pending());
        assert_eq!(counts(tx.stats()), (1, 1, 0));
    }
}

#[test]
fn reservations_sinks_and_blocking_sends_count_as_sends() {
    let (tx, _rx) = mpsc::channel(2);
    let _permits = tx.try_reserve_many(2).unwrap();
    let _waits = (
        Task::pending(tx.reserve()),
        Task::pending(tx.reserve_many(2)),
        Task::pending(tx.clone().reserve_owned()),
        Task::pending(async { futures::SinkExt::send(&mut tx.clone().into_sink(), 1).await }),
    );
    assert_eq!(counts(tx.stats()), (4, 4, 0));

    let (tx, rx) = bounded(1);
    tx.try_send(0).unwrap();
    std::thread::scope(|scope| {
        let sender = scope.spawn(|| tx.send_blocking(1));
        while rx.stats().senders_waiting == 0 {
            std::thread::yield_now();
        }
        assert_eq!((rx.try_recv(), sender.join().unwrap()), (Ok(0), Ok(())));
    });
    assert_eq!(counts(tx.stats()), (0, 1, 0));
}

#[test]
fn a_rendezvous_counts_both_ends() {
    let (tx, rx) = cordless::rendezvous();
    tx.stats();
    let [first, second] = [1, 2].map(|message| Task::pending(tx.send(message)));
    let_the_clock_move();
    assert_eq!(counts(tx.stats()), (2, 2, 0));
    drop(second);
    let [served, _asleep] = [(); 2].map(|()| Task::pending(rx.recv()));
    assert_eq!((first.finish(), served.finish()), (Ok(()), Ok(1)));
    assert_eq!(counts(tx.stats()), (0, 2, 1));
    assert_ne!(tx.stats().backpressure, Duration::ZERO);
}

#[test]
fn a_receive_is_counted_while_it_sleeps() {
    on_every_kind!(|tx, rx| {
        let mut receive = Task::pending(rx.recv());
        assert!(receive.poll().is_pending());
        assert_eq!(counts(tx.stats()), (0, 0, 1));
        tx.try_send(1_u32).unwrap();
        assert!(receive.poll().is_ready());
        assert_eq!(counts(tx.stats()), (0, 0, 0));
    });

    let (tx, mut rx) = mpsc::unbounded_channel();
    let wait = Task::pending(rx.wait_for_len(2));
    tx.send(1).unwrap();
    assert_eq!(counts(tx.stats()), (0, 0, 1));
    tx.send(2).unwrap();
    assert_eq!((wait.finish(), counts(rx.stats())), (2, (0, 0, 0)));
}

#[test]
fn each_of_many_receives_is_counted_and_a_wait_for_the_close_is_not() {
    let (tx, rx) = cordless::unbounded();
    let _closed = Task::pending(rx.closed());
    let mut receives = Vec::from([(); 5].map(|()| Task::pending(rx.recv())));
    assert_eq!(counts(tx.stats()), (0, 0, 5));
    tx.try_send(1).unwrap();
    assert_eq!(receives.remove(0).finish(), Ok(1));
    while !receives.is_empty() {
        assert_eq!(counts(tx.stats()), (0, 0, receives.len()));
        receives.remove(0);
    }
    assert_eq!(counts(tx.stats()), (0, 0, 0));
}

#[cfg(feature = "tokio")]
#[test]
fn a_yield_for_the_budget_is_no_wait() {
    on_every_kind!(|tx, rx| {
        tx.stats();
        let (mut send, mut receive) = (Task::new(tx.send(1_u32)), Task::new(rx.recv()));
        let both_yield = || send.poll().is_pending() && receive.poll().is_pending();
        assert!(crate::coop::with_budget(0, both_yield).0);
        let_the_clock_move();
        let stats = tx.stats();
        assert_eq!(
            (counts(stats), stats.backpressure),
            ((0, 0, 0), Duration::ZERO)
        );
    });
}

/// The bounds are readings of the clock from inside and outside the wait, so they hold at any speed.
#[test]
fn backpressure_is_the_time_in_which_any_sender_waits() {
    on_every_kind!(|tx, rx| {
        tx.try_send(0_u32).unwrap();
        for _ in 0..2 {
            let earlier = tx.stats().backpressure;
            let outside = Instant::now();
            let [first, second] = [1, 2].map(|message| Task::pending(tx.send(message)));
            let inside = Instant::now();
            let_the_clock_move();
            drop(first);
            let_the_clock_move();
            let least = inside.elapsed();
            let so_far = tx.stats().backpressure - earlier;
            assert!(rx.try_recv().is_ok() && second.finish().is_ok());
            let most = outside.elapsed();
            let_the_clock_move();
            let whole = tx.stats().backpressure - earlier;
            assert!([least, so_far, whole, most].is_sorted());
        }
    });
}

#[test]
fn backpressure_is_counted_from_the_first_look() {
    on_every_kind!(|tx, rx| {
        tx.try_send(0_u32).unwrap();
        let _send = Task::pending(tx.send(1));
        let_the_clock_move();
        let outside = Instant::now();
        let first = tx.stats().backpressure;
        let_the_clock_move();
        let second = rx.stats().backpressure;
        assert!(first < second && second <= outside.elapsed());
    });
}

#[test]
fn weak_handles_report_the_same_and_keep_nothing_open() {
    let (tx, rx) = bounded(1);
    let (weak_tx, weak_rx) = (tx.downgrade(), rx.downgrade());
    tx.try_send(0).unwrap();
    drop(Task::pending(tx.send(1)));
    assert_eq!([weak_tx.stats(), weak_rx.stats()], [tx.stats(); 2]);
    drop((tx, rx));
    for stats in [weak_tx.stats(), weak_rx.stats()] {
        assert_eq!(
            (stats.sent, stats.received, counts(stats)),
            (1, 1, (0, 1, 0))
        );
    }

    let (tx, rx) = mpsc::channel(1);
    let weak = tx.downgrade();
    tx.try_send(0).unwrap();
    drop(Task::pending(tx.send(1)));
    assert_eq!([weak.stats(), rx.stats()], [tx.stats(); 2]);
    drop(tx);
    assert_eq!((rx.is_closed(), counts(weak.stats())), (true, (0, 1, 0)));

    let (tx, rx) = mpsc::unbounded_channel();
    let weak = tx.downgrade();
    tx.send(0).unwrap();
    assert_eq!([weak.stats(), rx.stats()], [tx.stats(); 2]);
    drop(tx);
    assert_eq!((rx.is_closed(), weak.stats().sent), (true, 1));
}
