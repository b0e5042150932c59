//! Throughput beside the peers, in turns, so that the ratios of one run mean something.
//! A whole run rewrites its tables and charts in the docs; arguments select workloads.

mod batches;
mod ring;
#[path = "../support/mod.rs"]
mod support;

use support::contenders;
use support::race::{ROUNDS, Race};
use support::report::Options;
use support::workload::{self, Shape};

/// These runs are so short that a few rounds can all fall within one disturbance of the host.
const UNBOUNDED_ROUNDS: usize = 41;

fn main() {
    let options = &Options::from_args();

    let race = Race::run(
        options,
        "unbounded",
        UNBOUNDED_ROUNDS,
        contenders::unbounded::<u64>(),
        workload::unbounded(),
    );
    race.show(options, "unbounded");
    race.draw(
        options,
        "unbounded",
        "Unbounded channels, u64 messages (higher is better)",
    );

    let on_tasks = workload::bounded(Shape::Tasks, &[1, 4, 64]);
    let race = Race::run(
        options,
        "bounded-tasks",
        ROUNDS,
        contenders::bounded::<u64>(),
        on_tasks,
    );
    race.show(options, "bounded");
    race.draw(
        options,
        "bounded",
        "Bounded channels on tokio tasks (higher is better)",
    );

    let on_threads = workload::bounded(Shape::Threads, &[1, 4]);
    Race::run(
        options,
        "bounded-threads",
        5,
        contenders::bounded::<u64>(),
        on_threads,
    )
    .show(options, "bounded-threads");

    batches::compare(options);
    ring::compare(options);
}
