//! The share of its throughput that a queue keeps when its threads also compute and
//! churn the cache.
//!
//! The same work is a larger part of a faster queue's time, so the share alone
//! flatters slow queues. The throughput under load is reported beside it.

use std::hint::black_box;

use tables::options::Options;
use tables::turns::round_robin;
use workloads::stats::median;

use crate::baselines::Kind;
use crate::results::{self, Grid};
use crate::stream::{self, Bare, Probe, Stream};

/// 512 KiB for each thread, well past any first-level cache.
const SCRATCH_WORDS: usize = 1 << 16;
const STEPS_PER_MESSAGE: usize = 8;

/// After each message, a chain of multiplications that each update a random word.
struct Busywork {
    state: u64,
    scratch: Vec<u64>,
}

impl Busywork {
    fn new() -> Self {
        Self {
            state: 1,
            // Not zeroes, which would leave the page faults to the timed part.
            scratch: vec![1; SCRATCH_WORDS],
        }
    }
}

impl Probe for Busywork {
    #[inline]
    fn around(&mut self, call: impl FnOnce() -> bool) -> bool {
        let moved: bool = call();
        if moved {
            for _ in 0..STEPS_PER_MESSAGE {
                self.state = (self.state ^ (self.state >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                self.scratch[(self.state >> 40) as usize % SCRATCH_WORDS] ^= self.state;
            }
            black_box(&mut self.scratch);
        }
        moved
    }
}

pub fn run(options: &Options) {
    let messages: u64 = if options.smoke { 2048 } else { 1 << 19 };
    let rounds: usize = options.rounds(2);
    let mut shares: Grid = Grid::default();
    let mut throughputs: Grid = Grid::default();
    for pairs in [1, 4, 64] {
        let case: String = stream::label(pairs);
        if !options.begins(&format!("load/{case}")) {
            continue;
        }
        let kinds: Vec<Kind> = Kind::allowing(pairs);
        let bare: Stream<Bare> = Stream {
            pairs,
            messages,
            new_probe: || Bare,
        };
        let loaded: Stream<Busywork> = Stream {
            pairs,
            messages,
            new_probe: Busywork::new,
        };
        let mut under_load: Vec<Vec<f64>> = vec![Vec::new(); kinds.len()];
        // A share comes from two runs back to back, so the machine's drift cancels.
        let kept: Vec<f64> = round_robin(rounds, kinds.len(), |turn| {
            let unloaded: f64 = kinds[turn].run(&bare).throughput;
            let throughput: f64 = kinds[turn].run(&loaded).throughput;
            under_load[turn].push(throughput);
            100.0 * throughput / unloaded
        });
        shares.row(&case, &kinds, kept);
        let after_warm_up = under_load.iter_mut().map(|own| median(&mut own[1..]));
        throughputs.row(&case, &kinds, after_warm_up);
    }
    if shares.is_empty() {
        return;
    }
    let (kept, loaded) = (
        shares.table("threads", 0, &[]),
        throughputs.table("threads", 1, &[]),
    );
    results::show(
        options,
        "papers-load-kept",
        "Percent of the unloaded throughput",
        &kept,
    );
    results::show(
        options,
        "papers-load-throughput",
        "Million messages a second",
        &loaded,
    );
}
