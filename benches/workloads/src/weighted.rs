//! Tasks that send through a limit in bytes: `cordless::weighted`, and tokio's parts put together.

use std::ops::Range;
use std::sync::Arc;

use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinHandle;

use crate::contender::Contender;
use crate::message::{Tally, share};
use crate::tasks::time_tasks;
use crate::workload::{Shape, Workload};

pub const WEIGHTED: &str = "cordless weighted";
pub const SEMAPHORE: &str = "tokio Semaphore";

pub fn contenders() -> Vec<Contender> {
    vec![
        Contender::new(WEIGHTED, &[], &[on_cordless]),
        Contender::new(SEMAPHORE, &[], &[on_tokio]),
    ]
}

/// Stands for a buffer, without the allocation that would hide the channel's cost.
struct Parcel {
    number: u64,
    weight: u32,
}

impl Parcel {
    /// The weights are spread evenly from 64 to 4,096, and are the same for every channel.
    fn new(number: u64) -> Self {
        let scrambled: u32 = (number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
        Self {
            number,
            weight: 64 + scrambled % (4096 - 64 + 1),
        }
    }
}

fn on_cordless(workload: &Workload) -> Option<f64> {
    let Shape::Weighted { limit } = workload.shape else {
        return None;
    };
    let (tx, rx) =
        cordless::weighted::channel(workload.capacity?, |parcel: &Parcel| parcel.weight as usize);
    let receive = async move {
        let (mut tally, mut batch) = (Tally::default(), Vec::with_capacity(limit));
        if limit == 1 {
            while let Ok(parcel) = rx.recv().await {
                tally.add(parcel.number);
            }
        } else {
            while rx.recv_many(&mut batch, limit).await > 0 {
                batch.drain(..).for_each(|parcel| tally.add(parcel.number));
            }
        }
        assert_eq!(rx.weight(), 0, "some weight was not given back");
        tally
    };
    Some(time(workload, receive, tx, |tx, numbers| async move {
        for number in numbers {
            assert!(tx.send(Parcel::new(number)).await.is_ok());
        }
        Tally::default()
    }))
}

/// No permit travels with its message, which would cost a clone of the `Arc` for each. Senders
/// forget theirs, and the receiver adds back all that it took in one call.
fn on_tokio(workload: &Workload) -> Option<f64> {
    let Shape::Weighted { limit } = workload.shape else {
        return None;
    };
    let capacity: usize = workload.capacity?;
    let (tx, mut rx) = mpsc::unbounded_channel::<Parcel>();
    let semaphore: Arc<Semaphore> = Arc::new(Semaphore::new(capacity));
    let sender = (tx, semaphore.clone());
    let receive = async move {
        let (mut tally, mut batch) = (Tally::default(), Vec::with_capacity(limit));
        if limit == 1 {
            while let Some(parcel) = rx.recv().await {
                semaphore.add_permits(parcel.weight as usize);
                tally.add(parcel.number);
            }
        } else {
            while rx.recv_many(&mut batch, limit).await > 0 {
                semaphore.add_permits(batch.iter().map(|parcel| parcel.weight as usize).sum());
                batch.drain(..).for_each(|parcel| tally.add(parcel.number));
            }
        }
        assert_eq!(
            semaphore.available_permits(),
            capacity,
            "some weight was not given back"
        );
        tally
    };
    Some(time(
        workload,
        receive,
        sender,
        |(tx, semaphore), numbers| async move {
            for number in numbers {
                let parcel = Parcel::new(number);
                semaphore
                    .acquire_many(parcel.weight)
                    .await
                    .expect("it is never closed")
                    .forget();
                assert!(tx.send(parcel).is_ok());
            }
            Tally::default()
        },
    ))
}

/// Runs `receive`, and `send` with a clone of `sender` for each share of the messages.
fn time<S: Clone, F: Future<Output = Tally> + Send + 'static>(
    workload: &Workload,
    receive: impl Future<Output = Tally> + Send + 'static,
    sender: S,
    send: impl Fn(S, Range<u64>) -> F,
) -> f64 {
    let &Workload {
        senders, messages, ..
    } = workload;
    let sending = vec![sender; senders].into_iter().enumerate();
    time_tasks(workload, || {
        let mut all: Vec<JoinHandle<Tally>> = vec![tokio::spawn(receive)];
        all.extend(
            sending.map(|(index, own)| tokio::spawn(send(own, share(index, senders, messages)))),
        );
        all
    })
}
