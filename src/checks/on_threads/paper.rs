//! One schedule on the CMP paper's listing and on this queue: a consumer claims a message, and
//! stalls while far more than the protection window goes by.

use super::trap::Stopped;
use crate::checks::TINY;
use crate::checks::subject::root;
use crate::queue::Config;
use crate::queue::step::Step;

#[allow(unreachable_pub, reason = "it is public in the benchmarks")]
#[path = "../../../benches/baselines/cmp_linked.rs"]
mod cmp_linked;

const WINDOW: u64 = 4;
const MEANWHILE: std::ops::RangeInclusive<u64> = 1..=1000;

#[test]
fn the_listing_loses_the_stalled_consumers_message() {
    let received = |window| {
        let queue = cmp_linked::CmpLinked::new(window);
        queue.enqueue(0);
        let stalled = queue.dequeue_pausing(|| {
            for message in MEANWHILE {
                queue.enqueue(message);
                assert_eq!(queue.dequeue(), Some(message));
            }
        });
        stalled.or_else(|| queue.dequeue())
    };
    assert_eq!(received(WINDOW), None);
    assert_eq!(received(2 * MEANWHILE.end()), Some(0));
}

#[test]
fn this_queue_delivers_it() {
    for config in [TINY, Config::DEFAULT] {
        let (tx, rx) = root(None, config.with_window(WINDOW));
        tx.try_send(0).unwrap();
        let its_rx = rx.clone();
        let stalled = Stopped::at(Step::ReceiverClaimed, move || its_rx.try_recv());
        for message in MEANWHILE {
            tx.try_send(message).unwrap();
            assert_eq!(rx.try_recv(), Ok(message));
        }
        assert_eq!(stalled.finish(), Ok(0));
    }
}
