//! The workloads that measure a delay rather than a stream. Each returns `None` for another's shape.

use std::hint::black_box;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::{Duration, Instant};

use tokio::task::JoinHandle;

use crate::cores::pin_to;
use crate::ends::{OnTasks, OnThreads};
use crate::message::{Message, Request, Tally, share};
use crate::stats::{median, nanos_each};
use crate::work::compute;
use crate::workload::{Shape, Workload};

/// Nanoseconds to make a channel, pass one message through it, and drop it.
pub fn creation<C: OnThreads<Request>>(workload: &Workload) -> Option<f64> {
    let &Workload {
        shape: Shape::Creation,
        capacity,
        messages,
        ..
    } = workload
    else {
        return None;
    };
    let (mut tally, start) = (Tally::default(), Instant::now());
    for number in 0..messages {
        let (mut tx, mut rx) = black_box(C::open(capacity.unwrap_or(0)));
        C::send_now(&mut tx, Request::carrying(number));
        tally.add(C::try_recv(&mut rx).expect("a sent message is there"));
    }
    let elapsed: Duration = start.elapsed();
    tally.check(messages);
    Some(nanos_each(elapsed, messages))
}

/// A percentile of the nanoseconds for a send plus a `try_recv`, on a channel that two threads
/// share. They compute for a random while in between, and so collide only by chance.
pub fn collision<C: OnThreads<u64>>(workload: &Workload) -> Option<f64> {
    let &Workload {
        shape: Shape::Collision { percentile },
        senders,
        capacity,
        messages,
        ..
    } = workload
    else {
        return None;
    };
    let (mut txs, mut rxs) = C::open_many(capacity.unwrap_or(0), senders, senders)?;
    let barrier: &Barrier = &Barrier::new(senders);
    let take_part = |index: usize, tx: &mut C::Tx, rx: &mut C::Rx| -> (Tally, Vec<Duration>) {
        pin_to(index);
        let mut random = fastrand::Rng::with_seed(index as u64);
        let (mut tally, mut times) = (Tally::default(), Vec::with_capacity(messages as usize));
        barrier.wait();
        for number in share(index, senders, messages) {
            compute(random.u64(500..1500));
            let start = Instant::now();
            C::send_now(tx, number);
            let mut received: Option<u64> = C::try_recv(rx);
            times.push(start.elapsed());
            // Some channels say "empty" while another thread's send is under way.
            while received.is_none() {
                received = C::try_recv(rx);
            }
            received.into_iter().for_each(|number| tally.add(number));
        }
        (tally, times)
    };
    let (tallies, times): (Vec<Tally>, Vec<Vec<Duration>>) = thread::scope(|scope| {
        let ends = txs.iter_mut().zip(&mut rxs).enumerate();
        let threads: Vec<_> = ends
            .map(|(index, (tx, rx))| scope.spawn(move || take_part(index, tx, rx)))
            .collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .unzip()
    });
    tallies
        .into_iter()
        .fold(Tally::default(), Tally::merge)
        .check(messages);
    let mut times: Vec<Duration> = times.concat();
    times.sort_unstable();
    Some(times[times.len() * percentile / 100].as_nanos() as f64)
}

/// Nanoseconds for a blocking round trip over two channels, beside a busy thread on each core.
pub fn beside_busy_threads<C: OnThreads<u64>>(workload: &Workload) -> Option<f64> {
    /// Many time slices, yet short even if every trip costs one.
    const LIMIT: Duration = Duration::from_millis(60);
    let &Workload {
        shape: Shape::BesideBusyThreads,
        capacity: Some(capacity),
        cores: Some(cores),
        messages,
        ..
    } = workload
    else {
        return None;
    };
    let (mut ping_tx, mut ping_rx) = C::open(capacity);
    let (mut pong_tx, mut pong_rx) = C::open(capacity);
    let (finished, started) = (&AtomicBool::new(false), &Barrier::new(cores + 1));
    thread::scope(|scope| {
        for core in 0..cores {
            scope.spawn(move || {
                pin_to(core);
                started.wait();
                while !finished.load(Relaxed) {
                    compute(1000);
                }
            });
        }
        scope.spawn(move || {
            while let Some(number) = C::recv(&mut ping_rx) {
                C::send(&mut pong_tx, number);
            }
        });
        started.wait();
        let (mut tally, start) = (Tally::default(), Instant::now());
        while tally.count() < messages && start.elapsed() < LIMIT {
            C::send(&mut ping_tx, tally.count());
            let Some(number) = C::recv(&mut pong_rx) else {
                break;
            };
            tally.add(number);
        }
        let elapsed: Duration = start.elapsed();
        finished.store(true, Relaxed);
        drop(ping_tx);
        tally.check(tally.count());
        Some(nanos_each(elapsed, tally.count()))
    })
}

/// How many messages a slow receiver takes from a full channel while another task on the same
/// thread sleeps for a millisecond.
pub fn timer<C: OnTasks<u64>>(workload: &Workload) -> Option<f64> {
    const WORK: Duration = Duration::from_micros(20);
    /// The first few sleeps pass before the tasks have settled into their order.
    const SLEEPS: usize = 11;
    /// Ends the row early for a channel that makes every sleep very long.
    const LIMIT: Duration = Duration::from_millis(500);
    let &Workload {
        shape: Shape::Timer,
        senders,
        capacity: Some(capacity),
        ..
    } = workload
    else {
        return None;
    };
    let (txs, mut rxs) = C::open_many(capacity, senders, 1)?;
    let mut rx: C::Rx = rxs.pop()?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()
        .unwrap();
    let sending: Vec<JoinHandle<Tally>> = txs
        .into_iter()
        .map(|tx| runtime.spawn(C::send_all(tx, 0..u64::MAX, false)))
        .collect();
    let received: Arc<AtomicU64> = Arc::default();
    let counter: Arc<AtomicU64> = received.clone();
    runtime.spawn(async move {
        while C::recv(&mut rx).await.is_some() {
            let start = Instant::now();
            while start.elapsed() < WORK {}
            counter.fetch_add(1, Relaxed);
        }
    });
    let sleeper = runtime.spawn(async move {
        let (mut counts, start): (Vec<f64>, Instant) = (Vec::new(), Instant::now());
        while counts.is_empty() || (counts.len() < SLEEPS && start.elapsed() < LIMIT) {
            let before: u64 = received.load(Relaxed);
            tokio::time::sleep(Duration::from_millis(1)).await;
            counts.push((received.load(Relaxed) - before) as f64);
        }
        sending.iter().for_each(JoinHandle::abort);
        median(&mut counts)
    });
    Some(runtime.block_on(sleeper).unwrap())
}

/// One thread fills a new channel and then drains it. Gives the nanoseconds for each message, or
/// those of the longest send.
pub fn burst<C: OnThreads<u64>>(workload: &Workload) -> Option<f64> {
    let &Workload {
        shape: shape @ (Shape::Burst | Shape::LongestSend),
        messages,
        ..
    } = workload
    else {
        return None;
    };
    let (mut tx, mut rx) = C::open(0);
    let start = Instant::now();
    let (mut last, mut longest): (Instant, Duration) = (start, Duration::ZERO);
    for number in 0..messages {
        C::send(&mut tx, number);
        if shape == Shape::LongestSend {
            let now = Instant::now();
            (last, longest) = (now, longest.max(now - last));
        }
    }
    let mut tally = Tally::default();
    while let Some(number) = C::try_recv(&mut rx) {
        tally.add(number);
    }
    let elapsed: Duration = start.elapsed();
    tally.check(messages);
    Some(match shape {
        Shape::Burst => nanos_each(elapsed, messages),
        _ => longest.as_nanos() as f64,
    })
}
