//! Bad arguments, broken protocols and `mem::forget`.

use std::mem::forget;
use std::pin::Pin;

use cordless::{Builder, MAX_CAPACITY, bounded, mpsc, spsc};
use futures::Sink;

use crate::kinds::*;
use crate::panics::assert_panics;
use crate::probe::{Task, now};

#[test]
fn an_impossible_capacity_panics_and_says_why() {
    assert_panics("capacity cannot be zero", || bounded::<u8>(0));
    assert_panics("capacity cannot be zero", || Builder::new().capacity(0));
    assert_panics("capacity cannot be zero", || spsc::channel::<u8>(0));
    assert_panics("requires buffer > 0", || mpsc::channel::<u8>(0));
    let too_large = format!("exceeds the maximum of {MAX_CAPACITY}");
    assert_panics(&too_large, || bounded::<u8>(MAX_CAPACITY + 1));
    assert_panics(&too_large, || mpsc::channel::<u8>(MAX_CAPACITY + 1));
    assert_panics("is too large", || spsc::channel::<u64>(usize::MAX));
}

#[test]
#[cfg_attr(
    any(miri, sanitizer),
    ignore = "the checker stops at the failed allocation"
)]
fn a_ring_that_the_allocator_refuses_panics() {
    // Each ring asks for half of the address space. A 32-bit process may get that once.
    assert_panics("is too large", || {
        [(); 2].map(|()| std::hint::black_box(spsc::channel::<u8>(isize::MAX as usize)))
    });
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_batch_that_would_wrap_the_rings_counts_panics_and_keeps_its_messages() {
    let (mut tx, mut rx) = spsc::channel(usize::MAX);
    tx.try_send(()).unwrap();
    let mut messages = vec![(); 1 << 62];
    let reason = "at most 2^62 messages";
    assert_panics(reason, || tx.try_send_many(&mut messages));
    assert_panics(reason, || now(tx.send_many(&mut messages)));
    assert_eq!((messages.len(), rx.try_iter().count()), (1 << 62, 1));
    assert_eq!(tx.try_send_many(&mut vec![(); 3]), Ok(3));
}

#[test]
fn a_finished_send_that_is_polled_again_panics() {
    let (tx, rx) = bounded(2);
    assert_panics("polled after it had finished", || {
        let mut task = Task::new(tx.send(1));
        (task.poll(), task.poll())
    });
    assert_eq!((rx.len(), rx.is_full()), (1, false));
}

#[test]
fn a_sink_that_is_fed_without_capacity_panics() {
    let (tx, rx) = bounded(1);
    assert_panics("without first polling for capacity", || {
        let mut sink = tx.into_sink();
        (
            Pin::new(&mut sink).start_send(1),
            Pin::new(&mut sink).start_send(2),
        )
    });
    assert_eq!(rx.try_iter().collect::<Vec<_>>(), [1]);
}

// These leak on purpose, so the leak checkers skip them by name. AddressSanitizer and Miri would
// report any later use of what the forgotten value pointed to.

#[test]
fn forgotten_futures_are_harmless() {
    for (mut tx, mut rx) in each(ALL, 1) {
        forget(Task::pending(tx.closed()));
        forget(Task::pending(rx.recv()));
        forget(Task::pending(rx.recv_many(&mut Vec::new(), 2)));
        tx.put([Box::new(1)]);
        assert_eq!(now(rx.recv()), Some(Box::new(1)));
    }
    for (mut tx, mut rx) in each(BOUNDED, 1) {
        tx.put([Box::new(1)]);
        forget(Task::pending(tx.send(Box::new(2))));
        assert_eq!(rx.drain(), [Box::new(1)]);
        drop(tx);
        assert_eq!(now(rx.recv()), None);
    }
    let ((tx, rx), mut messages) = (bounded(1), vec![Box::new(1), Box::new(2)]);
    forget(Task::pending(tx.send_many(&mut messages)));
    assert_eq!((messages, rx.try_recv()), (vec![], Ok(Box::new(1))));
}

#[test]
fn forgotten_permits_cost_only_their_capacity() {
    let (tx, mut rx) = mpsc::channel(4);
    forget((tx.try_reserve(), tx.try_reserve_many(2)));
    tx.try_send(Box::new(1)).unwrap();
    assert_eq!(tx.capacity(), 0);
    drop(tx);
    assert_eq!((now(rx.recv()), now(rx.recv())), (Some(Box::new(1)), None));

    let (tx, rx) = bounded(2);
    forget((tx.try_reserve(), now(tx.reserve_owned())));
    drop(rx);
    assert!(tx.try_send(Box::new(1)).unwrap_err().is_closed());
}

#[test]
fn forgotten_handles_only_keep_the_channel_open() {
    for (mut tx, mut rx) in each(ALL, 2) {
        tx.put([Box::new(1)]);
        forget(tx);
        assert_eq!(rx.drain(), [Box::new(1)]);
        drop(Task::pending(rx.recv()));
    }
    for (mut tx, rx) in each(ALL, 2) {
        forget(rx);
        tx.put([Box::new(1)]);
    }
}
