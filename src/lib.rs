//! An async channel for many senders and many receivers, on a lock-free queue.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (tx, rx) = cordless::unbounded();
//! let worker = tokio::spawn(async move {
//!     let mut sum = 0;
//!     while let Ok(n) = rx.recv().await {
//!         sum += n;
//!     }
//!     sum
//! });
//! for n in 1..=100 {
//!     tx.send(n).await.unwrap();
//! }
//! drop(tx);
//! assert_eq!(worker.await.unwrap(), 5050);
//! # }
//! ```
//!
//! # Which channel
//!
//! | | senders | receivers | API |
//! |---|---|---|---|
//! | [`unbounded`], [`bounded`] | many | many | async-channel's, with permits, batches and timeouts |
//! | [`mpsc`] | many | one | tokio's |
//! | [`spsc`] | one | one | the root's, on a preallocated ring |
//! | [`Queue`] | many | many | `push` and `pop`, with no waking |
//!
//! All of them work on any executor and on plain threads.
//!
//! # Promises
//!
//! - Messages come out in the order in which they went in, across all senders and receivers.
//! - Each message is received once, handed back in an error, or dropped once at close.
//! - A thread that stalls inside a queue operation stops no other, and holds back a constant
//!   amount of memory. In a bounded channel it also holds the capacity for its own messages.
//!   Waking a sleeper is outside this promise, and may take a lock.
//! - Memory comes back after a burst.
//!
//! # Signalled and unsignalled calls
//!
//! An ordinary call is *signalled*: it wakes a waiter of the other end if there is one. An
//! *unsignalled* call, such as [`Sender::try_send_unsignalled`], gives the same result but wakes
//! nobody. Follow a run of them with one [`signal`](Sender::signal).
//!
//! A waker runs inside the call that wakes it, with no lock held, and may use the channel. If it
//! panics, the panic hook reports that and the call carries on, so that no message or other
//! wakeup is lost. As in tokio, an `mpsc` send then resumes the panic, with its message sent.
//!
//! # Features
//!
//! `tokio`, on by default: every await takes part in tokio's cooperative budget,
//! `mpsc::Sender::send_timeout` exists, and `mpsc`'s `blocking_*` calls panic inside a runtime.
//! As with tokio's own channels, a task must then not run a second executor, such as
//! `futures::executor::block_on`, on these futures: it would hang once the budget is spent.
#![cfg_attr(docsrs, feature(doc_cfg))]
#![deny(unsafe_code)]
#![warn(missing_docs, unreachable_pub)]

#[cfg(not(target_has_atomic = "64"))]
compile_error!("cordless needs 64-bit atomics: its cycles must never wrap");

/// Runs the README's example with the doctests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

mod attempt;
mod channel;
#[cfg(test)]
mod checks;
mod debug;
mod error;
mod mpmc;
pub mod mpsc;
mod pacing;
mod queue;
mod ring;
mod signal;
pub mod spsc;
mod sync;
pub mod wrappers;

pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use mpmc::{
    Builder, Closed, IntoIter, Iter, MAX_CAPACITY, OwnedPermit, Permit, Receiver, Recv, Send,
    SendSink, Sender, TryIter, WeakReceiver, WeakSender, bounded, rendezvous, unbounded,
};
pub use queue::{Queue, Stats};
