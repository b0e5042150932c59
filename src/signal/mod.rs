//! The wakeup layer. It knows nothing of queues: callers say what to wait for.
//!
//! Users' wakers are cloned, run and dropped only while no lock is held.

mod blocking;
pub(crate) mod budget;
mod gate;
mod list;
mod slot;
mod waker;

pub(crate) use blocking::{block_on, block_until, deadline_after};
pub(crate) use gate::{Gate, Wait, Waiter, until};
pub(crate) use waker::{ForeignWaker, WakerId};
