//! One column of a table.

use crate::ends::{InBatches, OnTasks, OnThreads};
use crate::message::Request;
use crate::workload::Workload;
use crate::{calls, latency, services};

/// Runs a workload once and returns its figure, of which less is better. `None` if it cannot.
pub type Runner = fn(&Workload) -> Option<f64>;

#[derive(Debug, Clone)]
pub struct Contender {
    pub name: &'static str,
    unbounded: Vec<Runner>,
    bounded: Vec<Runner>,
}

impl Contender {
    /// A workload goes to the first runner that can run it, among those for its kind of channel.
    pub fn new(name: &'static str, unbounded: &[Runner], bounded: &[Runner]) -> Self {
        Self {
            name,
            unbounded: unbounded.to_vec(),
            bounded: bounded.to_vec(),
        }
    }

    /// Adds runners, which are tried after the others.
    pub fn and(mut self, unbounded: &[Runner], bounded: &[Runner]) -> Self {
        self.unbounded.extend(unbounded);
        self.bounded.extend(bounded);
        self
    }

    pub fn run(&self, workload: &Workload) -> Option<f64> {
        let runners: &[Runner] = match workload.capacity {
            None => &self.unbounded,
            Some(_) => &self.bounded,
        };
        runners.iter().find_map(|runner| runner(workload))
    }

    /// Finds out by running the workload at a tiny size.
    pub fn can_run(&self, workload: &Workload) -> bool {
        self.run(&workload.tiny()).is_some()
    }

    pub fn is_ours(&self) -> bool {
        self.name.starts_with("cordless")
    }
}

/// Defines the contender for the saturated loops, from a channel's unbounded and bounded types,
/// each for threads and for tasks.
#[macro_export]
macro_rules! saturating {
    ($name:expr, $on_threads:ty, $on_tasks:ty, $bounded_on_threads:ty, $bounded_on_tasks:ty) => {
        $crate::contender::Contender::new(
            $name,
            &[
                $crate::threads::run::<$on_threads, u64>,
                $crate::threads::run::<$on_threads, [u64; 8]>,
                $crate::threads::run::<$on_threads, [u64; 128]>,
                $crate::tasks::run::<$on_tasks, u64>,
                $crate::tasks::run::<$on_tasks, [u64; 8]>,
                $crate::tasks::run::<$on_tasks, [u64; 128]>,
            ],
            &[
                $crate::threads::run::<$bounded_on_threads, u64>,
                $crate::tasks::run::<$bounded_on_tasks, u64>,
            ],
        )
    };
}

/// The contender for service work, from a channel's unbounded and bounded types.
pub fn serving<U: OnTasks<Request>, B: InBatches<Request>>(name: &'static str) -> Contender {
    let bounded: [Runner; 3] = [
        services::run::<B>,
        services::select::<B>,
        services::batching::<B>,
    ];
    Contender::new(name, &[services::actor::<U>], &bounded)
}

/// The contender for the delays that threads see, from a channel's unbounded and bounded types.
pub fn delaying<U, B>(name: &'static str) -> Contender
where
    U: OnThreads<u64> + OnThreads<Request>,
    B: OnThreads<u64> + OnThreads<Request>,
{
    Contender::new(
        name,
        &[
            latency::creation::<U>,
            latency::collision::<U>,
            latency::burst::<U>,
        ],
        &[
            latency::creation::<B>,
            latency::collision::<B>,
            latency::beside_busy_threads::<B>,
        ],
    )
}

/// The contender for single calls and bursts, from a channel's unbounded and bounded types.
pub fn calling<U, B>(name: &'static str) -> Contender
where
    U: OnThreads<u64> + OnThreads<[u64; 64]> + OnTasks<[u64; 64]>,
    B: OnThreads<u64> + OnThreads<[u64; 64]> + OnTasks<[u64; 64]>,
    B: OnThreads<[u64; 256]> + OnTasks<[u64; 256]>,
{
    Contender::new(
        name,
        &[calls::empty::<U>, calls::bursts::<U, [u64; 64]>],
        &[
            calls::empty::<B>,
            calls::full::<B>,
            calls::bursts::<B, [u64; 64]>,
            calls::bursts::<B, [u64; 256]>,
        ],
    )
}
