//! The channel: a queue, its credits and its gates, and the root's handles to them.
//!
//! `state`, `sending`, `receiving`, `reserving` and `handles` also serve `mpsc`.

mod admission;
mod batch;
mod both_ends;
mod builder;
mod credits;
mod force;
mod futures;
mod handles;
mod iter;
mod line;
mod permit;
mod receiver;
mod receiving;
mod reserving;
mod sender;
mod sending;
mod sink;
mod state;
mod weak;

pub use builder::{Builder, MAX_CAPACITY, bounded, unbounded};
pub use futures::{Closed, Recv, Send};
pub(crate) use handles::{SenderHandle, SoleHandle, WeakSenderHandle};
pub use iter::{IntoIter, Iter, TryIter};
pub use permit::{OwnedPermit, Permit};
pub use receiver::Receiver;
pub(crate) use reserving::{Permits, Reserver};
pub use sender::Sender;
pub use sink::SendSink;
pub(crate) use sink::reserving_sink;
pub use weak::{WeakReceiver, WeakSender};
