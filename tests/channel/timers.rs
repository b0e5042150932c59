//! A busy channel does not keep tokio's timers waiting.
#![cfg(all(feature = "tokio", not(miri)))]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use tokio::runtime::Builder;

use crate::coop::FULL_BUDGET;
use crate::kinds::*;

/// The sleep is measured in messages. One turn of the receiver outlasts it, so with tokio's
/// channel it lasts one budget of them, and a slower machine only makes each turn longer.
#[test]
fn a_sleep_beside_a_slow_receiver_ends_within_two_of_its_turns() {
    const WORK: Duration = Duration::from_micros(20);
    for kind in BOUNDED {
        let (tx, mut rx) = open(kind, 1024);
        let senders = if MANY_SENDERS.contains(&kind) { 4 } else { 1 };
        let runtime = Builder::new_current_thread().enable_time().build().unwrap();
        for mut tx in vec![tx; senders] {
            runtime.spawn(async move { while tx.send(()).await.is_ok() {} });
        }
        let received = Arc::new(AtomicUsize::new(0));
        let count = Arc::clone(&received);
        runtime.spawn(async move {
            while rx.recv().await.is_some() {
                let start = Instant::now();
                while start.elapsed() < WORK {}
                count.fetch_add(1, SeqCst);
            }
        });
        let sleeper = runtime.spawn(async move {
            let mut lengths = Vec::new();
            for _ in 0..20 {
                let before = received.load(SeqCst);
                tokio::time::sleep(Duration::from_millis(1)).await;
                lengths.push(received.load(SeqCst) - before);
            }
            lengths
        });
        let lengths = runtime.block_on(sleeper).unwrap();
        let longest = *lengths.iter().max().unwrap();
        assert!(
            (1..=2 * FULL_BUDGET).contains(&longest),
            "{kind:?}: {lengths:?}"
        );
    }
}
