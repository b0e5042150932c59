//! The rows of each table.

use crate::message::Request;
use crate::workload::{MESSAGES, Shape, Workload};

const SERVICE_MESSAGES: u64 = 1 << 17;

fn service(name: &str, shape: Shape, senders: usize, receivers: usize) -> Workload {
    Workload::new(name, shape, senders, receivers)
        .with_messages(SERVICE_MESSAGES)
        .with_bytes(size_of::<Request>())
}

fn actor(clients: usize) -> Workload {
    service(&format!("actor-{clients}"), Shape::Actor, clients, 1).with_capacity(32)
}

fn funnel(senders: usize, capacity: usize) -> Workload {
    service(
        &format!("funnel-{senders}-cap{capacity}"),
        Shape::Tasks,
        senders,
        1,
    )
    .with_capacity(capacity)
}

fn fanout(channels: usize) -> Workload {
    service(&format!("fanout-{channels}"), Shape::Fanout, 1, channels).with_capacity(32)
}

fn per_request(tasks: usize) -> Workload {
    service("per-request", Shape::PerRequest, tasks, tasks).with_capacity(16)
}

fn pool(workers: usize) -> Workload {
    service(&format!("pool-{workers}"), Shape::Pool, 1, workers).with_capacity(256)
}

/// What channels do in a service, on a runtime with this many workers.
pub fn services(workers: usize) -> Vec<Workload> {
    let all = [
        actor(1),
        actor(16),
        actor(512),
        funnel(8, 32),
        funnel(64, 32),
        funnel(512, 32),
        funnel(512, 4096),
        fanout(128),
        fanout(8192),
        per_request(16),
        pool(8),
        pool(256),
        service("pipeline-3", Shape::Pipeline, 1, 1).with_capacity(32),
        service("select-8", Shape::Select, 8, 1).with_capacity(32),
        service("batching-8", Shape::Batching, 8, 1).with_capacity(256),
        service("mailbox-16", Shape::Actor, 16, 1),
    ];
    all.map(|workload| workload.with_workers(workers)).into()
}

/// The largest service workloads and a burst, each followed by one of ten times the size.
pub fn scale() -> Vec<Workload> {
    let pairs = [
        [fanout(8192), fanout(81_920)],
        [funnel(512, 32), funnel(5120, 32)],
        [actor(512), actor(5120)],
        [pool(256), pool(2560)],
    ];
    let mut all: Vec<Workload> = Vec::new();
    for [usual, tenfold] in pairs {
        // Each task moves as many messages as before, so that its start weighs no more.
        all.extend([usual, tenfold.with_messages(10 * SERVICE_MESSAGES)]);
    }
    for (kind, shape) in [
        ("burst", Shape::Burst),
        ("longest-send", Shape::LongestSend),
    ] {
        all.extend([1, 10].map(|millions| {
            Workload::new(&format!("{kind}-{millions}m"), shape, 1, 1)
                .with_messages(millions * 1_000_000)
        }));
    }
    all
}

/// Short-lived channels, chance collisions, and life beside busy threads and timers.
pub fn latency() -> Vec<Workload> {
    let creation: Workload = service("make-one-drop", Shape::Creation, 1, 1);
    let mut all: Vec<Workload> = vec![
        creation.clone(),
        creation.with_capacity(16).with_prefix("cap16"),
    ];
    for percentile in [50, 99] {
        let name: String = format!("collision-p{percentile}");
        let collision =
            Workload::new(&name, Shape::Collision { percentile }, 2, 2).with_messages(30_000);
        all.extend([
            collision.clone(),
            collision.with_capacity(1024).with_prefix("cap1024"),
        ]);
    }
    for (name, cores) in [
        ("busy-round-trip-2-cores", 2),
        ("busy-round-trip-1-core", 1),
    ] {
        all.push(
            Workload::new(name, Shape::BesideBusyThreads, 1, 1)
                .with_capacity(16)
                .with_cores(cores),
        );
    }
    all.push(Workload::new("messages-in-1ms-sleep", Shape::Timer, 4, 1).with_capacity(1024));
    all
}

/// Single calls and short bursts, on one thread.
pub fn calls() -> Vec<Workload> {
    let bursts = |length: u64, bytes: usize, sleeps: bool| -> Workload {
        let suffix: &str = if sleeps { "-sleep" } else { "" };
        let name: String = format!("burst-{length}-{bytes}b{suffix}");
        Workload::new(&name, Shape::Bursts { length, sleeps }, 1, 1)
            .with_bytes(bytes)
            .with_messages(MESSAGES / 4)
    };
    let empty = Workload::new("try-recv-empty", Shape::Empty, 1, 1).with_messages(MESSAGES * 4);
    let full = Workload::new("try-send-full", Shape::Full, 1, 1).with_messages(MESSAGES * 4);
    vec![
        empty.clone(),
        capped(empty, 64),
        capped(full, 64),
        bursts(16, 512, true),
        bursts(128, 512, true),
        bursts(2048, 512, true),
        capped(bursts(32, 512, true), 64),
        capped(bursts(64, 2048, false), 64),
    ]
}

/// A receiver that wants batches, at an ordinary rate and on a saturated stream.
pub fn batch() -> Vec<Workload> {
    let paced: Workload = service("paced-cpu", Shape::Paced { rate: 50_000 }, 1, 1);
    vec![
        paced.with_capacity(1024).with_messages(10_240),
        service("saturated", Shape::Batching, 1, 1)
            .with_capacity(1024)
            .with_messages(MESSAGES),
    ]
}

/// A limit in bytes, with a receiver that takes one message or many at a time.
pub fn weighted() -> Vec<Workload> {
    let row = |(name, limit): (&str, usize)| {
        service(name, Shape::Weighted { limit }, 8, 1).with_capacity(256 * 1024)
    };
    [("recv", 1), ("recv-many-64", 64)].map(row).into()
}

fn saturated(shape: Shape, senders: usize, receivers: usize) -> Workload {
    let kind: &str = if shape == Shape::Tasks {
        "tasks"
    } else {
        "threads"
    };
    Workload::new(
        &format!("{kind}-{senders}p{receivers}c"),
        shape,
        senders,
        receivers,
    )
}

fn capped(workload: Workload, capacity: usize) -> Workload {
    workload
        .with_capacity(capacity)
        .with_prefix(&format!("cap{capacity}"))
}

fn solo_burst() -> Workload {
    Workload::new("solo-burst", Shape::Solo(4096), 1, 1)
}

pub fn unbounded() -> Vec<Workload> {
    let mut all: Vec<Workload> = vec![
        Workload::new("solo-pairs", Shape::Solo(1), 1, 1),
        solo_burst(),
        Workload::new("hot-1p1c", Shape::Hot, 1, 1),
    ];
    all.extend(
        [(1, 1), (4, 1), (4, 4), (64, 64)].map(|(txs, rxs)| saturated(Shape::Threads, txs, rxs)),
    );
    all.extend(
        [(1, 1), (4, 1), (64, 1), (4, 4), (64, 64)]
            .map(|(txs, rxs)| saturated(Shape::Tasks, txs, rxs)),
    );
    all.push(Workload::new("tasks-pingpong", Shape::PingPong, 1, 1).with_messages(MESSAGES / 8));
    all
}

/// Some of the unbounded rows with larger messages, and on one core.
pub fn conditions() -> Vec<Workload> {
    let rows = [
        solo_burst(),
        saturated(Shape::Threads, 1, 1),
        saturated(Shape::Threads, 4, 4),
        saturated(Shape::Tasks, 1, 1),
        saturated(Shape::Tasks, 4, 1),
    ];
    let sized = |prefix: &str, bytes: usize, messages: u64| {
        rows.clone().map(|row| {
            row.with_prefix(prefix)
                .with_bytes(bytes)
                .with_messages(messages)
        })
    };
    let one_core = sized("one-core", 8, MESSAGES / 4).map(|row| row.with_cores(1));
    // A single thread runs the same on one core as on two.
    [
        &sized("64b", 64, MESSAGES / 2),
        &sized("1kib", 1024, MESSAGES / 16),
        &one_core[1..],
    ]
    .concat()
}

/// Capacities 1, 64 and 1,024, with one receiver.
pub fn bounded(shape: Shape) -> Vec<Workload> {
    let sender_counts: &[usize] = if shape == Shape::Tasks {
        &[1, 4, 64]
    } else {
        &[1, 4]
    };
    let mut all: Vec<Workload> = Vec::new();
    for capacity in [1, 64, 1024] {
        // A switch between threads for every message takes microseconds.
        let messages: u64 = match (shape, capacity) {
            (Shape::Tasks, 1) | (Shape::Threads, 64..) => MESSAGES / 8,
            (Shape::Threads, _) => MESSAGES / 128,
            _ => MESSAGES / 2,
        };
        for &senders in sender_counts {
            all.push(capped(saturated(shape, senders, 1), capacity).with_messages(messages));
        }
    }
    all
}

pub fn batches() -> Vec<Workload> {
    vec![
        saturated(Shape::Threads, 1, 1),
        saturated(Shape::Threads, 4, 4),
        saturated(Shape::Tasks, 1, 1),
        saturated(Shape::Tasks, 4, 4),
        capped(saturated(Shape::Tasks, 4, 1), 1024),
    ]
}

pub fn ring() -> Vec<Workload> {
    let kinds = [
        ("threads", Shape::Threads, MESSAGES / 2),
        ("tasks", Shape::Tasks, MESSAGES / 2),
        ("spinning", Shape::Spinning, MESSAGES * 4),
    ];
    let rows = kinds.map(|(kind, shape, messages)| {
        [64, 1024, 65_536].map(|capacity| {
            capped(Workload::new(kind, shape, 1, 1), capacity).with_messages(messages)
        })
    });
    rows.concat()
}

/// Service work with a worker for each core, and enough tasks to keep them all busy.
pub fn services_on(cores: usize) -> Vec<Workload> {
    let all = [
        actor(8 * cores),
        funnel(4 * cores, 32),
        funnel(256 * cores, 4096),
        fanout(64 * cores),
        per_request(8 * cores),
        pool(4 * cores),
    ];
    let messages: u64 = SERVICE_MESSAGES.max(8192 * cores as u64);
    all.map(|workload| workload.with_workers(cores).with_messages(messages))
        .into()
}

/// Saturated loops with a thread or a task for each core.
pub fn saturated_on(cores: usize) -> Vec<Workload> {
    let half: usize = (cores / 2).max(1);
    let mut ends: Vec<(usize, usize)> = vec![((cores - 1).max(1), 1), (half, half)];
    ends.dedup();
    let mut all: Vec<Workload> = Vec::new();
    for shape in [Shape::Threads, Shape::Tasks] {
        for &(senders, receivers) in &ends {
            let workload: Workload = saturated(shape, senders, receivers).with_workers(cores);
            all.extend([workload.clone(), capped(workload, 1024)]);
        }
    }
    all
}
