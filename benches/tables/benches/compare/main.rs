//! Saturated loops beside the peers: senders and receivers that do nothing else.

mod batches;
#[path = "../peers/mod.rs"]
mod peers;

use peers::*;
use tables::options::Options;
use tables::race::{NANOS_EACH, Race};
use tables::results::Ratio;
use workloads::contender::Contender;
use workloads::ours::{ROOT, SPSC, UNSIGNALLED};
use workloads::tokio_channels::{BoundedTokio, Tokio};
use workloads::workload::{Shape, Workload};
use workloads::{catalog, cores, ours, saturating, tasks, threads};

fn saturated(name: &'static str, rounds: usize, workloads: Vec<Workload>) -> Race {
    let mut contenders: Vec<Contender> = ours::saturated();
    contenders.extend([
        saturating!("tokio", Tokio, Tokio, BoundedTokio, BoundedTokio),
        saturating!(
            "async-channel",
            AsyncChannel,
            AsyncChannel,
            BoundedAsyncChannel,
            BoundedAsyncChannel
        ),
        saturating!("flume", Flume, Flume, BoundedFlume, BoundedFlume),
        saturating!("kanal", Kanal, Kanal, BoundedKanal, BoundedKanal),
        saturating!(
            "crossfire",
            FireThreads,
            FireTasks,
            BoundedFireMpmcThreads,
            BoundedFireMpmcTasks
        ),
        saturating!(
            "crossfire mpsc",
            FireMpscThreads,
            FireMpscTasks,
            BoundedFireThreads,
            BoundedFireTasks
        ),
        Contender::new(
            "crossbeam",
            &[
                threads::run::<Crossbeam, u64>,
                threads::run::<Crossbeam, [u64; 8]>,
                threads::run::<Crossbeam, [u64; 128]>,
            ],
            &[threads::run::<BoundedCrossbeam, u64>],
        ),
        Contender::new("tachyonix", &[], &[tasks::run::<Tachyonix, u64>]),
    ]);
    Race {
        name,
        unit: NANOS_EACH,
        workloads,
        contenders,
        rounds,
        ratios: &[Ratio::TOKIO, Ratio::FASTEST],
        averaged: true,
    }
}

fn batches() -> Race {
    const BATCHED: &str = "cordless, batches of 64";
    const RATIOS: &[Ratio] = &[Ratio::between("gain", BATCHED, ROOT)];
    let mut contenders: Vec<Contender> = ours::saturated();
    contenders.retain(|who| who.name == ROOT);
    contenders.push(Contender::new(BATCHED, &[batches::run], &[batches::run]));
    Race {
        name: "batches",
        unit: NANOS_EACH,
        workloads: catalog::batches(),
        contenders,
        rounds: 5,
        ratios: RATIOS,
        averaged: false,
    }
}

fn spin_on_rtrb(workload: &Workload) -> Option<f64> {
    if workload.shape != Shape::Spinning {
        return None;
    }
    let (mut tx, mut rx) = rtrb::RingBuffer::new(workload.capacity?);
    Some(threads::spinning(
        workload.messages,
        move |number| tx.push(number).is_ok(),
        move || rx.pop().ok(),
    ))
}

fn ring() -> Race {
    const RATIOS: &[Ratio] = &[
        Ratio::between("spsc vs tokio", SPSC, "tokio"),
        Ratio::between("unsignalled vs rtrb", UNSIGNALLED, "rtrb"),
        Ratio::FASTEST,
    ];
    let mut contenders: Vec<Contender> = ours::ring();
    contenders.extend([
        Contender::new(
            "tokio",
            &[],
            &[
                threads::run::<BoundedTokio, u64>,
                tasks::run::<BoundedTokio, u64>,
            ],
        ),
        Contender::new(
            "crossfire spsc",
            &[],
            &[
                threads::run::<FireRingThreads, u64>,
                tasks::run::<FireRingTasks, u64>,
            ],
        ),
        Contender::new(
            "crossfire spsc, budgeted",
            &[],
            &[tasks::run::<FireRingBudgeted, u64>],
        ),
        Contender::new("rtrb", &[], &[spin_on_rtrb]),
    ]);
    Race {
        name: "ring",
        unit: NANOS_EACH,
        workloads: catalog::ring(),
        contenders,
        rounds: 5,
        ratios: RATIOS,
        averaged: false,
    }
}

fn main() {
    let options: &Options = &Options::from_args();
    peers::prepare();
    if options.all_cores {
        return saturated(
            "saturated-all-cores",
            5,
            catalog::saturated_on(cores::count()),
        )
        .run(options);
    }
    saturated("unbounded", 5, catalog::unbounded()).run(options);
    saturated("bounded-tasks", 5, catalog::bounded(Shape::Tasks)).run(options);
    saturated("bounded-threads", 3, catalog::bounded(Shape::Threads)).run(options);
    saturated("conditions", 5, catalog::conditions()).run(options);
    batches().run(options);
    ring().run(options);
}
