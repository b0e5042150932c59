//! The root channel, `mpsc` and the ring behind one interface, so that a test runs on them all.
#![allow(dead_code, reason = "each test program uses its own part")]

use std::task::{Context, Poll};

use cordless::{TryRecvError, mpsc, spsc};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Root,
    RootBounded,
    Mpsc,
    MpscBounded,
    Ring,
}

use Kind::*;
pub const ALL: [Kind; 5] = [Root, RootBounded, Mpsc, MpscBounded, Ring];
pub const BOUNDED: [Kind; 3] = [RootBounded, MpscBounded, Ring];
pub const MANY_SENDERS: [Kind; 4] = [Root, RootBounded, Mpsc, MpscBounded];
pub const MANY_WAITING_SENDERS: [Kind; 2] = [RootBounded, MpscBounded];
pub const MANY_RECEIVERS: [Kind; 2] = [Root, RootBounded];
pub const ONE_RECEIVER: [Kind; 3] = [Mpsc, MpscBounded, Ring];
pub const RESIZABLE: [Kind; 2] = [RootBounded, MpscBounded];
/// Those whose `send` is a future.
pub const ASYNC_SENDERS: [Kind; 4] = [Root, RootBounded, MpscBounded, Ring];

pub enum Tx<T> {
    Root(cordless::Sender<T>),
    Mpsc(mpsc::UnboundedSender<T>),
    MpscBounded(mpsc::Sender<T>),
    Ring(spsc::Sender<T>),
}

pub enum Rx<T> {
    Root(cordless::Receiver<T>),
    Mpsc(mpsc::UnboundedReceiver<T>),
    MpscBounded(mpsc::Receiver<T>),
    Ring(spsc::Receiver<T>),
}

/// A channel of each kind. The unbounded ones ignore `capacity`.
pub fn each<T, const N: usize>(
    kinds: [Kind; N],
    capacity: usize,
) -> impl Iterator<Item = (Tx<T>, Rx<T>)> {
    kinds.into_iter().map(move |kind| {
        // Shown only if the test fails, where the last line names the culprit.
        println!("{kind:?}");
        open(kind, capacity)
    })
}

pub fn open<T>(kind: Kind, capacity: usize) -> (Tx<T>, Rx<T>) {
    fn wrap<A, B, T>(
        (tx, rx): (A, B),
        as_tx: fn(A) -> Tx<T>,
        as_rx: fn(B) -> Rx<T>,
    ) -> (Tx<T>, Rx<T>) {
        (as_tx(tx), as_rx(rx))
    }
    match kind {
        Root => wrap(cordless::unbounded(), Tx::Root, Rx::Root),
        RootBounded => wrap(cordless::bounded(capacity), Tx::Root, Rx::Root),
        Mpsc => wrap(mpsc::unbounded_channel(), Tx::Mpsc, Rx::Mpsc),
        MpscBounded => wrap(mpsc::channel(capacity), Tx::MpscBounded, Rx::MpscBounded),
        Ring => wrap(spsc::channel(capacity), Tx::Ring, Rx::Ring),
    }
}

/// One expression for every variant.
macro_rules! on_any {
    ($end:expr, $name:ident => $body:expr) => {
        match $end {
            Self::Root($name) => $body,
            Self::Mpsc($name) => $body,
            Self::MpscBounded($name) => $body,
            Self::Ring($name) => $body,
        }
    };
}

/// Failed sends return the message.
impl<T> Tx<T> {
    pub fn try_send(&mut self, message: T) -> Result<(), T> {
        match self {
            Self::Root(tx) => tx.try_send(message).map_err(|error| error.into_inner()),
            Self::Mpsc(tx) => tx.send(message).map_err(|error| error.0),
            Self::MpscBounded(tx) => tx.try_send(message).map_err(|error| error.into_inner()),
            Self::Ring(tx) => tx.try_send(message).map_err(|error| error.into_inner()),
        }
    }

    pub fn try_send_unsignalled(&mut self, message: T) -> Result<(), T> {
        match self {
            Self::Root(tx) => tx
                .try_send_unsignalled(message)
                .map_err(|error| error.into_inner()),
            Self::Mpsc(tx) => tx.send_unsignalled(message).map_err(|error| error.0),
            Self::MpscBounded(tx) => tx
                .try_send_unsignalled(message)
                .map_err(|error| error.into_inner()),
            Self::Ring(tx) => tx
                .try_send_unsignalled(message)
                .map_err(|error| error.into_inner()),
        }
    }

    pub async fn send(&mut self, message: T) -> Result<(), T> {
        match self {
            Self::Root(tx) => tx.send(message).await.map_err(|error| error.0),
            Self::Mpsc(tx) => tx.send(message).map_err(|error| error.0),
            Self::MpscBounded(tx) => tx.send(message).await.map_err(|error| error.0),
            Self::Ring(tx) => tx.send(message).await.map_err(|error| error.0),
        }
    }

    pub fn send_blocking(&mut self, message: T) -> Result<(), T> {
        match self {
            Self::Root(tx) => tx.send_blocking(message).map_err(|error| error.0),
            Self::Mpsc(tx) => tx.send(message).map_err(|error| error.0),
            Self::MpscBounded(tx) => tx.blocking_send(message).map_err(|error| error.0),
            Self::Ring(tx) => tx.send_blocking(message).map_err(|error| error.0),
        }
    }

    #[track_caller]
    pub fn put(&mut self, messages: impl IntoIterator<Item = T>) {
        for message in messages {
            assert!(
                self.try_send(message).is_ok(),
                "the channel refused a message"
            );
        }
    }

    /// A send by a clone, which leaves this handle free.
    pub fn send_apart(&self, message: T) -> impl Future<Output = Result<(), T>> + use<T> {
        let mut tx = self.clone();
        async move { tx.send(message).await }
    }

    pub async fn closed(&self) {
        on_any!(self, tx => tx.closed().await)
    }

    pub fn signal(&self) {
        on_any!(self, tx => tx.signal())
    }

    pub fn len(&self) -> usize {
        on_any!(self, tx => tx.len())
    }

    pub fn set_capacity(&self, capacity: usize) {
        match self {
            Self::Root(tx) => tx.set_capacity(capacity),
            Self::MpscBounded(tx) => tx.set_capacity(capacity),
            _ => panic!("this kind cannot be resized"),
        }
    }

    pub fn is_closed(&self) -> bool {
        on_any!(self, tx => tx.is_closed())
    }
}

impl<T> Clone for Tx<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Root(tx) => Self::Root(tx.clone()),
            Self::Mpsc(tx) => Self::Mpsc(tx.clone()),
            Self::MpscBounded(tx) => Self::MpscBounded(tx.clone()),
            Self::Ring(_) => panic!("the ring has one sender"),
        }
    }
}

fn as_root(error: mpsc::error::TryRecvError) -> TryRecvError {
    match error {
        mpsc::error::TryRecvError::Empty => TryRecvError::Empty,
        mpsc::error::TryRecvError::Disconnected => TryRecvError::Closed,
    }
}

impl<T> Rx<T> {
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        match self {
            Self::Root(rx) => rx.try_recv(),
            Self::Mpsc(rx) => rx.try_recv().map_err(as_root),
            Self::MpscBounded(rx) => rx.try_recv().map_err(as_root),
            Self::Ring(rx) => rx.try_recv(),
        }
    }

    pub fn try_recv_unsignalled(&mut self) -> Result<T, TryRecvError> {
        match self {
            Self::Root(rx) => rx.try_recv_unsignalled(),
            Self::Mpsc(rx) => rx.try_recv().map_err(as_root),
            Self::MpscBounded(rx) => rx.try_recv_unsignalled().map_err(as_root),
            Self::Ring(rx) => rx.try_recv_unsignalled(),
        }
    }

    pub async fn recv(&mut self) -> Option<T> {
        match self {
            Self::Root(rx) => rx.recv().await.ok(),
            Self::Mpsc(rx) => rx.recv().await,
            Self::MpscBounded(rx) => rx.recv().await,
            Self::Ring(rx) => rx.recv().await.ok(),
        }
    }

    pub fn recv_blocking(&mut self) -> Option<T> {
        match self {
            Self::Root(rx) => rx.recv_blocking().ok(),
            Self::Mpsc(rx) => rx.blocking_recv(),
            Self::MpscBounded(rx) => rx.blocking_recv(),
            Self::Ring(rx) => rx.recv_blocking().ok(),
        }
    }

    pub fn recv_many_blocking(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
        match self {
            Self::Root(rx) => rx.recv_many_blocking(buffer, limit),
            Self::Mpsc(rx) => rx.blocking_recv_many(buffer, limit),
            Self::MpscBounded(rx) => rx.blocking_recv_many(buffer, limit),
            Self::Ring(rx) => rx.recv_many_blocking(buffer, limit),
        }
    }

    pub fn signal(&self) {
        match self {
            Self::Root(rx) => rx.signal(),
            Self::Mpsc(_) => {}
            Self::MpscBounded(rx) => rx.signal(),
            Self::Ring(rx) => rx.signal(),
        }
    }

    /// A receive by a clone, which leaves this handle free.
    pub fn recv_apart(&self) -> impl Future<Output = Option<T>> + use<T> {
        let mut rx = self.clone();
        async move { rx.recv().await }
    }

    pub async fn recv_many(&mut self, buffer: &mut Vec<T>, limit: usize) -> usize {
        on_any!(self, rx => rx.recv_many(buffer, limit).await)
    }

    pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
        on_any!(self, rx => rx.poll_recv(cx))
    }

    pub async fn next(&mut self) -> Option<T> {
        on_any!(self, rx => futures::StreamExt::next(rx).await)
    }

    #[allow(clippy::let_unit_value, reason = "only some kinds return a value")]
    pub fn close(&mut self) {
        on_any!(self, rx => _ = rx.close())
    }

    pub fn len(&self) -> usize {
        on_any!(self, rx => rx.len())
    }

    pub fn is_empty(&self) -> bool {
        on_any!(self, rx => rx.is_empty())
    }

    pub fn set_capacity(&self, capacity: usize) {
        match self {
            Self::Root(rx) => rx.set_capacity(capacity),
            Self::MpscBounded(rx) => rx.set_capacity(capacity),
            _ => panic!("this kind cannot be resized"),
        }
    }

    pub async fn peek(&mut self) -> Option<&T> {
        match self {
            Self::Root(_) => panic!("only a sole receiver can peek"),
            Self::Mpsc(rx) => rx.peek().await,
            Self::MpscBounded(rx) => rx.peek().await,
            Self::Ring(rx) => rx.peek().await,
        }
    }

    pub fn try_peek(&mut self) -> Result<&T, TryRecvError> {
        match self {
            Self::Root(_) => panic!("only a sole receiver can peek"),
            Self::Mpsc(rx) => rx.try_peek().map_err(as_root),
            Self::MpscBounded(rx) => rx.try_peek().map_err(as_root),
            Self::Ring(rx) => rx.try_peek(),
        }
    }

    pub fn size_hint(&self) -> (usize, Option<usize>) {
        on_any!(self, rx => futures::Stream::size_hint(rx))
    }

    pub fn drain(&mut self) -> Vec<T> {
        std::iter::from_fn(|| self.try_recv().ok()).collect()
    }
}

impl<T> Clone for Rx<T> {
    fn clone(&self) -> Self {
        let Self::Root(rx) = self else {
            panic!("only the root has many receivers")
        };
        Self::Root(rx.clone())
    }
}
