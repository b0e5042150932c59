//! Batches of 64 at both ends of the root channel, beside single calls.
//! On tasks, both kinds of sender yield after 128 calls: the batched one by the coop budget.

use std::time::Duration;

use cordless::{Receiver, Sender};
use futures::executor::block_on;

use crate::support::contenders;
use crate::support::message::{Tally, share};

use crate::support::race::{ROUNDS, SMOKE_MESSAGES, figure, nanos_each, rounds, show};
use crate::support::report::{Options, Table, round_robin};
use crate::support::tasks::time_tasks;
use crate::support::threads::{Job, time_jobs};
use crate::support::workload::{Shape, Workload};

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

fn run_batched(workload: &Workload) -> Duration {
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
    if on_threads {
        let receiving = receiving.map(|work| Box::new(|| block_on(work)) as Job<'_>);
        let sending = sending.map(|work| Box::new(|| block_on(work)) as Job<'_>);
        time_jobs(receiving.chain(sending).collect(), messages)
    } else {
        time_tasks(messages, || {
            receiving
                .map(tokio::spawn)
                .chain(sending.map(tokio::spawn))
                .collect()
        })
    }
}

pub fn compare(options: &Options) {
    let mut workloads = vec![
        Workload::new("threads-1p1c", Shape::Threads, 1, 1),
        Workload::new("threads-4p4c", Shape::Threads, 4, 4),
        Workload::new("tasks-1p1c", Shape::Tasks, 1, 1),
        Workload::new("tasks-4p4c", Shape::Tasks, 4, 4),
        Workload::new("cap1024-tasks-4p1c", Shape::Tasks, 4, 1).with_capacity(1024),
    ];
    workloads.retain(|workload| options.selects(&format!("batches/{}", workload.name)));
    if workloads.is_empty() {
        return;
    }
    let mut table = Table::new(&["workload", "single calls", "batches of 64", "gain"]);
    for mut workload in workloads {
        eprintln!("batches/{}", workload.name);
        if options.smoke {
            workload.messages = SMOKE_MESSAGES;
        }
        let root = match workload.capacity {
            None => contenders::unbounded::<u64>()[0],
            Some(_) => contenders::bounded::<u64>()[0],
        };
        let times = round_robin(rounds(options, ROUNDS), 2, |index| {
            let elapsed = if index == 0 {
                root.run(&workload).unwrap()
            } else {
                run_batched(&workload)
            };
            nanos_each(elapsed, workload.messages)
        });
        table.row(vec![
            workload.name,
            figure(times[0]),
            figure(times[1]),
            format!("{:.2}x", times[0] / times[1]),
        ]);
    }
    show(options, "batches", &table);
}
