//! cordless's columns in each kind of table.
//!
//! These are inline so that a benchmark compiles only the workloads that it runs.

use crate::channels::{BoundedMpsc, BoundedRoot, Mpsc, Ring, Root};
use crate::contender::{Contender, calling, delaying, serving};
use crate::latency::{beside_busy_threads, burst, timer};
use crate::threads::spinning;
use crate::workload::{Shape, Workload};
use crate::{saturating, tasks, threads};

pub const ROOT: &str = "cordless";
pub const MPSC: &str = "cordless mpsc";
pub const SPSC: &str = "cordless spsc";
pub const UNSIGNALLED: &str = "cordless unsignalled";
pub const RECV_BATCH: &str = "cordless recv_batch";
pub const RECV_MANY: &str = "cordless recv_many";

#[inline]
pub fn services() -> Vec<Contender> {
    vec![
        serving::<Root, BoundedRoot>(ROOT).and(&[burst::<Root>], &[]),
        serving::<Mpsc, BoundedMpsc>(MPSC).and(&[burst::<Mpsc>], &[]),
    ]
}

#[inline]
pub fn latency() -> Vec<Contender> {
    vec![
        delaying::<Root, BoundedRoot>(ROOT).and(&[], &[timer::<BoundedRoot>]),
        delaying::<Mpsc, BoundedMpsc>(MPSC).and(&[], &[timer::<BoundedMpsc>]),
        Contender::new(SPSC, &[], &[beside_busy_threads::<Ring>]),
    ]
}

#[inline]
pub fn calls() -> Vec<Contender> {
    vec![
        calling::<Root, BoundedRoot>(ROOT),
        calling::<Mpsc, BoundedMpsc>(MPSC),
    ]
}

#[inline]
pub fn saturated() -> Vec<Contender> {
    vec![
        saturating!(ROOT, Root, Root, BoundedRoot, BoundedRoot),
        saturating!(MPSC, Mpsc, Mpsc, BoundedMpsc, BoundedMpsc),
    ]
}

#[inline]
pub fn ring() -> Vec<Contender> {
    vec![
        Contender::new(
            SPSC,
            &[],
            &[
                threads::run::<Ring, u64>,
                tasks::run::<Ring, u64>,
                spin_on_ring::<true>,
            ],
        ),
        Contender::new(UNSIGNALLED, &[], &[spin_on_ring::<false>]),
    ]
}

fn spin_on_ring<const SIGNALLED: bool>(workload: &Workload) -> Option<f64> {
    if workload.shape != Shape::Spinning {
        return None;
    }
    let (mut tx, mut rx) = cordless::spsc::channel::<u64>(workload.capacity?);
    let try_send = move |number: u64| match SIGNALLED {
        true => tx.try_send(number).is_ok(),
        false => tx.try_send_unsignalled(number).is_ok(),
    };
    let try_recv = move || match SIGNALLED {
        true => rx.try_recv().ok(),
        false => rx.try_recv_unsignalled().ok(),
    };
    Some(spinning(workload.messages, try_send, try_recv))
}
