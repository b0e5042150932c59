//! The cost of making a channel and dropping it.

use std::hint::black_box;
use std::time::Instant;

use crate::support::peers::*;
use crate::support::race::{ROUNDS, figure, nanos_each, rounds, show};
use crate::support::report::{Options, Table, round_robin};

const CHANNELS: u64 = 20_000;
const CAPACITY: usize = 1024;

fn time<C: OnThreads<u64>>(used: bool) -> f64 {
    let start = Instant::now();
    for number in 0..CHANNELS {
        let (mut tx, mut rx) = black_box(C::open(CAPACITY));
        if used {
            C::send(&mut tx, number);
            assert_eq!(C::try_recv(&mut rx), Some(number));
        }
    }
    nanos_each(start.elapsed(), CHANNELS)
}

pub fn compare(options: &Options) {
    if !options.selects("creation") {
        return;
    }
    type Timer = fn(bool) -> f64;
    let channels: [(&str, Timer, Timer); 8] = [
        ("cordless", time::<Root>, time::<BoundedRoot>),
        ("cordless mpsc", time::<Mpsc>, time::<BoundedMpsc>),
        ("tokio", time::<Tokio>, time::<BoundedTokio>),
        (
            "async-channel",
            time::<AsyncChannel>,
            time::<BoundedAsyncChannel>,
        ),
        ("flume", time::<Flume>, time::<BoundedFlume>),
        ("kanal", time::<Kanal>, time::<BoundedKanal>),
        (
            "crossfire mpsc",
            time::<FireMpscThreads>,
            time::<BoundedFireThreads>,
        ),
        ("crossbeam", time::<Crossbeam>, time::<BoundedCrossbeam>),
    ];
    eprintln!("creation");
    let times = round_robin(rounds(options, ROUNDS), channels.len() * 3, |index| {
        let (_, unbounded, bounded) = channels[index / 3];
        match index % 3 {
            0 => unbounded(false),
            1 => unbounded(true),
            _ => bounded(true),
        }
    });
    let mut table = Table::new(&[
        "channel",
        "unused",
        "one message",
        "capacity 1,024, one message",
    ]);
    for ((name, ..), times) in channels.iter().zip(times.chunks(3)) {
        table.row(
            [name.to_string()]
                .into_iter()
                .chain(times.iter().copied().map(figure))
                .collect(),
        );
    }
    show(options, "creation", &table);
}
