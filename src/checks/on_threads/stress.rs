//! Many threads at full speed, with boxed messages, for the sanitizers to watch.
//! Seeded yields inside the operations force skips and lost races even on few cores.

use std::thread;

use futures::FutureExt;

use super::moves::slot_bytes;
use super::traffic::{Inbox, Outbox, audit};
use super::trap::yield_at_random;
use crate::Builder;
use crate::checks::subject::{Rx, Tx, builder, open, open_with};
use crate::checks::{TINY, effort, segments_of};
use crate::queue::Config;
use crate::semaphore::Unit;

const SENDERS: u64 = 3;

/// A number on the heap, and `PAD` bytes that take up room in a slot.
type Message<const PAD: usize> = (Box<u64>, [u8; PAD]);

/// With this much padding, a channel shrinks from one segment of these sizes.
const LARGE: usize = 504;
const SHRINKS_BEFORE_SLEEP: Config = segments_of(16);
const SHRINKS_WHEN_DRAINED: Config = segments_of(64);

#[derive(Clone, Copy)]
struct Setup {
    sole: bool,
    builder: Builder,
    /// The senders keep changing the capacity.
    resizes: bool,
}

/// Sends until `messages` are out or the channel closes.
fn send<const PAD: usize>(
    tx: &Tx<Message<PAD>>,
    mut outbox: Outbox,
    messages: u64,
    resizes: bool,
    mut random: fastrand::Rng,
) -> Outbox {
    while outbox.sent < messages {
        if resizes {
            tx.set_capacity(random.usize(1..8));
        }
        let mut batch: Vec<Message<PAD>> = (0..random.u32(0..6))
            .map(|_| (Box::new(outbox.next()), [0; PAD]))
            .collect();
        tx.try_send_many(&mut batch);
        outbox.sent -= batch.len() as u64;
        if !tx.send_blocking((Box::new(outbox.next()), [0; PAD])) {
            outbox.sent -= 1;
            break;
        }
    }
    outbox
}

fn receive<const PAD: usize>(rx: &mut Rx<Message<PAD>>, mut random: fastrand::Rng) -> Inbox {
    let (mut inbox, mut batch) = (Inbox::new(), Vec::new());
    while let Some(message) = rx.recv_blocking() {
        batch.push(message);
        let _ = rx.try_recv_many(&mut batch, random.usize(0..6));
        inbox.extend(batch.drain(..).map(|(number, _)| *number));
    }
    inbox
}

fn run<const PAD: usize>(seed: u64, setup: Setup) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (jitter, closes_early) = (seed / 4 % 2 == 0, seed / 8 % 2 == 1);
    let is_bounded = setup.builder.settings.unit != Unit::Unbounded;
    let messages = if cfg!(miri) {
        30
    } else if jitter || is_bounded {
        400
    } else {
        10_000
    };
    let (tx, rx) = open_with::<Message<PAD>>(setup.sole, setup.builder);
    let mut receivers: Vec<_> = (0..2).filter_map(|_| rx.try_clone()).collect();
    receivers.push(rx);
    let shake = move |random: &mut fastrand::Rng| jitter.then(|| yield_at_random(random.u64(..)));

    let mut sending = Vec::new();
    for sender in 0..SENDERS {
        let (tx, mut random) = (tx.clone(), random.fork());
        sending.push(thread::spawn(move || {
            shake(&mut random);
            let outbox = send(&tx, Outbox::new(sender), messages, setup.resizes, random);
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

/// Runs each seed on an unbounded channel or a small one.
fn run_seeds<const PAD: usize>(seeds: u64, sole: bool, config: Config) {
    for seed in 0..effort(seeds) {
        let builder = builder([None, None, Some(1), Some(7)][seed as usize % 4], config);
        run::<PAD>(
            seed,
            Setup {
                sole,
                builder,
                resizes: false,
            },
        );
    }
}

#[test]
fn many_receivers() {
    for config in [TINY, TINY.with_window(9), Config::DEFAULT] {
        run_seeds::<0>(32, false, config);
    }
}

#[test]
fn sole_receiver() {
    for config in [TINY, TINY.with_window(9), Config::DEFAULT] {
        run_seeds::<0>(32, true, config);
    }
}

#[test]
fn shrinking() {
    for config in [SHRINKS_BEFORE_SLEEP, SHRINKS_WHEN_DRAINED, Config::DEFAULT] {
        run_seeds::<LARGE>(16, false, config);
        run_seeds::<LARGE>(16, true, config);
    }
}

#[test]
fn the_settings_for_shrinking_do_shrink() {
    for (config, when_drained) in [(SHRINKS_BEFORE_SLEEP, false), (SHRINKS_WHEN_DRAINED, true)] {
        let (tx, Rx::Root(rx)) = open::<Message<LARGE>>(false, None, config) else {
            unreachable!("it is a root channel");
        };
        tx.try_send((Box::new(0), [0; LARGE])).unwrap();
        rx.try_recv().unwrap();
        assert_eq!(slot_bytes(&tx) == 0, when_drained);
        assert!(rx.recv().now_or_never().is_none());
        assert_eq!(slot_bytes(&tx), 0);
    }
}

#[test]
fn unfair() {
    for seed in 0..effort(16) {
        let builder = builder(Some(1 + seed as usize % 4), TINY).fair(false);
        run::<0>(
            seed,
            Setup {
                sole: false,
                builder,
                resizes: false,
            },
        );
    }
}

#[test]
fn resized() {
    for seed in 0..effort(16) {
        let (sole, is_fair) = [(false, true), (true, true), (false, false)][seed as usize % 3];
        let builder = builder(Some(1), TINY).fair(is_fair);
        run::<0>(
            seed,
            Setup {
                sole,
                builder,
                resizes: true,
            },
        );
    }
}

#[test]
fn rendezvous() {
    for seed in 0..effort(16) {
        let builder = builder(None, TINY).rendezvous().fair(seed % 2 == 0);
        run::<0>(
            seed,
            Setup {
                sole: false,
                builder,
                resizes: false,
            },
        );
    }
}
