//! A hot path that makes no wakeup call for each message.
//!
//!     cargo run --release --example hot_loop
//!
//! A feed thread sends in unsignalled batches, with one `signal()` for each. The consumer spins
//! on `try_recv` while messages flow, and sleeps when they stop.

use std::hint::spin_loop;
use std::thread;
use std::time::Instant;

use cordless::{Receiver, Sender, TryRecvError};

const BATCHES: u64 = 20_000;
const BATCH: u64 = 100;
/// Empty looks in a row before the consumer sleeps.
const PATIENCE: u32 = 200;

fn feed(tx: Sender<u64>) {
    for batch in 0..BATCHES {
        for number in batch * BATCH..(batch + 1) * BATCH {
            tx.try_send_unsignalled(number)
                .expect("the consumer outlives the feed");
        }
        tx.signal();
    }
}

/// Returns how many messages came, and how often it had to wait for one.
fn consume(rx: &Receiver<u64>) -> (u64, u64) {
    let (mut received, mut waits, mut misses) = (0, 0, 0);
    loop {
        let number = match rx.try_recv() {
            Ok(number) => number,
            Err(TryRecvError::Empty) if misses < PATIENCE => {
                misses += 1;
                spin_loop();
                continue;
            }
            Err(_) => match rx.recv_blocking() {
                Ok(number) => {
                    waits += 1;
                    number
                }
                Err(_) => return (received, waits),
            },
        };
        assert_eq!(number, received, "messages come in order");
        (received, misses) = (received + 1, 0);
    }
}

fn main() {
    let (tx, rx) = cordless::unbounded();
    let start = Instant::now();
    thread::spawn(|| feed(tx));
    let (received, waits) = consume(&rx);
    assert_eq!(received, BATCHES * BATCH);
    let nanos = start.elapsed().as_nanos() as f64 / received as f64;
    println!("{received} messages in order, {BATCHES} signals, {waits} waits, {nanos:.1} ns each");
}
