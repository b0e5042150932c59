//! The wakeup layer. It knows nothing of queues: callers say what to wait for.
//!
//! A task or thread that cannot go on registers its waker at a [`Gate`], and whoever changes what it
//! waits for notifies that gate. The first waiter goes in a lock-free `slot`, and any others on an
//! event-listener `list`. Senders, which must keep their places, wait in a [`WaitQueue`] instead. A
//! thread waits through `blocking`, which gives it a waker that unparks it. `budget` and `standby` are
//! for getting along with tokio's scheduler.
//!
//! Users' wakers are cloned, run and dropped only while no lock is held.

mod backpressure;
mod blocking;
mod budget;
mod gate;
mod list;
mod slot;
mod standby;
mod wait_queue;
mod waker;

pub(crate) use backpressure::Backpressure;
pub(crate) use blocking::{Deadline, block_on};
pub(crate) use budget::Budget;
pub(crate) use gate::{Gate, Registration, ScopedRegistration};
pub(crate) use standby::Standby;
pub(crate) use wait_queue::{WaitQueue, Waiter};
pub(crate) use waker::{StoredWaker, WakerId};
