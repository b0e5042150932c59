//! What the channel benchmarks share.
#![allow(dead_code, reason = "each benchmark uses its own part")]

pub mod chart;
pub mod contenders;
pub mod message;
pub mod peers;
pub mod race;
pub mod report;
pub mod tasks;
pub mod threads;
pub mod workload;
