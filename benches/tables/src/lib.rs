//! The harness that runs channels in turns, prints their tables, and publishes them under `docs/`.

// Measuring.
pub mod heap;
pub mod options;
pub mod race;
pub mod turns;

// Reporting.
mod chart;
mod overview;
pub mod pages;
pub mod report;
pub mod results;
pub mod table;
