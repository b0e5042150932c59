//! The workloads that have the shape of a service. Each gives nanoseconds for each message.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::AcqRel};
use std::time::Instant;

use tokio::sync::{Notify, oneshot};
use tokio::task::{JoinHandle, yield_now};

use crate::ends::{InBatches, OnTasks, YIELD_EVERY};
use crate::message::{Message, Request, Tally, share};
use crate::stats::nanos_each;
use crate::tasks::{self, runtime, time_tasks};
use crate::work::compute;
use crate::workload::{Shape, Workload};

/// Runs the shapes that every bounded channel can, or returns `None`.
pub fn run<C: OnTasks<Request>>(workload: &Workload) -> Option<f64> {
    let capacity: usize = workload.capacity?;
    match workload.shape {
        Shape::Actor => actor::<C>(workload),
        Shape::Fanout => Some(fanout::<C>(workload, capacity)),
        Shape::PerRequest => Some(per_request::<C>(workload, capacity)),
        Shape::Pool => pool::<C>(workload),
        Shape::Pipeline => Some(pipeline::<C>(workload, capacity)),
        _ => tasks::run::<C, Request>(workload),
    }
}

/// Starts a task for each sender, which sends its share as fast as it can.
fn start_senders<C: OnTasks<Request>>(txs: Vec<C::Tx>, messages: u64) -> Vec<JoinHandle<Tally>> {
    let senders: usize = txs.len();
    let start = |(index, tx)| tokio::spawn(C::send_all(tx, share(index, senders, messages), false));
    txs.into_iter().enumerate().map(start).collect()
}

/// For each request a client clones the sender, sends a command, and awaits the reply.
pub fn actor<C: OnTasks<Request>>(workload: &Workload) -> Option<f64> {
    let &Workload {
        shape: Shape::Actor,
        senders,
        capacity,
        messages,
        ..
    } = workload
    else {
        return None;
    };
    let (txs, mut rxs) = C::open_many(capacity.unwrap_or(0), senders, 1)?;
    let mut rx: C::Rx = rxs.pop()?;
    let serve = async move {
        while let Some(mut request) = C::recv(&mut rx).await {
            let reply = request.reply.take().expect("a way to reply");
            reply.send(request.number()).expect("the client waits");
        }
        Tally::default()
    };
    let clients = txs
        .into_iter()
        .enumerate()
        .map(|(index, handle)| async move {
            let mut tally = Tally::default();
            for number in share(index, senders, messages) {
                let mut tx: C::Tx = C::clone_tx(&handle).expect("many senders");
                let (reply, answer) = oneshot::channel();
                let mut request = Request::carrying(number);
                request.reply = Some(reply);
                C::send(&mut tx, request).await;
                tally.add(answer.await.expect("a reply"));
            }
            tally
        });
    Some(time_tasks(workload, || {
        [tokio::spawn(serve)]
            .into_iter()
            .chain(clients.map(tokio::spawn))
            .collect()
    }))
}

/// Tells one task when all the others have arrived somewhere.
struct Countdown {
    left: AtomicUsize,
    finished: Notify,
}

impl Countdown {
    fn new(tasks: usize) -> Self {
        Self {
            left: AtomicUsize::new(tasks),
            finished: Notify::new(),
        }
    }

    fn arrive(&self) {
        if self.left.fetch_sub(1, AcqRel) == 1 {
            self.finished.notify_one();
        }
    }
}

/// One task sends in turn to many channels, each with its own task. The channels stand for open
/// connections, so neither their first messages nor their closing is timed.
fn fanout<C: OnTasks<Request>>(workload: &Workload, capacity: usize) -> f64 {
    const WARM_UP: u64 = 24;
    let channels: usize = workload.receivers;
    let each: u64 = workload.messages.div_ceil(channels as u64);
    let messages: u64 = each * channels as u64;
    let phases = Arc::new([WARM_UP, each].map(|count| (count, Countdown::new(channels))));
    let connect = |phases: Arc<[(u64, Countdown); 2]>, mut rx: C::Rx| async move {
        let mut tally = Tally::default();
        for (count, countdown) in phases.iter() {
            tally = Tally::default();
            for _ in 0..*count {
                tally.add(C::recv(&mut rx).await.expect("a message"));
            }
            countdown.arrive();
        }
        assert!(C::recv(&mut rx).await.is_none());
        tally
    };
    let drive = async move {
        let (mut txs, connections): (Vec<C::Tx>, Vec<JoinHandle<Tally>>) = (0..channels)
            .map(|_| C::open(capacity))
            .map(|(tx, rx)| (tx, tokio::spawn(connect(phases.clone(), rx))))
            .unzip();
        let mut start = Instant::now();
        for (count, countdown) in phases.iter() {
            start = Instant::now();
            for (number, channel) in (0..count * channels as u64).zip((0..channels).cycle()) {
                C::send(&mut txs[channel], Request::carrying(number)).await;
                if number % YIELD_EVERY == YIELD_EVERY - 1 {
                    yield_now().await;
                }
            }
            countdown.finished.notified().await;
        }
        let nanos: f64 = nanos_each(start.elapsed(), messages);
        drop(txs);
        let mut tally = Tally::default();
        for connection in connections {
            tally = tally.merge(connection.await.unwrap());
        }
        tally.check(messages);
        nanos
    };
    let runtime = runtime(workload.workers);
    runtime.block_on(runtime.spawn(drive)).unwrap()
}

/// Each task makes a channel, spawns a task that sends four messages, drains it, and repeats.
fn per_request<C: OnTasks<Request>>(workload: &Workload, capacity: usize) -> f64 {
    const PARTS: u64 = 4;
    let (tasks, requests): (usize, u64) = (workload.receivers, workload.messages / PARTS);
    let handle = |index: usize| async move {
        let mut tally = Tally::default();
        for request in share(index, tasks, requests) {
            let (tx, rx) = C::open(capacity);
            tokio::spawn(C::send_all(
                tx,
                request * PARTS..(request + 1) * PARTS,
                false,
            ));
            tally = tally.merge(C::receive_all(rx).await);
        }
        tally
    };
    time_tasks(workload, || {
        (0..tasks).map(handle).map(tokio::spawn).collect()
    })
}

/// One sender, and many workers that each compute for a while on every message.
pub fn pool<C: OnTasks<Request>>(workload: &Workload) -> Option<f64> {
    const WORK_NANOS: u64 = 300;
    if workload.shape != Shape::Pool {
        return None;
    }
    let (txs, rxs) = C::open_many(workload.capacity?, 1, workload.receivers)?;
    let workers = rxs.into_iter().map(|mut rx| async move {
        let mut tally = Tally::default();
        while let Some(request) = C::recv(&mut rx).await {
            compute(WORK_NANOS);
            tally.add(request);
        }
        tally
    });
    Some(time_tasks(workload, || {
        let mut all: Vec<JoinHandle<Tally>> = workers.map(tokio::spawn).collect();
        all.extend(start_senders::<C>(txs, workload.messages));
        all
    }))
}

/// A source, and three stages in a row that are each a task. A message crosses three channels.
fn pipeline<C: OnTasks<Request>>(workload: &Workload, capacity: usize) -> f64 {
    let [(tx1, rx1), (tx2, rx2), (tx3, rx3)] = [(); 3].map(|()| C::open(capacity));
    time_tasks(workload, || {
        vec![
            tokio::spawn(C::receive_all(rx3)),
            tokio::spawn(C::echo(tx3, rx2)),
            tokio::spawn(C::echo(tx2, rx1)),
            tokio::spawn(C::send_all(tx1, 0..workload.messages, false)),
        ]
    })
}

/// One task loops on a `select!` over a data channel and a control channel, which carries one
/// message in 256. The losing receive is dropped each time, so it must be cancel-safe.
pub fn select<C: OnTasks<Request>>(workload: &Workload) -> Option<f64> {
    const CONTROL_EVERY: u64 = 256;
    let &Workload {
        shape: Shape::Select,
        senders,
        capacity: Some(capacity),
        messages,
        ..
    } = workload
    else {
        return None;
    };
    let (data_txs, mut data_rxs) = C::open_many(capacity, senders, 1)?;
    let (control_txs, mut control_rxs) = C::open_many(capacity, senders, 1)?;
    let (mut data, mut control): (C::Rx, C::Rx) = (data_rxs.pop()?, control_rxs.pop()?);
    let serve = async move {
        let mut tally = Tally::default();
        loop {
            tokio::select! {
                Some(request) = C::recv(&mut control) => tally.add(request),
                Some(request) = C::recv(&mut data) => tally.add(request),
                else => return tally,
            }
        }
    };
    let ends = data_txs.into_iter().zip(control_txs).enumerate();
    let clients = ends.map(|(index, (mut data, mut control))| async move {
        for number in share(index, senders, messages) {
            let tx = if number % CONTROL_EVERY == 0 {
                &mut control
            } else {
                &mut data
            };
            C::send(tx, Request::carrying(number)).await;
        }
        Tally::default()
    });
    Some(time_tasks(workload, || {
        [tokio::spawn(serve)]
            .into_iter()
            .chain(clients.map(tokio::spawn))
            .collect()
    }))
}

/// Tasks send single messages to one that takes all that are queued at once, as a log writer does.
pub fn batching<C: InBatches<Request>>(workload: &Workload) -> Option<f64> {
    let &Workload {
        shape: Shape::Batching,
        senders,
        capacity: Some(capacity),
        messages,
        ..
    } = workload
    else {
        return None;
    };
    let (txs, mut rxs) = C::open_many(capacity, senders, 1)?;
    let mut rx: C::Rx = rxs.pop()?;
    let serve = async move {
        let (mut tally, mut batch) = (Tally::default(), Vec::with_capacity(capacity));
        while C::recv_many(&mut rx, &mut batch, capacity).await > 0 {
            batch.drain(..).for_each(|request| tally.add(request));
        }
        tally
    };
    Some(time_tasks(workload, || {
        [tokio::spawn(serve)]
            .into_iter()
            .chain(start_senders::<C>(txs, messages))
            .collect()
    }))
}
