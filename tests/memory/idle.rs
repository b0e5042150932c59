//! The whole heap of a channel that is new, or drained with its receiver asleep.

use std::pin::pin;
use std::time::Duration;

use cordless::{Builder, MAX_CAPACITY, mpsc, spsc};

use crate::kinds::*;
use crate::measure::{Bytes, burst, meter, poll, wake_with_one};

#[derive(Clone, Copy, Debug)]
enum History {
    /// So many messages, each of which wakes the receiver, at capacity 32.
    Trickle(usize),
    /// So many messages that are all queued at once, at that capacity.
    Burst(usize),
}

/// Insists that after `history`, with messages of `N` bytes, a channel holds at most `most`.
#[track_caller]
fn assert_idle_size<const N: usize>(history: History, most: usize) {
    let sizes = MANY_SENDERS.map(|kind| {
        let held = meter();
        let (mut tx, mut rx) = match history {
            History::Trickle(_) => open::<Bytes<N>>(kind, 32),
            History::Burst(count) => open(kind, count),
        };
        match history {
            History::Trickle(count) => (0..count).for_each(|_| wake_with_one(&mut tx, &mut rx)),
            History::Burst(count) => burst(&mut tx, &mut rx, count),
        }
        let asleep = {
            let mut receive = pin!(rx.recv());
            assert!(poll(receive.as_mut()).is_pending());
            held()
        };
        drop((tx, rx));
        assert_eq!(held(), 0, "{kind:?} leaks");
        (kind, asleep)
    });
    assert!(
        sizes.iter().all(|&(_, size)| size <= most),
        "{history:?} of {N} bytes leaves more than {most}: {sizes:?}"
    );
}

#[test]
fn after_one_small_message() {
    assert_idle_size::<8>(History::Trickle(1), 1024);
}

#[test]
fn after_one_larger_message() {
    assert_idle_size::<64>(History::Trickle(1), 1536);
    assert_idle_size::<256>(History::Trickle(1), 2560);
}

#[test]
fn after_a_long_trickle() {
    assert_idle_size::<8>(History::Trickle(10_000), 1536);
    assert_idle_size::<64>(History::Trickle(10_000), 2560);
    assert_idle_size::<256>(History::Trickle(10_000), 4096);
}

#[test]
fn after_a_burst_of_a_thousand() {
    assert_idle_size::<256>(History::Burst(1000), 8192);
}

#[test]
fn after_a_burst_of_a_hundred_thousand() {
    assert_idle_size::<256>(History::Burst(100_000), 8192);
}

#[test]
fn after_a_burst_of_a_million() {
    assert_idle_size::<8>(History::Burst(1 << 20), 8192);
}

/// Where a burst ends within its last segment, and how large that is, must not matter.
#[test]
fn after_a_burst_of_any_size() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..30 {
        let most = 1 << random.u32(3..14);
        let history = History::Burst(random.usize(1..most));
        assert_idle_size::<8>(history, 8192);
        assert_idle_size::<64>(history, 8192);
        assert_idle_size::<256>(history, 8192);
    }
}

#[test]
fn every_way_to_sleep_gives_a_burst_back() {
    type Sleep = fn(&mut Rx<Bytes<256>>) -> bool;
    let sleeps: [(&[Kind], Sleep); 4] = [
        (&MANY_SENDERS, |rx| poll(pin!(rx.next())).is_pending()),
        (&MANY_SENDERS, |rx| {
            poll(pin!(rx.recv_many(&mut Vec::new(), 8))).is_pending()
        }),
        (&[Kind::Mpsc, Kind::MpscBounded], |rx| {
            poll(pin!(rx.peek())).is_pending()
        }),
        (
            &MANY_RECEIVERS,
            |rx| matches!(rx, Rx::Root(rx) if rx.recv_timeout(Duration::from_millis(20)).is_err()),
        ),
    ];
    for (index, (kinds, sleep)) in sleeps.into_iter().enumerate() {
        for &kind in kinds {
            let held = meter();
            let (mut tx, mut rx) = open(kind, 1000);
            burst(&mut tx, &mut rx, 1000);
            assert!(sleep(&mut rx));
            assert!(
                held() <= 8192,
                "{kind:?} holds {} after call {index}",
                held()
            );
        }
    }
}

#[test]
fn repeated_bursts_leave_no_more_than_one() {
    for kind in MANY_SENDERS {
        let held = meter();
        let (mut tx, mut rx) = open::<Bytes<256>>(kind, 1000);
        for round in 0..50 {
            burst(&mut tx, &mut rx, 1000);
            assert!(poll(pin!(rx.recv())).is_pending());
            assert!(held() <= 8192, "{kind:?} holds {} in round {round}", held());
        }
    }
}

/// The limits are the sizes from before there were settings, resizing and peeking: the heap of a
/// new channel, and its two handles.
#[test]
fn a_plain_channel_pays_nothing_for_what_it_does_not_use() {
    #[track_caller]
    fn assert_at_most<E>(most: usize, open: impl FnOnce() -> E) {
        let held = meter();
        let ends = open();
        let size = held() + size_of_val(&ends);
        assert!(size <= most, "it takes {size}, not {most}");
    }
    type Message = Bytes<256>;
    let spelled_out = Builder::new().fair(true).cooperative(true);
    assert_at_most(840, cordless::unbounded::<Message>);
    assert_at_most(1288, || cordless::bounded::<Message>(MAX_CAPACITY));
    assert_at_most(1288, || spelled_out.capacity(32).build::<Message>());
    assert_at_most(848, mpsc::unbounded_channel::<Message>);
    assert_at_most(1296, || mpsc::channel::<Message>(MAX_CAPACITY));
    assert_at_most(1352, || spsc::channel::<u64>(32));
}

#[test]
fn growing_the_capacity_allocates_nothing() {
    for kind in RESIZABLE {
        let (tx, _rx) = open::<u64>(kind, 1);
        let held = meter();
        tx.set_capacity(MAX_CAPACITY);
        assert_eq!(held(), 0, "{kind:?}");
    }
}
