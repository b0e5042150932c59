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
//! | | senders | receivers | choose it |
//! |---|---|---|---|
//! | [`mpsc`] | many | one | to replace `tokio::sync::mpsc`. [`wrappers`] has its stream and sink types. |
//! | [`bounded`], [`unbounded`], [`rendezvous`] | many | many | for a pool of workers, or to replace async-channel or flume. These are the *root* channels. |
//! | [`weighted`] | many | many | to bound a channel in bytes, or by any other weight |
//! | [`spsc`] | one | one | for the fastest link between two threads, with all its memory allocated at the start |
//! | [`Queue`] | many | many | for `push` and `pop`, with no handles and no waking |
//!
//! All of them work on any executor and on plain threads, and all make these promises:
//!
//! - Messages come out in the order in which they went in, across all senders and receivers.
//! - Each message is received once, handed back in an error, or dropped once when the last
//!   receiver goes.
//! - A thread that stalls inside a queue operation stops no other. In a bounded channel it holds only
//!   the capacity for its own messages. Waking a sleeper is outside this promise, and may take a lock.
//!
//! Apart from `spsc`, they also give their memory back after a burst.
//!
//! # Back-pressure
//!
//! An unbounded channel grows for as long as senders outrun receivers, so prefer a bounded one. Its
//! capacity costs no memory until it is used. When it is full, a sender can wait with
//! [`send`](Sender::send), give up with [`try_send`](Sender::try_send), or displace the oldest message
//! with [`force_send`](Sender::force_send). Waiting senders are served in arrival order.
//!
//! ```
//! let (tx, rx) = cordless::bounded(2);
//! tx.try_send('a').unwrap();
//! tx.try_send('b').unwrap();
//! assert!(tx.try_send('c').unwrap_err().is_full());
//!
//! // The capacity can follow the load.
//! rx.set_capacity(3);
//! assert_eq!(tx.try_send('c'), Ok(()));
//! ```
//!
//! To see where a service is backed up, call `stats` on any handle but those of `spsc`. A weak one does
//! not keep the channel open, and so suits a metrics task. [`Stats`] says who is waiting now, how many
//! sends have had to, and for how long since the first call.
//!
//! ```
//! use futures::FutureExt;
//!
//! let (tx, _rx) = cordless::mpsc::channel(1);
//! let metrics = tx.downgrade();
//! tx.try_send("fits").unwrap();
//! let mut waiting = Box::pin(tx.send("waits"));
//! assert!((&mut waiting).now_or_never().is_none());
//!
//! let stats = metrics.stats();
//! assert_eq!((stats.senders_waiting, stats.sends_waited), (1, 1));
//! println!("senders have waited for {:?}", stats.backpressure);
//! ```
//!
//! # A limit in bytes
//!
//! A count of messages says little about memory when their sizes vary. A [`weighted`] channel weighs
//! each message as it is sent, and frees that weight when it is received. It takes the place of a
//! semaphore around an unbounded channel. A message that is heavier than the limit goes in alone.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (tx, rx) = cordless::weighted::channel(64 * 1024, Vec::<u8>::len);
//! tokio::spawn(async move {
//!     for size in [40_000, 40_000, 100_000] {
//!         tx.send(vec![0; size]).await.unwrap();
//!     }
//! });
//! let mut bytes = 0;
//! while let Ok(frame) = rx.recv().await {
//!     bytes += frame.len();
//! }
//! assert_eq!(bytes, 180_000);
//! # }
//! ```
//!
//! # Batches that wait to fill
//!
//! At an ordinary rate, nearly all that a message costs is the wakeup of its receiver. A log shipper or
//! a database writer wants "up to 256, or whatever has come within 10 ms", and
//! [`mpsc::Receiver`]'s `recv_batch` gives it that with usually two wakeups a batch. It takes the
//! place of tokio-stream's `chunks_timeout`, which is woken for each message.
//!
//! ```
//! # #[cfg(not(feature = "tokio"))] fn main() {}
//! # #[cfg(feature = "tokio")]
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! use std::time::Duration;
//!
//! let (tx, mut rx) = cordless::mpsc::channel(1024);
//! tokio::spawn(async move {
//!     for row in 0..1000 {
//!         tx.send(row).await.unwrap();
//!     }
//! });
//! let (mut batch, mut written) = (Vec::new(), 0);
//! while rx.recv_batch(&mut batch, 256, Duration::from_millis(10)).await > 0 {
//!     written += batch.len();
//!     batch.clear();
//! }
//! assert_eq!(written, 1000);
//! # }
//! ```
//!
//! Messages stay in the channel until their batch is due, so give it a capacity of at least one batch.
//! A batch is due early if the channel is full or closed. On a thread, call
//! [`blocking_recv_batch`](mpsc::Receiver::blocking_recv_batch). On another executor, put its timeout
//! around [`wait_for_len`](mpsc::Receiver::wait_for_len).
//!
//! A weighted channel has no `recv_batch`, but its `recv_many` takes whatever is queued. For a limit in
//! bytes and timed batches together, have a task move messages from it into a small `mpsc` channel.
//!
//! # Shutdown
//!
//! A channel closes when its last sender or its last receiver is dropped, or by
//! [`close`](Receiver::close). Later sends hand their messages back. Receivers still get what was
//! queued, and then see the end. Only the drop of the last receiver drops queued messages.
//!
//! ```
//! let (tx, rx) = cordless::unbounded();
//! tx.try_send("queued").unwrap();
//! rx.close();
//! assert_eq!(tx.try_send("late").unwrap_err().into_inner(), "late");
//! assert_eq!(rx.iter().collect::<Vec<_>>(), ["queued"]);
//! ```
//!
//! # Cancellation
//!
//! Every future is safe to drop, as `select!` and `timeout` do. A dropped receive has taken nothing,
//! and a dropped send has sent nothing. A send owns its message, though, and drops it. To keep the
//! message, wait for the capacity first with [`reserve`](Sender::reserve):
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let (tx, _rx) = cordless::bounded(1);
//! tx.send(String::from("first")).await.unwrap();
//!
//! let message = String::from("second");
//! match tokio::time::timeout(std::time::Duration::from_millis(1), tx.reserve()).await {
//!     Ok(Ok(permit)) => permit.send(message),
//!     _ => assert_eq!(message, "second"),
//! }
//! # assert_eq!(tx.len(), 1);
//! # }
//! ```
//!
//! # Waiting on several channels from a thread
//!
//! The futures need no runtime, so a plain thread can block on a `select` of them. With the `futures`
//! crate, `select_biased!` gives its earlier arms priority, and `select!` picks at random among those
//! that are ready.
//!
//! ```
//! use futures::{executor::block_on, select, select_biased};
//!
//! let (urgent_tx, urgent) = cordless::unbounded();
//! let (routine_tx, routine) = cordless::unbounded();
//! for message in ["report", "tidy"] {
//!     routine_tx.try_send(message).unwrap();
//! }
//! for message in ["stop", "help"] {
//!     urgent_tx.try_send(message).unwrap();
//! }
//!
//! let with_priority = || block_on(async {
//!     select_biased! {
//!         message = urgent.recv() => message,
//!         message = routine.recv() => message,
//!     }
//! });
//! assert_eq!(with_priority(), Ok("stop"));
//!
//! let without_priority = || block_on(async {
//!     select! {
//!         message = urgent.recv() => message,
//!         message = routine.recv() => message,
//!     }
//! });
//! let mut rest = [(); 3].map(|()| without_priority().unwrap());
//! rest.sort();
//! assert_eq!(rest, ["help", "report", "tidy"]);
//! ```
//!
//! # Hot loops
//!
//! [`try_recv`](Receiver::try_recv) never waits, and the calls that end in `_many` move a batch for
//! little more than the price of one message.
//!
//! An ordinary call is *signalled*: it wakes a waiter of the other end if there is one. An
//! *unsignalled* call gives the same result but wakes nobody, and so waits for no lock unless it races with
//! a close or the channel is a rendezvous. Follow a run of them with one [`signal`](Sender::signal), or
//! with a signalled call.
//!
//! ```
//! let (tx, rx) = cordless::unbounded();
//! for n in 0..1000 {
//!     tx.try_send_unsignalled(n).unwrap();
//! }
//! tx.signal();
//!
//! let mut batch = Vec::new();
//! while rx.try_recv_many(&mut batch, 256).is_ok() {}
//! assert_eq!(batch.len(), 1000);
//! ```
//!
//! # Wakers
//!
//! A waker runs inside the call that wakes it, with no lock held, and may use the channel. If it
//! panics, the panic hook reports that and the call carries on, so that no message or other wakeup is
//! lost. As in tokio, an `mpsc` send then resumes the panic, with its message sent.
//!
//! # The `tokio` feature
//!
//! This feature is on by default. With it, sends and receives take part in tokio's cooperative budget,
//! `mpsc`'s `send_timeout` and `recv_batch` exist, and its `blocking_*` calls panic inside a runtime.
//!
//! The budget makes a task that is always ready yield now and then. As with tokio's own channels, a
//! task must therefore not run a second executor, such as `block_on`, on these futures: it would hang
//! once the budget is spent. [`Builder::cooperative`] turns the budget off for one root channel.
#![cfg_attr(docsrs, feature(doc_cfg))]
#![deny(unsafe_code)]
#![warn(missing_docs, unreachable_pub)]

#[cfg(not(target_has_atomic = "64"))]
compile_error!("cordless needs 64-bit atomics: its cycles must never wrap");

/// Runs the README's example with the doctests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

/// Runs the programs that must not compile.
#[cfg(doctest)]
#[doc = include_str!("../tests/compile_fail.md")]
struct CompileFail;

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
mod semaphore;
mod signal;
pub mod spsc;
mod sync;
mod unwind;
pub mod weighted;
pub mod wrappers;

pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use mpmc::{
    Builder, Closed, IntoIter, Iter, MAX_CAPACITY, OwnedPermit, Permit, Receiver, Recv, Send,
    SendSink, Sender, TryIter, WeakReceiver, WeakSender, bounded, rendezvous, unbounded,
};
pub use queue::{Queue, Stats};
