//! The heap that a queue holds while a large backlog drains.
//!
//! One thread does it all, so the figures are the same in every run.

use tables::options::Options;

use crate::baselines::{Fifo, Kind, Sizing, Workload};
use crate::meter::{self, Gauge};
use crate::results::{self, Grid};
use crate::tally::Tally;

const PERCENT_LEFT: [u64; 7] = [100, 75, 50, 25, 10, 1, 0];

struct Drain {
    backlog: u64,
}

impl Workload for Drain {
    /// KiB held when new, at each of `PERCENT_LEFT`, and after a trickle.
    type Outcome = Vec<f64>;

    fn run<Q: Fifo>(&self, id: &'static str) -> Vec<f64> {
        let mut held: Vec<f64> = Vec::with_capacity(PERCENT_LEFT.len() + 2);
        let (mut sent, mut received): (Tally, Tally) = Default::default();
        let gauge: Gauge = Gauge::zeroed();
        meter::counted(|| {
            let queue: Q = Q::create(Sizing {
                ring_capacity: self.backlog as usize,
                window: meter::WINDOW,
                pooled_nodes: 0,
            });
            let mut handle = queue.handle();
            held.push(gauge.kibibytes());
            (0..self.backlog).for_each(|message| sent.send(&mut handle, message));
            for percent in PERCENT_LEFT {
                let drained: u64 = self.backlog - self.backlog * percent / 100;
                (received.count..drained).for_each(|_| received.receive(&mut handle));
                held.push(gauge.kibibytes());
            }
            // Some queues give memory back only in later operations.
            for message in 0..self.backlog / 8 {
                sent.send(&mut handle, message);
                received.receive(&mut handle);
            }
            held.push(gauge.kibibytes());
        });
        assert_eq!(received, sent, "{id}");
        assert_eq!(gauge.kibibytes(), 0.0, "{id} leaked");
        held
    }
}

pub fn run(options: &Options) {
    if !options.begins("memory/drain") {
        return;
    }
    let backlog: u64 = if options.smoke { 2048 } else { 1 << 21 };
    let held: [Vec<f64>; Kind::ALL.len()] = Kind::ALL.map(|kind| kind.run(&Drain { backlog }));

    let mut moments: Vec<String> = vec!["new".to_string()];
    moments.extend(PERCENT_LEFT.map(|percent| format!("{percent}% left")));
    moments.push("after a trickle".to_string());
    let mut grid: Grid = Grid::default();
    for (index, moment) in moments.iter().enumerate() {
        grid.row(moment, &Kind::ALL, held.iter().map(|own| own[index]));
    }
    let name: &str = "papers-memory-drain";
    results::show(options, name, "KiB of heap", &grid.table("backlog", 1, &[]));
}
