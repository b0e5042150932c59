//! A channel keeps the memory for bursts that keep coming, and forgets a burst that came alone.

use std::pin::pin;

use crate::kinds::*;
use crate::measure::{Bytes, allocations_once_warm, burst, meter, poll};

/// The allocations of 100 more bursts. It is a macro because tokio's handles share no trait with
/// this crate's.
macro_rules! allocations {
    ($channel:expr, $count:expr, $sleeps:expr) => {{
        let (tx, mut rx) = $channel;
        let tx = &mut { tx };
        allocations_once_warm(100, || {
            (0..$count).for_each(|_| assert!(tx.try_send(Bytes::<N>::ANY).is_ok()));
            (0..$count).for_each(|_| assert!(rx.try_recv().is_ok()));
            assert!(!$sleeps || poll(pin!(rx.recv())).is_pending());
        })
    }};
}

/// Insists that bursts of `count` messages of `N` bytes allocate nothing, here or in tokio.
#[track_caller]
fn assert_no_allocations<const N: usize>(count: usize, sleeps: bool) {
    // On 32-bit targets tokio keeps room for half as many messages.
    if cfg!(target_pointer_width = "64") {
        let tokios = allocations!(tokio::sync::mpsc::channel(64), count, sleeps);
        assert_eq!(tokios, 0);
    }
    for kind in ALL {
        let allocations = allocations!(open(kind, 64), count, sleeps);
        assert_eq!(
            allocations, 0,
            "{kind:?}, in bursts of {count} of {N} bytes"
        );
    }
}

#[test]
fn bursts_with_a_sleep_after_each_allocate_nothing() {
    assert_no_allocations::<512>(32, true);
    for count in [5, 16, 33, 64] {
        assert_no_allocations::<8>(count, true);
        assert_no_allocations::<64>(count, true);
        assert_no_allocations::<512>(count, true);
        assert_no_allocations::<2048>(count, true);
    }
}

#[test]
fn bursts_of_large_messages_without_a_sleep_allocate_nothing() {
    for count in [64, 16, 33] {
        assert_no_allocations::<2048>(count, false);
    }
}

#[test]
fn large_bursts_that_keep_coming_leave_about_as_much_as_in_tokio() {
    /// A quarter more than 128 messages, and as much else as an idle channel may have.
    const KEPT: usize = 160 * 256 + 4096;
    for kind in MANY_SENDERS {
        let held = meter();
        let (mut tx, mut rx) = open::<Bytes<256>>(kind, 1000);
        for round in 0..50 {
            burst(&mut tx, &mut rx, 1000);
            assert!(poll(pin!(rx.recv())).is_pending());
            let most = if round == 0 { 4096 } else { KEPT };
            assert!(held() <= most, "{kind:?} holds {} in round {round}", held());
        }
        drop((tx, rx));
        assert_eq!(held(), 0, "{kind:?} leaks");
    }
}

#[test]
fn the_first_send_after_a_single_burst_links_a_small_segment() {
    for kind in MANY_SENDERS {
        for count in [10_000, 1000, 100_000] {
            let (mut tx, mut rx) = open::<Bytes<8>>(kind, count);
            burst(&mut tx, &mut rx, count);
            assert!(poll(pin!(rx.recv())).is_pending());
            let held = meter();
            tx.put([Bytes::ANY]);
            assert!(held() <= 1024, "{kind:?} takes {} after {count}", held());
        }
    }
}
