//! The engine under the root channel and `mpsc`: a queue, a semaphore for its capacity, and the
//! gates at which receivers wait.
//!
//! A send takes a *credit* from the semaphore, pushes its message, and notifies the receivers' gate.
//! A receive pops a message and releases its credit, which wakes the first sender that waits for
//! one. Read `send` and `receive` first, and then `capacity`.

mod capacity;
mod close;
mod flushing;
mod handles;
mod permits;
mod receive;
mod receivers;
mod reserver;
mod send;
mod state;
mod wake;

pub(crate) use capacity::{Capacity, Fairness, MAX_CAPACITY};
pub(crate) use flushing::FlushingReserver;
pub(crate) use handles::{SenderHandle, WeakSenderHandle};
pub(crate) use permits::Permits;
pub(crate) use receive::UpTo;
pub(crate) use receivers::{PendingReceive, SharedReceiver, SoleReceiver, WeakSharedReceiver};
pub(crate) use reserver::Reserver;
pub(crate) use send::SendFuture;
pub(crate) use state::{Channel, Settings};
