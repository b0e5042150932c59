//! Both ends of the ring at full speed, with boxed messages, for the sanitizers to watch.

use std::thread;

use super::traffic::{Outbox, audit};
use crate::checks::effort;
use crate::spsc::channel;

/// A small ring, rings that lag, and one that is longer than the run that a side fetches ahead.
const CAPACITIES: &[usize] = if cfg!(miri) {
    &[61, 256]
} else {
    &[61, 256, 1000, 5000]
};

#[test]
fn batches_race_a_close() {
    for seed in 0..effort(16) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut tx, mut rx) = channel(random.usize(1..20));
        let stop_after = random.usize(..if cfg!(miri) { 50 } else { 10_000 });
        let sender = thread::spawn(move || {
            let mut outbox = Outbox::new(0);
            loop {
                let mut batch: Vec<Box<u64>> = (0..random.u32(0..6))
                    .map(|_| Box::new(outbox.next()))
                    .collect();
                let _ = tx.try_send_many(&mut batch);
                outbox.sent -= batch.len() as u64;
                if tx.send_blocking(Box::new(outbox.next())).is_err() {
                    outbox.sent -= 1;
                    return outbox;
                }
            }
        });
        let mut received = Vec::new();
        while received.len() < stop_after {
            received.extend(rx.try_recv_unsignalled());
            rx.signal();
            rx.recv_many_blocking(&mut received, 3);
        }
        rx.close();
        received.extend(rx.iter());
        audit(
            &[sender.join().unwrap()],
            &[received.into_iter().map(|message| *message).collect()],
        );
    }
}

/// Moves messages one at a time. The ring starts full, so that the reader has a run to fetch.
fn single_calls(capacity: usize, signalled: bool) {
    let messages = 2 * capacity
        + if cfg!(miri) {
            0
        } else {
            effort(50_000) as usize
        };
    let (mut tx, mut rx) = channel(capacity);
    (0..capacity).for_each(|number| tx.try_send(Box::new(number)).unwrap());
    let sender = thread::spawn(move || {
        for number in capacity..messages {
            if signalled {
                tx.send_blocking(Box::new(number)).unwrap();
            } else {
                while tx.try_send_unsignalled(Box::new(number)).is_err() {
                    thread::yield_now();
                }
            }
        }
    });
    for number in 0..messages {
        let arrived = if signalled {
            rx.recv_blocking().ok()
        } else {
            std::iter::repeat_with(|| {
                rx.try_recv_unsignalled()
                    .inspect_err(|_| thread::yield_now())
            })
            .find_map(Result::ok)
        };
        assert_eq!(arrived, Some(Box::new(number)));
    }
    sender.join().unwrap();
}

#[test]
fn signalled_single_calls() {
    for &capacity in CAPACITIES {
        single_calls(capacity, true);
    }
}

#[test]
fn unsignalled_single_calls() {
    for &capacity in CAPACITIES {
        single_calls(capacity, false);
    }
}
