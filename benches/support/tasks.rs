//! The workloads that run as tokio tasks.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

use super::message::{Message, Tally, share};
use super::peers::OnTasks;
use super::workload::{Shape, Workload};

pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    Builder::new_multi_thread()
        .worker_threads(2)
        .build()
        .unwrap()
});

/// Times the tasks that `spawn` starts, until the last has finished.
pub fn time_tasks(messages: u64, spawn: impl FnOnce() -> Vec<JoinHandle<Tally>>) -> Duration {
    RUNTIME.block_on(async {
        let start = Instant::now();
        let mut tally = Tally::default();
        for task in spawn() {
            tally = tally.merge(task.await.unwrap());
        }
        let elapsed = start.elapsed();
        tally.check(messages);
        elapsed
    })
}

/// `None` if the channel cannot run the workload.
pub fn run<C: OnTasks<M>, M: Message>(workload: &Workload) -> Option<Duration> {
    let &Workload {
        shape,
        senders,
        receivers,
        capacity,
        messages,
        ..
    } = workload;
    if shape == Shape::PingPong {
        return Some(ping_pong::<C, M>(messages));
    }
    let (txs, rxs) = C::open_many(capacity.unwrap_or(0), senders, receivers)?;
    let receiving = rxs.into_iter().map(|rx| tokio::spawn(C::receive_all(rx)));
    let sending = txs.into_iter().enumerate().map(|(index, tx)| {
        tokio::spawn(C::send_all(
            tx,
            share(index, senders, messages),
            capacity.is_none(),
        ))
    });
    Some(time_tasks(messages, || receiving.chain(sending).collect()))
}

fn ping_pong<C: OnTasks<M>, M: Message>(round_trips: u64) -> Duration {
    let (ping_tx, ping_rx) = C::open(1);
    let (pong_tx, pong_rx) = C::open(1);
    let (echo, serve) = (
        C::echo(pong_tx, ping_rx),
        C::serve(ping_tx, pong_rx, round_trips),
    );
    time_tasks(round_trips, || {
        vec![tokio::spawn(echo), tokio::spawn(serve)]
    })
}
