//! The whole size of a channel that is new, or drained with its receiver asleep.

use std::pin::pin;
use std::time::Duration;

use cordless::{Builder, MAX_CAPACITY, mpsc, spsc};

use crate::kinds::*;
use crate::measure::{Bytes, burst, meter, poll};

#[derive(Clone, Copy, Debug)]
enum History {
    /// So many messages, each of which wakes the receiver, at capacity 32.
    Trickle(usize),
    /// So many messages that are all queued at once, at that capacity.
    Burst(usize),
}

/// The heap and both handles of the channel that `$open` makes for a capacity, after `$history`.
/// It is a macro because tokio's handles share no trait with this crate's.
macro_rules! idle_size {
    ($history:expr, $open:expr, $send:ident) => {{
        let held = meter();
        let (tx, rx) = $open(match $history {
            History::Trickle(_) => 32,
            History::Burst(count) => count,
        });
        let handles = size_of_val(&tx) + size_of_val(&rx);
        let asleep = {
            let rx = &mut { rx };
            match $history {
                History::Trickle(count) => (0..count).for_each(|_| {
                    let mut receive = pin!(rx.recv());
                    assert!(poll(receive.as_mut()).is_pending());
                    assert!(tx.$send(Bytes::<N>::ANY).is_ok() && poll(receive).is_ready());
                }),
                History::Burst(count) => {
                    (0..count).for_each(|_| assert!(tx.$send(Bytes::<N>::ANY).is_ok()));
                    (0..count).for_each(|_| assert!(rx.try_recv().is_ok()));
                }
            }
            let mut receive = pin!(rx.recv());
            assert!(poll(receive.as_mut()).is_pending());
            held()
        };
        drop(tx);
        (handles + asleep, held())
    }};
}

/// Insists that after `history`, with messages of `N` bytes, a channel takes at most `most`.
#[track_caller]
fn assert_idle_size<const N: usize>(history: History, most: usize) {
    let sizes = [
        idle_size!(history, |_| cordless::unbounded(), try_send),
        idle_size!(history, cordless::bounded, try_send),
        idle_size!(history, |_| mpsc::unbounded_channel(), send),
        idle_size!(history, mpsc::channel, try_send),
    ];
    assert_eq!(sizes.map(|(_, leaked)| leaked), [0; 4]);
    let sizes = sizes.map(|(size, _)| size);
    assert!(
        sizes.iter().all(|&size| size <= most),
        "{history:?} of {N} bytes leaves more than {most}: {sizes:?} for {MANY_SENDERS:?}"
    );
    // On 32-bit targets tokio has blocks of half the length, and its smallest channels are smaller.
    if matches!(history, History::Trickle(_)) && cfg!(target_pointer_width = "64") {
        let (tokios, _) = idle_size!(history, tokio::sync::mpsc::channel, try_send);
        assert!(
            sizes.iter().all(|&size| size <= tokios),
            "{history:?} of {N} bytes leaves more than tokio's {tokios}: {sizes:?}"
        );
    }
}

#[test]
fn after_one_small_message() {
    assert_idle_size::<8>(History::Trickle(1), 816);
}

#[test]
fn after_one_larger_message() {
    assert_idle_size::<64>(History::Trickle(1), 1400);
    assert_idle_size::<256>(History::Trickle(1), 1800);
}

#[test]
fn after_a_long_trickle_of_small_messages() {
    assert_idle_size::<8>(History::Trickle(10_000), 1104);
}

#[test]
fn after_a_long_trickle_of_larger_messages() {
    assert_idle_size::<64>(History::Trickle(10_000), 2200);
    assert_idle_size::<256>(History::Trickle(10_000), 2800);
}

#[test]
fn after_a_burst_of_a_thousand() {
    assert_idle_size::<256>(History::Burst(1000), 4096);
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
