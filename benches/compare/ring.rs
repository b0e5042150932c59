//! The SPSC ring: its waiting calls beside other channels', and its `try_` calls beside rtrb's.

use std::hint::{black_box, spin_loop};
use std::time::Duration;

use crate::support::contenders;
use crate::support::message::Tally;
use crate::support::race::{ROUNDS, Race, SMOKE_MESSAGES, nanos_each, rounds, show};
use crate::support::report::{Options, Table, round_robin};
use crate::support::threads::{spin_for, time_jobs};
use crate::support::workload::{MESSAGES, Shape, Workload};

const CAPACITIES: [usize; 3] = [64, 1024, 65_536];

/// Two threads that spin when the ring is full or empty.
fn spinning(
    messages: u64,
    try_send: impl FnMut(u64) -> bool + Send,
    try_recv: impl FnMut() -> Option<u64> + Send,
) -> Duration {
    // Each end goes on its own thread's stack: side by side on the heap they would share a line.
    let receive = move || spin_for(messages, black_box(try_recv));
    let send = move || {
        let mut try_send = black_box(try_send);
        for number in 0..messages {
            while !try_send(number) {
                spin_loop();
            }
        }
        Tally::default()
    };
    time_jobs(vec![Box::new(receive), Box::new(send)], messages)
}

fn spinning_with(contender: usize, capacity: usize, messages: u64) -> Duration {
    if contender == 0 {
        let (mut tx, mut rx) = rtrb::RingBuffer::new(capacity);
        return spinning(messages, move |n| tx.push(n).is_ok(), move || rx.pop().ok());
    }
    let (mut tx, mut rx) = cordless::spsc::channel(capacity);
    if contender == 1 {
        spinning(
            messages,
            move |n| tx.try_send_unsignalled(n).is_ok(),
            move || rx.try_recv_unsignalled().ok(),
        )
    } else {
        spinning(
            messages,
            move |n| tx.try_send(n).is_ok(),
            move || rx.try_recv().ok(),
        )
    }
}

pub fn compare(options: &Options) {
    let mut workloads = Vec::new();
    for (kind, shape) in [("threads", Shape::Threads), ("tasks", Shape::Tasks)] {
        for capacity in CAPACITIES {
            let workload = Workload::new(&format!("cap{capacity}-{kind}"), shape, 1, 1);
            workloads.push(workload.with_capacity(capacity).with_messages(MESSAGES / 2));
        }
    }
    Race::run(
        options,
        "ring",
        ROUNDS,
        contenders::rings::<u64>(),
        workloads,
    )
    .show(options, "ring-signalled");

    if !options.selects("ring/spinning") {
        return;
    }
    let messages = if options.smoke {
        SMOKE_MESSAGES
    } else {
        4 * MESSAGES
    };
    let header = [
        "capacity",
        "rtrb",
        "unsignalled",
        "signalled",
        "lead over rtrb",
        "lost to signalling",
    ];
    let mut table = Table::new(&header);
    for capacity in CAPACITIES {
        eprintln!("ring/spinning-cap{capacity}");
        let times = round_robin(rounds(options, 2 * ROUNDS), 3, |contender| {
            nanos_each(spinning_with(contender, capacity, messages), messages)
        });
        let mut cells = vec![capacity.to_string()];
        cells.extend(times.iter().map(|time| format!("{time:.2}")));
        cells.push(format!("{:.2}x", times[0] / times[1]));
        cells.push(format!("{:.0}%", 100.0 * (1.0 - times[1] / times[2])));
        table.row(cells);
    }
    show(options, "ring-spinning", &table);
}
