//! The interfaces behind which every channel runs, each through its fastest calls.
//!
//! An unbounded send never waits, so tasks use the plain call for it, not the future.

use std::ops::Range;

use crate::message::Tally;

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

    /// Whether there was room. The default is for an unbounded channel.
    #[inline(always)]
    fn try_send(tx: &mut Self::Tx, message: M) -> bool {
        Self::send(tx, message);
        true
    }

    /// Sends to a channel that is known to have room.
    #[inline(always)]
    fn send_now(tx: &mut Self::Tx, message: M) {
        assert!(Self::try_send(tx, message));
    }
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

pub trait InBatches<M>: OnTasks<M> {
    /// Waits for a message, and appends it and about `limit` more. Returns 0 once closed.
    fn recv_many(
        rx: &mut Self::Rx,
        batch: &mut Vec<M>,
        limit: usize,
    ) -> impl Future<Output = usize> + Send;
}

/// Defines a type that stands for one kind of channel, from the calls that it is used through.
#[macro_export]
macro_rules! peer {
    (@clone many $handle:ident) => { Some($handle.clone()) };
    (@clone one $handle:ident) => {{ let _ = $handle; None }};
    (
        $name:ident: $senders:ident $tx_type:ty, $receivers:ident $rx_type:ty = $open:expr;
        |$tx:ident, $message:ident, $rx:ident|
        $(threads { $send:expr, $recv:expr, $try_recv:expr $(, $try_send:expr)? })?
        $(tasks { $task_send:expr, $task_recv:expr })?
        $(batches |$batch:ident, $limit:ident| $recv_many:block)?
    ) => {
        #[derive(Debug)]
        pub struct $name;

        impl<M: $crate::message::Message> $crate::ends::Ends<M> for $name {
            type Tx = $tx_type;
            type Rx = $rx_type;

            fn open(capacity: usize) -> (Self::Tx, Self::Rx) {
                let open: fn(usize) -> (Self::Tx, Self::Rx) = $open;
                open(capacity)
            }

            fn clone_tx(tx: &Self::Tx) -> Option<Self::Tx> {
                $crate::peer!(@clone $senders tx)
            }

            fn clone_rx(rx: &Self::Rx) -> Option<Self::Rx> {
                $crate::peer!(@clone $receivers rx)
            }
        }

        $(impl<M: $crate::message::Message> $crate::ends::OnThreads<M> for $name {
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

            $(#[inline(always)]
            fn try_send($tx: &mut Self::Tx, $message: M) -> bool {
                $try_send
            })?
        })?

        $(impl<M: $crate::message::Message> $crate::ends::OnTasks<M> for $name {
            #[inline(always)]
            async fn send($tx: &mut Self::Tx, $message: M) {
                assert!($task_send.is_ok());
            }

            #[inline(always)]
            async fn recv($rx: &mut Self::Rx) -> Option<M> {
                $task_recv
            }

            async fn send_all(mut tx: Self::Tx, numbers: std::ops::Range<u64>, yields: bool) -> $crate::message::Tally {
                let $tx = &mut tx;
                for number in numbers {
                    let $message = M::carrying(number);
                    assert!($task_send.is_ok());
                    if yields && number % $crate::ends::YIELD_EVERY == $crate::ends::YIELD_EVERY - 1 {
                        tokio::task::yield_now().await;
                    }
                }
                $crate::message::Tally::default()
            }

            async fn receive_all(mut rx: Self::Rx) -> $crate::message::Tally {
                let ($rx, mut tally) = (&mut rx, $crate::message::Tally::default());
                while let Some(message) = $task_recv {
                    tally.add(message);
                }
                tally
            }

            async fn serve(mut tx: Self::Tx, mut rx: Self::Rx, round_trips: u64) -> $crate::message::Tally {
                let ($tx, $rx, mut tally) = (&mut tx, &mut rx, $crate::message::Tally::default());
                for number in 0..round_trips {
                    let $message = M::carrying(number);
                    assert!($task_send.is_ok());
                    tally.add($task_recv.expect("an echo"));
                }
                tally
            }

            async fn echo(mut tx: Self::Tx, mut rx: Self::Rx) -> $crate::message::Tally {
                let ($tx, $rx) = (&mut tx, &mut rx);
                while let Some($message) = $task_recv {
                    assert!($task_send.is_ok());
                }
                $crate::message::Tally::default()
            }
        })?

        $(impl<M: $crate::message::Message> $crate::ends::InBatches<M> for $name {
            async fn recv_many($rx: &mut Self::Rx, $batch: &mut Vec<M>, $limit: usize) -> usize {
                $recv_many
            }
        })?
    };
}
