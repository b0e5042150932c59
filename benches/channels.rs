//! Every throughput workload under Criterion, to follow one figure from change to change.
//! For ratios between channels, `compare` is better: it runs them in turns.

mod support;

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use support::contenders::{self, Contender};
use support::race::SMOKE_MESSAGES;
use support::report::Options;
use support::workload::{self, Shape, Workload};

fn measure(criterion: &mut Criterion, contenders: &[Contender], workloads: Vec<Workload>) {
    for workload in workloads {
        let tiny = workload.clone().with_messages(SMOKE_MESSAGES);
        let workload = if Options::from_args().smoke {
            &tiny
        } else {
            &workload
        };
        let mut group = criterion.benchmark_group(&workload.name);
        group
            .sampling_mode(SamplingMode::Flat)
            .throughput(Throughput::Elements(workload.messages));
        for contender in contenders
            .iter()
            .filter(|contender| contender.run(&tiny).is_some())
        {
            group.bench_function(contender.name, |bencher| {
                bencher.iter_custom(|runs| (0..runs).filter_map(|_| contender.run(workload)).sum());
            });
        }
        group.finish();
    }
}

fn all(criterion: &mut Criterion) {
    measure(
        criterion,
        &contenders::unbounded::<u64>(),
        workload::unbounded(),
    );
    measure(
        criterion,
        &contenders::bounded::<u64>(),
        workload::bounded(Shape::Tasks, &[1, 4, 64]),
    );
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1));
    targets = all
}
criterion_main!(benches);
