//! A task that merges several busy channels keeps a worker's timers waiting no longer than one does.
#![cfg(all(feature = "tokio", not(miri)))]

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;
use std::time::{Duration, Instant};

use tokio::runtime::Builder;

use crate::coop::FULL_BUDGET;
use crate::kinds::*;

/// So a turn of the receiver takes at least a quarter of a millisecond.
const WORK: Duration = Duration::from_micros(2);

/// A sleep of 1 ms ends within two ticks of the timer, which is 8 turns. A streak adds 2, and the
/// turns at either end 2 more. A slower machine makes each turn longer, and so makes them fewer.
const MOST_TURNS: usize = 12;

/// The median number of the receiver's turns that a sleep of 1 ms lasts. It is a macro because
/// tokio's handles share no trait with this crate's.
macro_rules! turns_in_a_sleep {
    ($channels:expr) => {{
        let mut builder = Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).enable_time().build().unwrap();
        let mut receivers = Vec::new();
        for (tx, rx) in $channels {
            receivers.push(rx);
            runtime.spawn(async move {
                let tx = &mut { tx };
                while tx.send(()).await.is_ok() {}
            });
        }
        let received = Arc::new(AtomicUsize::new(0));
        let count = Arc::clone(&received);
        runtime.spawn(poll_fn(move |cx| {
            loop {
                let before = count.load(SeqCst);
                for rx in &mut receivers {
                    if let Poll::Ready(Some(())) = rx.poll_recv(cx) {
                        let start = Instant::now();
                        while start.elapsed() < WORK {}
                        count.fetch_add(1, SeqCst);
                    }
                }
                if count.load(SeqCst) == before {
                    return Poll::<()>::Pending;
                }
            }
        }));
        let sleeper = runtime.spawn(async move {
            let mut lengths = [0; 21];
            for length in &mut lengths {
                let before = received.load(SeqCst);
                tokio::time::sleep(Duration::from_millis(1)).await;
                *length = received.load(SeqCst) - before;
            }
            lengths.sort_unstable();
            lengths[10].div_ceil(FULL_BUDGET)
        });
        runtime.block_on(sleeper).unwrap()
    }};
}

#[test]
fn a_sleep_lasts_few_turns_however_many_channels_are_merged() {
    for channels in [1, 2, 4] {
        let control = turns_in_a_sleep!((0..channels).map(|_| tokio::sync::mpsc::channel(256)));
        assert!(control <= MOST_TURNS, "{control} turns with tokio");
        for kind in BOUNDED {
            let turns = turns_in_a_sleep!((0..channels).map(|_| open(kind, 256)));
            assert!(
                turns <= MOST_TURNS,
                "{turns} turns with {channels} of {kind:?}, and {control} with tokio"
            );
        }
    }
}
