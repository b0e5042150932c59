//! Traffic that stays the same allocates nothing.

use std::pin::pin;
use std::task::Poll;

use crate::kinds::*;
use crate::measure::{Bytes, allocations_once_warm, burst, poll, wake_with_one};

#[test]
fn a_trickle_with_a_sleep_after_each_message() {
    fn check<const N: usize>() {
        for kind in ALL {
            let (mut tx, mut rx) = open::<Bytes<N>>(kind, 32);
            let allocations = allocations_once_warm(5000, || wake_with_one(&mut tx, &mut rx));
            assert_eq!(allocations, 0, "{kind:?}, {N} bytes");
        }
    }
    check::<8>();
    check::<64>();
    check::<256>();
    check::<1024>();
}

#[test]
fn a_trickle_after_a_burst() {
    for kind in ALL {
        let (mut tx, mut rx) = open::<Bytes<64>>(kind, 10_000);
        burst(&mut tx, &mut rx, 10_000);
        let allocations = allocations_once_warm(5000, || wake_with_one(&mut tx, &mut rx));
        assert_eq!(allocations, 0, "{kind:?}");
    }
}

#[test]
fn bursts_without_a_sleep() {
    for kind in ALL {
        for count in [1, 10, 64, 100, 1000, 3000, 4096] {
            let (mut tx, mut rx) = open::<Bytes<8>>(kind, 4096);
            // A wait that has ended must leave nothing for later sends to do.
            assert!(poll(pin!(rx.recv())).is_pending());
            let allocations = allocations_once_warm(50_000 / count, || {
                burst(&mut tx, &mut rx, count);
                assert!(rx.try_recv().is_err());
            });
            assert_eq!(allocations, 0, "{kind:?}, in bursts of {count}");
        }
    }
}

#[test]
fn a_backlog_that_stays_the_same() {
    for kind in ALL {
        for backlog in [10, 1000, 20_000] {
            let (mut tx, mut rx) = open::<Bytes<8>>(kind, backlog + 1);
            tx.put((0..backlog).map(|_| Bytes::ANY));
            let allocations = allocations_once_warm(60_000, || burst(&mut tx, &mut rx, 1));
            assert_eq!(allocations, 0, "{kind:?}, behind {backlog}");
        }
    }
}

/// Two tasks on one thread: the sender fills the channel and waits, and then the receiver drains
/// it and sleeps.
#[test]
fn a_saturated_stream() {
    for kind in BOUNDED {
        for capacity in [1, 32, 1024, 4096] {
            let (mut tx, mut rx) = open(kind, capacity);
            let mut sender = pin!(async { while tx.send(0_u64).await.is_ok() {} });
            let mut receiver = pin!(async { while rx.recv().await.is_some() {} });
            let allocations = allocations_once_warm(20 + 10_000 / capacity, || {
                assert_eq!(poll(sender.as_mut()), Poll::Pending);
                assert_eq!(poll(receiver.as_mut()), Poll::Pending);
            });
            assert_eq!(allocations, 0, "{kind:?}, at capacity {capacity}");
        }
    }
}

#[test]
fn a_rendezvous() {
    let (tx, rx) = cordless::rendezvous::<Bytes<64>>();
    let (mut tx, mut rx) = (Tx::Root(tx), Rx::Root(rx));
    assert_eq!(
        allocations_once_warm(5000, || wake_with_one(&mut tx, &mut rx)),
        0
    );
}
