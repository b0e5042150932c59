//! Wakers that use the channel, panic, or are counted.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::ptr;
use std::rc::Rc;
use std::sync::Mutex;
use std::task::{Poll, RawWaker, RawWakerVTable, Waker};

use cordless::mpsc;

use crate::kinds::*;
use crate::probe::{Probe, Task, now, waker_from};

fn waiting_with<'a, R>(future: impl Future<Output = R> + 'a, waker: Waker) -> Task<'a, R> {
    let mut task = Task::new(future);
    assert!(task.poll_with(&waker).is_pending());
    task
}

fn sending_waker(tx: &Tx<u32>, message: u32) -> Waker {
    let tx = tx.clone();
    waker_from(move || _ = tx.clone().try_send(message))
}

#[test]
fn a_receivers_waker_may_send() {
    for (mut tx, mut rx) in each(MANY_SENDERS, 8) {
        let task = waiting_with(rx.recv(), sending_waker(&tx, 2));
        tx.put([1]);
        drop(task);
        assert_eq!(rx.drain(), [1, 2]);
    }
    for (mut tx, mut rx) in each(MANY_RECEIVERS, 8) {
        // Each send wakes the next waiter from inside the waker before it.
        let _tasks =
            [2, 3, 4].map(|message| waiting_with(rx.recv_apart(), sending_waker(&tx, message)));
        tx.put([1]);
        assert_eq!(rx.drain(), [1, 2, 3, 4]);
    }
}

#[test]
fn a_senders_waker_may_send_and_wait() {
    for (mut tx, mut rx) in each(MANY_WAITING_SENDERS, 1) {
        tx.put([0]);
        let its_tx = tx.clone();
        let waker = waker_from(move || drop(Task::pending(its_tx.send_apart(9))));
        let mut task = waiting_with(tx.send_apart(1), waker);
        assert_eq!(rx.try_recv(), Ok(0));
        assert!(task.poll().is_ready());
        assert_eq!(rx.drain(), [1]);
    }
}

#[test]
fn a_waker_may_drop_the_last_sender() {
    for (tx, rx) in each(MANY_RECEIVERS, 8) {
        let (ahead, holder) = (Task::pending(rx.recv_apart()), Mutex::new(Some(tx.clone())));
        let mut task = waiting_with(
            rx.recv_apart(),
            waker_from(move || drop(holder.lock().unwrap().take())),
        );
        let behind = Task::pending(rx.recv_apart());
        { tx }.put([1, 2]);
        assert_eq!(ahead.finish(), Some(1));
        assert!(task.poll().is_ready());
        assert_eq!(behind.finish(), None);
    }
}

#[test]
fn dropping_a_waker_may_close_the_channel() {
    for (tx, rx) in each::<u32, 2>(MANY_RECEIVERS, 8) {
        let ahead = Task::pending(rx.recv_apart());
        drop(waiting_with(rx.recv_apart(), waker_from(move || _ = &tx)));
        assert_eq!(ahead.finish(), None);
    }
    for (mut tx, rx) in each(MANY_WAITING_SENDERS, 1) {
        tx.put([0]);
        let ahead = Task::pending(tx.send_apart(1));
        drop(waiting_with(tx.send_apart(2), waker_from(move || _ = &rx)));
        assert_eq!(ahead.finish(), Err(1));
    }
}

/// A waker that wakes nothing, and runs `action` when it is first cloned on this thread.
fn waker_whose_clone_runs(action: impl FnOnce() + 'static) -> Waker {
    thread_local!(static ACTION: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) });
    const VTABLE: RawWakerVTable = RawWakerVTable::new(clone, |_| (), |_| (), |_| ());

    fn clone(data: *const ()) -> RawWaker {
        if let Some(action) = ACTION.take() {
            action();
        }
        RawWaker::new(data, &VTABLE)
    }

    ACTION.set(Some(Box::new(action)));
    // SAFETY: none of the functions reads through the data pointer.
    unsafe { Waker::from_raw(RawWaker::new(ptr::null(), &VTABLE)) }
}

#[test]
fn a_send_that_joins_the_line_after_a_close_frees_no_capacity_twice() {
    let (tx, rx) = mpsc::channel(2);
    (0..2).for_each(|message| tx.try_send(message).unwrap());
    let (rx, ahead) = (Rc::new(RefCell::new(rx)), Task::pending(tx.send(2)));
    // A send clones its waker after it has found the channel open and full, and before it joins.
    let its_rx = Rc::clone(&rx);
    let waker = waker_whose_clone_runs(move || {
        let mut rx = its_rx.borrow_mut();
        rx.close();
        assert_eq!(rx.try_recv(), Ok(0));
    });
    let late = Task::new(tx.send(3)).poll_with(&waker);
    assert_eq!(late, Poll::Ready(Err(mpsc::error::SendError(3))));
    assert_eq!(ahead.finish(), Err(mpsc::error::SendError(2)));
    assert_eq!(tx.capacity(), 1);
    let mut rx = rx.borrow_mut();
    assert_eq!([(); 2].map(|()| now(rx.recv())), [Some(1), None]);
}

fn panicking_waker() -> Waker {
    waker_from(|| panic!("a waker panics"))
}

#[test]
fn a_panicking_waker_loses_no_message() {
    for (mut tx, mut rx) in each(ALL, 1) {
        let task = waiting_with(rx.recv(), panicking_waker());
        let panicked = catch_unwind(AssertUnwindSafe(|| tx.put([1]))).is_err();
        assert_eq!(panicked, matches!(tx, Tx::Mpsc(_) | Tx::MpscBounded(_)));
        drop(task);
        assert_eq!(rx.drain(), [1]);
        let task = Task::pending(rx.recv());
        tx.put([2]);
        assert_eq!(task.finish(), Some(2));
    }
    for (mut tx, mut rx) in each(BOUNDED, 1) {
        tx.put([0]);
        let mut task = waiting_with(tx.send(1), panicking_waker());
        assert_eq!(rx.try_recv(), Ok(0));
        assert!(task.poll().is_ready());
        assert_eq!(rx.drain(), [1]);
    }
}

#[test]
fn a_panic_whose_payload_panics_too_loses_no_message() {
    struct Bomb;

    impl Drop for Bomb {
        fn drop(&mut self) {
            // Without a payload on the heap, which would have to be leaked.
            std::panic::resume_unwind(Box::new(()));
        }
    }

    for (mut tx, mut rx) in each(BOUNDED, 1) {
        tx.put([0]);
        let _task = waiting_with(tx.send(1), waker_from(|| std::panic::panic_any(Bomb)));
        assert_eq!(rx.try_recv(), Ok(0));
    }
}

#[test]
fn panicking_wakers_do_not_keep_a_close_from_the_others() {
    for (tx, rx) in each::<u32, 2>(MANY_RECEIVERS, 1) {
        let _ahead = [(); 3].map(|()| waiting_with(rx.recv_apart(), panicking_waker()));
        let behind = Task::pending(rx.recv_apart());
        drop(tx);
        assert_eq!(behind.finish(), None);
    }
    for (mut tx, rx) in each(MANY_WAITING_SENDERS, 1) {
        tx.put([0]);
        let _ahead = [1, 2].map(|message| waiting_with(tx.send_apart(message), panicking_waker()));
        let behind = Task::pending(tx.send_apart(3));
        drop(rx);
        assert_eq!(behind.finish(), Err(3));
    }
}

#[test]
fn a_waker_that_cannot_be_cloned_fails_only_its_own_poll() {
    const VTABLE: RawWakerVTable =
        RawWakerVTable::new(|_| panic!("a clone panics"), |_| (), |_| (), |_| ());
    // SAFETY: none of the functions touches the data pointer.
    let waker = unsafe { Waker::from_raw(RawWaker::new(ptr::null(), &VTABLE)) };
    for (mut tx, mut rx) in each(BOUNDED, 1) {
        assert!(catch_unwind(AssertUnwindSafe(|| Task::new(rx.recv()).poll_with(&waker))).is_err());
        let task = Task::pending(rx.recv());
        tx.put([1]);
        assert!(
            catch_unwind(AssertUnwindSafe(|| Task::new(tx.send(2)).poll_with(&waker))).is_err()
        );
        assert_eq!(task.finish(), Some(1));
        tx.put([3]);
        assert_eq!(rx.drain(), [3]);
    }
}

#[track_caller]
fn assert_waker_goes_with<R>(task: Task<'_, R>) {
    let probe = task.probe.clone();
    assert_eq!(
        probe.copies(),
        2,
        "the task's probe, and one waker in the channel"
    );
    drop(task);
    assert_eq!(probe.copies(), 0);
}

#[test]
fn a_waker_goes_with_its_future_unless_that_is_a_sole_receivers() {
    for (_tx, mut rx) in each::<u32, 2>(MANY_RECEIVERS, 1) {
        assert_waker_goes_with(Task::pending(rx.recv()));
        assert_waker_goes_with(Task::pending(rx.recv_many(&mut Vec::new(), 2)));
    }
    for (tx, _rx) in each::<u32, 5>(ALL, 1) {
        let _ahead = Task::pending(tx.closed());
        assert_waker_goes_with(Task::pending(tx.closed()));
    }
    for (mut tx, _rx) in each(BOUNDED, 1) {
        tx.put([0]);
        assert_waker_goes_with(Task::pending(tx.send(1)));
    }
    for (mut tx, _rx) in each(MANY_WAITING_SENDERS, 1) {
        tx.put([0]);
        let [_ahead, middle, _behind] =
            [1, 2, 3].map(|message| Task::pending(tx.send_apart(message)));
        assert_waker_goes_with(middle);
    }
}

#[test]
fn no_waker_outlives_its_receiver() {
    for (_tx, mut rx) in each::<u32, 5>(ALL, 1) {
        let probe = Probe::default();
        (0..3).for_each(|_| assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending()));
        assert_eq!(probe.copies(), 1);
        drop(rx);
        assert_eq!((probe.copies(), probe.wakes()), (0, 0));
    }
}

/// Makes a future, polls it once with the probe's waker, drops it, and says whether it waited.
type FreshPoll = fn(&mut Rx<u32>, &Probe) -> bool;

const FRESH_POLLS: &[FreshPoll] = &[
    |rx, probe| probe.with(|cx| pin!(rx.peek()).poll(cx).is_pending()),
    |rx, probe| probe.with(|cx| pin!(rx.recv()).poll(cx)).is_pending(),
    |rx, probe| probe.with(|cx| pin!(rx.recv_many(&mut Vec::new(), 2)).poll(cx).is_pending()),
];

#[test]
fn a_sole_receivers_future_may_be_made_afresh_for_each_poll() {
    for waits in FRESH_POLLS {
        for (mut tx, mut rx) in each(ONE_RECEIVER, 2) {
            let probe = Probe::default();
            for message in 0..3 {
                assert!(waits(&mut rx, &probe) && waits(&mut rx, &probe));
                tx.put([message, message]);
                assert_eq!((probe.wakes(), probe.copies()), (message as usize + 1, 0));
                assert_eq!(rx.drain(), [message, message]);
            }
            assert!(waits(&mut rx, &probe));
            drop(tx);
            assert_eq!(probe.wakes(), 4);
            assert!(!waits(&mut rx, &probe));
        }
    }
}

#[test]
fn a_sole_receiver_keeps_a_waker_until_it_is_replaced_or_the_receiver_goes() {
    for (first_waits, second_waits) in FRESH_POLLS.iter().zip(FRESH_POLLS.iter().rev()) {
        for (mut tx, mut rx) in each(ONE_RECEIVER, 1) {
            let [first, second] = [(); 2].map(|()| Probe::default());
            assert!(first_waits(&mut rx, &first));
            assert!(rx.try_recv().is_err());
            assert_eq!(first.copies(), 1);
            assert!(second_waits(&mut rx, &second));
            assert_eq!((first.copies(), second.copies()), (0, 1));
            tx.put([1]);
            assert_eq!((first.wakes(), second.wakes()), (0, 1));

            assert_eq!(rx.drain(), [1]);
            assert!(first_waits(&mut rx, &first));
            drop(rx);
            assert_eq!((first.copies(), first.wakes()), (0, 0));
        }
    }
}

#[test]
fn a_blocking_receive_that_does_not_wait_leaves_a_sole_receivers_waker() {
    let (tx, mut rx) = mpsc::channel(4);
    let probe = Probe::default();
    assert!(probe.with(|cx| rx.poll_recv(cx)).is_pending());
    tx.try_send_unsignalled(1).unwrap();
    assert_eq!(rx.blocking_recv_many(&mut Vec::new(), 4), 1);
    assert_eq!(probe.wakes(), 0);
    tx.try_send(2).unwrap();
    assert_eq!(probe.wakes(), 1);
}
