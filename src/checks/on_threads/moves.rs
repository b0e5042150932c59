//! The small moves that exact schedules are made of.

use super::trap::Stopped;
use crate::checks::subject::{Rx, Tx};
use crate::queue::step::Step;
use crate::{Queue, TrySendError};

/// Passes messages through an empty channel, one at a time.
pub(super) fn churn(tx: &Tx<u32>, rx: &mut Rx<u32>, messages: u32) {
    for number in 1000..1000 + messages {
        tx.try_send(number).unwrap();
        assert_eq!(rx.try_recv(), Ok(number));
    }
}

pub(super) fn stopped_send(
    tx: &Tx<u32>,
    step: Step,
    message: u32,
) -> Stopped<Result<(), TrySendError<u32>>> {
    let tx = tx.clone();
    Stopped::at(step, move || tx.try_send(message))
}

/// The heap bytes that are not headers.
pub(super) fn slot_bytes<T>(tx: &Tx<T>) -> usize {
    let (stats, header) = (tx.stats(), Queue::<T>::new().stats().heap_bytes);
    stats.heap_bytes - (stats.segments_live + stats.segments_pooled) * header
}
