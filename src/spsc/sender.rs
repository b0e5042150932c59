//! The ring's sending handle.

use std::future::poll_fn;
use std::mem;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::both_ends::both_ends;
use super::futures::Send;
use super::gates::Gates;
use crate::attempt::Signalling::{Signalled, Unsignalled};
use crate::attempt::{Attempt, Failure, into_poll, send_result, would_block};
use crate::error::{SendError, SendTimeoutError, TrySendError};
use crate::queue::Batch;
use crate::ring::Writer;
use crate::signal::{Budget, Deadline, Registration};
use crate::sync::Arc;

/// The sending end of a ring. Dropping it closes the ring.
///
/// ```
/// let (mut tx, mut rx) = cordless::spsc::channel(1);
/// tx.try_send(1).unwrap();
/// drop(tx);
/// assert_eq!(rx.iter().collect::<Vec<_>>(), [1]);
/// ```
pub struct Sender<T> {
    writer: Writer<T>,
    gates: Arc<Gates>,
    registration: Registration,
    is_standing_by: bool,
}

/// A send that may wait, and that takes its waker back when it is dropped.
pub(super) struct PendingSend<'a, T>(&'a mut Sender<T>);

impl<T> PendingSend<'_, T> {
    /// Waits for room, spends one unit of the coop budget, and then calls `write`. Room comes first,
    /// because a task that must wait anyway would only be woken in vain by a yield.
    #[inline(always)]
    pub(super) fn poll<R>(
        &mut self,
        waker: &Waker,
        write: impl FnOnce(&mut Writer<T>) -> Attempt<R>,
    ) -> Attempt<R> {
        let Sender {
            writer,
            gates,
            registration,
            is_standing_by,
        } = self.0;
        if !registration.is_empty() || writer.look_for_room().is_err() {
            poll_for_room(writer, gates, registration, waker)?;
        }
        if let Err(yielded) = Budget::Cooperative.spend(waker) {
            *is_standing_by = gates.standby.enter(waker);
            return Err(yielded);
        }
        if mem::take(is_standing_by) {
            gates.standby.leave();
        }
        write(writer).inspect(|_| gates.receiving.notify_all())
    }
}

impl<T> Drop for PendingSend<'_, T> {
    #[inline]
    fn drop(&mut self) {
        let Sender {
            gates,
            registration,
            is_standing_by,
            ..
        } = self.0;
        if mem::take(is_standing_by) {
            gates.standby.leave();
        }
        gates.sending.leave(registration);
    }
}

#[inline(never)]
fn poll_for_room<T>(
    writer: &mut Writer<T>,
    gates: &Gates,
    registration: &mut Registration,
    waker: &Waker,
) -> Attempt<()> {
    gates
        .sending
        .poll(registration, waker, || look_for_room(writer, gates))
}

/// For a caller that will wait if the ring is full.
#[inline(always)]
fn look_for_room<T>(writer: &mut Writer<T>, gates: &Gates) -> Attempt<()> {
    let outcome = writer.look_for_room();
    if would_block(&outcome) {
        // The receiver may be asleep beside what unsignalled sends have filled the ring with. The
        // look has fenced those.
        gates.receiving.notify_all();
    }
    outcome
}

impl<T> Sender<T> {
    pub(super) fn new(writer: Writer<T>, gates: Arc<Gates>) -> Self {
        Self {
            writer,
            gates,
            registration: Registration::default(),
            is_standing_by: false,
        }
    }

    /// Sends a message, waiting for room if the ring is full.
    ///
    /// # Errors
    ///
    /// Hands the message back if the ring is closed.
    ///
    /// # Cancel safety
    ///
    /// A dropped future has sent nothing, and drops its message.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// futures::executor::block_on(tx.send(1)).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline]
    pub fn send(&mut self, message: T) -> Send<'_, T> {
        Send {
            pending: PendingSend(self),
            message: Some(message),
        }
    }

    /// Sends a message if there is room.
    ///
    /// # Errors
    ///
    /// Hands the message back if the ring is full or closed.
    ///
    /// ```
    /// let (mut tx, _rx) = cordless::spsc::channel(1);
    /// assert_eq!(tx.try_send(1), Ok(()));
    /// assert_eq!(tx.try_send(2), Err(cordless::TrySendError::Full(2)));
    /// ```
    #[inline(always)]
    pub fn try_send(&mut self, message: T) -> Result<(), TrySendError<T>> {
        let mut message = Some(message);
        send_result(self.write_signalled(&mut message), &mut message)
    }

    /// Like [`try_send`](Self::try_send), but does not wake the receiver: call
    /// [`signal`](Self::signal) afterwards.
    ///
    /// This call has no fence. If the receiver closes or is dropped at the same instant, it can
    /// succeed after the receiver has seen the end; the message is then dropped with the ring.
    ///
    /// # Errors
    ///
    /// Hands the message back if the ring is full or closed.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// tx.try_send_unsignalled(1).unwrap();
    /// assert_eq!(rx.try_recv_unsignalled(), Ok(1));
    /// ```
    #[inline(always)]
    pub fn try_send_unsignalled(&mut self, message: T) -> Result<(), TrySendError<T>> {
        let mut message = Some(message);
        send_result(self.writer.write(&mut message, Unsignalled), &mut message)
    }

    /// Wakes the receiver if it waits and a message is queued.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// let receiver = std::thread::spawn(move || rx.recv_blocking());
    /// tx.try_send_unsignalled(1).unwrap();
    /// tx.signal();
    /// assert_eq!(receiver.join().unwrap(), Ok(1));
    /// ```
    pub fn signal(&self) {
        self.gates
            .receiving
            .notify_all_after_plain_store(|| !self.is_empty());
    }

    /// Sends a message, blocking the thread while the ring is full. Not for async tasks.
    ///
    /// # Errors
    ///
    /// Hands the message back if the ring is closed.
    ///
    /// ```
    /// let (mut tx, mut rx) = cordless::spsc::channel(1);
    /// std::thread::spawn(move || (0..3).try_for_each(|n| tx.send_blocking(n)));
    /// assert_eq!(rx.iter().collect::<Vec<_>>(), [0, 1, 2]);
    /// ```
    #[inline(always)]
    pub fn send_blocking(&mut self, message: T) -> Result<(), SendError<T>> {
        let mut message = Some(message);
        send_result(self.block(&mut message, Deadline::Never), &mut message)
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up after `timeout`.
    ///
    /// # Errors
    ///
    /// Hands the message back if the time runs out or the ring is closed.
    ///
    /// ```
    /// let (mut tx, _rx) = cordless::spsc::channel(1);
    /// tx.try_send(1).unwrap();
    /// assert!(tx.send_timeout(2, std::time::Duration::from_millis(1)).unwrap_err().is_timeout());
    /// ```
    pub fn send_timeout(
        &mut self,
        message: T,
        timeout: Duration,
    ) -> Result<(), SendTimeoutError<T>> {
        let mut message = Some(message);
        send_result(
            self.block(&mut message, Deadline::After(timeout)),
            &mut message,
        )
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up at `deadline`.
    ///
    /// # Errors
    ///
    /// Hands the message back if the time runs out or the ring is closed.
    ///
    /// ```
    /// let (mut tx, _rx) = cordless::spsc::channel(1);
    /// assert!(tx.send_deadline(1, std::time::Instant::now()).is_ok());
    /// ```
    pub fn send_deadline(
        &mut self,
        message: T,
        deadline: Instant,
    ) -> Result<(), SendTimeoutError<T>> {
        let mut message = Some(message);
        send_result(
            self.block(&mut message, Deadline::At(deadline)),
            &mut message,
        )
    }

    /// Sends as many messages from the front of `messages` as there is room for, and returns how
    /// many. The rest stay in the `Vec`, in order.
    ///
    /// # Errors
    ///
    /// If the ring is closed, or too full for even the first message.
    ///
    /// # Panics
    ///
    /// If it would take the ring past 2^62 messages in its life, as only a zero-sized type can.
    /// What was not sent stays in the `Vec`.
    ///
    /// ```
    /// let (mut tx, _rx) = cordless::spsc::channel(2);
    /// let mut messages = vec![1, 2, 3];
    /// assert_eq!(tx.try_send_many(&mut messages), Ok(2));
    /// assert_eq!(messages, [3]);
    /// ```
    pub fn try_send_many(&mut self, messages: &mut Vec<T>) -> Result<usize, TrySendError<()>> {
        let sent = self.writer.write_many(&mut Batch::new(messages));
        if let Ok(1..) = sent {
            self.gates.receiving.notify_all();
        }
        sent.map_err(Failure::into_error)
    }

    /// Sends all of `messages` in order, waiting for room as needed.
    ///
    /// # Errors
    ///
    /// If the ring is closed. What was not sent stays in the `Vec`, in order.
    ///
    /// # Panics
    ///
    /// If it would take the ring past 2^62 messages in its life, as only a zero-sized type can.
    /// What was not sent stays in the `Vec`.
    ///
    /// # Cancel safety
    ///
    /// When the future is dropped, what was not sent is in the `Vec`, in order.
    ///
    /// ```
    /// let (mut tx, rx) = cordless::spsc::channel(4);
    /// futures::executor::block_on(tx.send_many(&mut vec![1, 2, 3])).unwrap();
    /// assert_eq!(rx.len(), 3);
    /// ```
    pub async fn send_many(&mut self, messages: &mut Vec<T>) -> Result<(), SendError<()>> {
        if messages.is_empty() {
            // An empty batch needs no room, but still sees a close and spends its unit of the budget.
            if self.is_closed() {
                return Err(SendError(()));
            }
            return poll_fn(|cx| into_poll(Budget::Cooperative.spend(cx.waker())))
                .await
                .map_err(Failure::into_error);
        }
        let (mut batch, mut pending) = (Batch::new(messages), PendingSend(self));
        while !batch.is_empty() {
            let sent = poll_fn(|cx| {
                into_poll(pending.poll(cx.waker(), |writer| writer.write_many(&mut batch)))
            });
            sent.await.map_err(|_| SendError(()))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn write_signalled(&mut self, message: &mut Option<T>) -> Attempt<()> {
        self.writer
            .write(message, Signalled)
            .inspect(|()| self.gates.receiving.notify_all())
    }

    #[inline(always)]
    fn block(&mut self, message: &mut Option<T>, deadline: Deadline) -> Attempt<()> {
        loop {
            match self.write_signalled(message) {
                Err(Failure::WouldBlock) => {}
                outcome => return outcome,
            }
            let Self { writer, gates, .. } = self;
            gates.sending.block(
                &gates.spin,
                deadline,
                || look_for_room(writer, gates),
                || (),
            )?;
        }
    }
}

both_ends!(Sender, writer, "tx");

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        // Its future may have been forgotten.
        drop(PendingSend(self));
        self.close();
    }
}
