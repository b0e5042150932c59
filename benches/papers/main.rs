//! The experiments of the source papers, on `cordless::Queue` and the baselines.
//!
//! `cargo bench --bench papers` runs them all and writes the tables and charts of
//! `docs/benchmarks.md`. With a filter, such as `-- throughput/4p4c`, it only prints.

#[path = "../baselines/mod.rs"]
mod baselines;
#[path = "../support/chart.rs"]
mod chart;
#[path = "../../tests/common/heap.rs"]
mod heap;
#[path = "../support/report.rs"]
mod report;

// What the experiments share.
mod crew;
#[cfg(unix)]
mod freeze;
mod meter;
mod results;
mod stream;
mod tally;

// The experiments.
mod drain;
mod latency;
mod load;
mod patterns;
#[cfg(unix)]
mod stall;
mod throughput;

use report::Options;

#[global_allocator]
static ALLOCATOR: meter::Metered = meter::Metered;

fn main() {
    let options: Options = Options::from_args();
    throughput::run(&options);
    latency::run(&options);
    load::run(&options);
    patterns::run(&options);
    drain::run(&options);
    #[cfg(unix)]
    stall::run(&options);
}
