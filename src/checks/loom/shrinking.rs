//! Shrinking: a receiver seals the tail and frees the last slots, which loom checks that nobody
//! touches afterwards.

use loom::thread::spawn;

use super::bare_queue::{Shared, beside, drain, pop, push, queue_after};
use super::{model, poll_once, sorted};
use crate::TryRecvError;
use crate::checks::subject::{bare, root};
use crate::checks::{TINY, segments_of};

fn shrink(queue: &Shared) {
    queue.consumer().raw().release_memory();
}

#[test]
fn a_send_comes_before_the_seal_or_links_after_it() {
    // The last segment is half used, or used up.
    for passed in [1, 2] {
        model(3, move || {
            let queue = queue_after(passed, &[]);
            let shrinker = beside(&queue, shrink);
            assert!(push(&queue, 1) && push(&queue, 2));
            shrinker.join().unwrap();
            assert_eq!(drain(&queue), [1, 2]);
        });
    }
}

#[test]
fn two_senders_race_to_link_after_a_seal() {
    model(2, || {
        let queue = queue_after(1, &[]);
        shrink(&queue);
        let other = beside(&queue, |queue| push(queue, 1));
        assert!(push(&queue, 2) && other.join().unwrap());
        assert_eq!(sorted(drain(&queue)), [1, 2]);
    });
}

#[test]
fn a_skipped_sender_leaves_before_the_last_slots_go() {
    for sole in [false, true] {
        model(3, move || {
            let (tx, mut rx) = bare(sole, TINY);
            tx.try_send(0).unwrap();
            rx.try_recv().unwrap();
            let receiver = spawn(move || {
                let early = rx.try_recv().ok();
                rx.shrink();
                (early, rx)
            });
            tx.try_send(1).unwrap();
            let (early, mut rx) = receiver.join().unwrap();
            assert_eq!(sorted(early.into_iter().chain(rx.drain())), [1]);
        });
    }
}

#[test]
fn a_second_receiver_leaves_before_the_last_slots_go() {
    for passed in [0, 1] {
        model(2, move || {
            let queue = queue_after(passed, &[1]);
            let shrinker = beside(&queue, shrink);
            assert_eq!(pop(&queue), Ok(1));
            assert!(push(&queue, 2));
            shrinker.join().unwrap();
            assert_eq!(drain(&queue), [2]);
        });
    }
}

#[test]
fn two_shrinkers_free_the_last_slots_once() {
    model(3, || {
        let [queue, alone] = [(); 2].map(|()| queue_after(1, &[]));
        shrink(&alone);
        let other = beside(&queue, shrink);
        shrink(&queue);
        other.join().unwrap();
        assert_eq!(queue.stats().heap_bytes, alone.stats().heap_bytes);
    });
}

/// The other thread finds the block in use. Only the header orders that look before the release.
#[test]
fn a_block_that_one_shrinker_puts_back_is_freed_by_another() {
    model(2, || {
        let alone = queue_after(1, &[]);
        shrink(&alone);
        let queue = queue_after(0, &[1]);
        let other = beside(&queue, shrink);
        assert_eq!(pop(&queue), Ok(1));
        shrink(&queue);
        other.join().unwrap();
        // One may have put the block back after the other had found it gone.
        shrink(&queue);
        assert_eq!(queue.stats().heap_bytes, alone.stats().heap_bytes);
    });
}

/// The segment is used up, so the shrinker writes to neither end. Only its pin tells the sweep that
/// the block has gone.
#[test]
fn a_sweep_sees_what_a_shrinker_did_under_its_pin() {
    model(2, || {
        let queue = queue_after(2, &[]);
        let sweeper = beside(&queue, |queue| (push(queue, 1), pop(queue)));
        shrink(&queue);
        assert_eq!(sweeper.join().unwrap(), (true, Ok(1)));
    });
}

#[test]
fn a_seal_neither_hides_a_close_nor_loses_a_send() {
    model(2, || {
        let queue = queue_after(1, &[]);
        let shrinker = beside(&queue, shrink);
        let sender = beside(&queue, |queue| push(queue, 1).then_some(1));
        queue.close();
        shrinker.join().unwrap();
        let sent = sender.join().unwrap();
        assert_eq!(drain(&queue), sorted(sent));
        assert_eq!(pop(&queue), Err(TryRecvError::Closed));
    });
}

#[test]
fn a_receiver_that_shrinks_on_its_way_to_sleep_is_woken() {
    model(2, || {
        // Too large for an idle channel to keep.
        let (tx, rx) = root(None, segments_of(512));
        tx.try_send(0).unwrap();
        rx.try_recv().unwrap();
        let receiver = spawn(move || (rx.recv_blocking(), rx));
        tx.try_send(1).unwrap();
        let (received, rx) = receiver.join().unwrap();
        assert_eq!(received, Ok(1));
        assert!(poll_once(Box::pin(rx.recv()).as_mut()).is_pending());
        assert!(tx.stats().heap_bytes < 512, "the receiver did not shrink");
    });
}
