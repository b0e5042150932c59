//! `set_capacity`.

use std::collections::VecDeque;
use std::thread;
use std::time::Duration;

use cordless::{MAX_CAPACITY, TrySendError, bounded, mpsc, rendezvous, unbounded};

use crate::driven::Driven;
use crate::kinds::*;
use crate::panics::assert_panics;
use crate::probe::{Probe, Task, now, woken};

/// Sends until the channel is full, and returns how many messages that took.
fn fill(tx: &mut Tx<usize>) -> usize {
    (0..).take_while(|&n| tx.try_send(n).is_ok()).count()
}

#[test]
fn either_end_sets_the_capacity_that_both_report() {
    let (tx, rx) = bounded::<u8>(2);
    tx.set_capacity(5);
    assert_eq!((tx.capacity(), rx.capacity()), (Some(5), Some(5)));
    rx.set_capacity(1);
    assert_eq!((tx.capacity(), rx.capacity()), (Some(1), Some(1)));

    let (tx, rx) = mpsc::channel(2);
    tx.try_send(0).unwrap();
    tx.set_capacity(5);
    assert_eq!((rx.max_capacity(), rx.capacity()), (5, 4));
    rx.set_capacity(3);
    assert_eq!((tx.max_capacity(), tx.capacity()), (3, 2));
}

#[test]
fn a_resized_channel_holds_exactly_its_new_capacity() {
    for (mut tx, mut rx) in each(RESIZABLE, 4) {
        for capacity in [4, 9, 1, 2, 70, 3] {
            tx.set_capacity(capacity);
            assert_eq!(fill(&mut tx), capacity);
            assert!(rx.drain().into_iter().eq(0..capacity));
        }
    }
}

#[test]
fn an_impossible_resize_panics_and_changes_nothing() {
    let too_large = format!("exceeds the maximum of {MAX_CAPACITY}");
    for (mut tx, rx) in each(RESIZABLE, 2) {
        for (text, capacity) in [("cannot be zero", 0), (&too_large, MAX_CAPACITY + 1)] {
            assert_panics(text, || tx.set_capacity(capacity));
            assert_panics(text, || rx.set_capacity(capacity));
        }
        assert_eq!(fill(&mut tx), 2);
    }
    for (text, (tx, rx)) in [
        ("unbounded", unbounded::<u8>()),
        ("rendezvous", rendezvous()),
    ] {
        let before = tx.capacity();
        assert_panics(text, || tx.set_capacity(1));
        assert_panics(text, || rx.set_capacity(1));
        assert_eq!(tx.capacity(), before);
    }
}

#[test]
fn growing_serves_waiters_at_once_and_in_order() {
    for (mut tx, mut rx) in each(RESIZABLE, 1) {
        tx.put([0]);
        let mut sends: Vec<_> = (1..4).map(|n| Task::pending(tx.send_apart(n))).collect();
        rx.set_capacity(1);
        assert_eq!(woken(&sends), [false; 3]);
        rx.set_capacity(3);
        assert_eq!(
            (woken(&sends), tx.try_send(9)),
            (vec![true, true, false], Err(9))
        );
        let last = sends.pop().unwrap();
        sends.into_iter().for_each(|send| send.finish().unwrap());
        tx.set_capacity(6);
        last.finish().unwrap();
        assert_eq!((fill(&mut tx), rx.drain()), (2, vec![0, 1, 2, 3, 0, 1]));
    }
}

#[test]
fn shrinking_drops_nothing_and_sends_wait_until_there_is_room() {
    for (mut tx, mut rx) in each(RESIZABLE, 4) {
        tx.put(0..4);
        rx.set_capacity(2);
        assert_eq!((tx.len(), rx.len()), (4, 4));
        let send = Task::pending(tx.send_apart(4));
        for message in 0..3 {
            assert_eq!((send.is_woken(), tx.try_send(9)), (false, Err(9)));
            assert_eq!(rx.try_recv(), Ok(message));
        }
        send.finish().unwrap();
        assert_eq!((tx.try_send(9), rx.drain()), (Err(9), vec![3, 4]));
    }
}

#[test]
fn a_shrunk_channel_reports_no_free_capacity_and_all_its_messages() {
    let (tx, rx) = bounded(4);
    tx.try_send_many(&mut vec![0; 3]).unwrap();
    tx.set_capacity(1);
    assert_eq!((rx.is_full(), rx.len(), rx.stats().sent), (true, 3, 3));

    let (tx, mut rx) = mpsc::channel(4);
    let _permit = tx.try_reserve().unwrap();
    (0..3).for_each(|message| tx.try_send(message).unwrap());
    tx.set_capacity(1);
    assert_eq!((tx.capacity(), rx.capacity(), tx.max_capacity()), (0, 0, 1));
    rx.close();
    assert_eq!(futures::Stream::size_hint(&rx), (3, Some(4)));
}

#[test]
fn growing_first_makes_up_for_a_shrink() {
    for (mut tx, _rx) in each(RESIZABLE, 4) {
        tx.put(0..4);
        tx.set_capacity(1);
        let send = Task::pending(tx.send_apart(4));
        tx.set_capacity(4);
        assert!(!send.is_woken());
        tx.set_capacity(5);
        assert_eq!((send.finish(), fill(&mut tx)), (Ok(()), 0));
    }
}

#[test]
fn the_largest_swings_do_not_overflow() {
    let (tx, _rx) = mpsc::channel::<u8>(1);
    for _ in 0..20 {
        tx.set_capacity(MAX_CAPACITY);
        let permits = tx.try_reserve_many(MAX_CAPACITY).unwrap();
        tx.set_capacity(1);
        let reserve = Task::pending(tx.reserve());
        drop(permits);
        drop(reserve.finish().unwrap());
        assert_eq!(tx.capacity(), 1);
    }
}

#[test]
fn shrinking_revokes_no_permit() {
    macro_rules! check {
        ($tx:ident, $rx:ident) => {
            let [first, second, unused] = [(); 3].map(|()| $tx.try_reserve().unwrap());
            $rx.set_capacity(1);
            first.send(1);
            second.send(2);
            drop(unused);
            assert_eq!(($rx.try_recv(), $tx.try_reserve().is_ok()), (Ok(1), false));
            assert_eq!(($rx.try_recv(), $tx.try_send(3)), (Ok(2), Ok(())));
            assert!($tx.try_reserve().is_err());
        };
    }
    let (tx, rx) = bounded(3);
    check!(tx, rx);
    let (tx, mut rx) = mpsc::channel(3);
    check!(tx, rx);
}

#[test]
fn a_served_sender_that_is_dropped_after_a_shrink_passes_nothing_on() {
    for (mut tx, mut rx) in each(RESIZABLE, 2) {
        tx.put([0, 1]);
        let [served, behind] = [2, 3].map(|message| Task::pending(tx.send_apart(message)));
        assert_eq!(rx.try_recv(), Ok(0));
        rx.set_capacity(1);
        drop(served);
        assert!(!behind.is_woken());
        assert_eq!((rx.try_recv(), behind.finish()), (Ok(1), Ok(())));
    }
}

#[test]
fn reserve_many_is_limited_by_the_current_capacity() {
    let (tx, _rx) = mpsc::channel::<u8>(2);
    tx.set_capacity(4);
    assert_eq!(now(tx.reserve_many(4)).unwrap().len(), 4);
    tx.set_capacity(1);
    assert!(now(tx.reserve_many(2)).is_err() && !tx.is_closed());
    assert_eq!(
        tx.try_reserve_many(2).unwrap_err(),
        mpsc::error::TrySendError::Full(())
    );
}

#[test]
fn a_waiting_reserve_many_that_no_longer_fits_fails_and_frees_what_it_gathered() {
    let (tx, mut rx) = mpsc::channel(4);
    (0..2).for_each(|message| tx.try_send(message).unwrap());
    let first = Task::pending(tx.reserve_many(4));
    let fitting = Task::pending(tx.reserve_many(3));
    let last = Task::pending(tx.reserve_many(4));
    rx.set_capacity(3);
    assert!(last.finish().is_err() && first.finish().is_err());
    assert_eq!((rx.try_recv(), fitting.is_woken()), (Ok(0), false));
    assert_eq!(rx.try_recv(), Ok(1));
    assert_eq!(fitting.finish().unwrap().len(), 3);
    assert_eq!((tx.capacity(), tx.is_closed()), (3, false));
}

#[test]
fn a_waiting_reserve_many_that_still_fits_waits_for_the_new_room() {
    let (tx, mut rx) = mpsc::channel(4);
    (0..2).for_each(|message| tx.try_send(message).unwrap());
    let reserve = Task::pending(tx.reserve_many(3));
    rx.set_capacity(3);
    assert_eq!((rx.try_recv(), reserve.is_woken()), (Ok(0), false));
    assert_eq!(rx.try_recv(), Ok(1));
    assert_eq!((reserve.finish().unwrap().len(), tx.capacity()), (3, 0));
}

#[test]
fn batches_follow_the_new_capacity() {
    let (tx, rx) = bounded(1);
    let mut messages: Vec<u32> = (0..8).collect();
    let mut batch = Task::pending(tx.send_many(&mut messages));
    rx.set_capacity(4);
    assert!(batch.is_woken() && batch.poll().is_pending());
    assert_eq!(rx.len(), 4);
    rx.set_capacity(2);
    assert_eq!(rx.try_recv_many(&mut Vec::new(), 9), Ok(4));
    assert!(batch.is_woken() && batch.poll().is_pending());
    drop(batch);
    assert_eq!((rx.len(), &messages[..]), (2, &[6, 7][..]));
    assert_eq!(tx.try_send_many(&mut messages), Err(TrySendError::Full(())));
    rx.set_capacity(3);
    assert_eq!(tx.try_send_many(&mut messages), Ok(1));
}

#[test]
fn force_send_displaces_one_message_for_each_send_after_a_shrink() {
    let (tx, rx) = bounded(4);
    tx.try_send_many(&mut vec![0, 1, 2, 3]).unwrap();
    tx.set_capacity(1);
    assert_eq!([4, 5].map(|n| tx.force_send(n)), [Ok(Some(0)), Ok(Some(1))]);
    tx.set_capacity(5);
    assert_eq!([6, 7].map(|n| tx.force_send(n)), [Ok(None), Ok(Some(2))]);
    assert!(rx.try_iter().eq(3..8));
    assert_eq!(tx.try_send_many(&mut vec![0; 9]), Ok(5));
}

#[test]
fn sinks_are_served_by_growth_and_keep_their_capacity_through_a_shrink() {
    let (tx, rx) = bounded(1);
    tx.try_send(0).unwrap();
    let mut sink = Driven::new(&tx);
    assert!(!sink.is_ready());
    rx.set_capacity(2);
    assert!(sink.probe.take_wake() && sink.is_ready());
    rx.set_capacity(1);
    assert_eq!((sink.start_send(1), rx.len()), (Ok(()), 2));

    let (tx, rx) = mpsc::channel(1);
    tx.try_send(0).unwrap();
    let (mut polled, probe) = (tx.into_sink(), Probe::default());
    assert!(probe.with(|cx| polled.poll_reserve(cx)).is_pending());
    rx.set_capacity(2);
    assert!(probe.take_wake() && probe.with(|cx| polled.poll_reserve(cx)).is_ready());
    rx.set_capacity(1);
    assert_eq!((polled.send_item(1), rx.len()), (Ok(()), 2));
}

#[test]
fn unsignalled_receives_count_towards_a_shrink() {
    for (mut tx, mut rx) in each(RESIZABLE, 3) {
        tx.put(0..3);
        let sends = [3, 4].map(|message| Task::pending(tx.send_apart(message)));
        rx.set_capacity(1);
        while rx.try_recv_unsignalled().is_ok() {}
        assert_eq!(woken(&sends), [false, false]);
        rx.signal();
        assert_eq!(woken(&sends), [true, false]);
    }
}

#[test]
fn a_send_times_out_on_a_shrunk_channel_and_leaves_no_trace() {
    let (tx, rx) = bounded(2);
    tx.try_send(0).unwrap();
    tx.set_capacity(1);
    let result = tx.send_timeout(1, Duration::from_millis(1));
    assert!(result.unwrap_err().is_timeout());
    rx.set_capacity(3);
    assert_eq!(tx.try_send_many(&mut vec![0; 9]), Ok(2));
}

#[test]
fn a_resize_neither_reopens_a_closed_channel_nor_hides_its_end() {
    for (before, after) in [(1, 8), (8, 1), (1, 1)] {
        for (mut tx, mut rx) in each(RESIZABLE, 3) {
            tx.put(0..3);
            let send = Task::pending(tx.send_apart(3));
            rx.set_capacity(before);
            rx.close();
            tx.set_capacity(after);
            assert_eq!((send.finish(), tx.try_send(4)), (Err(3), Err(4)));
            assert_eq!((rx.drain(), now(rx.recv())), (vec![0, 1, 2], None));
        }
    }
}

#[test]
fn blocking_senders_lose_nothing_while_the_capacity_keeps_changing() {
    const EACH: usize = if cfg!(miri) { 15 } else { 3000 };
    const LARGEST: usize = 8;
    for (mut tx, mut rx) in each(RESIZABLE, 1) {
        thread::scope(|scope| {
            for sender in 0..3 {
                let mut tx = tx.clone();
                scope.spawn(move || {
                    let mut random = fastrand::Rng::with_seed(sender as u64);
                    for n in 0..EACH {
                        tx.set_capacity(random.usize(1..=LARGEST));
                        tx.send_blocking(3 * n + sender).unwrap();
                    }
                });
            }
            let (mut next, mut longest) = ([0; 3], 0);
            for _ in 0..3 * EACH {
                longest = longest.max(rx.len());
                let message = rx.recv_blocking().unwrap();
                next[message % 3] += usize::from(message / 3 == next[message % 3]);
            }
            assert!(
                next == [EACH; 3] && longest <= LARGEST,
                "{next:?} {longest}"
            );
        });
        rx.set_capacity(5);
        assert_eq!(fill(&mut tx), 5);
    }
}

/// A fair channel whose waiting senders are served in the order in which they came.
#[derive(Default)]
struct Model {
    capacity: usize,
    queue: VecDeque<u32>,
    /// The messages of the sends that have not finished, oldest first.
    line: Vec<u32>,
    /// How many at the front of the line have been given capacity.
    served: usize,
}

impl Model {
    fn has_room(&self) -> bool {
        self.queue.len() + self.served < self.capacity
    }

    fn serve(&mut self) {
        while self.served < self.line.len() && self.has_room() {
            self.served += 1;
        }
    }

    fn leave(&mut self, place: usize) -> u32 {
        self.served -= usize::from(place < self.served);
        self.line.remove(place)
    }
}

#[test]
fn random_resizes_sends_and_cancellations_match_a_model() {
    for seed in 0..if cfg!(miri) { 1 } else { 200 } {
        for kind in RESIZABLE {
            let mut random = fastrand::Rng::with_seed(seed);
            let ((mut tx, mut rx), mut sends) = (open(kind, 3), Vec::new());
            let mut model = Model {
                capacity: 3,
                ..Model::default()
            };
            for message in 0..150 {
                let context = format!("{kind:?}, seed {seed}, step {message}");
                match random.u8(..10) {
                    0 => {
                        model.capacity = random.usize(1..7);
                        rx.set_capacity(model.capacity);
                    }
                    1..4 if model.has_room() => {
                        assert_eq!(tx.try_send(message), Ok(()), "{context}");
                        model.queue.push_back(message);
                    }
                    1..4 => {
                        assert_eq!(tx.try_send(message), Err(message), "{context}");
                        sends.push(Task::pending(tx.send_apart(message)));
                        model.line.push(message);
                    }
                    4 if !sends.is_empty() => {
                        let place = random.usize(..sends.len());
                        drop(sends.remove(place));
                        model.leave(place);
                    }
                    5..7 if model.served > 0 => {
                        let place = random.usize(..model.served);
                        assert_eq!(sends.remove(place).finish(), Ok(()), "{context}");
                        let message = model.leave(place);
                        model.queue.push_back(message);
                    }
                    _ => assert_eq!(rx.try_recv().ok(), model.queue.pop_front(), "{context}"),
                }
                model.serve();
                let served: Vec<_> = (0..sends.len()).map(|place| place < model.served).collect();
                assert_eq!(
                    (woken(&sends), rx.len()),
                    (served, model.queue.len()),
                    "{context}"
                );
            }
        }
    }
}
