//! The root channel and `mpsc` behind one interface, with any configuration of the queue.
#![allow(dead_code, reason = "each checker uses its own part")]

use std::collections::VecDeque;

use crate::channel::{SenderHandle, SoleHandle};
use crate::queue::{Config, Sole};
use crate::{Builder, Receiver, Sender, Stats, TryRecvError, TrySendError};

pub(super) enum Tx<T> {
    Root(Sender<T>),
    Mpsc(SenderHandle<T, Sole>),
}

pub(super) enum Rx<T> {
    Root(Receiver<T>),
    Mpsc(SoleHandle<T>),
}

pub(super) fn root<T>(capacity: Option<usize>, config: Config) -> (Sender<T>, Receiver<T>) {
    let mut builder = Builder::new();
    builder.config = config;
    capacity
        .map_or(builder, |capacity| builder.capacity(capacity))
        .build()
}

pub(super) fn open<T>(sole: bool, capacity: Option<usize>, config: Config) -> (Tx<T>, Rx<T>) {
    if sole {
        let (tx, rx) = SoleHandle::open(capacity, config);
        (Tx::Mpsc(tx), Rx::Mpsc(rx))
    } else {
        let (tx, rx) = root(capacity, config);
        (Tx::Root(tx), Rx::Root(rx))
    }
}

impl<T> Clone for Tx<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Root(tx) => Self::Root(tx.clone()),
            Self::Mpsc(tx) => Self::Mpsc(tx.clone()),
        }
    }
}

impl<T> Tx<T> {
    pub(super) fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        match self {
            Self::Root(tx) => tx.try_send(message),
            Self::Mpsc(tx) if tx.capacity() == usize::MAX => tx.send_admitted(message, true),
            Self::Mpsc(tx) => tx.try_send(message, true),
        }
    }

    /// Whether it was sent.
    pub(super) fn send_blocking(&self, message: T) -> bool {
        match self {
            Self::Root(tx) => tx.send_blocking(message).is_ok(),
            Self::Mpsc(tx) => tx.send_until(&mut Some(message), || None).is_ok(),
        }
    }

    /// Leaves what was not sent. `mpsc` has no batch send, so it sends one by one.
    pub(super) fn try_send_many(&self, messages: &mut Vec<T>) {
        if let Self::Root(tx) = self {
            let _ = tx.try_send_many(messages);
            return;
        }
        let mut rest = VecDeque::from(std::mem::take(messages));
        while let Some(message) = rest.pop_front() {
            if let Err(error) = self.try_send(message) {
                rest.push_front(error.into_inner());
                break;
            }
        }
        messages.extend(rest);
    }

    pub(super) fn close(&self) {
        match self {
            Self::Root(tx) => tx.close(),
            Self::Mpsc(tx) => tx.close(),
        };
    }

    pub(super) fn stats(&self) -> Stats {
        match self {
            Self::Root(tx) => tx.stats(),
            Self::Mpsc(tx) => tx.stats(),
        }
    }
}

impl<T> Rx<T> {
    pub(super) fn try_clone(&self) -> Option<Self> {
        match self {
            Self::Root(rx) => Some(Self::Root(rx.clone())),
            Self::Mpsc(_) => None,
        }
    }

    pub(super) fn try_recv(&mut self) -> Result<T, TryRecvError> {
        match self {
            Self::Root(rx) => rx.try_recv(),
            Self::Mpsc(rx) => rx.intake().try_recv(true, TryRecvError::from_poll),
        }
    }

    pub(super) fn try_recv_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        match self {
            Self::Root(rx) => rx.try_recv_many(buffer, limit),
            Self::Mpsc(rx) => rx.intake().try_recv_many(buffer, limit),
        }
    }

    pub(super) fn recv_blocking(&mut self) -> Option<T> {
        match self {
            Self::Root(rx) => rx.recv_blocking().ok(),
            Self::Mpsc(rx) => rx
                .intake()
                .recv_until(|| None, TryRecvError::from_poll)
                .ok(),
        }
    }

    pub(super) fn drain(&mut self) -> Vec<T> {
        std::iter::from_fn(|| self.try_recv().ok()).collect()
    }
}
