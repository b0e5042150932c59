//! The public behaviour of every kind of channel.
#![cfg(not(any(loom, shuttle)))]

#[path = "../common/kinds.rs"]
mod kinds;
#[path = "../common/probe.rs"]
mod probe;

mod auto_traits;
mod batches;
mod capacity;
mod closing;
mod executors;
mod messages;
mod misuse;
mod ring;
mod standby;
mod wakers;
mod wakeups;
