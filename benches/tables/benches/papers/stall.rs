//! The heap that a queue holds while one thread is stalled inside an operation, and
//! whether another thread can go on at all.
//!
//! A victim enqueues and dequeues in turn until it is frozen, wherever the signal
//! finds it. A worker then passes messages through the queue one at a time.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc;
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use tables::options::Options;
use tables::table::Table;
use workloads::stats::median;

use crate::baselines::{Fifo, Handle, Kind, Sizing, Workload};
use crate::freeze::{self, Frozen, Target};
use crate::meter::{self, Gauge};
use crate::results;
use crate::tally::Tally;

const CHECKPOINTS: u64 = 8;
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// A worker that passes no message during this many polls counts as blocked.
const PATIENCE: u32 = 50;

const SIZING: Sizing = Sizing {
    ring_capacity: 1 << 16,
    window: meter::WINDOW,
    pooled_nodes: 0,
};

struct Trial {
    messages: u64,
    /// False for the control, in which the worker is alone.
    stalls: bool,
}

struct Outcome {
    /// KiB held at each checkpoint; `None` if the worker was blocked.
    held: Option<Vec<f64>>,
    lost_messages: bool,
}

/// What the threads of one trial share.
struct Scene<Q> {
    queue: Q,
    gauge: Gauge,
    victim_dismissed: AtomicBool,
    worker_dismissed: AtomicBool,
    worker_progress: AtomicU64,
}

impl<Q: Fifo> Scene<Q> {
    /// Returns what it sent and what it received.
    fn victim(&self) -> (Tally, Tally) {
        let (mut sent, mut received): (Tally, Tally) = Default::default();
        let mut handle = self.queue.handle();
        while !self.victim_dismissed.load(Relaxed) {
            let message: u64 = sent.count;
            if freeze::exposed(|| handle.enqueue(message)) {
                sent.add(message);
            }
            if let Some(message) = freeze::exposed(|| handle.dequeue()) {
                received.add(message);
            }
        }
        (sent, received)
    }

    /// Returns what it sent and what it received.
    fn worker(&self, messages: u64, held: &mut Vec<f64>) -> (Tally, Tally) {
        let (mut sent, mut received): (Tally, Tally) = Default::default();
        let mut handle = self.queue.handle();
        for checkpoint in 1..=CHECKPOINTS {
            while received.count < messages * checkpoint / CHECKPOINTS {
                if self.worker_dismissed.load(Relaxed) {
                    return (sent, received);
                }
                if sent.count == received.count && handle.enqueue(sent.count) {
                    sent.add(sent.count);
                }
                received.receive(&mut handle);
                self.worker_progress.store(received.count, Relaxed);
            }
            held.push(self.gauge.kibibytes());
        }
        (sent, received)
    }

    /// Waits until the worker has finished or is blocked, and returns which.
    fn finishes<T>(&self, worker: &ScopedJoinHandle<T>) -> bool {
        let (mut progress, mut idle_polls): (u64, u32) = (0, 0);
        while !worker.is_finished() && idle_polls < PATIENCE {
            thread::sleep(POLL_INTERVAL);
            let now: u64 = self.worker_progress.load(Relaxed);
            idle_polls = if now == progress { idle_polls + 1 } else { 0 };
            progress = now;
        }
        worker.is_finished()
    }
}

impl Workload for Trial {
    type Outcome = Outcome;

    fn run<Q: Fifo>(&self, id: &'static str) -> Outcome {
        let scene: Scene<Q> = Scene {
            gauge: Gauge::zeroed(),
            queue: meter::counted(|| Q::create(SIZING)),
            victim_dismissed: AtomicBool::new(false),
            worker_dismissed: AtomicBool::new(false),
            worker_progress: AtomicU64::new(0),
        };
        let mut held: Vec<f64> = Vec::with_capacity(CHECKPOINTS as usize);
        let (announce, announced) = mpsc::channel::<Target>();
        let (finished, tallies): (bool, Vec<(Tally, Tally)>) = thread::scope(|scope| {
            let victim = self.stalls.then(|| {
                scope.spawn(|| {
                    announce.send(Target::current()).expect("the trial waits");
                    meter::counted(|| scene.victim())
                })
            });
            let frozen: Option<Frozen> = self.stalls.then(|| {
                let target: Target = announced.recv().expect("the victim starts");
                // Let it get past the queue's first allocations.
                thread::sleep(POLL_INTERVAL);
                // SAFETY: the victim runs until it is dismissed, below.
                unsafe { target.freeze() }
            });
            let worker = scope.spawn(|| meter::counted(|| scene.worker(self.messages, &mut held)));
            let finished: bool = !self.stalls || scene.finishes(&worker);
            scene.worker_dismissed.store(!finished, SeqCst);
            scene.victim_dismissed.store(true, SeqCst);
            drop(frozen);
            let threads = victim.into_iter().chain([worker]);
            let tallies = threads.map(|thread| thread.join().expect("a trial thread panicked"));
            (finished, tallies.collect())
        });

        let remainder: Tally = Tally::of_remainder(&mut scene.queue.handle());
        let sent: Tally = tallies.iter().map(|own| own.0).sum();
        let received: Tally = tallies.iter().map(|own| own.1).chain([remainder]).sum();
        // The stall outlasts the window of `cmp-linked`, so its losses are a result.
        if !(self.stalls && id == Kind::CmpLinked.id()) {
            assert_eq!(received, sent, "{id}");
        }
        Outcome {
            held: finished.then_some(held),
            lost_messages: received != sent,
        }
    }
}

pub fn run(options: &Options) {
    if !options.begins("memory/stall") {
        return;
    }
    let messages: u64 = if options.smoke { 2048 } else { 1 << 18 };
    let trials: usize = options.rounds(16);
    let kinds: Vec<Kind> = Kind::allowing(2);
    let mut outcomes: Vec<Vec<Outcome>> = kinds.iter().map(|_| Vec::new()).collect();
    for _ in 0..trials {
        for (kind, own) in kinds.iter().zip(&mut outcomes) {
            let stalls: bool = true;
            own.push(kind.run(&Trial { messages, stalls }));
        }
    }

    let mut table: Table = Table::new(&[
        "queue",
        "KiB, no stall",
        "KiB, median stall",
        "KiB, worst stall",
        "stalls that blocked",
        "stalls that lost a message",
    ]);
    for (&kind, own) in kinds.iter().zip(&outcomes) {
        let stalls: bool = false;
        let control: Outcome = kind.run(&Trial { messages, stalls });
        table.row(summary(kind, control, own));
    }
    let name: &str = "papers-memory-stall";
    let caption: String = format!("Heap after {messages} messages have passed");
    results::show(options, name, &caption, &table);
}

/// KiB held at a checkpoint, in each trial that did not block.
fn held_at(checkpoint: u64, outcomes: &[Outcome]) -> impl Iterator<Item = f64> {
    outcomes
        .iter()
        .filter_map(move |outcome| Some(outcome.held.as_ref()?[checkpoint as usize - 1]))
}

fn summary(kind: Kind, control: Outcome, outcomes: &[Outcome]) -> Vec<String> {
    let mut held: Vec<f64> = held_at(CHECKPOINTS, outcomes).collect();
    let blocked: usize = outcomes.len() - held.len();
    let lossy: usize = outcomes.iter().filter(|one| one.lost_messages).count();
    let amounts: [Option<f64>; 3] = [
        held_at(CHECKPOINTS, &[control]).next(),
        (!held.is_empty()).then(|| median(&mut held)),
        held.iter().copied().reduce(f64::max),
    ];
    let mut cells: Vec<String> = vec![kind.id().to_string()];
    cells.extend(amounts.map(|amount| amount.map_or_else(String::new, |kib| format!("{kib:.1}"))));
    cells.extend([blocked, lossy].map(|count| format!("{count} of {}", outcomes.len())));
    cells
}
