//! The workloads that run as tokio tasks.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};
use tokio::task::{JoinHandle, yield_now};

use super::message::{Message, Tally, share};
use super::peers::OnTasks;
use super::workload::{Shape, Workload};

/// A sender on an unbounded channel never waits, so it yields after this many messages.
pub const YIELD_EVERY: u64 = 128;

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
    let receive = |mut rx| {
        tokio::spawn(async move {
            let mut tally = Tally::default();
            while let Some(message) = C::recv(&mut rx).await {
                tally.add(message);
            }
            tally
        })
    };
    let send = |(index, mut tx)| {
        tokio::spawn(async move {
            for number in share(index, senders, messages) {
                C::send(&mut tx, M::carrying(number)).await;
                if capacity.is_none() && number % YIELD_EVERY == YIELD_EVERY - 1 {
                    yield_now().await;
                }
            }
            Tally::default()
        })
    };
    Some(time_tasks(messages, || {
        rxs.into_iter()
            .map(receive)
            .chain(txs.into_iter().enumerate().map(send))
            .collect()
    }))
}

fn ping_pong<C: OnTasks<M>, M: Message>(round_trips: u64) -> Duration {
    let (mut ping_tx, mut ping_rx) = C::open(1);
    let (mut pong_tx, mut pong_rx) = C::open(1);
    let echo = async move {
        while let Some(message) = C::recv(&mut ping_rx).await {
            C::send(&mut pong_tx, message).await;
        }
        Tally::default()
    };
    let serve = async move {
        let mut tally = Tally::default();
        for number in 0..round_trips {
            C::send(&mut ping_tx, M::carrying(number)).await;
            tally.add(C::recv(&mut pong_rx).await.expect("an echo"));
        }
        tally
    };
    time_tasks(round_trips, || {
        vec![tokio::spawn(echo), tokio::spawn(serve)]
    })
}
