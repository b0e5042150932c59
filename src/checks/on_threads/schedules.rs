//! Exact schedules for the races that each rule of the queue is there to win.

use super::moves::{churn, stopped_send};
use super::trap::Stopped;
use crate::checks::subject::{Rx, Tx, open, root};
use crate::checks::{TINY, segments_of};
use crate::queue::Config;
use crate::queue::step::Step;
use crate::{TryRecvError, TrySendError};

fn both_kinds(config: Config) -> [(Tx<u32>, Rx<u32>); 2] {
    [open(false, None, config), open(true, None, config)]
}

#[test]
fn a_skipped_message_is_sent_again_and_counted_once() {
    for (tx, mut rx) in both_kinds(Config::DEFAULT) {
        churn(&tx, &mut rx, 1);
        let slow = stopped_send(&tx, Step::SenderWroteValue, 1);
        tx.try_send(2).unwrap();
        assert_eq!(rx.drain(), [2]);
        slow.finish().unwrap();
        assert_eq!(rx.drain(), [1]);
        let stats = tx.stats();
        assert_eq!((stats.sent, stats.received, stats.skipped_slots), (3, 3, 1));
    }
}

#[test]
fn a_skipped_message_comes_back_if_the_channel_has_closed() {
    for (tx, mut rx) in both_kinds(Config::DEFAULT) {
        churn(&tx, &mut rx, 1);
        let slow = stopped_send(&tx, Step::SenderClaimed, 1);
        tx.close();
        assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
        assert_eq!(slow.finish(), Err(TrySendError::Closed(1)));
    }
}

#[test]
fn a_linker_that_close_overtakes_gets_its_message_back() {
    for step in [
        Step::LinkerPrepared,
        Step::LinkerLinked,
        Step::LinkerMovedCursor,
    ] {
        for (tx, mut rx) in both_kinds(TINY) {
            let linker = stopped_send(&tx, step, 1);
            tx.close();
            assert_eq!(linker.finish(), Err(TrySendError::Closed(1)));
            assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
        }
    }
}

#[test]
fn a_linker_that_was_helped_before_the_close_has_sent() {
    for (tx, mut rx) in both_kinds(TINY) {
        let linker = stopped_send(&tx, Step::LinkerLinked, 1);
        tx.try_send(2).unwrap();
        tx.close();
        assert_eq!(rx.drain(), [1, 2]);
        assert_eq!(linker.finish(), Ok(()));
    }
}

#[test]
fn a_batch_keeps_its_order_wherever_one_slot_is_skipped() {
    for before in 1..70 {
        let (tx, rx) = root(Some(101), segments_of(128));
        tx.try_send(0).unwrap();
        assert_eq!(rx.try_recv(), Ok(0));
        let its_tx = tx.clone();
        let send = move || its_tx.try_send_many(&mut (1..=100).collect());
        let batch = Stopped::at(Step::SenderWroteValue, send);
        // Holds the tickets of the first messages, and does not skip them.
        let its_rx = rx.clone();
        let patient = Stopped::at(Step::ReceiverClaimed, move || {
            let mut received = Vec::new();
            its_rx
                .try_recv_many(&mut received, before)
                .map(|_| received)
        });
        // Skips the next slot, and stops before it can skip another.
        let its_rx = rx.clone();
        let skipper = Stopped::after_passing(Step::ReceiverReadCycle, 1, move || its_rx.try_recv());
        assert_eq!(batch.finish(), Ok(100));
        assert!(rx.len() <= 101);
        assert_eq!(patient.finish(), Ok((1..=before).collect()));
        assert_eq!(skipper.finish(), Ok(before + 1));
        assert!(rx.try_iter().eq(before + 2..=100));
        assert_eq!(tx.stats().skipped_slots, 100 - before as u64);
    }
}

#[test]
fn a_batch_keeps_its_order_when_all_its_later_words_are_skipped() {
    for (words, published) in [(0, 0), (1, 31)] {
        // A segment has two words of slots.
        let (tx, rx) = root(None, segments_of(64));
        tx.try_send(0).unwrap();
        let send = move || tx.try_send_many(&mut (1..=100).collect());
        let batch = Stopped::after_passing(Step::SenderWroteValue, words, send);
        assert!(rx.try_iter().eq(0..=published));
        assert_eq!(batch.finish(), Ok(100));
        assert!(rx.try_iter().eq(published + 1..=100));
    }
}

/// The thread holds a pointer that it will CAS, or a slot that it will touch. If its segment
/// were reused, it would strike at some point of the reuse, so every point is tried.
#[test]
fn a_segment_that_a_sender_holds_is_not_reused() {
    for (step, before) in [
        (Step::SenderPinned, 2),
        (Step::LinkerPrepared, 2),
        (Step::SenderClaimed, 1),
    ] {
        for meanwhile in 0..12 {
            for (tx, mut rx) in both_kinds(TINY) {
                churn(&tx, &mut rx, before);
                let slow = stopped_send(&tx, step, 1);
                churn(&tx, &mut rx, meanwhile);
                tx.try_send(2).unwrap();
                slow.finish().unwrap();
                let mut received = rx.drain();
                received.sort_unstable();
                assert_eq!(received, [1, 2], "{step:?}, after {meanwhile} messages");
                churn(&tx, &mut rx, 12);
            }
        }
    }
}

#[test]
fn a_segment_that_a_receiver_holds_is_not_reused() {
    // After 12, the held segment is one that has been used before.
    for (before, meanwhile) in (0..12).flat_map(|meanwhile| [(0, meanwhile), (12, meanwhile)]) {
        let (tx, mut rx) = open(false, None, TINY);
        churn(&tx, &mut rx, before);
        tx.try_send(1).unwrap();
        let mut its_rx = rx.try_clone().unwrap();
        let slow = Stopped::at(Step::ReceiverClaimed, move || its_rx.try_recv());
        churn(&tx, &mut rx, meanwhile);
        assert_eq!(slow.finish(), Ok(1));
        churn(&tx, &mut rx, 12);
    }
}

/// The classic ABA of a Treiber stack. A stalled pop expects header A on top of B. A second
/// linker pops A, a third pops B and links it, and the second, having lost, offers A back.
#[test]
fn a_header_is_not_pooled_under_a_stalled_pop() {
    let (tx, mut rx) = open(false, None, TINY);
    tx.try_send_many(&mut (0..16).collect());
    rx.drain();
    // Uses up the spares, so that the next links pop bare headers.
    tx.try_send_many(&mut (0..4).collect());
    let stalled = stopped_send(&tx, Step::LinkerReadPoolLink, 6);
    let loser = stopped_send(&tx, Step::LinkerPrepared, 5);
    tx.try_send(4).unwrap();
    // Refills the spares, so that A cannot become one.
    assert_eq!([(); 3].map(|()| rx.try_recv().unwrap()), [0, 1, 2]);
    loser.finish().unwrap();
    stalled.finish().unwrap();
    tx.try_send_many(&mut (7..40).collect());
    // Checked before the messages, which a segment that is in use twice would trap in a loop.
    assert_eq!(tx.stats().segments_live, 19);
    assert_eq!(rx.drain(), (3..40).collect::<Vec<_>>());
}

#[test]
fn a_drained_segment_rests_for_the_window() {
    for window in [0, 1, 10, 100] {
        let (tx, mut rx) = open(false, None, TINY.with_window(window));
        churn(&tx, &mut rx, 1001);
        let resting = (tx.stats().segments_live as u64 - 1) * 2;
        assert!(
            (window.saturating_sub(2)..=window * 3 / 2 + 1).contains(&resting),
            "{resting} of {window}"
        );
    }
}

#[test]
fn a_segment_comes_back_once_its_stalled_owner_leaves() {
    for (tx, mut rx) in both_kinds(TINY) {
        churn(&tx, &mut rx, 1);
        let slow = stopped_send(&tx, Step::SenderClaimed, 1);
        churn(&tx, &mut rx, 100);
        assert_eq!(tx.stats().segments_live, 2);
        slow.finish().unwrap();
        assert_eq!(rx.drain(), [1]);
        churn(&tx, &mut rx, 4);
        assert_eq!(tx.stats().segments_live, 1);
    }
}

#[test]
fn the_last_receiver_frees_all_that_is_outside_the_window() {
    let (tx, mut rx) = open(false, None, TINY.with_window(100));
    churn(&tx, &mut rx, 1040);
    drop(rx);
    assert!(tx.stats().segments_live <= 51);
}
