//! The heap while messages are queued, and after a receiver that never sleeps has drained them.

use cordless::MAX_CAPACITY;

use crate::kinds::*;
use crate::measure::{Bytes, burst, meter};

#[test]
fn a_queued_u64_takes_at_most_ten_bytes() {
    for kind in MANY_SENDERS {
        let held = meter();
        let (mut tx, _rx) = open(kind, MAX_CAPACITY);
        for queued in 1..=1_000_000 {
            tx.put([queued as u64]);
            // From here on, the unused part of the last segment hardly counts.
            if queued >= 500_000 {
                assert!(held() <= 10 * queued, "{kind:?}: {} for {queued}", held());
            }
        }
    }
}

#[test]
fn memory_comes_back_to_a_receiver_that_only_tries() {
    /// Three segments of 28 KiB, and as much else as an idle channel may have.
    const DRAINED: usize = (3 * 28 + 8) << 10;
    for kind in MANY_SENDERS {
        let held = meter();
        let (mut tx, mut rx) = open::<Bytes<8>>(kind, MAX_CAPACITY);
        burst(&mut tx, &mut rx, 1_000_000);
        assert!(rx.try_recv().is_err());
        let drained = held();
        assert!(drained <= DRAINED, "{kind:?}: {drained} when drained");
        drop((tx, rx));
        assert_eq!(held(), 0);
    }
}

#[test]
fn stats_count_the_segments() {
    let (tx, rx) = cordless::unbounded();
    let (held, at_first) = (meter(), tx.stats().heap_bytes);
    (0..100_000_u64).for_each(|message| tx.try_send(message).unwrap());
    assert_eq!(tx.stats().heap_bytes - at_first, held());
    let at_peak = tx.stats();
    assert_eq!(rx.try_iter().count(), 100_000);
    let stats = tx.stats();
    assert_eq!(
        (stats.heap_bytes - at_first, stats.segments_live),
        (held(), 1)
    );
    assert_eq!(
        stats.segments_pooled + 1,
        at_peak.segments_live + at_peak.segments_pooled
    );

    tx.try_send_many(&mut vec![0; 100_000]).unwrap();
    drop(rx);
    assert!(held() < 32 << 10, "{} after the last receiver", held());
}
