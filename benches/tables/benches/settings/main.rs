//! cordless beside the peers when it promises only what they do, and at capacity 0.

mod channels;
#[path = "../peers/mod.rs"]
mod peers;

use channels::{BoundedUnbudgeted, Rendezvous, Unbudgeted, Unfair, UnfairUnbudgeted};
use peers::*;
use tables::options::Options;
use tables::race::{NANOS_EACH, Race};
use tables::results::Ratio;
use workloads::channels::{BoundedRoot, Root};
use workloads::contender::{Contender, Runner};
use workloads::ends::OnTasks;
use workloads::message::Request;
use workloads::ours::ROOT;
use workloads::workload::{Shape, Workload};
use workloads::{catalog, services, tasks, threads};

const UNFAIR: &str = "cordless unfair";
const RATIOS: &[Ratio] = &[
    Ratio::between("unfair vs async-channel", UNFAIR, "async-channel"),
    Ratio::between("unfair vs flume", UNFAIR, "flume"),
    Ratio::FASTEST,
];

/// The rows of other tables in which arrival order or the coop budget weighs most.
const ON_TASKS: [&str; 9] = [
    "actor-512",
    "funnel-8-cap32",
    "funnel-512-cap32",
    "pool-256",
    "cap1-tasks-4p1c",
    "cap64-tasks-64p1c",
    "cap1024-tasks-4p1c",
    "tasks-64p1c",
    "tasks-4p4c",
];

fn workloads() -> Vec<Workload> {
    let known: Vec<Workload> = [
        catalog::services(2),
        catalog::bounded(Shape::Tasks),
        catalog::unbounded(),
    ]
    .concat();
    let on_tasks = ON_TASKS.map(|name| {
        known
            .iter()
            .find(|row| row.name == name)
            .expect("a row of the catalog")
            .clone()
    });
    let rendezvous = [(1, 1), (4, 1), (4, 4)].map(|(senders, receivers)| {
        let name: String = format!("cap0-threads-{senders}p{receivers}c");
        // A switch between threads for every message takes microseconds.
        Workload::new(&name, Shape::Threads, senders, receivers)
            .with_capacity(0)
            .with_messages(4096)
    });
    on_tasks.into_iter().chain(rendezvous).collect()
}

fn bounded<C: OnTasks<Request> + OnTasks<u64>>() -> [Runner; 2] {
    [services::run::<C>, tasks::run::<C, u64>]
}

fn contenders() -> Vec<Contender> {
    // The only rows on threads are those of capacity 0, which async-channel and crossfire lack.
    vec![
        Contender::new(ROOT, &[tasks::run::<Root, u64>], &bounded::<BoundedRoot>())
            .and(&[], &[threads::run::<Rendezvous, u64>]),
        Contender::new(UNFAIR, &[], &bounded::<Unfair>()),
        Contender::new(
            "cordless unbudgeted",
            &[tasks::run::<Unbudgeted, u64>],
            &bounded::<BoundedUnbudgeted>(),
        ),
        Contender::new("cordless both", &[], &bounded::<UnfairUnbudgeted>()),
        Contender::new(
            "async-channel",
            &[tasks::run::<AsyncChannel, u64>],
            &bounded::<BoundedAsyncChannel>(),
        ),
        Contender::new(
            "flume",
            &[tasks::run::<Flume, u64>],
            &bounded::<BoundedFlume>(),
        )
        .and(&[], &[threads::run::<BoundedFlume, u64>]),
        Contender::new(
            "kanal",
            &[tasks::run::<Kanal, u64>],
            &bounded::<BoundedKanal>(),
        )
        .and(&[], &[threads::run::<BoundedKanal, u64>]),
        Contender::new(
            "crossfire",
            &[tasks::run::<FireTasks, u64>],
            &bounded::<BoundedFireMpmcTasks>(),
        ),
        Contender::new("crossbeam", &[], &[threads::run::<BoundedCrossbeam, u64>]),
    ]
}

fn main() {
    let options: &Options = &Options::from_args();
    if options.all_cores {
        return;
    }
    peers::prepare();
    let race = Race {
        name: "settings",
        unit: NANOS_EACH,
        workloads: workloads(),
        contenders: contenders(),
        rounds: 5,
        ratios: RATIOS,
        averaged: false,
    };
    race.run(options);
}
