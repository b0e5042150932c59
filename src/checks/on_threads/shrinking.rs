//! Exact schedules for shrinking, in which a receiver seals the tail and frees the last slots.

use super::moves::{churn, slot_bytes, stopped_send};
use super::trap::Stopped;
use crate::checks::segments_of;
use crate::checks::subject::{Rx, Tx, bare};
use crate::queue::step::Step;
use crate::{TryRecvError, TrySendError};

const SLOTS: u32 = 4;
/// Enough messages for a header to be reused.
const REUSE: u32 = 4 * SLOTS;
const SHRINKER_STEPS: [Step; 3] = [
    Step::ShrinkerPinned,
    Step::ShrinkerSealed,
    Step::ShrinkerTookBlock,
];

/// An empty queue that this many messages have gone through.
fn after(sole: bool, passed: u32) -> (Tx<u32>, Rx<u32>) {
    let (tx, mut rx) = bare(sole, segments_of(SLOTS as usize));
    churn(&tx, &mut rx, passed);
    (tx, rx)
}

fn both_after(passed: u32) -> [(Tx<u32>, Rx<u32>); 2] {
    [after(false, passed), after(true, passed)]
}

fn stopped_shrink(mut rx: Rx<u32>, step: Step) -> Stopped<Rx<u32>> {
    Stopped::at(step, move || {
        rx.shrink();
        rx
    })
}

#[track_caller]
fn assert_shrinks_to_nothing(tx: &Tx<u32>, rx: &mut Rx<u32>) {
    rx.shrink();
    assert_eq!(slot_bytes(tx), 0);
}

#[test]
fn an_empty_queue_gives_up_all_its_slots_and_carries_on() {
    for passed in 0..REUSE {
        for (tx, mut rx) in both_after(passed) {
            assert_shrinks_to_nothing(&tx, &mut rx);
            assert_shrinks_to_nothing(&tx, &mut rx);
            assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
            churn(&tx, &mut rx, REUSE);
            let (stats, total) = (tx.stats(), u64::from(passed + REUSE));
            assert_eq!((stats.sent, stats.received), (total, total));
        }
    }
}

#[test]
fn a_sender_that_has_read_the_header_claims_no_freed_slot() {
    for step in [Step::SenderReadCycle, Step::SenderReadHeader] {
        for meanwhile in 0..REUSE {
            for (tx, mut rx) in both_after(1) {
                let slow = stopped_send(&tx, step, 1);
                assert_shrinks_to_nothing(&tx, &mut rx);
                churn(&tx, &mut rx, meanwhile);
                slow.finish().unwrap();
                assert!(slot_bytes(&tx) > 0, "the message went into freed slots");
                assert_eq!(rx.drain(), [1]);
            }
        }
    }
}

#[test]
fn a_sender_that_has_claimed_prevents_the_seal() {
    for step in [Step::SenderClaimed, Step::SenderWroteValue] {
        for (tx, mut rx) in both_after(1) {
            let (slow, before) = (stopped_send(&tx, step, 1), slot_bytes(&tx));
            rx.shrink();
            assert_eq!(slot_bytes(&tx), before);
            slow.finish().unwrap();
            assert_eq!(rx.drain(), [1]);
            assert_eq!(tx.stats().skipped_slots, 0);
        }
    }
}

#[test]
fn a_skipped_sender_keeps_the_last_slots_until_it_leaves() {
    for step in [Step::SenderClaimed, Step::SenderWroteValue] {
        // The skipped slot is in the middle of its segment, or the last.
        for (tx, mut rx) in [1, SLOTS - 1].into_iter().flat_map(both_after) {
            let (slow, before) = (stopped_send(&tx, step, 1), slot_bytes(&tx));
            assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
            rx.shrink();
            assert_eq!(slot_bytes(&tx), before);
            slow.finish().unwrap();
            assert_eq!(rx.drain(), [1]);
            assert_shrinks_to_nothing(&tx, &mut rx);
        }
    }
}

#[test]
fn a_slow_receiver_keeps_the_last_slots_until_it_leaves() {
    for step in [Step::ReceiverClaimed, Step::ReceiverReadValue] {
        let (tx, mut rx) = after(false, 1);
        tx.try_send(1).unwrap();
        let (mut its_rx, before) = (rx.try_clone().unwrap(), slot_bytes(&tx));
        let slow = Stopped::at(step, move || its_rx.try_recv());
        rx.shrink();
        assert_eq!(slot_bytes(&tx), before);
        assert_eq!(slow.finish(), Ok(1));
        assert_shrinks_to_nothing(&tx, &mut rx);
    }
}

#[test]
fn sends_go_on_past_a_stalled_shrinker() {
    for step in SHRINKER_STEPS {
        for meanwhile in 0..REUSE {
            for (tx, rx) in both_after(1) {
                let shrinker = stopped_shrink(rx, step);
                (0..meanwhile).for_each(|message| tx.try_send(message).unwrap());
                let mut rx = shrinker.finish();
                assert_eq!(rx.drain(), Vec::from_iter(0..meanwhile), "{step:?}");
                assert_shrinks_to_nothing(&tx, &mut rx);
            }
        }
    }
}

/// If the shrinker's header were reused, it would truncate or free a segment that is in use, at
/// some point of the reuse. So every point is tried.
#[test]
fn receives_and_shrinks_go_on_past_a_stalled_shrinker() {
    for step in SHRINKER_STEPS {
        for (meanwhile, shrinks) in (0..REUSE).flat_map(|count| [(count, false), (count, true)]) {
            let (tx, mut rx) = after(false, 1);
            let shrinker = stopped_shrink(rx.try_clone().unwrap(), step);
            for _ in 0..meanwhile {
                if shrinks {
                    rx.shrink();
                }
                churn(&tx, &mut rx, 1);
            }
            tx.try_send(1).unwrap();
            shrinker.finish();
            tx.try_send(2).unwrap();
            assert_eq!(rx.drain(), [1, 2], "{step:?}, after {meanwhile} messages");
            assert_shrinks_to_nothing(&tx, &mut rx);
        }
    }
}

#[test]
fn two_shrinkers_free_the_last_slots_once() {
    for step in SHRINKER_STEPS {
        let (tx, mut rx) = after(false, 1);
        let slow = stopped_shrink(rx.try_clone().unwrap(), step);
        rx.shrink();
        slow.finish();
        assert_eq!(slot_bytes(&tx), 0, "{step:?}");
        churn(&tx, &mut rx, REUSE);
    }
}

#[test]
fn slots_that_a_shrinker_puts_back_are_freed_by_the_next() {
    let (tx, mut rx) = after(false, 1);
    tx.try_send(1).unwrap();
    let mut its_rx = rx.try_clone().unwrap();
    let receiver = Stopped::at(Step::ReceiverClaimed, move || its_rx.try_recv());
    let shrinker = stopped_shrink(rx.try_clone().unwrap(), Step::ShrinkerTookBlock);
    rx.shrink();
    shrinker.finish();
    assert!(slot_bytes(&tx) > 0, "the receiver's slot has been freed");
    assert_eq!(receiver.finish(), Ok(1));
    assert_shrinks_to_nothing(&tx, &mut rx);
}

#[test]
fn a_shrinker_leaves_a_stalled_linkers_segment_alone() {
    for step in [
        Step::SenderPinned,
        Step::LinkerPrepared,
        Step::LinkerLinked,
        Step::LinkerMovedCursor,
    ] {
        for (tx, mut rx) in both_after(SLOTS) {
            let linker = stopped_send(&tx, step, 1);
            rx.shrink();
            linker.finish().unwrap();
            assert_eq!(rx.drain(), [1], "{step:?}");
            assert_shrinks_to_nothing(&tx, &mut rx);
        }
    }
}

#[test]
fn a_close_that_overtakes_a_shrinker_holds_and_the_slots_go() {
    for step in SHRINKER_STEPS {
        for (tx, rx) in both_after(1) {
            let shrinker = stopped_shrink(rx, step);
            tx.close();
            assert_eq!(tx.try_send(1), Err(TrySendError::Closed(1)));
            let mut rx = shrinker.finish();
            assert_eq!(slot_bytes(&tx), 0, "{step:?}");
            assert_eq!(tx.try_send(2), Err(TrySendError::Closed(2)));
            assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
        }
    }
}

#[test]
fn a_linker_at_a_sealed_tail_that_close_overtakes_gets_its_message_back() {
    for step in [Step::SenderPinned, Step::LinkerLinked] {
        for (tx, mut rx) in both_after(1) {
            rx.shrink();
            let linker = stopped_send(&tx, step, 1);
            tx.close();
            assert_eq!(linker.finish(), Err(TrySendError::Closed(1)));
            assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
        }
    }
}
