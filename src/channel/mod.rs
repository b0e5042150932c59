//! The engine under the root channel, `mpsc` and `weighted`: a queue, a semaphore for its capacity, and
//! the gates at which receivers wait.
//!
//! A send takes a *credit* from the semaphore, pushes its message, and wakes a receiver. A receive pops
//! a message and releases its credit, which wakes the first sender that waits for one. Read `state`,
//! `send` and `receive` first.
//!
//! Only what moves a message is a method of the typed [`Channel`]. The rest belongs to its [`Core`],
//! which is compiled once. A channel of capacity 0 fails every fast path, and so comes to `rendezvous`.

mod acquire;
mod close;
mod handles;
mod permits;
mod receive;
mod rendezvous;
mod send;
mod sink;
mod sleep;
mod state;
mod wake;

pub(crate) use handles::{PendingReceive, SharedReceiver, SoleReceiver, WeakReceiver};
pub(crate) use handles::{SenderHandle, WeakSenderHandle};
pub(crate) use permits::{OwnedPermit, Permits};
pub(crate) use receive::{Destination, UpTo};
pub(crate) use send::PendingSend;
pub(crate) use sink::{Reserver, Sink};
pub(crate) use state::{Channel, Core, Settings};
