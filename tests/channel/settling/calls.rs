//! The futures that the player starts.

use std::cell::Cell;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;

use cordless::{OwnedPermit, Receiver, SendError, SendSink, Sender};
use futures::{SinkExt, StreamExt};

use crate::probe::Task;

/// What a future has achieved when it finishes.
pub enum Done {
    Sent,
    Reserved(OwnedPermit<u32>),
    Received(Vec<u32>),
    Closed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Send,
    Sink,
    Receive,
}

pub struct Call {
    pub role: Role,
    pub task: Task<'static, Done>,
    /// The messages that it has yet to put into the channel.
    pub unsent: Vec<u32>,
    /// A sink's `start_send` has returned `Ok`, so its message may not be lost.
    pub has_accepted: Rc<Cell<bool>>,
    /// Its task has other work, which spends the whole budget.
    pub is_busy: bool,
    /// It has been polled since the channel began to settle.
    pub has_had_a_turn: bool,
}

impl Call {
    fn new(role: Role, unsent: &[u32], future: impl Future<Output = Done> + 'static) -> Self {
        Self {
            role,
            task: Task::new(future),
            unsent: unsent.to_vec(),
            has_accepted: Rc::default(),
            is_busy: false,
            has_had_a_turn: false,
        }
    }
}

fn outcome(result: Result<(), SendError<u32>>, message: u32) -> Done {
    match result {
        Ok(()) => Done::Sent,
        Err(SendError(returned)) => {
            assert_eq!(returned, message);
            Done::Closed
        }
    }
}

pub fn send(tx: Rc<Sender<u32>>, message: u32) -> Call {
    Call::new(Role::Send, &[message], async move {
        outcome(tx.send(message).await, message)
    })
}

pub fn send_many(tx: Rc<Sender<u32>>, messages: [u32; 3]) -> Call {
    Call::new(Role::Send, &messages, async move {
        let result = tx.send_many(&mut messages.to_vec()).await;
        result.map_or(Done::Closed, |()| Done::Sent)
    })
}

pub fn reserve(tx: &Sender<u32>) -> Call {
    let permit = tx.reserve_owned();
    Call::new(Role::Send, &[], async {
        permit.await.map_or(Done::Closed, Done::Reserved)
    })
}

/// Lets other moves come in between.
async fn pause() {
    let mut has_paused = false;
    poll_fn(|cx| {
        if std::mem::replace(&mut has_paused, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

/// Waits for `poll_ready`. With `flushes` it does so as `forward` does, which flushes while it waits.
async fn ready(sink: &mut SendSink<u32>, flushes: bool) {
    poll_fn(|cx| {
        let ready = sink.poll_ready_unpin(cx).map(Result::unwrap);
        if ready.is_pending() && flushes {
            assert_eq!(sink.poll_flush_unpin(cx), Poll::Ready(Ok(())));
        }
        ready
    })
    .await;
}

/// Sends through a sink of its own, in one of the orders that `Sink` allows.
pub fn sink(tx: &Sender<u32>, message: u32, random: &mut fastrand::Rng) -> Call {
    let [flushes_waiting, flushes_ready, closes] = [(); 3].map(|()| random.bool());
    let (mut sink, has_accepted) = (tx.clone().into_sink(), Rc::new(Cell::new(false)));
    let accepted = Rc::clone(&has_accepted);
    let send = async move {
        ready(&mut sink, flushes_waiting).await;
        if flushes_ready {
            sink.flush().await?;
        }
        pause().await;
        sink.start_send_unpin(message)?;
        accepted.set(true);
        pause().await;
        match closes {
            true => sink.close().await,
            false => sink.flush().await,
        }
    };
    let call = Call::new(Role::Sink, &[message], async move {
        outcome(send.await, message)
    });
    Call {
        has_accepted,
        ..call
    }
}

fn received(messages: impl IntoIterator<Item = u32>) -> Done {
    match Vec::from_iter(messages) {
        messages if messages.is_empty() => Done::Closed,
        messages => Done::Received(messages),
    }
}

pub fn recv(rx: Rc<Receiver<u32>>) -> Call {
    Call::new(Role::Receive, &[], async move { received(rx.recv().await) })
}

pub fn next(mut rx: Receiver<u32>) -> Call {
    Call::new(Role::Receive, &[], async move { received(rx.next().await) })
}

pub fn recv_many(rx: Rc<Receiver<u32>>, limit: usize) -> Call {
    Call::new(Role::Receive, &[], async move {
        let mut buffer = Vec::new();
        let count = rx.recv_many(&mut buffer, limit).await;
        assert!(count == buffer.len() && count <= limit);
        received(buffer)
    })
}
