//! Many threads at full speed, with boxed messages, for the sanitizers to watch.
//! Seeded yields inside the operations force skips and lost races even on few cores.

use std::thread;

use super::traffic::{Inbox, Outbox, audit};
use super::trap::yield_at_random;
use crate::checks::subject::{Rx, Tx, open};
use crate::checks::{TINY, effort};
use crate::queue::Config;

const SENDERS: u64 = 3;

/// Sends until `messages` are out or the channel closes.
fn send(tx: &Tx<Box<u64>>, sender: u64, messages: u64, mut random: fastrand::Rng) -> Outbox {
    let mut outbox = Outbox::new(sender);
    while outbox.sent < messages {
        let mut batch: Vec<Box<u64>> = (0..random.u32(0..6))
            .map(|_| Box::new(outbox.next()))
            .collect();
        tx.try_send_many(&mut batch);
        outbox.sent -= batch.len() as u64;
        if !tx.send_blocking(Box::new(outbox.next())) {
            outbox.sent -= 1;
            break;
        }
    }
    outbox
}

fn receive(rx: &mut Rx<Box<u64>>, mut random: fastrand::Rng) -> Inbox {
    let mut received = Vec::new();
    while let Some(message) = rx.recv_blocking() {
        received.push(message);
        let _ = rx.try_recv_many(&mut received, random.usize(0..6));
    }
    received.into_iter().map(|message| *message).collect()
}

fn run(seed: u64, sole: bool, config: Config) {
    let mut random = fastrand::Rng::with_seed(seed);
    let capacity = [None, None, Some(1), Some(7)][seed as usize % 4];
    let (jitter, closes_early) = (seed / 4 % 2 == 0, seed / 8 % 2 == 1);
    let messages = if cfg!(miri) {
        30
    } else if jitter || capacity.is_some() {
        400
    } else {
        10_000
    };
    let (tx, rx) = open(sole, capacity, config);
    let mut receivers: Vec<_> = (0..2).filter_map(|_| rx.try_clone()).collect();
    receivers.push(rx);
    let shake = move |random: &mut fastrand::Rng| jitter.then(|| yield_at_random(random.u64(..)));

    let mut sending = Vec::new();
    for sender in 0..SENDERS {
        let (tx, mut random) = (tx.clone(), random.fork());
        sending.push(thread::spawn(move || {
            shake(&mut random);
            let outbox = send(&tx, sender, messages, random);
            if closes_early {
                tx.close();
            }
            outbox
        }));
    }
    drop(tx);
    let mut receiving = Vec::new();
    for mut rx in receivers {
        let mut random = random.fork();
        receiving.push(thread::spawn(move || {
            shake(&mut random);
            // Handed back, so that the channel is freed after the joins. ThreadSanitizer cannot
            // see the fence by which std's `Arc` would order that.
            (receive(&mut rx, random), rx)
        }));
    }
    let outboxes: Vec<Outbox> = sending
        .into_iter()
        .map(|thread| thread.join().unwrap())
        .collect();
    let (inboxes, _ends): (Vec<Inbox>, Vec<_>) = receiving
        .into_iter()
        .map(|thread| thread.join().unwrap())
        .unzip();
    audit(&outboxes, &inboxes);
}

fn run_all(sole: bool) {
    for config in [TINY, TINY.with_window(9), Config::DEFAULT] {
        (0..effort(32)).for_each(|seed| run(seed, sole, config));
    }
}

#[test]
fn many_receivers() {
    run_all(false);
}

#[test]
fn sole_receiver() {
    run_all(true);
}

#[test]
fn ring() {
    for seed in 0..effort(16) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut tx, mut rx) = crate::spsc::channel(random.usize(1..20));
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

#[test]
fn ring_unsignalled() {
    let messages = if cfg!(miri) { 100 } else { effort(50_000) };
    let (mut tx, mut rx) = crate::spsc::channel(61);
    let sender = thread::spawn(move || {
        for number in 0..messages {
            while tx.try_send_unsignalled(Box::new(number)).is_err() {
                thread::yield_now();
            }
        }
    });
    for number in 0..messages {
        let arrived = std::iter::repeat_with(|| {
            rx.try_recv_unsignalled()
                .inspect_err(|_| thread::yield_now())
        });
        assert_eq!(arrived.flatten().next(), Some(Box::new(number)));
    }
    sender.join().unwrap();
}
