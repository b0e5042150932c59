//! The segmented CMP queue. It knows nothing of waking, capacity or handles.
//!
//! Messages are numbered by an ever-growing *cycle*. The tail is the next cycle to send and the
//! head the next to receive. A thread *claims* a cycle by moving its end on with a CAS, and then
//! holds the *ticket* for that cycle's slot. Slots come in *segments*, and each end has a *cursor*
//! that points to its segment.
//!
//! ```text
//!  retired       head cursor                   tail cursor
//!     |               |                             |
//! [base..end]    [base..end] -next-> [..] -next-> [base..end]    headers: reused, never freed
//!  .......m.      ....mmmmmm         mmmm         mmmm______     blocks of slots: reused or freed
//!         |           |                               |
//!  a slow owner   head cycle                      tail cycle
//! ```
//!
//! Every operation loads a cycle, copies the cursor's header, and then makes its claim. Success
//! proves that the header was current, so no hazard pointer or epoch is needed.
//!
//! Read `send` and `receive` first, then `marks` for the race between them, `link` for boundaries
//! and `reclaim` for memory. `docs/design.md` has the whole argument.
//!
//! All of that is compiled once, as [`RawQueue`], which knows a message only by its size, its
//! alignment and its destructor. `typed` is the thin shell that gives messages their type.
#![allow(unsafe_code)]

mod batch;
mod block;
mod config;
mod consumer;
mod count;
mod end;
mod link;
mod marks;
mod pool;
mod public;
mod receive;
mod reclaim;
mod segment;
mod send;
mod sizing;
mod slot;
mod slot_type;
mod stack;
mod state;
mod stats;
pub(crate) mod step;
mod typed;

pub(crate) use batch::Batch;
pub(crate) use config::Config;
pub(crate) use consumer::{Consumer, Many, RawConsumer, Receivers, Sole, SoleConsumer};
pub use public::Queue;
pub(crate) use state::RawQueue;
pub use stats::Stats;
pub(crate) use typed::TypedQueue;
