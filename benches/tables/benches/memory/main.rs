//! The bytes of one channel: its live heap, by a counting allocator, and both of its handles.

mod histories;
#[path = "../peers/mod.rs"]
mod peers;

use histories::{History, bytes_after};
use peers::*;
use tables::heap;
use tables::options::Options;
use tables::pages::Page;
use tables::report;
use tables::table::{Table, figure};
use tables::turns::take_turns;
use workloads::channels::{BoundedMpsc, BoundedRoot, Mpsc, Root};
use workloads::message::Message;
use workloads::ours::{MPSC, ROOT};
use workloads::tokio_channels::{BoundedTokio, Tokio};

#[global_allocator]
static ALLOCATOR: heap::Counting = heap::Counting;

const NAMES: [&str; 7] = [
    ROOT,
    MPSC,
    "tokio",
    "async-channel",
    "flume",
    "kanal",
    "crossfire",
];

/// A measurement for each channel of `NAMES`.
type Channels = [fn(History) -> f64; 7];

fn bounded<M: Message>() -> Channels {
    [
        bytes_after::<BoundedRoot, M>,
        bytes_after::<BoundedMpsc, M>,
        bytes_after::<BoundedTokio, M>,
        bytes_after::<BoundedAsyncChannel, M>,
        bytes_after::<BoundedFlume, M>,
        bytes_after::<BoundedKanal, M>,
        bytes_after::<BoundedFireTasks, M>,
    ]
}

fn unbounded() -> Channels {
    [
        bytes_after::<Root, u64>,
        bytes_after::<Mpsc, u64>,
        bytes_after::<Tokio, u64>,
        bytes_after::<AsyncChannel, u64>,
        bytes_after::<Flume, u64>,
        bytes_after::<Kanal, u64>,
        bytes_after::<FireMpscTasks, u64>,
    ]
}

fn main() {
    let options: &Options = &Options::from_args();
    if options.all_cores {
        return;
    }
    peers::prepare();
    let (small, medium, large) = (
        bounded::<u64>(),
        bounded::<[u64; 8]>(),
        bounded::<[u64; 32]>(),
    );
    let rows: [(&str, History, Channels); 14] = [
        ("one-8b", History::Trickle(1), small),
        ("one-64b", History::Trickle(1), medium),
        ("one-256b", History::Trickle(1), large),
        ("trickle-8b", History::Trickle(10_000), small),
        ("trickle-64b", History::Trickle(10_000), medium),
        ("trickle-256b", History::Trickle(10_000), large),
        ("burst-1k-256b", History::Burst(1000), large),
        ("burst-100k-256b", History::Burst(100_000), large),
        ("burst-1m-8b", History::Burst(1 << 20), small),
        ("unbounded-one-8b", History::Trickle(1), unbounded()),
        (
            "unbounded-trickle-8b",
            History::Trickle(10_000),
            unbounded(),
        ),
        (
            "unbounded-burst-10m-8b",
            History::Burst(10_000_000),
            unbounded(),
        ),
        (
            "unbounded-contended-8b",
            History::Contended(50),
            unbounded(),
        ),
        (
            "unbounded-each-queued-8b",
            History::Backlog(1_000_000),
            unbounded(),
        ),
    ];
    if !options.includes_any("memory", &NAMES) {
        return;
    }
    let columns: Vec<usize> = (0..NAMES.len())
        .filter(|&column| options.includes(NAMES[column]))
        .collect();
    let mut header: Vec<&str> = vec!["history"];
    header.extend(columns.iter().map(|&column| NAMES[column]));
    let mut table = Table::new(&header);
    for (name, history, channels) in rows {
        if options.begins(&format!("memory/{name}")) {
            let history: History = if options.smoke {
                history.tiny()
            } else {
                history
            };
            // Every other history leaves the same bytes in each run.
            let runs: usize = if matches!(history, History::Contended(_)) {
                options.runs
            } else {
                1
            };
            let bytes: Vec<f64> = take_turns(0..runs, columns.len(), |turn| {
                channels[columns[turn]](history)
            });
            let figures = bytes.into_iter().map(figure);
            table.row([name.to_owned()].into_iter().chain(figures).collect());
        }
    }
    if !table.is_empty() {
        report::show(
            options,
            Page::Benchmarks,
            "memory",
            "Bytes of heap and handles",
            &table,
        );
    }
}
