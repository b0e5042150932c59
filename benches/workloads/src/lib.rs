//! The workloads that every benchmark shares, and the channels of cordless and tokio that run them.

// What runs.
#[cfg(feature = "full")]
pub mod batch;
pub mod calls;
pub mod catalog;
pub mod latency;
pub mod message;
pub mod services;
pub mod tasks;
pub mod threads;
#[cfg(feature = "full")]
pub mod weighted;
pub mod work;
pub mod workload;

// Who runs it.
pub mod channels;
pub mod contender;
pub mod ends;
pub mod ours;
pub mod tokio_channels;

// Measuring.
pub mod cores;
#[cfg(target_os = "linux")]
pub mod cpu;
pub mod stats;
