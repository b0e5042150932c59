//! Every channel behind the same two interfaces, each through its fastest calls.
//!
//! An unbounded send never waits, so tasks use the plain call for it, not the future.

use std::ops::Range;

use crossfire::{mpmc as fire_mpmc, mpsc as fire_mpsc, spsc as fire_spsc};
use tokio::sync::mpsc as tokio_mpsc;
use tokio::task::coop::cooperative;

use super::message::{Message, Tally};

/// A sender on an unbounded channel never waits, so it yields after this many messages.
pub const YIELD_EVERY: u64 = 128;

/// A channel's ends.
pub trait Ends<M>: 'static {
    type Tx: Send + 'static;
    type Rx: Send + 'static;

    /// An unbounded channel ignores `capacity`.
    fn open(capacity: usize) -> (Self::Tx, Self::Rx);
    fn clone_tx(tx: &Self::Tx) -> Option<Self::Tx>;
    fn clone_rx(rx: &Self::Rx) -> Option<Self::Rx>;

    /// `None` if the channel cannot have that many.
    fn open_many(capacity: usize, senders: usize, receivers: usize) -> Option<Handles<Self, M>> {
        let (tx, rx) = Self::open(capacity);
        let mut txs = (1..senders)
            .map(|_| Self::clone_tx(&tx))
            .collect::<Option<Vec<_>>>()?;
        let mut rxs = (1..receivers)
            .map(|_| Self::clone_rx(&rx))
            .collect::<Option<Vec<_>>>()?;
        txs.push(tx);
        rxs.push(rx);
        Some((txs, rxs))
    }
}

pub type Handles<C, M> = (Vec<<C as Ends<M>>::Tx>, Vec<<C as Ends<M>>::Rx>);

pub trait OnThreads<M>: Ends<M> {
    fn send(tx: &mut Self::Tx, message: M);
    fn recv(rx: &mut Self::Rx) -> Option<M>;
    fn try_recv(rx: &mut Self::Rx) -> Option<M>;
}

pub trait OnTasks<M>: Ends<M> {
    fn send(tx: &mut Self::Tx, message: M) -> impl Future<Output = ()> + Send;
    fn recv(rx: &mut Self::Rx) -> impl Future<Output = Option<M>> + Send;

    // Whole loops, so that no future of ours stands between a loop and the channel's calls.
    fn send_all(
        tx: Self::Tx,
        numbers: Range<u64>,
        yields: bool,
    ) -> impl Future<Output = Tally> + Send;
    fn receive_all(rx: Self::Rx) -> impl Future<Output = Tally> + Send;
    fn serve(tx: Self::Tx, rx: Self::Rx, round_trips: u64) -> impl Future<Output = Tally> + Send;
    fn echo(tx: Self::Tx, rx: Self::Rx) -> impl Future<Output = Tally> + Send;
}

macro_rules! peer {
    (@clone many $handle:ident) => { Some($handle.clone()) };
    (@clone one $handle:ident) => {{ let _ = $handle; None }};
    (
        $name:ident: $senders:ident $tx_type:ty, $receivers:ident $rx_type:ty = $open:expr;
        |$tx:ident, $message:ident, $rx:ident|
        $(threads { $send:expr, $recv:expr, $try_recv:expr })?
        $(tasks { $task_send:expr, $task_recv:expr })?
    ) => {
        pub struct $name;

        impl<M: Message> Ends<M> for $name {
            type Tx = $tx_type;
            type Rx = $rx_type;

            fn open(capacity: usize) -> (Self::Tx, Self::Rx) {
                let open: fn(usize) -> (Self::Tx, Self::Rx) = $open;
                open(capacity)
            }

            fn clone_tx(tx: &Self::Tx) -> Option<Self::Tx> {
                peer!(@clone $senders tx)
            }

            fn clone_rx(rx: &Self::Rx) -> Option<Self::Rx> {
                peer!(@clone $receivers rx)
            }
        }

        $(impl<M: Message> OnThreads<M> for $name {
            #[inline(always)]
            fn send($tx: &mut Self::Tx, $message: M) {
                assert!($send.is_ok());
            }

            #[inline(always)]
            fn recv($rx: &mut Self::Rx) -> Option<M> {
                $recv
            }

            #[inline(always)]
            fn try_recv($rx: &mut Self::Rx) -> Option<M> {
                $try_recv
            }
        })?

        $(impl<M: Message> OnTasks<M> for $name {
            #[inline(always)]
            async fn send($tx: &mut Self::Tx, $message: M) {
                assert!($task_send.is_ok());
            }

            #[inline(always)]
            async fn recv($rx: &mut Self::Rx) -> Option<M> {
                $task_recv
            }

            async fn send_all(mut tx: Self::Tx, numbers: Range<u64>, yields: bool) -> Tally {
                let $tx = &mut tx;
                for number in numbers {
                    let $message = M::carrying(number);
                    assert!($task_send.is_ok());
                    if yields && number % YIELD_EVERY == YIELD_EVERY - 1 {
                        tokio::task::yield_now().await;
                    }
                }
                Tally::default()
            }

            async fn receive_all(mut rx: Self::Rx) -> Tally {
                let ($rx, mut tally) = (&mut rx, Tally::default());
                while let Some(message) = $task_recv {
                    tally.add(message);
                }
                tally
            }

            async fn serve(mut tx: Self::Tx, mut rx: Self::Rx, round_trips: u64) -> Tally {
                let ($tx, $rx, mut tally) = (&mut tx, &mut rx, Tally::default());
                for number in 0..round_trips {
                    let $message = M::carrying(number);
                    assert!($task_send.is_ok());
                    tally.add($task_recv.expect("an echo"));
                }
                tally
            }

            async fn echo(mut tx: Self::Tx, mut rx: Self::Rx) -> Tally {
                let ($tx, $rx) = (&mut tx, &mut rx);
                while let Some($message) = $task_recv {
                    assert!($task_send.is_ok());
                }
                Tally::default()
            }
        })?
    };
}

// Unbounded.

peer! {
    Root: many cordless::Sender<M>, many cordless::Receiver<M> = |_| cordless::unbounded();
    |tx, m, rx|
    threads { tx.try_send(m), rx.recv_blocking().ok(), rx.try_recv().ok() }
    tasks { tx.try_send(m), rx.recv().await.ok() }
}
peer! {
    Mpsc: many cordless::mpsc::UnboundedSender<M>, one cordless::mpsc::UnboundedReceiver<M>
        = |_| cordless::mpsc::unbounded_channel();
    |tx, m, rx|
    threads { tx.send(m), rx.blocking_recv(), rx.try_recv().ok() }
    tasks { tx.send(m), rx.recv().await }
}
peer! {
    Tokio: many tokio_mpsc::UnboundedSender<M>, one tokio_mpsc::UnboundedReceiver<M>
        = |_| tokio_mpsc::unbounded_channel();
    |tx, m, rx|
    threads { tx.send(m), rx.blocking_recv(), rx.try_recv().ok() }
    tasks { tx.send(m), rx.recv().await }
}
peer! {
    AsyncChannel: many async_channel::Sender<M>, many async_channel::Receiver<M>
        = |_| async_channel::unbounded();
    |tx, m, rx|
    threads { tx.try_send(m), rx.recv_blocking().ok(), rx.try_recv().ok() }
    tasks { tx.try_send(m), rx.recv().await.ok() }
}
peer! {
    Flume: many flume::Sender<M>, many flume::Receiver<M> = |_| flume::unbounded();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
    tasks { tx.send(m), rx.recv_async().await.ok() }
}
peer! {
    Kanal: many kanal::Sender<M>, many kanal::Receiver<M> = |_| kanal::unbounded();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok().flatten() }
    tasks { tx.send(m), rx.as_async().recv().await.ok() }
}
peer! {
    Crossbeam: many crossbeam_channel::Sender<M>, many crossbeam_channel::Receiver<M>
        = |_| crossbeam_channel::unbounded();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    FireThreads: many crossfire::MTx<fire_mpmc::List<M>>, many crossfire::MRx<fire_mpmc::List<M>>
        = |_| fire_mpmc::unbounded_blocking();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    FireTasks: many crossfire::MTx<fire_mpmc::List<M>>, many crossfire::MAsyncRx<fire_mpmc::List<M>>
        = |_| fire_mpmc::unbounded_async();
    |tx, m, rx|
    tasks { tx.send(m), rx.recv().await.ok() }
}
peer! {
    FireMpscThreads: many crossfire::MTx<fire_mpsc::List<M>>, one crossfire::Rx<fire_mpsc::List<M>>
        = |_| fire_mpsc::unbounded_blocking();
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    FireMpscTasks: many crossfire::MTx<fire_mpsc::List<M>>, one crossfire::AsyncRx<fire_mpsc::List<M>>
        = |_| fire_mpsc::unbounded_async();
    |tx, m, rx|
    tasks { tx.send(m), rx.recv().await.ok() }
}

// Bounded.

peer! {
    BoundedRoot: many cordless::Sender<M>, many cordless::Receiver<M> = cordless::bounded;
    |tx, m, rx|
    threads { tx.send_blocking(m), rx.recv_blocking().ok(), rx.try_recv().ok() }
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    BoundedMpsc: many cordless::mpsc::Sender<M>, one cordless::mpsc::Receiver<M> = cordless::mpsc::channel;
    |tx, m, rx|
    threads { tx.blocking_send(m), rx.blocking_recv(), rx.try_recv().ok() }
    tasks { tx.send(m).await, rx.recv().await }
}
peer! {
    BoundedTokio: many tokio_mpsc::Sender<M>, one tokio_mpsc::Receiver<M> = tokio_mpsc::channel;
    |tx, m, rx|
    threads { tx.blocking_send(m), rx.blocking_recv(), rx.try_recv().ok() }
    tasks { tx.send(m).await, rx.recv().await }
}
peer! {
    BoundedAsyncChannel: many async_channel::Sender<M>, many async_channel::Receiver<M>
        = async_channel::bounded;
    |tx, m, rx|
    threads { tx.send_blocking(m), rx.recv_blocking().ok(), rx.try_recv().ok() }
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    BoundedFlume: many flume::Sender<M>, many flume::Receiver<M> = flume::bounded;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
    tasks { tx.send_async(m).await, rx.recv_async().await.ok() }
}
peer! {
    BoundedKanal: many kanal::Sender<M>, many kanal::Receiver<M> = kanal::bounded;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok().flatten() }
    tasks { tx.as_async().send(m).await, rx.as_async().recv().await.ok() }
}
peer! {
    BoundedCrossbeam: many crossbeam_channel::Sender<M>, many crossbeam_channel::Receiver<M>
        = crossbeam_channel::bounded;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    BoundedFireThreads: many crossfire::MTx<fire_mpsc::Array<M>>, one crossfire::Rx<fire_mpsc::Array<M>>
        = fire_mpsc::bounded_blocking;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    BoundedFireTasks: many crossfire::MAsyncTx<fire_mpsc::Array<M>>, one crossfire::AsyncRx<fire_mpsc::Array<M>>
        = fire_mpsc::bounded_async;
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    Tachyonix: many tachyonix::Sender<M>, one tachyonix::Receiver<M> = tachyonix::channel;
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
}

// Rings.

peer! {
    Ring: one cordless::spsc::Sender<M>, one cordless::spsc::Receiver<M> = cordless::spsc::channel;
    |tx, m, rx|
    threads { tx.send_blocking(m), rx.recv_blocking().ok(), rx.try_recv().ok() }
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    FireRingThreads: one crossfire::Tx<fire_spsc::Array<M>>, one crossfire::Rx<fire_spsc::Array<M>>
        = fire_spsc::bounded_blocking;
    |tx, m, rx|
    threads { tx.send(m), rx.recv().ok(), rx.try_recv().ok() }
}
peer! {
    FireRingTasks: one crossfire::AsyncTx<fire_spsc::Array<M>>, one crossfire::AsyncRx<fire_spsc::Array<M>>
        = fire_spsc::bounded_async;
    |tx, m, rx|
    tasks { tx.send(m).await, rx.recv().await.ok() }
}
peer! {
    FireRingBudgeted: one crossfire::AsyncTx<fire_spsc::Array<M>>, one crossfire::AsyncRx<fire_spsc::Array<M>>
        = fire_spsc::bounded_async;
    |tx, m, rx|
    tasks { cooperative(tx.send(m)).await, cooperative(rx.recv()).await.ok() }
}
