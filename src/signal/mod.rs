//! The wakeup layer. It knows nothing of queues: callers say what to wait for.
//!
//! Users' wakers are cloned, run and dropped only while no lock is held.

mod blocking;
pub(crate) mod budget;
mod gate;
mod lingering;
mod list;
mod registration;
mod slot;
mod standby;
mod waker;

#[cfg(all(test, loom))]
pub(crate) use blocking::block_until;
pub(crate) use blocking::deadline_after;
pub(crate) use gate::{Gate, Wait, Waiter, until};
pub(crate) use lingering::Lingering;
pub(crate) use registration::Registration;
pub(crate) use standby::Standby;
pub(crate) use waker::{ForeignWaker, WakerId};
