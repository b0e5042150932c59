//! The public behaviour of every kind of channel.
#![cfg(not(any(loom, shuttle)))]

#[path = "../common/coop.rs"]
mod coop;
#[path = "../common/kinds.rs"]
mod kinds;
#[path = "../common/panics.rs"]
mod panics;
#[path = "../common/probe.rs"]
mod probe;

mod auto_traits;
mod backpressure;
mod batches;
mod budget;
mod capacity;
mod closing;
mod displacing;
mod driven;
mod executors;
mod filling;
mod flushed_sinks;
mod fused;
mod hand_off;
mod idle_senders;
mod length;
mod lifetimes;
mod merging;
mod messages;
mod misuse;
mod parking;
mod peeking;
mod rendezvous;
mod replay;
mod resizing;
mod ring;
mod settling;
mod signalling;
mod sinks;
mod standby;
mod timers;
mod uncooperative;
mod unfair;
mod wakers;
mod wakeups;
mod weighted;
mod wrappers;
mod yields;
