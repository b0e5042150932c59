//! The workloads that run as tokio tasks.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::Instant;

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

use crate::ends::OnTasks;
use crate::message::{Message, Tally, share};
use crate::stats::nanos_each;
use crate::workload::{CURRENT_THREAD, Shape, Workload};

/// The runtime with this many workers. It lasts as long as the process, so that it stays warm.
pub fn runtime(workers: usize) -> &'static Runtime {
    static RUNTIMES: Mutex<BTreeMap<usize, &Runtime>> = Mutex::new(BTreeMap::new());
    RUNTIMES.lock().unwrap().entry(workers).or_insert_with(|| {
        let runtime = match workers {
            CURRENT_THREAD => Builder::new_current_thread().build(),
            _ => Builder::new_multi_thread().worker_threads(workers).build(),
        };
        Box::leak(Box::new(runtime.unwrap()))
    })
}

/// Nanoseconds for each message, until the last of the tasks that `spawn` starts has finished.
pub fn time_tasks(workload: &Workload, spawn: impl FnOnce() -> Vec<JoinHandle<Tally>>) -> f64 {
    runtime(workload.workers).block_on(async {
        let start = Instant::now();
        let mut tally = Tally::default();
        for task in spawn() {
            tally = tally.merge(task.await.unwrap());
        }
        let elapsed = start.elapsed();
        tally.check(workload.messages);
        nanos_each(elapsed, workload.messages)
    })
}

/// `None` if the channel cannot run the workload.
pub fn run<C: OnTasks<M>, M: Message>(workload: &Workload) -> Option<f64> {
    let &Workload {
        shape,
        senders,
        receivers,
        capacity,
        messages,
        ..
    } = workload;
    match shape {
        _ if workload.bytes != size_of::<M>() => return None,
        Shape::PingPong => return Some(ping_pong::<C, M>(workload)),
        Shape::Tasks => {}
        _ => return None,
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
    Some(time_tasks(workload, || receiving.chain(sending).collect()))
}

fn ping_pong<C: OnTasks<M>, M: Message>(workload: &Workload) -> f64 {
    let (ping_tx, ping_rx) = C::open(1);
    let (pong_tx, pong_rx) = C::open(1);
    let (echo, serve) = (
        C::echo(pong_tx, ping_rx),
        C::serve(ping_tx, pong_rx, workload.messages),
    );
    time_tasks(workload, || vec![tokio::spawn(echo), tokio::spawn(serve)])
}
