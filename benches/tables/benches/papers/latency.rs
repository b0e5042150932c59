//! How long one enqueue and one dequeue take.
//!
//! Every call that moves a message is a sample, preempted or not, and the rounds
//! after the warm-up are pooled. A call that finds the queue empty or full is not one.

use std::time::Instant;

use hdrhistogram::Histogram;

use tables::options::Options;
use tables::table::Table;
use tables::turns::round_robin;

use crate::baselines::Kind;
use crate::results;
use crate::stream::{self, Probe, Stream, Streamed};

const HEADER: [&str; 10] = [
    "threads",
    "queue",
    "enqueue mean",
    "p50",
    "p99",
    "p99.9",
    "dequeue mean",
    "p50",
    "p99",
    "p99.9",
];

/// Nanoseconds for each call.
struct Stopwatch(Histogram<u64>);

impl Stopwatch {
    /// Has room for a minute, so that recording never allocates.
    fn new() -> Self {
        Self(Histogram::new_with_max(60_000_000_000, 3).expect("the bounds are valid"))
    }

    fn absorb(&mut self, others: &[Self]) {
        for other in others {
            self.0.add(&other.0).expect("the bounds are the same");
        }
    }

    fn cells(&self) -> Vec<String> {
        let quantiles = [0.5, 0.99, 0.999].map(|share| self.0.value_at_quantile(share));
        let mut cells: Vec<String> = vec![format!("{:.0}", self.0.mean())];
        cells.extend(quantiles.iter().map(u64::to_string));
        cells
    }
}

impl Probe for Stopwatch {
    #[inline]
    fn around(&mut self, call: impl FnOnce() -> bool) -> bool {
        let start: Instant = Instant::now();
        let moved: bool = call();
        if moved {
            self.0.saturating_record(start.elapsed().as_nanos() as u64);
        }
        moved
    }
}

pub fn run(options: &Options) {
    let messages: u64 = if options.smoke { 2048 } else { 1 << 19 };
    let rounds: usize = options.rounds(1);
    let mut table: Table = Table::new(&HEADER);
    for pairs in [1, 4, 64] {
        let case: String = stream::label(pairs);
        if !options.begins(&format!("latency/{case}")) {
            continue;
        }
        let kinds: Vec<Kind> = Kind::allowing(pairs);
        let stream: Stream<Stopwatch> = Stream {
            pairs,
            messages,
            new_probe: Stopwatch::new,
        };
        let pooled: Vec<[Stopwatch; 2]> = measure(&kinds, &stream, rounds);
        for (kind, [enqueues, dequeues]) in kinds.iter().zip(&pooled) {
            let names: Vec<String> = vec![case.clone(), kind.id().to_string()];
            table.row([names, enqueues.cells(), dequeues.cells()].concat());
        }
    }
    if table.is_empty() {
        return;
    }

    // Every sample includes the cost of reading the clock, so show what that is.
    let mut clock: Stopwatch = Stopwatch::new();
    for _ in 0..messages {
        clock.around(|| true);
    }
    let names: Vec<String> = vec![String::new(), "(clock alone)".to_string()];
    table.row([names, clock.cells(), clock.cells()].concat());

    results::show(
        options,
        "papers-latency",
        "Nanoseconds for each call",
        &table,
    );
}

/// Each queue's enqueue and dequeue samples.
fn measure(kinds: &[Kind], stream: &Stream<Stopwatch>, rounds: usize) -> Vec<[Stopwatch; 2]> {
    let mut pooled: Vec<[Stopwatch; 2]> = Vec::new();
    pooled.resize_with(kinds.len(), || [Stopwatch::new(), Stopwatch::new()]);
    let mut warmed_up: Vec<bool> = vec![false; kinds.len()];
    round_robin(rounds, kinds.len(), |turn| {
        let streamed: Streamed<Stopwatch> = kinds[turn].run(stream);
        if std::mem::replace(&mut warmed_up[turn], true) {
            pooled[turn][0].absorb(&streamed.producers);
            pooled[turn][1].absorb(&streamed.consumers);
        }
        streamed.throughput
    });
    for samples in pooled.as_flattened() {
        assert_eq!(samples.0.len(), stream.messages * rounds as u64);
    }
    pooled
}
