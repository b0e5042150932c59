//! Latency and CPU time at a steady 100,000 messages a second, and CPU time while idle.
//!
//! The sender is a thread that spins on the clock between sends. Its spinning is left out of the
//! CPU time, and the time inside its sends is counted. Each end has a core of its own:
//! unpinned, a woken receiver is often put on the sender's core, and waits there for a time slice.

use std::hint::spin_loop;
use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use futures::executor::block_on;
use hdrhistogram::Histogram;
use tables::options::Options;
use tables::pages::Page;
use tables::report;
use tables::table::{Table, figure};
use tables::turns::round_robin;
use tokio::runtime::{Builder, Runtime};
use workloads::channels::{Mpsc, Root};
use workloads::cores::pin_to;
use workloads::cpu;
use workloads::ends::{OnTasks, OnThreads};
use workloads::stats::median;
use workloads::tokio_channels::Tokio;

use crate::peers::{FireMpscTasks, FireMpscThreads, Kanal};

const GAP: Duration = Duration::from_micros(10);
const MESSAGES: u32 = 5000;
const IDLE: Duration = Duration::from_millis(20);
const ROUNDS: usize = 5;

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    Builder::new_multi_thread()
        .worker_threads(1)
        .on_thread_start(|| pin_to(1))
        .build()
        .unwrap()
});

fn now() -> u64 {
    EPOCH.elapsed().as_nanos() as u64
}

struct Sample {
    latencies: Vec<u64>,
    busy_nanos_each: f64,
    idle_share: f64,
}

/// Sends at the steady rate, idles, and then drops `send` to end the receiver.
fn drive(messages: u32, mut send: impl FnMut(u64), join: impl FnOnce() -> Vec<u64>) -> Sample {
    // Lets the receiver start and fall asleep.
    thread::sleep(Duration::from_millis(2));
    let (start, cpu_before) = (Instant::now(), cpu::of_other_threads());
    let mut sending = 0;
    for number in 1..=messages {
        while start.elapsed() < GAP * number {
            spin_loop();
        }
        let sent_at = now();
        send(sent_at);
        sending += now() - sent_at;
    }
    thread::sleep(Duration::from_millis(2));
    let cpu_busy = cpu::of_other_threads();
    thread::sleep(IDLE);
    let idle = cpu::of_other_threads().saturating_sub(cpu_busy);
    drop(send);
    let latencies = join();
    assert_eq!(latencies.len(), messages as usize);
    let busy = cpu_busy.saturating_sub(cpu_before).as_nanos() as u64 + sending;
    Sample {
        latencies,
        busy_nanos_each: busy as f64 / f64::from(messages),
        idle_share: idle.as_secs_f64() / IDLE.as_secs_f64(),
    }
}

fn awaiting<C: OnTasks<u64>>(messages: u32) -> Sample {
    let (mut tx, mut rx) = C::open(0);
    let receiver = RUNTIME.spawn(async move {
        let mut latencies = Vec::with_capacity(messages as usize);
        while let Some(sent_at) = C::recv(&mut rx).await {
            latencies.push(now() - sent_at);
        }
        latencies
    });
    drive(
        messages,
        move |stamp| block_on(C::send(&mut tx, stamp)),
        || block_on(receiver).unwrap(),
    )
}

fn on_thread<C: OnThreads<u64>, const SPINS: bool>(messages: u32) -> Sample {
    let (mut tx, mut rx) = C::open(0);
    let receiver = thread::spawn(move || {
        pin_to(1);
        let mut latencies = Vec::with_capacity(messages as usize);
        while SPINS && latencies.len() < messages as usize {
            match C::try_recv(&mut rx) {
                Some(sent_at) => latencies.push(now() - sent_at),
                None => spin_loop(),
            }
        }
        while let Some(sent_at) = C::recv(&mut rx) {
            latencies.push(now() - sent_at);
        }
        latencies
    });
    drive(
        messages,
        move |stamp| C::send(&mut tx, stamp),
        || receiver.join().unwrap(),
    )
}

type Experiment = (&'static str, fn(u32) -> Sample);

fn on_threads<const SPINS: bool>() -> Vec<Experiment> {
    vec![
        ("cordless", on_thread::<Root, SPINS>),
        ("cordless mpsc", on_thread::<Mpsc, SPINS>),
        ("tokio", on_thread::<Tokio, SPINS>),
        ("kanal", on_thread::<Kanal, SPINS>),
        ("crossfire", on_thread::<FireMpscThreads, SPINS>),
    ]
}

pub fn compare(options: &Options) {
    let on_tasks: Vec<Experiment> = vec![
        ("cordless", awaiting::<Root>),
        ("cordless mpsc", awaiting::<Mpsc>),
        ("tokio", awaiting::<Tokio>),
        ("kanal", awaiting::<Kanal>),
        ("crossfire", awaiting::<FireMpscTasks>),
    ];
    let kinds = [
        ("await", on_tasks),
        ("blocking", on_threads::<false>()),
        ("spinning", on_threads::<true>()),
    ];
    if !options.begins("steady/all") {
        return;
    }
    let mut table = Table::new(&[
        "receiver",
        "channel",
        "p50 ns",
        "p99 ns",
        "p99.9 ns",
        "CPU ns a message",
        "idle CPU µs a second",
    ]);
    thread::scope(|scope| {
        scope.spawn(|| {
            pin_to(0);
            for (kind, mut experiments) in kinds {
                experiments.retain(|(name, _)| options.includes(name));
                measure(options, kind, &experiments, &mut table);
            }
        });
    });
    report::show(
        options,
        Page::Benchmarks,
        "steady",
        "Delay and CPU time",
        &table,
    );
}

/// Each figure is the median over the rounds, so that one stall of the host does not set a tail.
fn measure(options: &Options, kind: &str, experiments: &[Experiment], table: &mut Table) {
    let messages = if options.smoke { 100 } else { MESSAGES };
    let mut figures: Vec<[Vec<f64>; 5]> = vec![Default::default(); experiments.len()];
    round_robin(options.rounds(ROUNDS), experiments.len(), |index| {
        let sample = experiments[index].1(messages);
        let mut histogram = Histogram::<u64>::new(3).unwrap();
        sample
            .latencies
            .iter()
            .for_each(|&nanos| histogram.record(nanos).unwrap());
        let [p50, p99, p999] =
            [0.5, 0.99, 0.999].map(|quantile| histogram.value_at_quantile(quantile) as f64);
        let round = [
            p50,
            p99,
            p999,
            sample.busy_nanos_each,
            sample.idle_share * 1e6,
        ];
        figures[index]
            .iter_mut()
            .zip(round)
            .for_each(|(column, value)| column.push(value));
        p50
    });
    for ((name, _), columns) in experiments.iter().zip(&mut figures) {
        // The first round is the warm-up.
        let medians = columns
            .iter_mut()
            .map(|column| figure(median(&mut column[1..])));
        table.row(
            [kind.to_owned(), name.to_string()]
                .into_iter()
                .chain(medians)
                .collect(),
        );
    }
}
