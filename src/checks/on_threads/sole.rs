//! What a sole receiver counts and peeks at is what it can receive, even beside a stalled sender.

use futures::FutureExt;

use super::moves::{churn, stopped_send};
use super::trap::Stopped;
use crate::checks::segments_of;
use crate::checks::subject::{bare, open};
use crate::queue::step::Step;
use crate::{TryRecvError, mpsc};

const IN_MID_SEND: [Step; 2] = [Step::SenderClaimed, Step::SenderWroteValue];

#[test]
fn a_send_in_progress_leaves_the_channel_empty() {
    for step in IN_MID_SEND {
        let (tx, mut rx) = mpsc::unbounded_channel();
        tx.send(0).unwrap();
        assert_eq!(rx.try_recv(), Ok(0));
        let slow = Stopped::at(step, move || tx.send(1));
        assert_eq!((rx.is_empty(), rx.len()), (true, 0));
        slow.finish().unwrap();
        assert_eq!((rx.is_empty(), rx.len()), (false, 1));
        assert_eq!(rx.try_recv(), Ok(1));
    }
}

#[test]
fn the_count_leaves_out_stalled_senders_in_any_segment() {
    // The larger segments have two words of marks.
    for (slots, between) in [(4, 7), (64, 39)] {
        for step in IN_MID_SEND {
            let (tx, mut rx) = open(true, None, segments_of(slots));
            churn(&tx, &mut rx, 1);
            let mut sent = 0;
            let stalled = [(); 4].map(|()| {
                let stalled = stopped_send(&tx, step, 1);
                for _ in 0..between {
                    assert_eq!(rx.receivable(), sent);
                    tx.try_send(0).unwrap();
                    sent += 1;
                }
                stalled
            });
            let [first, second, third, fourth] = stalled;
            third.finish().unwrap();
            // The receiver skips the other three, and their senders have yet to find out.
            for left in (1..=sent + 1).rev() {
                assert_eq!(rx.receivable(), left);
                rx.try_recv().unwrap();
            }
            assert_eq!(rx.receivable(), 0);
            for (skipped, count) in [first, second, fourth].into_iter().zip(1..) {
                skipped.finish().unwrap();
                assert_eq!(rx.receivable(), count);
            }
            assert_eq!(rx.drain(), [1; 3]);
        }
    }
}

#[test]
fn a_peek_skips_a_stalled_sender_and_keeps_to_its_answer() {
    for step in IN_MID_SEND {
        // The message behind the stalled one is in the same segment, or in the next.
        for passed in 1..4 {
            let (tx, mut rx) = open(true, None, segments_of(4));
            churn(&tx, &mut rx, passed);
            let slow = stopped_send(&tx, step, 1);
            tx.try_send(2).unwrap();
            assert_eq!(rx.try_peek(), Ok(&2));
            slow.finish().unwrap();
            assert_eq!((rx.receivable(), rx.try_peek()), (2, Ok(&2)));
            assert_eq!(rx.drain(), [2, 1]);
        }
    }
}

#[test]
fn a_peek_does_not_wait_for_a_stalled_sender() {
    for step in IN_MID_SEND {
        let (tx, mut rx) = open(true, None, segments_of(4));
        churn(&tx, &mut rx, 3);
        let slow = stopped_send(&tx, step, 1);
        assert_eq!(rx.try_peek(), Err(TryRecvError::Empty));
        slow.finish().unwrap();
        assert_eq!(rx.try_peek(), Ok(&1));
        assert_eq!(rx.drain(), [1]);
    }
}

#[test]
fn the_count_and_the_peek_cross_a_segment_that_has_been_shrunk() {
    let (tx, mut rx) = bare(true, segments_of(4));
    for count in 1..10 {
        tx.try_send_many(&mut (0..count).collect());
        assert_eq!((rx.receivable(), rx.try_peek()), (count, Ok(&0)));
        assert_eq!(rx.drain().len(), count);
        rx.shrink();
    }
}

#[test]
fn a_send_in_progress_does_not_end_a_wait_by_filling_the_channel() {
    for step in IN_MID_SEND {
        let (tx, mut rx) = mpsc::channel(2);
        tx.try_send(0).unwrap();
        let its_tx = tx.clone();
        let slow = Stopped::at(step, move || its_tx.try_send(1));
        assert_eq!(rx.wait_for_len(5).now_or_never(), None, "{step:?}");
        slow.finish().unwrap();
        assert_eq!(rx.wait_for_len(5).now_or_never(), Some(2));
    }
}
