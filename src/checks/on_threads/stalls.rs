//! A thread stops at each step of its operation, and messages pass it: a million at the default
//! window.

use super::traffic::{Inbox, Outbox, WINDOWS, audit, pass, receive};
use super::trap::{self, Stopped};
use crate::checks::effort;
use crate::checks::subject::{Rx, Tx, open};
use crate::queue::Config;
use crate::queue::step::Step;

/// Far more than any step needs to come round.
const MOST_CALLS: u64 = 200_000;

fn is_senders(step: Step) -> bool {
    let name = format!("{step:?}");
    name.starts_with("Sender") || name.starts_with("Linker")
}

fn is_shrinkers(step: Step) -> bool {
    format!("{step:?}").starts_with("Shrinker")
}

fn can_come(step: Step, window: u64) -> bool {
    use Step::*;
    match step {
        // These follow the recycling of a segment.
        LinkerReadPoolTop | LinkerReadPoolLink | ReclaimerApproved | ReclaimerFreedSlots => {
            window < u64::MAX
        }
        // A longer window keeps the last segment.
        _ => window == 1 || !is_shrinkers(step),
    }
}

/// The messages that are sent first. A receiver shrinks the queue only after a burst so long that
/// its last segment is larger than a stream's.
fn burst(step: Step) -> u64 {
    if is_shrinkers(step) { 70_000 } else { 40_000 }
}

/// Sends or receives until the trap has sprung.
fn work(tx: &Tx<u64>, mut rx: Option<Rx<u64>>, batches: bool) -> (Outbox, Inbox) {
    let (mut outbox, mut inbox) = (Outbox::new(1), Inbox::new());
    for _ in (0..MOST_CALLS).take_while(|_| trap::is_set()) {
        match (&mut rx, batches) {
            (None, false) => outbox.send(tx, 1),
            (None, true) => tx.try_send_many(&mut (0..5).map(|_| outbox.next()).collect()),
            (Some(rx), false) => receive(rx, &mut inbox, 1),
            (Some(rx), true) => _ = rx.try_recv_many(&mut inbox, 5),
        }
    }
    (outbox, inbox)
}

fn stall(step: Step, window: u64, sole: bool, batches: bool) {
    let is_default = window == 1 && !batches;
    let messages = effort(if is_default { 1_000_000 } else { 20_000 });
    let (tx, mut rx) = open(sole, None, Config::DEFAULT.with_window(window));
    let (mut outbox, mut inbox) = (Outbox::new(0), Inbox::new());
    // A burst that is drained leaves headers in the pool, and one that is not leaves work.
    outbox.send(&tx, burst(step));
    if is_senders(step) {
        receive(&mut rx, &mut inbox, u64::MAX);
    }
    let (its_tx, its_rx) = (tx.clone(), rx.try_clone().filter(|_| !is_senders(step)));
    let stopped = Stopped::at(step, move || work(&its_tx, its_rx, batches));

    receive(&mut rx, &mut inbox, u64::MAX);
    pass(messages, window, (&tx, &mut outbox), (&mut rx, &mut inbox));

    let (its_outbox, its_inbox) = stopped.finish();
    receive(&mut rx, &mut inbox, u64::MAX);
    audit(&[outbox, its_outbox], &[inbox, its_inbox]);
}

fn stall_each(steps: impl Iterator<Item = Step>, sole: bool, batches: bool) {
    for step in steps {
        for window in WINDOWS.into_iter().filter(|&window| can_come(step, window)) {
            eprintln!("{step:?} at window {window}");
            stall(step, window, sole, batches);
        }
    }
}

fn steps(senders: bool) -> impl Iterator<Item = Step> {
    Step::ALL
        .iter()
        .copied()
        .filter(move |&step| is_senders(step) == senders)
}

#[test]
fn a_stalled_sender_or_linker_blocks_nobody() {
    stall_each(steps(true), false, false);
}

#[test]
fn a_stalled_batch_send_blocks_nobody() {
    stall_each(steps(true), false, true);
}

#[test]
fn a_stalled_sender_or_linker_does_not_block_a_sole_receiver() {
    stall_each(steps(true), true, false);
}

#[test]
fn a_stalled_receiver_reclaimer_or_shrinker_blocks_nobody() {
    stall_each(steps(false), false, false);
}

#[test]
fn a_stalled_batch_receive_blocks_nobody() {
    stall_each(steps(false), false, true);
}

#[test]
fn a_stalled_sole_receiver_blocks_no_sender() {
    for step in steps(false) {
        let (tx, mut rx) = open(true, None, Config::DEFAULT);
        let mut outbox = Outbox::new(0);
        outbox.send(&tx, burst(step));
        let stopped = Stopped::at(step, move || (rx.drain(), rx));
        outbox.send(&tx, 40_000);
        let (mut inbox, mut rx) = stopped.finish();
        inbox.extend(rx.drain());
        audit(&[outbox], &[inbox]);
    }
}
