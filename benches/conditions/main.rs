//! The channels away from `u64` at full load: other messages, one core, long runs, a steady
//! moderate rate, idleness, and making a channel.
//! A whole run rewrites its tables in the docs; arguments select experiments.

mod creation;
#[cfg(target_os = "linux")]
mod steady;
#[path = "../support/mod.rs"]
mod support;

use std::env;
use std::process::Command;

use support::contenders;
use support::message::Message;
use support::race::Race;
use support::report::Options;
use support::workload::{self, MESSAGES, Workload};

const ROUNDS: usize = 7;
/// Set in the copy of this program that runs under `taskset`.
const ON_ONE_CORE: &str = "CORDLESS_ON_ONE_CORE";

fn some_workloads(messages: u64) -> Vec<Workload> {
    let chosen = [
        "solo-burst",
        "threads-1p1c",
        "threads-4p4c",
        "tasks-1p1c",
        "tasks-4p1c",
        "tasks-4p4c",
    ];
    let all = workload::unbounded().into_iter();
    all.filter(|workload| chosen.contains(&&*workload.name))
        .map(|workload| workload.with_messages(messages))
        .collect()
}

fn race<M: Message>(options: &Options, name: &str, rounds: usize, workloads: Vec<Workload>) {
    Race::run(
        options,
        name,
        rounds,
        contenders::unbounded::<M>(),
        workloads,
    )
    .show(options, name);
}

/// A new process, because some peers count the cores once and remember.
fn rerun_on_one_core() {
    let mut command = Command::new("taskset");
    command
        .args(["-c", "0"])
        .arg(env::current_exe().unwrap())
        .args(env::args().skip(1));
    match command.env(ON_ONE_CORE, "1").status() {
        Ok(status) => assert!(status.success(), "the run on one core failed"),
        Err(error) => eprintln!("skipping the run on one core: cannot start taskset: {error}"),
    }
}

fn main() {
    let options = &Options::from_args();
    if env::var_os(ON_ONE_CORE).is_some() {
        let shorter = |workload: Workload| workload.clone().with_messages(workload.messages / 4);
        return race::<u64>(
            options,
            "one-core",
            ROUNDS,
            workload::unbounded().into_iter().map(shorter).collect(),
        );
    }
    race::<[u64; 8]>(options, "64-bytes", ROUNDS, some_workloads(MESSAGES / 2));
    race::<[u64; 128]>(options, "1-kib", ROUNDS, some_workloads(MESSAGES / 16));
    race::<Box<u64>>(options, "boxed", ROUNDS, some_workloads(MESSAGES / 2));
    race::<u64>(options, "long-run", 3, some_workloads(MESSAGES * 10));
    if !options.smoke {
        rerun_on_one_core();
    }
    #[cfg(target_os = "linux")]
    steady::compare(options);
    creation::compare(options);
}
