//! A channel for many senders and many receivers whose capacity is a weight, such as bytes.
//!
//! ```
//! # futures::executor::block_on(async {
//! let (tx, rx) = cordless::weighted::channel(1024, Vec::<u8>::len);
//! tx.send(vec![0; 1000]).await.unwrap();
//! assert!(tx.try_send(vec![0; 100]).unwrap_err().is_full());
//!
//! assert_eq!(rx.recv().await.unwrap().len(), 1000);
//! assert_eq!(rx.weight(), 0);
//! # });
//! ```
//!
//! - A message is weighed once, when its send is called, and gives that same weight back when it is
//!   received. If the weighing panics, the message is dropped and the channel goes on working.
//! - Senders are served in arrival order, so light messages cannot starve a heavy one.
//! - A weight of 0 counts as 1, so the capacity also bounds the number of messages.
//! - A message that is heavier than the capacity, or comes to be, is let in alone when the channel is
//!   empty.
//!
//! In all else it is the [root channel](crate::bounded), with the same errors.

mod both_ends;
mod receiver;
mod scale;
mod sender;

pub use receiver::Receiver;
pub use sender::Sender;

use crate::channel::{Settings, SharedReceiver};
use crate::semaphore::{Unit, assert_valid_capacity};
use scale::Scale;

/// Makes a channel whose queued messages weigh at most `capacity` together, as `weigh` has it.
///
/// # Panics
///
/// If `capacity` is 0 or above [`MAX_CAPACITY`](crate::MAX_CAPACITY).
///
/// ```
/// let (tx, rx) = cordless::weighted::channel(8, |text: &&str| text.len());
/// tx.try_send("hello").unwrap();
/// assert_eq!((rx.len(), rx.weight()), (1, 5));
/// ```
#[must_use]
#[track_caller]
pub fn channel<T>(
    capacity: usize,
    weigh: impl Fn(&T) -> usize + Send + Sync + 'static,
) -> (Sender<T>, Receiver<T>) {
    assert!(capacity > 0, "a weighted channel's capacity cannot be zero");
    assert_valid_capacity(capacity);
    let (sender, receiver) = SharedReceiver::open(&Settings::new(Unit::Weight, capacity));
    let scale = Scale::new(weigh);
    (
        Sender {
            channel: sender,
            scale: scale.clone(),
        },
        Receiver {
            channel: receiver,
            scale,
        },
    )
}
