//! The workloads that run on plain threads.

use std::hint::{black_box, spin_loop};
use std::sync::Barrier;
use std::thread;
use std::time::Instant;

use crate::ends::OnThreads;
use crate::message::{Message, Tally, share};
use crate::stats::nanos_each;
use crate::workload::{Shape, Workload};

pub type Job<'a> = Box<dyn FnOnce() -> Tally + Send + 'a>;

/// Runs each job on a thread, and returns the nanoseconds for each message from the first start
/// to the last finish.
pub fn time_jobs(jobs: Vec<Job<'_>>, messages: u64) -> f64 {
    let barrier = &Barrier::new(jobs.len());
    let results: Vec<(Instant, Tally, Instant)> = thread::scope(|scope| {
        let spawn = |job| {
            scope.spawn(move || {
                let job: Job<'_> = job;
                barrier.wait();
                (Instant::now(), job(), Instant::now())
            })
        };
        let threads: Vec<_> = jobs.into_iter().map(spawn).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });
    results
        .iter()
        .fold(Tally::default(), |all, result| all.merge(result.1))
        .check(messages);
    let start = results.iter().map(|result| result.0).min().unwrap();
    let finish = results.iter().map(|result| result.2).max().unwrap();
    nanos_each(finish - start, messages)
}

/// `None` if the channel cannot run the workload.
pub fn run<C: OnThreads<M>, M: Message>(workload: &Workload) -> Option<f64> {
    let &Workload {
        shape,
        senders,
        receivers,
        capacity,
        messages,
        ..
    } = workload;
    let on_threads: bool = matches!(shape, Shape::Solo(_) | Shape::Hot | Shape::Threads);
    if !on_threads || workload.bytes != size_of::<M>() {
        return None;
    }
    let (mut txs, mut rxs) = C::open_many(capacity.unwrap_or(0), senders, receivers)?;
    if let Shape::Solo(burst) = shape {
        return Some(solo::<C, M>(&mut txs[0], &mut rxs[0], burst, messages));
    }
    let mut jobs: Vec<Job<'_>> = Vec::new();
    // `black_box` moves each end to its own thread's stack, away from its neighbours on the heap.
    for rx in rxs {
        jobs.push(match shape {
            Shape::Hot => Box::new(move || {
                let mut rx = black_box(rx);
                spin_for(messages, || C::try_recv(&mut rx))
            }),
            _ => Box::new(move || {
                let (mut rx, mut tally) = (black_box(rx), Tally::default());
                while let Some(message) = C::recv(&mut rx) {
                    tally.add(message);
                }
                tally
            }),
        });
    }
    for (index, tx) in txs.into_iter().enumerate() {
        jobs.push(Box::new(move || {
            let mut tx = black_box(tx);
            for number in share(index, senders, messages) {
                C::send(&mut tx, M::carrying(number));
            }
            Tally::default()
        }));
    }
    Some(time_jobs(jobs, messages))
}

#[inline(always)]
pub fn spin_for<M: Message>(messages: u64, mut try_recv: impl FnMut() -> Option<M>) -> Tally {
    let mut tally = Tally::default();
    while tally.count() < messages {
        match try_recv() {
            Some(message) => tally.add(message),
            None => spin_loop(),
        }
    }
    tally
}

#[inline(never)]
fn solo<C: OnThreads<M>, M: Message>(
    tx: &mut C::Tx,
    rx: &mut C::Rx,
    burst: u64,
    messages: u64,
) -> f64 {
    let mut tally = Tally::default();
    let start = Instant::now();
    for round in 0..messages / burst {
        for number in round * burst..(round + 1) * burst {
            C::send(tx, M::carrying(number));
        }
        for _ in 0..burst {
            tally.add(C::try_recv(rx).expect("a sent message is there"));
        }
    }
    let elapsed = start.elapsed();
    tally.check(messages);
    nanos_each(elapsed, messages)
}

/// Two threads that spin when the ring is full or empty.
pub fn spinning(
    messages: u64,
    try_send: impl FnMut(u64) -> bool + Send,
    try_recv: impl FnMut() -> Option<u64> + Send,
) -> f64 {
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
