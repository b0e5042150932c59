//! Batches of 64 at both ends of the root channel, beside single calls.
//! On tasks, both kinds of sender yield after 128 calls: the batched one by the coop budget.

use cordless::{Receiver, Sender};
use futures::executor::block_on;
use workloads::message::{Tally, share};
use workloads::tasks::time_tasks;
use workloads::threads::{Job, time_jobs};
use workloads::workload::{Shape, Workload};

const BATCH: usize = 64;

async fn send(tx: Sender<u64>, numbers: std::ops::Range<u64>) -> Tally {
    let mut batch = Vec::with_capacity(BATCH);
    for first in numbers.clone().step_by(BATCH) {
        batch.extend(first..numbers.end.min(first + BATCH as u64));
        tx.send_many(&mut batch).await.unwrap();
    }
    Tally::default()
}

async fn receive(rx: Receiver<u64>, blocking: bool) -> Tally {
    let (mut tally, mut batch) = (Tally::default(), Vec::with_capacity(BATCH));
    loop {
        let count = match blocking {
            true => rx.recv_many_blocking(&mut batch, BATCH),
            false => rx.recv_many(&mut batch, BATCH).await,
        };
        if count == 0 {
            return tally;
        }
        batch.drain(..).for_each(|number| tally.add(number));
    }
}

pub fn run(workload: &Workload) -> Option<f64> {
    let &Workload {
        shape,
        senders,
        receivers,
        capacity,
        messages,
        ..
    } = workload;
    let (tx, rx) = capacity.map_or_else(cordless::unbounded, cordless::bounded);
    let on_threads = shape == Shape::Threads;

    let receiving = vec![rx; receivers]
        .into_iter()
        .map(|rx| receive(rx, on_threads));
    let sending = vec![tx; senders].into_iter().enumerate();
    let sending = sending.map(|(index, tx)| send(tx, share(index, senders, messages)));
    Some(if on_threads {
        let receiving = receiving.map(|work| Box::new(|| block_on(work)) as Job<'_>);
        let sending = sending.map(|work| Box::new(|| block_on(work)) as Job<'_>);
        time_jobs(receiving.chain(sending).collect(), messages)
    } else {
        time_tasks(workload, || {
            receiving
                .map(tokio::spawn)
                .chain(sending.map(tokio::spawn))
                .collect()
        })
    })
}
