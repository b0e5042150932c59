//! The queue alone, with segments of two slots. loom checks every access to a value, and that
//! each happens before the slot is reused or freed.

use loom::thread::spawn;

use super::bare_queue::{Shared, beside, drain, new_queue, pop, push, queue_after};
use super::{model, sorted};
use crate::TryRecvError;
use crate::checks::subject::bare;
use crate::checks::{TINY, segments_of};
use crate::queue::Batch;

#[test]
fn two_senders_race_to_link() {
    // With 8 gone through, both spares and the pool have something to give.
    for passed in [0, 1, 8] {
        model(3, move || {
            let queue = queue_after(passed, &[]);
            let other = beside(&queue, |queue| push(queue, 1) && push(queue, 2));
            assert!(push(&queue, 3));
            assert!(other.join().unwrap());
            let received = drain(&queue);
            assert!(
                [[1, 2, 3], [1, 3, 2], [3, 1, 2]]
                    .iter()
                    .any(|order| received == order),
                "{received:?}"
            );
        });
    }
}

#[test]
fn two_linkers_pop_the_header_pool() {
    model(3, || {
        let queue = queue_after(10, &[1, 2, 3, 4]);
        let other = beside(&queue, |queue| push(queue, 5));
        assert!(push(&queue, 6) && other.join().unwrap());
        assert_eq!(sorted(drain(&queue)), [1, 2, 3, 4, 5, 6]);
    });
}

#[test]
fn two_receivers_race_over_a_boundary() {
    model(2, || {
        let queue = queue_after(1, &[1, 2, 3, 4]);
        let other = beside(&queue, |queue| [pop(queue).unwrap(), pop(queue).unwrap()]);
        let ours = [pop(&queue).unwrap(), pop(&queue).unwrap()];
        let theirs = other.join().unwrap();
        assert!(ours.is_sorted() && theirs.is_sorted());
        assert_eq!(sorted(ours.into_iter().chain(theirs)), [1, 2, 3, 4]);
    });
}

/// The main thread goes on far enough to reuse the segment that the other one is in.
#[test]
fn a_slow_sender_is_skipped_while_segments_are_reused() {
    for passed in [1, 2] {
        model(2, move || {
            let queue = queue_after(passed, &[]);
            let slow = beside(&queue, |queue| push(queue, 9));
            let mut received = Vec::new();
            for message in 1..=3 {
                assert!(push(&queue, message));
                received.push(pop(&queue).expect("our own message is queued"));
            }
            assert!(slow.join().unwrap());
            received.extend(drain(&queue));
            assert_eq!(sorted(received.clone()), [1, 2, 3, 9]);
            received.retain(|&message| message != 9);
            assert!(received.is_sorted());
        });
    }
}

/// The main thread is the slow one, so that one preemption stops it anywhere for all that the other
/// does.
#[test]
fn a_slow_receiver_keeps_its_message_while_segments_are_reused() {
    for passed in [1, 2] {
        model(1, move || {
            let queue = queue_after(passed, &[1]);
            let quick = beside(&queue, |queue| {
                [2, 3, 4].map(|message| {
                    assert!(push(queue, message));
                    pop(queue).unwrap()
                })
            });
            let ours = pop(&queue).unwrap();
            let theirs = quick.join().unwrap();
            assert!(theirs.is_sorted());
            assert_eq!(sorted(theirs.into_iter().chain([ours])), [1, 2, 3, 4]);
        });
    }
}

/// A queue whose next receive recycles a segment, and whose next send needs one.
fn at_both_boundaries() -> Shared {
    let queue = queue_after(1, &[1, 2, 3]);
    assert_eq!(pop(&queue), Ok(1));
    queue
}

/// The receiver sweeps after its claim, so only the spare orders that before the linker's writes.
#[test]
fn a_spare_passes_from_the_reclaimer_to_the_linker() {
    model(2, || {
        let queue = at_both_boundaries();
        let linker = beside(&queue, |queue| push(queue, 4));
        assert_eq!(pop(&queue), Ok(2));
        assert!(linker.join().unwrap());
        assert_eq!(drain(&queue), [3, 4]);
    });
}

/// The other receiver has no need to read the tail, so only the head tells it that the old cursor
/// has been reused.
#[test]
fn a_receiver_that_sees_a_cycle_sees_its_cursor() {
    model(2, || {
        let queue = at_both_boundaries();
        let other = beside(&queue, pop);
        let ours = pop(&queue).unwrap();
        assert!(push(&queue, 4));
        assert_eq!(sorted([ours, other.join().unwrap().unwrap()]), [2, 3]);
    });
}

/// Neither thread does the other's part, so only the slot orders the value. The receiver sees
/// the ticket before the value is written, and gets the message by the load or by the skip.
#[test]
fn the_slot_carries_the_value() {
    model(4, || {
        let queue = queue_after(1, &[]);
        // This way round: loom does not try a thread's CAS before another's earlier plain load.
        let receiver = beside(&queue, pop);
        assert!(push(&queue, 1));
        let early = receiver.join().unwrap().ok();
        assert_eq!(sorted(early.into_iter().chain(drain(&queue))), [1]);
    });
}

/// The main thread sweeps, and then frees the slots, with nothing but DONE to order that after
/// the other's read.
#[test]
fn done_orders_the_read_before_the_release() {
    model(2, || {
        let queue = queue_after(1, &[1, 2, 3]);
        let slow = beside(&queue, pop);
        let ours = [pop(&queue).unwrap(), pop(&queue).unwrap()];
        queue.consumer().raw().release_memory();
        assert_eq!(
            sorted(ours.into_iter().chain(slow.join().unwrap())),
            [1, 2, 3]
        );
    });
}

/// The other thread skips a slow sender's slot and then frees it, with nothing but the marks to
/// order that after the sender's last access.
#[test]
fn marks_order_a_skipped_sender_before_the_release() {
    let sends: [fn(&Shared) -> usize; 2] = [
        |queue| queue.push_many(&mut Batch::new(&mut vec![9]), 1),
        |queue| usize::from(push(queue, 9)),
    ];
    for send in sends {
        model(2, move || {
            let queue = queue_after(1, &[]);
            let sweeper = beside(&queue, |queue| {
                assert!(push(queue, 1));
                queue.close();
                let received = drain(queue).len();
                queue.consumer().raw().release_memory();
                received
            });
            let sent = send(&queue);
            assert_eq!(sweeper.join().unwrap(), 1 + sent);
        });
    }
}

/// The same for a slot that a batch gives up untouched, because the one before it was skipped.
#[test]
fn marks_order_a_slot_given_up_before_the_release() {
    // Just so large that a batch marks them one at a time. loom has small stacks.
    const MESSAGE: [u8; 513] = [0; 513];
    model(2, || {
        let queue = new_queue(segments_of(3));
        assert!(push(&queue, MESSAGE) && pop(&queue).is_ok());
        let sweeper = beside(&queue, |queue| {
            assert!(push(queue, MESSAGE));
            queue.close();
            let received = drain(queue).len();
            queue.consumer().raw().release_memory();
            received
        });
        let sent = queue.push_many(&mut Batch::new(&mut vec![MESSAGE; 2]), 2);
        assert_eq!(sweeper.join().unwrap(), 1 + sent);
    });
}

#[test]
fn a_sole_receiver_skips_and_reclaims() {
    model(2, || {
        let (tx, mut rx) = bare(true, TINY);
        tx.try_send(1).unwrap();
        let its_tx = tx.clone();
        let slow = spawn(move || its_tx.try_send(9));
        let mut received = Vec::from_iter(rx.try_recv());
        for message in 2..=4 {
            tx.try_send(message).unwrap();
            received.push(rx.try_recv().expect("our own message is queued"));
        }
        slow.join().unwrap().unwrap();
        received.extend(rx.drain());
        assert_eq!(sorted(received), [1, 2, 3, 4, 9]);
    });
}

/// The peek may try to skip the slot just as its message arrives.
#[test]
fn what_a_sole_receiver_counts_or_peeks_at_is_received() {
    model(3, || {
        let (tx, mut rx) = bare(true, TINY);
        tx.try_send(0).unwrap();
        rx.try_recv().unwrap();
        let receiver = spawn(move || {
            let (count, peeked) = (rx.receivable(), rx.try_peek().ok().copied());
            assert!(count <= peeked.iter().len());
            (peeked.map(|peeked| (peeked, rx.try_recv())), rx)
        });
        tx.try_send(1).unwrap();
        match receiver.join().unwrap() {
            (Some(early), _) => assert_eq!(early, (1, Ok(1))),
            (None, mut rx) => assert_eq!(rx.drain(), [1]),
        }
    });
}

#[test]
fn a_send_that_races_close_is_received_or_refused() {
    for passed in [1, 2] {
        model(2, move || {
            let queue = queue_after(passed, &[]);
            let senders = [1, 2].map(|message| {
                beside(&queue, move |queue| push(queue, message).then_some(message))
            });
            queue.close();
            let received = drain(&queue);
            let sent = senders.map(|sender| sender.join().unwrap());
            assert_eq!(sorted(received), sorted(sent.into_iter().flatten()));
            assert_eq!(pop(&queue), Err(TryRecvError::Closed));
        });
    }
}

#[test]
fn a_batch_keeps_its_order_against_a_batch_receiver() {
    model(3, || {
        let queue = new_queue(segments_of(4));
        assert!(push(&queue, 0));
        let sender = beside(&queue, |queue| {
            queue.push_many(&mut Batch::new(&mut vec![1, 2, 3, 4]), 4)
        });
        let mut received = Vec::new();
        queue.consumer().pop_many(&mut received, 3).unwrap();
        assert_eq!(sender.join().unwrap(), 4);
        received.extend(drain(&queue));
        assert_eq!(received, [0, 1, 2, 3, 4]);
    });
}

/// Five messages pass, but the queue never holds more than four, which is a `Vec`'s first capacity.
#[test]
fn a_stale_head_does_not_grow_the_buffer_of_a_batch() {
    model(1, || {
        let queue = new_queue(segments_of(8));
        assert!(push(&queue, 0));
        let receiver = beside(&queue, |queue| {
            let mut buffer = Vec::new();
            _ = queue.consumer().pop_many(&mut buffer, usize::MAX);
            buffer.capacity()
        });
        _ = pop(&queue);
        queue.push_many(&mut Batch::new(&mut vec![1; 4]), 4);
        // A second run of messages may double it. Five would be a count from the old head.
        assert!(matches!(receiver.join().unwrap(), 0 | 4 | 8));
    });
}
