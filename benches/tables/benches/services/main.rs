//! Service work beside the peers, and the delays that a program sees.

#[path = "../peers/mod.rs"]
mod peers;
#[cfg(target_os = "linux")]
mod steady;

use peers::*;
use tables::options::Options;
use tables::race::{NANOS_EACH, Race};
use tables::results::Ratio;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use workloads::contender::{Contender, Runner, calling, delaying, serving};
use workloads::latency::{burst, collision, timer};
use workloads::tokio_channels::{BoundedTokio, CHUNKS_TIMEOUT, Tokio};
use workloads::workload::Workload;
use workloads::{batch, catalog, cores, ours, services, weighted};

const RATIOS: &[Ratio] = &[Ratio::TOKIO, Ratio::ASYNC_CHANNEL, Ratio::FASTEST];

/// cordless, and the two channels that it is meant to replace.
fn closest() -> Vec<Contender> {
    let mut all: Vec<Contender> = ours::services();
    all.extend([
        serving::<Tokio, BoundedTokio>("tokio").and(&[burst::<Tokio>], &[]),
        serving::<AsyncChannel, BoundedAsyncChannel>("async-channel")
            .and(&[burst::<AsyncChannel>], &[]),
    ]);
    all
}

fn service(name: &'static str, workloads: Vec<Workload>) -> Race {
    let mut contenders: Vec<Contender> = closest();
    contenders.extend([
        serving::<Flume, BoundedFlume>("flume"),
        // No `select!`: a kanal receive that is dropped can lose its message.
        Contender::new(
            "kanal",
            &[services::actor::<Kanal>],
            &[
                services::run::<BoundedKanal>,
                services::batching::<BoundedKanal>,
            ],
        ),
        serving::<FireTasks, BoundedFireMpmcTasks>("crossfire"),
        serving::<FireMpscTasks, BoundedFireTasks>("crossfire mpsc"),
    ]);
    Race {
        name,
        unit: NANOS_EACH,
        workloads,
        contenders,
        rounds: 5,
        ratios: RATIOS,
        averaged: true,
    }
}

fn latency() -> Race {
    let mut contenders: Vec<Contender> = ours::latency();
    contenders.extend([
        delaying::<Tokio, BoundedTokio>("tokio").and(&[], &[timer::<BoundedTokio>]),
        delaying::<AsyncChannel, BoundedAsyncChannel>("async-channel")
            .and(&[], &[timer::<BoundedAsyncChannel>]),
        delaying::<Flume, BoundedFlume>("flume").and(&[], &[timer::<BoundedFlume>]),
        delaying::<Kanal, BoundedKanal>("kanal").and(&[], &[timer::<BoundedKanal>]),
        delaying::<FireMpscThreads, BoundedFireThreads>("crossfire").and(
            &[collision::<FireThreads>],
            &[
                collision::<BoundedFireMpmcThreads>,
                timer::<BoundedFireTasks>,
            ],
        ),
    ]);
    Race {
        name: "latency",
        unit: "Nanoseconds, except in the last row",
        workloads: catalog::latency(),
        contenders,
        rounds: 5,
        ratios: RATIOS,
        averaged: false,
    }
}

fn calls() -> Race {
    let mut contenders: Vec<Contender> = ours::calls();
    contenders.extend([
        calling::<Tokio, BoundedTokio>("tokio"),
        calling::<AsyncChannel, BoundedAsyncChannel>("async-channel"),
    ]);
    Race {
        name: "calls",
        unit: "Nanoseconds for each call, or for each message of a burst",
        workloads: catalog::calls(),
        contenders,
        rounds: 5,
        ratios: &RATIOS[..2],
        averaged: false,
    }
}

fn batch() -> Race {
    const RATIOS: &[Ratio] = &[
        Ratio::between("vs chunks_timeout", ours::RECV_BATCH, CHUNKS_TIMEOUT),
        Ratio::between("vs recv_many", ours::RECV_BATCH, ours::RECV_MANY),
    ];
    let mut contenders: Vec<Contender> = batch::ours();
    let chunked: Runner = |row| {
        batch::on_tokio(row, |rx| {
            ReceiverStream::new(rx).chunks_timeout(batch::LIMIT, batch::MAX_WAIT)
        })
    };
    contenders.push(Contender::new(CHUNKS_TIMEOUT, &[], &[chunked]));
    Race {
        name: "batch",
        unit: NANOS_EACH,
        workloads: catalog::batch(),
        contenders,
        rounds: 3,
        ratios: RATIOS,
        averaged: false,
    }
}

fn weighted() -> Race {
    const RATIOS: &[Ratio] = &[Ratio::between(
        "vs tokio",
        weighted::WEIGHTED,
        weighted::SEMAPHORE,
    )];
    Race {
        name: "weighted",
        unit: NANOS_EACH,
        workloads: catalog::weighted(),
        contenders: weighted::contenders(),
        rounds: 5,
        ratios: RATIOS,
        averaged: false,
    }
}

fn scale() -> Race {
    Race {
        name: "scale",
        unit: "Nanoseconds for each message, or for the longest send",
        workloads: catalog::scale(),
        contenders: closest(),
        rounds: 1,
        ratios: &RATIOS[..2],
        averaged: false,
    }
}

fn main() {
    let options: &Options = &Options::from_args();
    peers::prepare();
    if options.all_cores {
        return service("service-all-cores", catalog::services_on(cores::count())).run(options);
    }
    service("service", catalog::services(2)).run(options);
    service("service-one-worker", catalog::services(1)).run(options);
    batch().run(options);
    weighted().run(options);
    latency().run(options);
    calls().run(options);
    scale().run(options);
    #[cfg(target_os = "linux")]
    steady::compare(options);
}
