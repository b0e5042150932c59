//! The root channel's public handles: documentation, and thin calls into `channel`.

mod both_ends;
mod builder;
mod futures;
mod iter;
mod permit;
mod receiver;
mod sender;
mod sink;
mod weak;

pub use builder::{Builder, MAX_CAPACITY, bounded, rendezvous, unbounded};
pub use futures::{Closed, Recv, Send};
pub use iter::{IntoIter, Iter, TryIter};
pub use permit::{OwnedPermit, Permit};
pub use receiver::Receiver;
pub use sender::Sender;
pub use sink::SendSink;
pub use weak::{WeakReceiver, WeakSender};
