//! What the benchmarks share: the workloads, cordless's part in them, and the reporting.
//!
//! No peer is named here, so that `scripts/against` can build this without them.

// What runs.
pub mod catalog;
pub mod latency;
pub mod message;
pub mod services;
pub mod tasks;
pub mod threads;
pub mod work;
pub mod workload;

// Who runs it.
pub mod channels;
pub mod contender;
pub mod ends;
pub mod ours;

// Measuring and reporting.
mod chart;
pub mod cores;
pub mod options;
mod overview;
pub mod pages;
pub mod race;
pub mod results;
pub mod stats;
pub mod table;
