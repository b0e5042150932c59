//! The root channel, `mpsc` and their bare queues behind one interface, with any settings.
#![allow(dead_code, reason = "each checker uses its own part")]

use std::collections::VecDeque;

use crate::attempt::Signalling::Signalled;
use crate::attempt::{Attempt, Failure, receive_result, send_result};
use crate::channel::{SenderHandle, SoleReceiver, UpTo};
use crate::queue::{Batch, Config, Many, Sole, SoleConsumer, TypedQueue};
use crate::signal::Deadline;
use crate::sync::Arc;
use crate::{Builder, Receiver, Sender, Stats, TryRecvError, TrySendError};

pub(super) enum Tx<T> {
    Root(Sender<T>),
    Mpsc(SenderHandle<T, Sole>),
    Queue(Arc<TypedQueue<T, Many>>),
    SoleQueue(Arc<TypedQueue<T, Sole>>),
}

pub(super) enum Rx<T> {
    Root(Receiver<T>),
    Mpsc(SoleReceiver<T>),
    Queue(Arc<TypedQueue<T, Many>>),
    SoleQueue(SoleConsumer<T, TypedQueue<T, Sole>>),
}

pub(super) fn builder(capacity: Option<usize>, config: Config) -> Builder {
    let mut builder = Builder::new();
    builder.settings.queue = config;
    capacity.map_or(builder, |capacity| builder.capacity(capacity))
}

pub(super) fn root<T>(capacity: Option<usize>, config: Config) -> (Sender<T>, Receiver<T>) {
    builder(capacity, config).build()
}

pub(super) fn open<T>(sole: bool, capacity: Option<usize>, config: Config) -> (Tx<T>, Rx<T>) {
    open_with(sole, builder(capacity, config))
}

pub(super) fn open_with<T>(sole: bool, builder: Builder) -> (Tx<T>, Rx<T>) {
    if sole {
        let (tx, rx) = SoleReceiver::open(&builder.settings);
        (Tx::Mpsc(tx), Rx::Mpsc(rx))
    } else {
        let (tx, rx) = builder.build();
        (Tx::Root(tx), Rx::Root(rx))
    }
}

/// A queue without a channel. It can be told to shrink, but it cannot block, and dropping an end
/// does not close it.
pub(super) fn bare<T>(sole: bool, config: Config) -> (Tx<T>, Rx<T>) {
    if sole {
        let queue = Arc::new(TypedQueue::new(config, usize::MAX));
        let consumer = SoleConsumer::new(Arc::clone(&queue), |queue| queue);
        (Tx::SoleQueue(queue), Rx::SoleQueue(consumer))
    } else {
        let queue = Arc::new(TypedQueue::new(config, usize::MAX));
        (Tx::Queue(Arc::clone(&queue)), Rx::Queue(queue))
    }
}

fn send_one<T>(
    message: T,
    send: impl FnOnce(&mut Option<T>) -> Attempt<()>,
) -> Result<(), TrySendError<T>> {
    let mut message = Some(message);
    send_result(send(&mut message), &mut message)
}

pub(super) fn receive_one<T>(
    receive: impl FnOnce(&mut Option<T>) -> Attempt<usize>,
) -> Result<T, TryRecvError> {
    let mut message = None;
    receive_result(receive(&mut message), message)
}

impl<T> Clone for Tx<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Root(tx) => Self::Root(tx.clone()),
            Self::Mpsc(tx) => Self::Mpsc(tx.clone()),
            Self::Queue(queue) => Self::Queue(Arc::clone(queue)),
            Self::SoleQueue(queue) => Self::SoleQueue(Arc::clone(queue)),
        }
    }
}

impl<T> Tx<T> {
    pub(super) fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        match self {
            Self::Root(tx) => tx.try_send(message),
            // The path of `UnboundedSender::send`.
            Self::Mpsc(tx) if tx.core().semaphore.capacity().is_none() => {
                send_one(message, |message| tx.send_on_credits(message, 1, Signalled))
            }
            Self::Mpsc(tx) => send_one(message, |message| tx.try_send(message, Signalled)),
            Self::Queue(queue) => send_one(message, |message| queue.push(message)),
            Self::SoleQueue(queue) => send_one(message, |message| queue.push(message)),
        }
    }

    /// Whether it was sent.
    pub(super) fn send_blocking(&self, message: T) -> bool {
        match self {
            Self::Root(tx) => tx.send_blocking(message).is_ok(),
            Self::Mpsc(tx) => tx
                .send_blocking(&mut Some(message), Deadline::Never)
                .is_ok(),
            Self::Queue(_) | Self::SoleQueue(_) => self.try_send(message).is_ok(),
        }
    }

    /// Leaves what was not sent. A sole receiver's senders have no batches, so they send one by one.
    pub(super) fn try_send_many(&self, messages: &mut Vec<T>) {
        match self {
            Self::Root(tx) => _ = tx.try_send_many(messages),
            Self::Queue(queue) => _ = queue.push_many(&mut Batch::new(messages), usize::MAX),
            Self::Mpsc(_) | Self::SoleQueue(_) => {
                let mut rest = VecDeque::from(std::mem::take(messages));
                while let Some(message) = rest.pop_front() {
                    if let Err(error) = self.try_send(message) {
                        rest.push_front(error.into_inner());
                        break;
                    }
                }
                messages.extend(rest);
            }
        }
    }

    pub(super) fn close(&self) {
        match self {
            Self::Root(tx) => tx.close(),
            Self::Mpsc(tx) => tx.core().close(),
            Self::Queue(queue) => queue.close(),
            Self::SoleQueue(queue) => queue.close(),
        };
    }

    pub(super) fn set_capacity(&self, capacity: usize) {
        match self {
            Self::Root(tx) => tx.set_capacity(capacity),
            Self::Mpsc(tx) => tx.core().set_capacity(capacity),
            Self::Queue(_) | Self::SoleQueue(_) => panic!("a bare queue has no capacity"),
        }
    }

    pub(super) fn stats(&self) -> Stats {
        match self {
            Self::Root(tx) => tx.stats(),
            Self::Mpsc(tx) => tx.core().stats(),
            Self::Queue(queue) => queue.stats(),
            Self::SoleQueue(queue) => queue.stats(),
        }
    }
}

impl<T> Rx<T> {
    pub(super) fn try_clone(&self) -> Option<Self> {
        match self {
            Self::Root(rx) => Some(Self::Root(rx.clone())),
            Self::Queue(queue) => Some(Self::Queue(Arc::clone(queue))),
            Self::Mpsc(_) | Self::SoleQueue(_) => None,
        }
    }

    pub(super) fn try_recv(&mut self) -> Result<T, TryRecvError> {
        match self {
            Self::Root(rx) => rx.try_recv(),
            Self::Mpsc(rx) => receive_one(|into| rx.receive(into).try_now(Signalled)),
            Self::Queue(queue) => receive_one(|into| queue.consumer().pop(into)),
            Self::SoleQueue(rx) => receive_one(|into| rx.split().1.pop(into)),
        }
    }

    pub(super) fn try_recv_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, TryRecvError> {
        match self {
            Self::Root(rx) => return rx.try_recv_many(buffer, limit),
            Self::Mpsc(rx) => rx.receive(&mut UpTo { buffer, limit }).try_now(Signalled),
            Self::Queue(queue) => queue.consumer().pop_many(buffer, limit),
            Self::SoleQueue(rx) => rx.split().1.pop_many(buffer, limit),
        }
        .map_err(Failure::into_error)
    }

    pub(super) fn recv_blocking(&mut self) -> Option<T> {
        match self {
            Self::Root(rx) => rx.recv_blocking().ok(),
            Self::Mpsc(rx) => receive_one(|into| rx.receive(into).block(Deadline::Never)).ok(),
            Self::Queue(_) | Self::SoleQueue(_) => panic!("a bare queue cannot block"),
        }
    }

    pub(super) fn drain(&mut self) -> Vec<T> {
        std::iter::from_fn(|| self.try_recv().ok()).collect()
    }

    pub(super) fn try_peek(&mut self) -> Result<&T, TryRecvError> {
        match self {
            Self::Mpsc(rx) => rx.try_peek(),
            Self::SoleQueue(rx) => rx.split().1.peek(),
            Self::Root(_) | Self::Queue(_) => panic!("only a sole receiver can peek"),
        }
        .map_err(Failure::into_error)
    }

    /// The messages that a sole receiver can receive now.
    pub(super) fn receivable(&self) -> usize {
        match self {
            Self::Mpsc(rx) => rx.len(),
            Self::SoleQueue(rx) => rx.len(),
            Self::Root(_) | Self::Queue(_) => panic!("only a sole receiver can tell"),
        }
    }

    /// Frees what memory it can, however little there is.
    pub(super) fn shrink(&mut self) {
        match self {
            Self::Queue(queue) => queue.consumer().raw().release_memory(),
            Self::SoleQueue(rx) => rx.split().1.raw().release_memory(),
            Self::Root(_) | Self::Mpsc(_) => panic!("a channel decides for itself when to shrink"),
        }
    }
}
