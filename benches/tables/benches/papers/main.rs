//! The experiments of the source papers, on `cordless::Queue` and the baselines.

// What the experiments share.
mod baselines;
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

use tables::options::Options;

#[global_allocator]
static ALLOCATOR: meter::Metered = meter::Metered;

fn main() {
    let options: Options = Options::from_args();
    // The queues here are not channels, and they always run together.
    if options.all_cores || options.picks_channels() {
        return;
    }
    throughput::run(&options);
    latency::run(&options);
    load::run(&options);
    patterns::run(&options);
    drain::run(&options);
    #[cfg(unix)]
    stall::run(&options);
}
