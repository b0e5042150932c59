//! Producers that stream messages to as many consumers: the run behind the
//! throughput, latency and load experiments.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use crossbeam_utils::{Backoff, CachePadded};

use crate::baselines::{Fifo, Handle, Sizing, Workload};
use crate::crew::{self, Span};
use crate::tally::Tally;

const RING_CAPACITY: usize = 1 << 16;

/// What an experiment does around each call. Every thread has its own.
pub trait Probe: Send {
    /// Makes the call, which returns whether it moved a message.
    fn around(&mut self, call: impl FnOnce() -> bool) -> bool;
}

/// Nothing but the call.
pub struct Bare;

impl Probe for Bare {
    #[inline]
    fn around(&mut self, call: impl FnOnce() -> bool) -> bool {
        call()
    }
}

pub struct Stream<P> {
    /// The number of producers, and also of consumers.
    pub pairs: usize,
    pub messages: u64,
    pub new_probe: fn() -> P,
}

pub struct Streamed<P> {
    /// Millions of messages a second.
    pub throughput: f64,
    pub producers: Vec<P>,
    pub consumers: Vec<P>,
}

/// The papers' name for a configuration, such as `4p4c`.
pub fn label(pairs: usize) -> String {
    format!("{pairs}p{pairs}c")
}

impl<P: Probe> Workload for Stream<P> {
    type Outcome = Streamed<P>;

    fn run<Q: Fifo>(&self, id: &'static str) -> Streamed<P> {
        let queue: Q = Q::create(Sizing::lossless(self.messages, RING_CAPACITY));
        let producing: CachePadded<AtomicUsize> = AtomicUsize::new(self.pairs).into();
        let (elapsed, members) = crew::run(2 * self.pairs, |index, line| {
            let mut handle = queue.handle();
            let mut probe: P = (self.new_probe)();
            let mut received: Tally = Tally::default();
            let span: Span = line.time(|| {
                if index < self.pairs {
                    let messages = (index as u64..self.messages).step_by(self.pairs);
                    produce(&mut handle, &mut probe, messages);
                    producing.fetch_sub(1, Release);
                } else {
                    received = consume(&mut handle, &mut probe, &producing);
                }
            });
            (span, (received, probe))
        });
        let (tallies, mut producers): (Vec<Tally>, Vec<P>) = members.into_iter().unzip();
        let received: Tally = tallies.into_iter().sum();
        assert_eq!(received, Tally::of_first(self.messages), "{id}");
        Streamed {
            throughput: crew::millions_per_second(self.messages, elapsed),
            consumers: producers.split_off(self.pairs),
            producers,
        }
    }
}

fn produce(handle: &mut impl Handle, probe: &mut impl Probe, messages: impl Iterator<Item = u64>) {
    for message in messages {
        let backoff: Backoff = Backoff::new();
        while !probe.around(|| handle.enqueue(message)) {
            backoff.snooze();
        }
    }
}

/// Ends on an empty queue and not on a count, so a lost message cannot hang it.
fn consume(handle: &mut impl Handle, probe: &mut impl Probe, producing: &AtomicUsize) -> Tally {
    let mut received: Tally = Tally::default();
    let mut all_sent: bool = false;
    let backoff: Backoff = Backoff::new();
    loop {
        if probe.around(|| {
            handle
                .dequeue()
                .map(|message| received.add(message))
                .is_some()
        }) {
            backoff.reset();
        } else if all_sent {
            return received;
        } else {
            all_sent = producing.load(Acquire) == 0;
            backoff.snooze();
        }
    }
}
