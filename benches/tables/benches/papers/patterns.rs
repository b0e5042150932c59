//! Giersch and Nolte's workloads, in which all threads do the same thing: bursts of
//! one operation, pairs, and random mixes.

use tables::options::Options;
use tables::table::Table;
use tables::turns::round_robin;

use crate::baselines::{Fifo, Handle, Kind, Sizing, Workload};
use crate::crew::{self, Span};
use crate::results::{self, Grid};
use crate::tally::Tally;

const UNIT: &str = "Million operations a second";

#[derive(Clone, Copy)]
enum Pattern {
    Enqueues,
    Dequeues,
    Pairs,
    Mix { enqueue_percent: u32 },
}

const PATTERNS: [(&str, Pattern); 6] = [
    ("enqueue-burst", Pattern::Enqueues),
    ("dequeue-burst", Pattern::Dequeues),
    ("pairs", Pattern::Pairs),
    (
        "mix-50",
        Pattern::Mix {
            enqueue_percent: 50,
        },
    ),
    (
        "mix-75",
        Pattern::Mix {
            enqueue_percent: 75,
        },
    ),
    (
        "mix-25",
        Pattern::Mix {
            enqueue_percent: 25,
        },
    ),
];

struct Run {
    pattern: Pattern,
    threads: usize,
    /// Over all threads. A dequeue that finds nothing counts too.
    operations: u64,
}

impl Run {
    /// Messages queued beforehand, so that a run of mostly dequeues never runs dry.
    fn backlog(&self) -> u64 {
        match self.pattern {
            Pattern::Dequeues => self.operations,
            Pattern::Mix { enqueue_percent } if enqueue_percent < 50 => self.operations / 4 * 3,
            _ => 0,
        }
    }

    /// One thread's part. Returns what it sent and what it received.
    fn work(&self, handle: &mut impl Handle, thread: u64) -> (Tally, Tally) {
        let (mut sent, mut received): (Tally, Tally) = Default::default();
        let share: u64 = self.operations / self.threads as u64;
        let steps: std::ops::Range<u64> = thread * share..(thread + 1) * share;
        match self.pattern {
            Pattern::Enqueues => steps.for_each(|step| sent.send(handle, step)),
            Pattern::Dequeues => steps.for_each(|_| received.receive(handle)),
            Pattern::Pairs => {
                for step in steps.step_by(2) {
                    sent.send(handle, step);
                    received.receive(handle);
                }
            }
            Pattern::Mix { enqueue_percent } => {
                let mut random: fastrand::Rng = fastrand::Rng::with_seed(thread);
                for step in steps {
                    if random.u32(0..100) < enqueue_percent {
                        sent.send(handle, step);
                    } else {
                        received.receive(handle);
                    }
                }
            }
        }
        (sent, received)
    }
}

impl Workload for Run {
    type Outcome = f64;

    fn run<Q: Fifo>(&self, id: &'static str) -> f64 {
        // No pattern holds more messages than it has operations, so no ring fills.
        let sizing: Sizing = Sizing::lossless(self.operations, self.operations as usize);
        let queue: Q = Q::create(Sizing {
            window: self.backlog() + self.operations,
            ..sizing
        });
        let mut backlog: Tally = Tally::default();
        let mut filler = queue.handle();
        (0..self.backlog()).for_each(|message| backlog.send(&mut filler, message));
        drop(filler);

        let (elapsed, tallies) = crew::run(self.threads, |index, line| {
            let mut handle = queue.handle();
            let mut tallies: (Tally, Tally) = Default::default();
            let span: Span = line.time(|| tallies = self.work(&mut handle, index as u64));
            (span, tallies)
        });

        let remainder: Tally = Tally::of_remainder(&mut queue.handle());
        let sent: Tally = tallies.iter().map(|own| own.0).chain([backlog]).sum();
        let received: Tally = tallies.iter().map(|own| own.1).chain([remainder]).sum();
        assert_eq!(received, sent, "{id}");
        crew::millions_per_second(self.operations, elapsed)
    }
}

pub fn run(options: &Options) {
    let operations: u64 = if options.smoke { 2048 } else { 1 << 19 };
    let rounds: usize = options.rounds(2);
    let mut all: Grid = Grid::default();
    for threads in [1, 2, 16] {
        let kinds: Vec<Kind> = Kind::allowing(threads);
        for (name, pattern) in PATTERNS {
            if !options.begins(&format!("patterns/{threads}/{name}")) {
                continue;
            }
            let run: Run = Run {
                pattern,
                threads,
                operations,
            };
            let medians: Vec<f64> = round_robin(rounds, kinds.len(), |turn| kinds[turn].run(&run));
            all.row(&format!("{name}, {threads}"), &kinds, medians);
        }
    }
    if !all.is_empty() {
        let table: Table = all.table("pattern, threads", 1, &[Kind::Loo]);
        results::show(options, "papers-patterns", UNIT, &table);
    }
}
