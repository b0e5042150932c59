//! tokio's `mpsc` API on the CMP queue: change `use tokio::sync::mpsc` to `use cordless::mpsc`.
//!
//! There is one receiver, used through `&mut self`, so a receive from the queue needs no atomic
//! read-modify-write. Beyond tokio's API, both receivers are `Stream`s, can `peek` and can wait
//! for a batch to fill, a bounded channel can change its capacity, senders have `len`, every handle has
//! `stats`, and there are unsignalled calls. The types that tokio-stream and tokio-util wrap around the channel are in [`wrappers`](crate::wrappers).
//!
//! ```
//! use cordless::mpsc;
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (tx, mut rx) = mpsc::channel(16);
//! tokio::spawn(async move { tx.send("hello").await });
//! assert_eq!(rx.recv().await, Some("hello"));
//! assert_eq!(rx.recv().await, None);
//! # }
//! ```

mod batch;
mod common;
pub mod error;
mod permit;
mod poll_sender;
mod receiver;
mod sender;
mod unbounded;

pub use permit::{OwnedPermit, Permit, PermitIterator};
pub use poll_sender::PollSender;
pub use receiver::{Receiver, UnboundedReceiver};
pub use sender::{Sender, WeakSender};
pub use unbounded::{UnboundedSender, WeakUnboundedSender};

use crate::channel::{Settings, SoleReceiver};
use crate::semaphore::{Unit, assert_valid_capacity};
use batch::BatchTimer;

/// Makes a channel that holds at most `buffer` messages. Capacity costs no memory until it is
/// used.
///
/// # Panics
///
/// If `buffer` is 0 or above [`MAX_CAPACITY`](crate::MAX_CAPACITY).
///
/// ```
/// let (tx, mut rx) = cordless::mpsc::channel(1);
/// tx.try_send(1).unwrap();
/// assert!(tx.try_send(2).is_err());
/// assert_eq!(rx.try_recv(), Ok(1));
/// ```
#[track_caller]
pub fn channel<T>(buffer: usize) -> (Sender<T>, Receiver<T>) {
    assert!(
        buffer > 0,
        "mpsc bounded channel requires buffer > 0: its capacity cannot be zero"
    );
    assert_valid_capacity(buffer);
    let (sender, receiver) = SoleReceiver::open(&Settings::new(Unit::Message, buffer));
    (Sender(sender), Receiver(receiver, BatchTimer::default()))
}

/// Makes a channel that holds any number of messages.
///
/// Sends never wait, so memory grows for as long as senders outrun the receiver.
///
/// ```
/// let (tx, mut rx) = cordless::mpsc::unbounded_channel();
/// tx.send(1).unwrap();
/// assert_eq!(rx.try_recv(), Ok(1));
/// ```
pub fn unbounded_channel<T>() -> (UnboundedSender<T>, UnboundedReceiver<T>) {
    let (sender, receiver) = SoleReceiver::open(&Settings::new(Unit::Unbounded, usize::MAX));
    (
        UnboundedSender(sender),
        UnboundedReceiver(receiver, BatchTimer::default()),
    )
}
