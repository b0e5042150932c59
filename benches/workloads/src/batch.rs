//! A task that wants batches: up to `LIMIT` messages, or whatever has come within `MAX_WAIT`.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use futures_core::Stream;
use tokio::runtime::{Builder, Runtime};

use crate::channels::BoundedMpsc;
use crate::contender::Contender;
use crate::ends::{Ends, OnTasks, OnThreads};
use crate::message::{Request, Tally};
use crate::ours::{RECV_BATCH, RECV_MANY};
use crate::stats::nanos_each;
use crate::tokio_channels::BoundedTokio;
use crate::workload::{Shape, Workload};

pub const LIMIT: usize = 256;
pub const MAX_WAIT: Duration = Duration::from_millis(10);

/// cordless's columns.
pub fn ours() -> Vec<Contender> {
    vec![
        Contender::new(
            RECV_BATCH,
            &[],
            &[|row| run::<BoundedMpsc, _>(row, receive::<true>)],
        ),
        Contender::new(
            RECV_MANY,
            &[],
            &[|row| run::<BoundedMpsc, _>(row, receive::<false>)],
        ),
    ]
}

async fn receive<const WAITS: bool>(mut rx: cordless::mpsc::Receiver<Request>) -> Tally {
    let (mut tally, mut batch) = (Tally::default(), Vec::with_capacity(LIMIT));
    loop {
        let count: usize = match WAITS {
            true => rx.recv_batch(&mut batch, LIMIT, MAX_WAIT).await,
            false => rx.recv_many(&mut batch, LIMIT).await,
        };
        if count == 0 {
            return tally;
        }
        take(&mut batch, &mut tally);
    }
}

/// Runs tokio's channel, with `chunks` to turn its receiver into a stream of batches.
pub fn on_tokio<S>(
    workload: &Workload,
    chunks: fn(<BoundedTokio as Ends<Request>>::Rx) -> S,
) -> Option<f64>
where
    S: Stream<Item = Vec<Request>> + Send + 'static,
{
    run::<BoundedTokio, _>(workload, |rx| async move {
        let (mut tally, mut batches) = (Tally::default(), pin!(chunks(rx)));
        while let Some(mut batch) = poll_fn(|context| batches.as_mut().poll_next(context)).await {
            take(&mut batch, &mut tally);
        }
        tally
    })
}

fn take(batch: &mut Vec<Request>, tally: &mut Tally) {
    assert!(batch.len() <= LIMIT, "a batch is over its limit");
    batch.drain(..).for_each(|request| tally.add(request));
}

fn run<C, F>(workload: &Workload, receive: impl FnOnce(C::Rx) -> F) -> Option<f64>
where
    C: OnThreads<Request> + OnTasks<Request>,
    F: Future<Output = Tally> + Send + 'static,
{
    let (tx, rx) = C::open(workload.capacity?);
    match workload.shape {
        #[cfg(target_os = "linux")]
        Shape::Paced { rate } => Some(paced::<C>(tx, receive(rx), rate, workload.messages)),
        Shape::Batching => Some(saturated::<C>(tx, receive(rx), workload.messages)),
        _ => None,
    }
}

/// Nanoseconds of the receiving runtime's CPU time for each message, its timers included.
///
/// Each end has a core of its own, or a woken receiver would often wait behind the spinning sender.
#[cfg(target_os = "linux")]
fn paced<C: OnThreads<Request>>(
    mut tx: C::Tx,
    receive: impl Future<Output = Tally> + Send + 'static,
    rate: u32,
    messages: u64,
) -> f64 {
    use std::{hint, thread};

    use crate::message::Message;
    use crate::{cores, cpu};

    let receiver = thread::spawn(move || {
        cores::pin_to(1);
        let runtime: Runtime = Builder::new_current_thread().enable_time().build().unwrap();
        let before: Duration = cpu::of_this_thread();
        let tally: Tally = runtime.block_on(runtime.spawn(receive)).unwrap();
        (tally, cpu::of_this_thread() - before)
    });
    let sender = thread::spawn(move || {
        cores::pin_to(0);
        let (gap, mut due): (Duration, Instant) = (Duration::from_secs(1) / rate, Instant::now());
        for number in 0..messages {
            due += gap;
            // A sleep cannot be this short.
            while Instant::now() < due {
                hint::spin_loop();
            }
            C::send(&mut tx, Request::carrying(number));
        }
    });
    sender.join().unwrap();
    let (tally, used): (Tally, Duration) = receiver.join().unwrap();
    tally.check(messages);
    nanos_each(used, messages)
}

/// Nanoseconds for each message, while a task sends as fast as it can.
fn saturated<C: OnTasks<Request>>(
    tx: C::Tx,
    receive: impl Future<Output = Tally> + Send + 'static,
    messages: u64,
) -> f64 {
    // The other workloads' runtimes have no timer.
    static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
        Builder::new_multi_thread()
            .worker_threads(2)
            .enable_time()
            .build()
            .unwrap()
    });
    RUNTIME.block_on(async {
        let start = Instant::now();
        let receiver = tokio::spawn(receive);
        tokio::spawn(C::send_all(tx, 0..messages, false))
            .await
            .unwrap();
        let tally: Tally = receiver.await.unwrap();
        let elapsed: Duration = start.elapsed();
        tally.check(messages);
        nanos_each(elapsed, messages)
    })
}
