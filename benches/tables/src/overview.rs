//! The README's chart: `mpsc` against tokio.
//!
//! It is drawn from the published tables, so it agrees with them when only one was measured again.

use workloads::ours::{MPSC, RECV_BATCH};
use workloads::tokio_channels::CHUNKS_TIMEOUT;

use crate::chart::{self, Pair, Panel};
use crate::pages::Page;
use crate::results::{MEAN, Ratio};
use crate::table::Table;

/// `None` until every table that it needs has been published.
pub fn draw() -> Option<String> {
    let service: Panel = speed(
        "Service work",
        [
            ("service", "two workers"),
            ("service-one-worker", "one worker"),
        ],
    )?;
    let saturated: Panel = speed(
        "Saturated loops",
        [
            ("unbounded", "unbounded"),
            ("bounded-tasks", "bounded, on tasks"),
        ],
    )?;
    Some(chart::draw(
        [MPSC, "tokio mpsc"],
        &[service, saturated, batches()?, memory()?],
    ))
}

/// The mean of each of two tables, and the row of either in which cordless does worst.
fn speed(title: &'static str, tables: [(&str, &str); 2]) -> Option<Panel> {
    let pair = |label: String, ratio: f64| Pair {
        label,
        bars: [(ratio, format!("{ratio:.2}x")), (1.0, "1x".to_owned())],
    };
    let (mut pairs, mut rows): (Vec<Pair>, Vec<(String, f64)>) = Default::default();
    for (name, condition) in tables {
        let table: Table = Page::Benchmarks.table(name)?;
        let mut ratios: Vec<(&str, f64)> = table.numbers(Ratio::TOKIO.heading);
        let (_, mean) = ratios.pop().filter(|&(row, _)| row == MEAN)?;
        pairs.push(pair(
            format!("Mean of {} workloads, {condition}", ratios.len()),
            mean,
        ));
        rows.extend(ratios.iter().map(|&(row, ratio)| (row.to_owned(), ratio)));
    }
    let (row, ratio) = rows
        .into_iter()
        .min_by(|one, other| one.1.total_cmp(&other.1))?;
    pairs.push(pair(format!("The worst of them, {row}"), ratio));
    Some(Panel {
        title,
        unit: "Speed against tokio; longer is better",
        pairs,
    })
}

fn batches() -> Option<Panel> {
    let table: Table = Page::Benchmarks.table("batch")?;
    let rows = [
        (
            "paced-cpu",
            "Receiver's CPU time at 50,000 messages a second",
        ),
        ("saturated", "Time on a saturated stream"),
    ];
    Some(Panel {
        title: "Batches: recv_batch and chunks_timeout",
        unit: "For each message; shorter is better",
        pairs: figures(&table, &rows, [RECV_BATCH, CHUNKS_TIMEOUT], |nanos| {
            format!("{nanos:.0} ns")
        })?,
    })
}

fn memory() -> Option<Panel> {
    let table: Table = Page::Benchmarks.table("memory")?;
    let rows = [
        ("trickle-8b", "After a trickle of 8-byte messages"),
        ("trickle-64b", "After a trickle of 64-byte messages"),
        ("trickle-256b", "After a trickle of 256-byte messages"),
    ];
    Some(Panel {
        title: "Memory for each connection",
        unit: "Size of an idle channel; shorter is better",
        pairs: figures(&table, &rows, [MPSC, "tokio"], |bytes| {
            format!("{:.1} KiB", bytes / 1024.0)
        })?,
    })
}

/// The figures of two columns in each of `rows`, which are given by name and label.
fn figures(
    table: &Table,
    rows: &[(&str, &str)],
    columns: [&str; 2],
    caption: fn(f64) -> String,
) -> Option<Vec<Pair>> {
    let pair = |&(row, label): &(&str, &str)| -> Option<Pair> {
        let bar = |column: &str| -> Option<(f64, String)> {
            let (_, figure) = table
                .numbers(column)
                .into_iter()
                .find(|&(own, _)| own == row)?;
            Some((figure, caption(figure)))
        };
        Some(Pair {
            label: label.to_owned(),
            bars: [bar(columns[0])?, bar(columns[1])?],
        })
    };
    rows.iter().map(pair).collect()
}
