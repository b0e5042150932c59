//! Throughput from one producer and one consumer up to 64 of each.

use tables::options::Options;
use tables::table::Table;
use tables::turns::round_robin;

use crate::baselines::Kind;
use crate::results::{self, Grid};
use crate::stream::{self, Bare, Stream};

const RIVALS: [Kind; 4] = [Kind::CmpLinked, Kind::MsHazard, Kind::MsEpoch, Kind::Loo];
const UNIT: &str = "Million messages a second";

pub fn run(options: &Options) {
    let messages: u64 = if options.smoke { 2048 } else { 1 << 20 };
    let rounds: usize = options.rounds(3);
    let mut grid: Grid = Grid::default();
    for pairs in [1, 2, 4, 16, 64] {
        let case: String = stream::label(pairs);
        if !options.begins(&format!("throughput/{case}")) {
            continue;
        }
        let kinds: Vec<Kind> = Kind::allowing(pairs);
        let stream: Stream<Bare> = Stream {
            pairs,
            messages,
            new_probe: || Bare,
        };
        let medians: Vec<f64> = round_robin(rounds, kinds.len(), |turn| {
            kinds[turn].run(&stream).throughput
        });
        grid.row(&case, &kinds, medians);
    }
    if !grid.is_empty() {
        let table: Table = grid.table("threads", 1, &RIVALS);
        results::show(options, "papers-throughput", UNIT, &table);
    }
}
