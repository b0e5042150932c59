//! The main workloads under criterion, cordless beside tokio. A name is `TABLE/ROW/CHANNEL`.

use std::env;
use std::time::Duration;

use criterion::{Bencher, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::ReceiverStream;
use workloads::contender::{Contender, Runner, calling, serving};
use workloads::tokio_channels::{BoundedTokio, CHUNKS_TIMEOUT, Tokio};
use workloads::workload::{Shape, Workload};
use workloads::{batch, catalog, ours, saturating, weighted};

const TOKIO: &str = "tokio";

fn service(criterion: &mut Criterion) {
    let mut contenders: Vec<Contender> = ours::services();
    contenders.push(serving::<Tokio, BoundedTokio>(TOKIO));
    compare(criterion, "service", catalog::services(2), &contenders);
}

fn batch(criterion: &mut Criterion) {
    let mut contenders: Vec<Contender> = batch::ours();
    let chunked: Runner = |row| {
        batch::on_tokio(row, |rx| {
            ReceiverStream::new(rx).chunks_timeout(batch::LIMIT, batch::MAX_WAIT)
        })
    };
    contenders.push(Contender::new(CHUNKS_TIMEOUT, &[], &[chunked]));
    let mut rows: Vec<Workload> = catalog::batch();
    // The paced row gives CPU time, which criterion would report as a throughput.
    rows.retain(|row| row.shape == Shape::Batching);
    compare(criterion, "batch", rows, &contenders);
}

fn weighted(criterion: &mut Criterion) {
    compare(
        criterion,
        "weighted",
        catalog::weighted(),
        &weighted::contenders(),
    );
}

fn calls(criterion: &mut Criterion) {
    let mut contenders: Vec<Contender> = ours::calls();
    contenders.push(calling::<Tokio, BoundedTokio>(TOKIO));
    compare(criterion, "calls", catalog::calls(), &contenders);
}

fn saturated(criterion: &mut Criterion) {
    let mut contenders: Vec<Contender> = ours::saturated();
    contenders.push(saturating!(TOKIO, Tokio, Tokio, BoundedTokio, BoundedTokio));
    for (table, mut rows) in [
        ("unbounded", catalog::unbounded()),
        ("bounded-tasks", catalog::bounded(Shape::Tasks)),
    ] {
        // One count of senders keeps the whole suite to a few minutes.
        rows.retain(|row| row.name.ends_with("4p1c"));
        compare(criterion, table, rows, &contenders);
    }
}

/// Makes a group of each row, with a benchmark for each contender that can run it.
fn compare(criterion: &mut Criterion, table: &str, rows: Vec<Workload>, contenders: &[Contender]) {
    for row in rows {
        let row: Workload = if is_measuring() { row } else { row.tiny() };
        let mut group = criterion.benchmark_group(format!("{table}/{}", row.name));
        group.sampling_mode(SamplingMode::Flat);
        group.throughput(Throughput::Elements(row.messages));
        for contender in contenders.iter().filter(|who| who.can_run(&row)) {
            group.bench_function(contender.name, |bencher| time(bencher, contender, &row));
        }
        group.finish();
    }
}

/// One iteration is a whole run. A workload times itself, so that its set-up is left out.
fn time(bencher: &mut Bencher<'_>, contender: &Contender, row: &Workload) {
    let once = |_: u64| -> Duration {
        let nanos_each: f64 = contender.run(row).expect("a row that it can run");
        Duration::from_secs_f64(nanos_each * row.messages as f64 / 1e9)
    };
    bencher.iter_custom(|iterations| (0..iterations).map(once).sum());
}

/// As criterion decides it: `cargo bench` passes `--bench`, and `--test` overrides that.
fn is_measuring() -> bool {
    let has = |flag: &str| env::args().any(|word| word == flag);
    has("--bench") && !has("--test")
}

criterion_group! {
    name = channels;
    // An iteration is thousands of messages, so few are needed. The command line overrides these.
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1500));
    targets = service, batch, weighted, calls, saturated
}
criterion_main!(channels);
