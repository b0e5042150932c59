//! Whole runs on tokio, on `futures::executor` and on plain threads, and tokio's own rules.

use std::thread;

use futures::executor::{LocalPool, block_on};
use futures::task::LocalSpawnExt;
use tokio::runtime::{Builder, Runtime};

use crate::kinds::*;

const EACH: u64 = if cfg!(miri) { 30 } else { 5000 };

/// As many senders and receivers as the kind allows, up to three of each.
fn ends(kind: Kind) -> (Vec<Tx<u64>>, Vec<Rx<u64>>) {
    let (tx, rx) = open(kind, 3);
    let senders = if MANY_SENDERS.contains(&kind) { 3 } else { 1 };
    let receivers = if MANY_RECEIVERS.contains(&kind) { 3 } else { 1 };
    (vec![tx; senders], vec![rx; receivers])
}

async fn send_all(mut tx: Tx<u64>) -> u64 {
    for message in 1..=EACH {
        tx.send(message).await.unwrap();
    }
    0
}

async fn sum_all(mut rx: Rx<u64>) -> u64 {
    let mut sum = 0;
    while let Some(message) = rx.recv().await {
        sum += message + rx.next().await.unwrap_or(0);
    }
    sum
}

type Work = std::pin::Pin<Box<dyn Future<Output = u64> + Send>>;

/// `run` drives all the futures to their ends, and adds up their outputs.
fn check_with(run: impl Fn(Vec<Work>) -> u64) {
    for kind in ALL {
        let (senders, receivers) = ends(kind);
        let expected = senders.len() as u64 * EACH * (EACH + 1) / 2;
        let receiving = receivers
            .into_iter()
            .map(|rx| Box::pin(sum_all(rx)) as Work);
        let sending = senders.into_iter().map(|tx| Box::pin(send_all(tx)) as Work);
        assert_eq!(
            run(receiving.chain(sending).collect()),
            expected,
            "{kind:?}"
        );
    }
}

fn single_threaded() -> Runtime {
    Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap()
}

#[test]
fn on_tokio() {
    for runtime in [
        single_threaded(),
        Builder::new_multi_thread()
            .worker_threads(2)
            .build()
            .unwrap(),
    ] {
        check_with(|work| {
            let tasks: Vec<_> = work.into_iter().map(|work| runtime.spawn(work)).collect();
            tasks
                .into_iter()
                .map(|task| runtime.block_on(task).unwrap())
                .sum()
        });
    }
}

#[test]
fn on_one_futures_executor() {
    check_with(|work| {
        let mut pool = LocalPool::new();
        let tasks: Vec<_> = work
            .into_iter()
            .map(|work| pool.spawner().spawn_local_with_handle(work).unwrap())
            .collect();
        tasks.into_iter().map(|task| pool.run_until(task)).sum()
    });
}

#[test]
fn on_a_futures_executor_for_each_thread() {
    check_with(|work| {
        let threads: Vec<_> = work
            .into_iter()
            .map(|work| thread::spawn(|| block_on(work)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .sum()
    });
}

#[test]
fn on_plain_threads() {
    for kind in ALL {
        let (senders, receivers) = ends(kind);
        let expected = senders.len() as u64 * EACH * (EACH + 1) / 2;
        thread::scope(|scope| {
            for mut tx in senders {
                scope.spawn(move || {
                    (1..=EACH).for_each(|message| tx.send_blocking(message).unwrap())
                });
            }
            let receive = |mut rx: Rx<u64>| {
                scope.spawn(move || std::iter::from_fn(|| rx.recv_blocking()).sum::<u64>())
            };
            let threads: Vec<_> = receivers.into_iter().map(receive).collect();
            assert_eq!(
                threads
                    .into_iter()
                    .map(|thread| thread.join().unwrap())
                    .sum::<u64>(),
                expected
            );
        });
    }
}

#[test]
fn a_thread_locals_destructor_may_block_and_wake() {
    struct Farewell(cordless::Receiver<u32>, cordless::Sender<u32>);

    impl Drop for Farewell {
        fn drop(&mut self) {
            assert!(
                self.0
                    .recv_timeout(std::time::Duration::from_millis(1))
                    .is_err()
            );
            self.1.try_send_many(&mut vec![1, 2]).unwrap();
        }
    }

    thread_local!(static FAREWELL: std::cell::OnceCell<Farewell> = const { std::cell::OnceCell::new() });
    let (tx, rx) = cordless::unbounded();
    let tasks = [(); 2].map(|()| crate::probe::Task::pending(rx.recv()));
    let (its_rx, its_tx) = (rx.clone(), tx.clone());
    let thread = thread::spawn(move || {
        FAREWELL.with(|farewell| _ = farewell.set(Farewell(its_rx.clone(), its_tx)));
        // Makes the channel's own local afterwards, so that it is destroyed first.
        assert!(
            its_rx
                .recv_timeout(std::time::Duration::from_millis(1))
                .is_err()
        );
    });
    thread.join().unwrap();
    assert_eq!(tasks.map(crate::probe::Task::finish), [Ok(1), Ok(2)]);
}

#[cfg(feature = "tokio")]
mod tokio_rules {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::time::Duration;

    use cordless::mpsc::{self, error::SendTimeoutError};

    use super::*;

    #[test]
    fn mpscs_blocking_calls_panic_only_where_tasks_are_driven() {
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .build()
            .unwrap();
        for (mut tx, mut rx) in each([Kind::Mpsc, Kind::MpscBounded], 8) {
            tx.put(1..=4);
            let panics = |call: &mut dyn FnMut()| {
                catch_unwind(AssertUnwindSafe(|| runtime.block_on(async { call() }))).is_err()
            };
            assert!(panics(&mut || _ = rx.recv_blocking()));
            assert!(panics(&mut || _ = rx.recv_many_blocking(&mut Vec::new(), 1)));
            assert_eq!(
                panics(&mut || _ = tx.send_blocking(5)),
                matches!(tx, Tx::MpscBounded(_))
            );

            assert_eq!(
                runtime.block_on(async { tokio::task::block_in_place(|| rx.recv_blocking()) }),
                Some(1)
            );
            let _entered = runtime.enter();
            assert_eq!(rx.recv_blocking(), Some(2));
            let blocking =
                runtime.spawn_blocking(move || (tx.send_blocking(6), rx.recv_blocking()));
            assert_eq!(runtime.block_on(blocking).unwrap(), (Ok(()), Some(3)));
        }
    }

    #[test]
    fn send_timeout_follows_tokios_clock_and_leaves_the_line() {
        single_threaded().block_on(async {
            let (tx, mut rx) = mpsc::channel(1);
            let hour = Duration::from_secs(3600);
            assert_eq!(tx.send_timeout(1, hour).await, Ok(()));
            assert_eq!(
                tx.send_timeout(2, hour).await,
                Err(SendTimeoutError::Timeout(2))
            );
            assert_eq!((rx.recv().await, tx.capacity()), (Some(1), 1));
            rx.close();
            assert_eq!(
                tx.send_timeout(3, hour).await,
                Err(SendTimeoutError::Closed(3))
            );
        });
    }
}
