//! The rows that two versions of the library are compared on, and one sample of each.

use std::time::{Duration, Instant};

use workloads::contender::Contender;
use workloads::stats::median;
use workloads::workload::{Shape, Workload};
use workloads::{catalog, cores, ours};

/// Too slow to run unless a filter names it.
pub const ON_REQUEST: &str = "scale";

pub struct Row {
    pub group: &'static str,
    /// `GROUP/WORKLOAD/HANDLE`.
    pub name: String,
    workload: Workload,
    contender: Contender,
}

/// Every pair of a workload and a handle type, whether or not the one can run the other.
pub fn all() -> Vec<Row> {
    let groups: Vec<(&str, Vec<Workload>, Vec<Contender>)> = vec![
        ("service", catalog::services(2), ours::services()),
        ("service-one-worker", catalog::services(1), ours::services()),
        ("unbounded", catalog::unbounded(), ours::saturated()),
        ("conditions", catalog::conditions(), ours::saturated()),
        (
            "bounded-tasks",
            catalog::bounded(Shape::Tasks),
            ours::saturated(),
        ),
        (
            "bounded-threads",
            catalog::bounded(Shape::Threads),
            ours::saturated(),
        ),
        ("ring", catalog::ring(), ours::ring()),
        ("latency", catalog::latency(), ours::latency()),
        ("calls", catalog::calls(), ours::calls()),
        (ON_REQUEST, catalog::scale(), ours::services()),
    ];
    let mut rows: Vec<Row> = Vec::new();
    for (group, workloads, contenders) in groups {
        for workload in &workloads {
            rows.extend(contenders.iter().map(|contender| {
                let handle: &str = contender.name.strip_prefix("cordless ").unwrap_or("root");
                Row {
                    group,
                    name: format!("{group}/{}/{handle}", workload.name),
                    workload: workload.clone(),
                    contender: contender.clone(),
                }
            }));
        }
    }
    rows
}

impl Row {
    /// The geometric means that this row counts in.
    pub fn means(&self) -> Vec<&'static str> {
        match self.group {
            "service" | "service-one-worker" => vec!["ALL SERVICE WORK", self.group],
            "latency" | "calls" | ON_REQUEST => vec![self.group],
            _ => vec!["ALL SATURATED LOOPS", self.group],
        }
    }

    pub fn can_run(&self) -> bool {
        self.contender.can_run(&self.workload)
    }

    /// Call this in a new process, which it may confine to fewer cores.
    pub fn sample(&self) -> f64 {
        /// A quick workload is repeated for this long.
        const AT_LEAST: Duration = Duration::from_millis(15);
        if let Some(count) = self.workload.cores {
            cores::confine_to(count);
        }
        let run = |workload: &Workload| self.contender.run(workload).unwrap_or(f64::NAN);
        run(&self.workload.warm_up());
        let (start, mut figures) = (Instant::now(), Vec::new());
        while figures.is_empty() || start.elapsed() < AT_LEAST {
            figures.push(run(&self.workload));
        }
        median(&mut figures)
    }
}
