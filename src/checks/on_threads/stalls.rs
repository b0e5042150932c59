//! A thread stops at each step of its operation, and a million messages pass it.

use super::traffic::{Inbox, Outbox, WINDOWS, assert_heap_is_bounded, audit, pass, receive};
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

/// Whether a step comes only after a segment has been recycled, which no window of
/// `u64::MAX` allows.
fn needs_reuse(step: Step) -> bool {
    use Step::*;
    matches!(
        step,
        LinkerReadPoolTop | LinkerReadPoolLink | ReclaimerApproved | ReclaimerFreedSlots
    )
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

fn stall(step: Step, window: u64, sole: bool, batches: bool, messages: u64) {
    let (tx, mut rx) = open(sole, None, Config::DEFAULT.with_window(window));
    let (mut outbox, mut inbox) = (Outbox::new(0), Inbox::new());
    // A burst that is drained leaves headers in the pool, and one that is not leaves work.
    outbox.send(&tx, 40_000);
    if is_senders(step) {
        receive(&mut rx, &mut inbox, u64::MAX);
    }
    let (its_tx, its_rx) = (tx.clone(), rx.try_clone().filter(|_| !is_senders(step)));
    let stopped = Stopped::at(step, move || work(&its_tx, its_rx, batches));

    receive(&mut rx, &mut inbox, u64::MAX);
    assert_heap_is_bounded(
        window,
        pass(messages, &tx, &mut outbox, &mut rx, &mut inbox),
    );

    let (its_outbox, its_inbox) = stopped.finish();
    receive(&mut rx, &mut inbox, u64::MAX);
    audit(&[outbox, its_outbox], &[inbox, its_inbox]);
}

/// Runs every step with single calls, and more briefly with batches.
fn stall_each(steps: impl Iterator<Item = Step>, sole: bool) {
    for step in steps {
        for window in WINDOWS
            .into_iter()
            .filter(|&window| window < u64::MAX || !needs_reuse(step))
        {
            eprintln!("{step:?} at window {window}");
            stall(step, window, sole, false, effort(1_000_000));
            stall(step, window, sole, true, effort(20_000));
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
    stall_each(steps(true), false);
}

#[test]
fn a_stalled_sender_or_linker_does_not_block_a_sole_receiver() {
    stall_each(steps(true), true);
}

#[test]
fn a_stalled_receiver_or_reclaimer_blocks_nobody() {
    stall_each(steps(false), false);
}

#[test]
fn a_stalled_sole_receiver_blocks_no_sender() {
    for step in steps(false) {
        let (tx, mut rx) = open(true, None, Config::DEFAULT);
        let mut outbox = Outbox::new(0);
        outbox.send(&tx, 40_000);
        let stopped = Stopped::at(step, move || (rx.drain(), rx));
        outbox.send(&tx, 40_000);
        let (mut inbox, mut rx) = stopped.finish();
        inbox.extend(rx.drain());
        audit(&[outbox], &[inbox]);
    }
}
