//! Threads on every kind of channel, at a size that an interpreter can repeat with many seeds:
//!
//!     MIRIFLAGS=-Zmiri-many-seeds=0..16 cargo +nightly miri test -p cordless --test interpreted
#![cfg(not(any(loom, shuttle)))]

#[path = "common/kinds.rs"]
mod kinds;

use std::sync::Arc;
use std::thread;

use cordless::TryRecvError;
use futures::executor::block_on;
use kinds::*;

/// Several segments' worth from each sender, so that segments are linked, retired and reused.
const EACH: usize = 12;
/// Small enough that senders wait.
const CAPACITY: usize = 3;

/// At 1 KiB, a short queue's segments hold only four of these.
struct Message {
    number: usize,
    /// Its count shows a message that was leaked or dropped twice.
    _alive: Arc<()>,
    filling: [u8; FILLING],
}

const FILLING: usize = 1024 - 2 * size_of::<usize>();
const _: () = assert!(size_of::<Message>() == 1024);

impl Message {
    fn new(number: usize, alive: &Arc<()>) -> Self {
        Self {
            number,
            _alive: Arc::clone(alive),
            filling: [number as u8; FILLING],
        }
    }

    fn into_number(self) -> usize {
        let whole = self.filling == [self.number as u8; FILLING];
        assert!(whole, "message {} is torn", self.number);
        self.number
    }
}

/// Sends until the channel closes, as a thread and as a task in turn.
fn send(mut tx: Tx<Message>, sender: usize, alive: &Arc<()>) {
    for number in sender * EACH..(sender + 1) * EACH {
        let message = Message::new(number, alive);
        let sent = match number % 2 {
            0 => tx.send_blocking(message).is_ok(),
            _ => block_on(tx.send(message)).is_ok(),
        };
        if !sent {
            return;
        }
    }
}

/// Takes `limit` messages, or all if there are fewer, with each way of receiving in turn.
fn receive(mut rx: Rx<Message>, limit: usize) -> Vec<usize> {
    let mut messages = Vec::new();
    for turn in 0.. {
        let before = messages.len();
        if before == limit {
            break;
        }
        match turn % 4 {
            0 => messages.extend(rx.recv_blocking()),
            1 => messages.extend(block_on(rx.recv())),
            2 => _ = rx.recv_many_blocking(&mut messages, (limit - before).min(5)),
            _ => match rx.try_recv() {
                Err(TryRecvError::Empty) => continue,
                result => messages.extend(result),
            },
        }
        if messages.len() == before {
            break;
        }
    }
    messages.into_iter().map(Message::into_number).collect()
}

/// `count` handles. The original is the last, so a handle that cannot be cloned can be had once.
fn handles<H: Clone>(handle: H, count: usize) -> impl Iterator<Item = H> {
    std::iter::repeat_n(handle, count)
}

fn senders_of(kind: Kind) -> usize {
    if MANY_SENDERS.contains(&kind) { 2 } else { 1 }
}

/// Runs a channel to its end, and returns what was received, sorted.
fn exchange(kind: Kind, limit: usize) -> Vec<usize> {
    let receivers = if MANY_RECEIVERS.contains(&kind) { 2 } else { 1 };
    let (tx, rx) = open(kind, CAPACITY);
    let alive = &Arc::new(());
    let shares: Vec<Vec<usize>> = thread::scope(|scope| {
        for (sender, tx) in handles(tx, senders_of(kind)).enumerate() {
            scope.spawn(move || send(tx, sender, alive));
        }
        let threads: Vec<_> = handles(rx, receivers)
            .map(|rx| scope.spawn(move || receive(rx, limit / receivers)))
            .collect();
        threads.into_iter().map(|t| t.join().unwrap()).collect()
    });
    assert_eq!(Arc::strong_count(alive), 1, "{kind:?} kept a message");
    for share in &shares {
        for sender in 0..senders_of(kind) {
            let from_sender = share.iter().filter(|&number| number / EACH == sender);
            assert!(from_sender.is_sorted(), "{kind:?} reordered {share:?}");
        }
    }
    let mut received = shares.concat();
    received.sort_unstable();
    received
}

#[test]
fn every_message_arrives_once_whole_and_in_order() {
    for kind in ALL {
        let sent: Vec<usize> = (0..senders_of(kind) * EACH).collect();
        assert_eq!(exchange(kind, usize::MAX), sent, "{kind:?}");
    }
}

#[test]
fn receivers_that_leave_early_release_the_senders_and_the_messages() {
    for kind in ALL {
        let mut received = exchange(kind, EACH / 2);
        received.dedup();
        assert_eq!(received.len(), EACH / 2, "{kind:?}");
    }
}
