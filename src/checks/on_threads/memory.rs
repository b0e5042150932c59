//! How much memory is kept, after stalls and within the protection window.

use super::moves::{churn, slot_bytes};
use super::trap::Stopped;
use crate::TryRecvError;
use crate::checks::subject::{bare, open};
use crate::checks::{TINY, segments_of};
use crate::queue::Config;
use crate::queue::step::Step;

#[test]
fn an_empty_receive_sweeps_what_stalled_receivers_held() {
    for (tx, mut rx) in [open(false, None, TINY), bare(false, TINY)] {
        let stalled = [(); 16].map(|()| {
            // Each takes its segment's second ticket, since the first comes with a sweep.
            churn(&tx, &mut rx, 1);
            tx.try_send(1).unwrap();
            let mut its_rx = rx.try_clone().unwrap();
            Stopped::at(Step::ReceiverClaimed, move || its_rx.try_recv())
        });
        churn(&tx, &mut rx, 1);
        assert_eq!(stalled.map(Stopped::finish), [Ok(1); 16]);
        assert_eq!(tx.stats().segments_live, 17);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        assert_eq!(tx.stats().segments_live, 1);
    }
}

#[test]
fn what_passes_a_stalled_receiver_is_not_taken_for_a_backlog() {
    const CAPACITY: usize = 4;
    let (tx, mut rx) = open(false, Some(CAPACITY), Config::DEFAULT);
    tx.try_send(1).unwrap();
    let mut its_rx = rx.try_clone().unwrap();
    // It has a segment's first ticket, so it measures the backlog when it resumes.
    let stalled = Stopped::at(Step::ReceiverClaimed, move || its_rx.try_recv());
    churn(&tx, &mut rx, 100_000);
    // A queue that is empty at a boundary links a small segment whatever backlog it remembers.
    tx.try_send(2).unwrap();
    assert_eq!(stalled.finish(), Ok(1));
    for _ in 0..1000 {
        tx.try_send(2).unwrap();
        let bytes = tx.stats().heap_bytes;
        assert!(bytes <= 2048, "{bytes} bytes");
        assert_eq!(rx.try_recv(), Ok(2));
    }
}

#[test]
fn a_stale_cycle_does_not_grow_the_buffer_of_a_batch() {
    const CAPACITY: usize = 16;
    for (step, queued) in [
        (Step::ReceiverReadCycle, 0),
        (Step::ReceiverReadCycle, 1),
        (Step::ReceiverReadTail, 0),
        (Step::ReceiverReadHeader, 1),
    ] {
        let (tx, mut rx) = open(false, Some(CAPACITY), Config::DEFAULT);
        churn(&tx, &mut rx, 1);
        tx.try_send_many(&mut vec![0; queued]);
        let mut its_rx = rx.try_clone().unwrap();
        let slow = Stopped::at(step, move || {
            let mut buffer = Vec::new();
            _ = its_rx.try_recv_many(&mut buffer, usize::MAX);
            buffer
        });
        rx.drain();
        churn(&tx, &mut rx, 1000);
        tx.try_send_many(&mut vec![1; CAPACITY]);
        let buffer = slow.finish();
        // A `Vec` grows by doubling.
        assert!(buffer.capacity() <= 2 * CAPACITY, "{step:?}");
        assert_eq!([buffer, rx.drain()].concat(), [1; CAPACITY]);
    }
}

#[test]
fn a_window_keeps_its_slots_and_half_as_many_again_in_whole_segments() {
    const SLOTS: u64 = 64;
    for window in [2, 63, 64, 65, 66, 130, 1000] {
        let config = segments_of(SLOTS as usize).with_window(window);
        let (tx, mut rx) = open(false, None, config);
        for head in 1..3 * (window + SLOTS) {
            churn(&tx, &mut rx, 1);
            let drained = tx.stats().segments_live as u64 - 1;
            let ends = (SLOTS..head).step_by(SLOTS as usize);
            let protected = ends.filter(|end| end + window > head).count() as u64;
            assert!(
                (protected..=(window * 3 / 2).div_ceil(SLOTS)).contains(&drained),
                "{drained} drained segments at cycle {head} with a window of {window}"
            );
        }
    }
}

#[test]
fn only_a_longer_window_keeps_the_last_segment_of_an_idle_queue() {
    for (window, keeps) in [(0, false), (1, false), (2, true)] {
        let (tx, mut rx) = bare(false, segments_of(64).with_window(window));
        churn(&tx, &mut rx, 100);
        rx.shrink();
        assert_eq!(slot_bytes(&tx) > 0, keeps, "window {window}");
    }
}
