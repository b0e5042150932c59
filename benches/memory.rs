//! Live heap bytes of an unbounded channel of `u64`, by a counting allocator.
//! A run without arguments rewrites its table in the docs.

#[path = "../tests/common/heap.rs"]
mod heap;
mod support;

use std::thread;

use support::peers::*;
use support::race::show;
use support::report::{Options, Table};

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

const ROWS: [&str; 10] = [
    "new",
    "after one message",
    "after 100,000, one at a time",
    "per message, 1 million queued",
    "1 million drained",
    "then 100,000, one at a time",
    "10 million drained",
    "then 100,000, one at a time",
    "after 50 contended bursts",
    "after 500 contended bursts",
];

fn trickle<C: OnThreads<u64>>(tx: &mut C::Tx, rx: &mut C::Rx, messages: u64) {
    for number in 0..messages {
        C::send(tx, number);
        assert_eq!(C::try_recv(rx), Some(number));
    }
}

/// Four threads send at once while this one receives.
fn contended_burst<C: OnThreads<u64>>(tx: &C::Tx, rx: &mut C::Rx, each: u64) {
    let senders = [(); 4].map(|()| {
        let mut tx = C::clone_tx(tx).unwrap();
        thread::spawn(move || (0..each).for_each(|number| C::send(&mut tx, number)))
    });
    let sum: u64 = (0..4 * each).map(|_| C::recv(rx).unwrap()).sum();
    assert_eq!(sum, 2 * each * (each - 1));
    senders
        .into_iter()
        .for_each(|sender| sender.join().unwrap());
}

/// A figure for each of `ROWS`, with all counts divided by `scale`.
fn measure<C: OnThreads<u64>>(scale: u64) -> Vec<String> {
    let mut figures = Vec::with_capacity(ROWS.len());
    let before = heap::live_bytes();
    let held = || heap::live_bytes().saturating_sub(before) as f64;

    let (mut tx, mut rx) = C::open(0);
    figures.push(held());
    for messages in [1, 100_000 / scale] {
        trickle::<C>(&mut tx, &mut rx, messages);
        figures.push(held());
    }
    for millions in [1, 10] {
        let burst = millions * 1_000_000 / scale;
        (0..burst).for_each(|number| C::send(&mut tx, number));
        if millions == 1 {
            figures.push(held() / burst as f64);
        }
        (0..burst).for_each(|number| assert_eq!(C::try_recv(&mut rx), Some(number)));
        figures.push(held());
        trickle::<C>(&mut tx, &mut rx, 100_000 / scale);
        figures.push(held());
    }

    drop((tx, rx));
    let (tx, mut rx) = C::open(0);
    for bursts in [50_u64, 450] {
        (0..bursts.div_ceil(scale)).for_each(|_| contended_burst::<C>(&tx, &mut rx, 5000));
        figures.push(held());
    }
    let cell = |bytes: &f64| {
        if bytes.fract() == 0.0 {
            bytes.to_string()
        } else {
            format!("{bytes:.2}")
        }
    };
    figures.iter().map(cell).collect()
}

fn main() {
    let options = Options::from_args();
    let scale = if options.smoke { 100 } else { 1 };
    type Measure = fn(u64) -> Vec<String>;
    let channels: [(&str, Measure); 8] = [
        ("cordless", measure::<Root>),
        ("cordless mpsc", measure::<Mpsc>),
        ("tokio", measure::<Tokio>),
        ("async-channel", measure::<AsyncChannel>),
        ("flume", measure::<Flume>),
        ("kanal", measure::<Kanal>),
        ("crossfire", measure::<FireThreads>),
        ("crossbeam", measure::<Crossbeam>),
    ];
    let columns = channels.map(|(name, measure)| {
        eprintln!("memory/{name}");
        measure(scale)
    });
    let header: Vec<&str> = ["bytes"]
        .into_iter()
        .chain(channels.map(|(name, _)| name))
        .collect();
    let mut table = Table::new(&header);
    for (index, row) in ROWS.into_iter().enumerate() {
        table.row(
            [row.to_owned()]
                .into_iter()
                .chain(columns.iter().map(|column| column[index].clone()))
                .collect(),
        );
    }
    show(&options, "memory", &table);
}
