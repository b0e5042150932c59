//! The workloads that time calls on one thread. Each returns `None` for another's shape.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use crate::ends::{OnTasks, OnThreads};
use crate::message::{Message, Tally};
use crate::stats::nanos_each;
use crate::workload::{Shape, Workload};

/// Nanoseconds for a `try_recv` on a channel that has carried messages and is empty.
pub fn empty<C: OnThreads<u64>>(workload: &Workload) -> Option<f64> {
    const CARRIED: u64 = 1000;
    if workload.shape != Shape::Empty {
        return None;
    }
    let (mut tx, mut rx) = C::open(workload.capacity.unwrap_or(0));
    for number in 0..CARRIED {
        C::send_now(&mut tx, number);
        assert_eq!(C::try_recv(&mut rx), Some(number));
    }
    let start = Instant::now();
    for _ in 0..workload.messages {
        assert!(C::try_recv(black_box(&mut rx)).is_none());
    }
    Some(nanos_each(start.elapsed(), workload.messages))
}

/// Nanoseconds for a `try_send` on a full channel.
pub fn full<C: OnThreads<u64>>(workload: &Workload) -> Option<f64> {
    if workload.shape != Shape::Full {
        return None;
    }
    let capacity: usize = workload.capacity?;
    let (mut tx, mut rx) = C::open(capacity);
    (0..capacity as u64).for_each(|number| C::send_now(&mut tx, number));
    let start = Instant::now();
    for number in 0..workload.messages {
        assert!(!C::try_send(black_box(&mut tx), number));
    }
    let elapsed: Duration = start.elapsed();
    let mut tally = Tally::default();
    while let Some(number) = C::try_recv(&mut rx) {
        tally.add(number);
    }
    tally.check(capacity as u64);
    Some(nanos_each(elapsed, workload.messages))
}

/// Nanoseconds for each message of bursts that are sent and then drained, over and over. A channel
/// that gives its memory back after each burst pays here for getting it again.
pub fn bursts<C: OnThreads<M> + OnTasks<M>, M: Message>(workload: &Workload) -> Option<f64> {
    let Shape::Bursts { length, sleeps } = workload.shape else {
        return None;
    };
    if workload.bytes != size_of::<M>() {
        return None;
    }
    let (mut tx, mut rx) = C::open(workload.capacity.unwrap_or(0));
    let messages: u64 = workload.messages.next_multiple_of(length);
    let context: &mut Context<'_> = &mut Context::from_waker(Waker::noop());
    let (mut tally, start) = (Tally::default(), Instant::now());
    for first in (0..messages).step_by(length as usize) {
        let end: u64 = first + length;
        let mut send = || (first..end).for_each(|number| C::send_now(&mut tx, M::carrying(number)));
        if sleeps {
            // The receive lives through the sends, so that the first of them has to wake it.
            let mut receive = pin!(<C as OnTasks<M>>::recv(&mut rx));
            assert!(receive.as_mut().poll(context).is_pending());
            send();
            let Poll::Ready(Some(message)) = receive.poll(context) else {
                panic!("a sent message is not there");
            };
            tally.add(message);
        } else {
            send();
        }
        while tally.count() < end {
            tally.add(C::try_recv(&mut rx).expect("a sent message is there"));
        }
    }
    let elapsed: Duration = start.elapsed();
    tally.check(messages);
    Some(nanos_each(elapsed, messages))
}
