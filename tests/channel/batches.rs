//! The batch calls.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Poll;
use std::thread;

use cordless::{SendError, TryRecvError, TrySendError, bounded, spsc, unbounded};

use crate::kinds::*;
use crate::probe::{Task, now};

/// The root and the ring have the same batch sends, and no type in common.
macro_rules! batch_sends {
    ($name:ident, $open:expr) => {
        #[allow(unused_mut)]
        mod $name {
            use super::*;

            #[test]
            fn try_send_many_sends_what_fits() {
                let (mut tx, mut rx) = $open(3);
                let mut messages = vec![1, 2, 3, 4, 5];
                assert_eq!(tx.try_send_many(&mut messages), Ok(3));
                assert_eq!(tx.try_send_many(&mut messages), Err(TrySendError::Full(())));
                assert_eq!(tx.try_send_many(&mut Vec::new()), Ok(0));
                assert_eq!(rx.try_recv(), Ok(1));
                assert_eq!(tx.try_send_many(&mut messages), Ok(1));
                rx.close();
                assert_eq!(
                    tx.try_send_many(&mut messages),
                    Err(TrySendError::Closed(()))
                );
                assert_eq!(
                    (rx.try_iter().collect::<Vec<_>>(), messages),
                    (vec![2, 3, 4], vec![5])
                );
            }

            #[test]
            fn a_cancelled_send_many_leaves_the_rest_in_order() {
                let (mut tx, mut rx) = $open(2);
                let mut messages: Vec<u32> = (0..7).collect();
                let mut task = Task::pending(tx.send_many(&mut messages));
                assert_eq!(rx.try_recv_many(&mut Vec::new(), 9), Ok(2));
                assert!(task.is_woken() && task.poll().is_pending());
                assert_eq!(rx.try_recv(), Ok(2));
                drop(task);
                assert_eq!(messages, [4, 5, 6]);
                assert_eq!(tx.try_send_many(&mut messages), Ok(1));
            }

            #[test]
            fn a_close_leaves_the_rest_in_order() {
                let (mut tx, mut rx) = $open(2);
                let mut messages = vec![1, 2, 3, 4];
                let task = Task::pending(tx.send_many(&mut messages));
                rx.close();
                assert_eq!(task.finish(), Err(SendError(())));
                assert_eq!(messages, [3, 4]);
            }

            #[test]
            fn a_large_batch_passes_a_small_channel() {
                let (mut tx, mut rx) = $open(7);
                let count = if cfg!(miri) { 200 } else { 100_000 };
                let (mut messages, mut received): (Vec<u32>, _) =
                    ((0..count).collect(), Vec::new());
                let mut task = Task::new(tx.send_many(&mut messages));
                while task.poll().is_pending() {
                    rx.try_recv_many(&mut received, 5).unwrap();
                }
                drop(task);
                received.extend(rx.try_iter());
                assert!(received.into_iter().eq(0..count));
                assert!(messages.is_empty() && messages.capacity() >= count as usize);
            }

            #[test]
            fn a_limit_of_zero_takes_nothing() {
                let (mut tx, mut rx) = $open(1);
                assert_eq!(rx.try_recv_many(&mut Vec::new(), 0), Ok(0));
                assert_eq!(
                    rx.try_recv_many(&mut Vec::new(), 1),
                    Err(TryRecvError::Empty)
                );
                tx.try_send(1).unwrap();
                assert_eq!((rx.try_recv_many(&mut Vec::new(), 0), rx.len()), (Ok(0), 1));
            }
        }
    };
}

batch_sends!(root, bounded::<u32>);
batch_sends!(ring, spsc::channel::<u32>);

#[test]
fn recv_many_appends_across_segments_up_to_its_limit() {
    const COUNT: usize = if cfg!(miri) { 80 } else { 1000 };
    const LIMIT: usize = COUNT * 3 / 10;
    for (mut tx, mut rx) in each(ALL, COUNT) {
        let mut buffer = vec![0];
        assert_eq!(now(rx.recv_many(&mut buffer, 0)), 0);
        tx.put(1..=COUNT);
        assert_eq!(now(rx.recv_many(&mut buffer, LIMIT)), LIMIT);
        assert_eq!(
            rx.recv_many_blocking(&mut buffer, usize::MAX),
            COUNT - LIMIT
        );
        assert!(buffer.into_iter().eq(0..=COUNT));
        tx.put(0..COUNT);
    }
}

#[test]
fn a_batch_wakes_one_receiver_for_each_message() {
    let (tx, rx) = unbounded();
    let mut tasks = [(); 3].map(|()| Task::pending(rx.recv()));
    tx.try_send_many(&mut vec![1, 2]).unwrap();
    assert_eq!(tasks.each_ref().map(Task::is_woken), [true, true, false]);
    assert_eq!(tasks[1].poll(), Poll::Ready(Ok(1)));
}

#[test]
fn a_batch_receive_wakes_one_sender_for_each_message() {
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 2) {
        tx.put([0, 1]);
        let tasks = [2, 3, 4].map(|message| Task::pending(tx.send_apart(message)));
        assert_eq!(now(rx.recv_many(&mut Vec::new(), 9)), 2);
        assert_eq!(tasks.each_ref().map(Task::is_woken), [true, true, false]);
    }
}

/// A receiver that is pre-empted must not size its buffer from what it saw before.
#[test]
fn racing_batch_receives_reserve_no_more_than_the_channel_holds() {
    const CAPACITY: usize = 16;
    let (tx, rx) = bounded(CAPACITY);
    thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| {
                let mut buffer = Vec::new();
                for message in 0..if cfg!(miri) { 10 } else { 100_000 } {
                    let _ = tx.try_send(message);
                    let _ = rx.try_recv_many(&mut buffer, usize::MAX);
                    buffer.clear();
                }
                // A `Vec` doubles when it grows.
                assert!(buffer.capacity() <= 2 * CAPACITY, "{}", buffer.capacity());
            });
        }
    });
}

/// A `Vec` of `()` that has room for only `room` more.
fn nearly_full(room: usize) -> Vec<()> {
    let mut buffer = Vec::new();
    // SAFETY: a `Vec<()>` has the capacity `usize::MAX`, and `()` needs no initialisation.
    #[allow(clippy::uninit_vec)]
    unsafe {
        buffer.set_len(usize::MAX - room)
    };
    buffer
}

#[test]
fn a_buffer_that_cannot_grow_loses_no_message_and_no_capacity() {
    for room in [0, 70] {
        for (mut tx, mut rx) in each(BOUNDED, 200) {
            tx.put([(); 200]);
            let mut buffer = nearly_full(room);
            let _ = catch_unwind(AssertUnwindSafe(|| rx.recv_many_blocking(&mut buffer, 200)));
            let taken = buffer.len() - (usize::MAX - room);
            assert_eq!(taken + rx.drain().len(), 200);
            tx.put([(); 200]);
        }
    }
}
