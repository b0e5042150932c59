//! The schedule on which the CMP paper's listing loses a message: a consumer claims it, and stalls
//! while far more than the protection window goes by. The benchmarks' tests run it on the listing.

use super::trap::Stopped;
use crate::checks::TINY;
use crate::checks::subject::root;
use crate::queue::Config;
use crate::queue::step::Step;

const WINDOW: u64 = 4;
const MEANWHILE: std::ops::RangeInclusive<u64> = 1..=1000;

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
