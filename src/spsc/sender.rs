//! The ring's sending handle.

use std::future::poll_fn;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::both_ends::{Gates, both_ends};
use super::futures::Send;
use super::ring::Writer;
use crate::error::{SendError, SendTimeoutError, TrySendError};
use crate::outgoing::{Refusal, Refused, report};
use crate::queue::Batch;
use crate::signal::{Registration, Wait, budget, deadline_after};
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
}

/// A sender whose future may wait, and which leaves its gate when that is dropped.
pub(super) struct Sending<'a, T>(pub(super) &'a mut Sender<T>);

impl<T> Sending<'_, T> {
    /// Ready once a write cannot find the ring full.
    #[inline(always)]
    pub(super) fn poll_room(&mut self, waker: &Waker) -> Poll<()> {
        let Sender {
            writer,
            gates,
            registration,
        } = self.0;
        if registration.is_over(&gates.sending) && writer.knows_of_room() {
            return Poll::Ready(());
        }
        self.poll_room_slowly(waker)
    }

    #[inline(never)]
    fn poll_room_slowly(&mut self, waker: &Waker) -> Poll<()> {
        let Sender {
            writer,
            gates,
            registration,
        } = self.0;
        registration.poll(&gates.sending, &gates.standby, waker, || {
            if writer.look_for_room() == Err(Refusal::Full) {
                // As in `after_attempt`.
                gates.receiving.notify_all();
                return Poll::Pending;
            }
            Poll::Ready(())
        })
    }

    #[cold]
    pub(super) fn stand_by(&mut self, waker: &Waker) {
        self.0.registration.stand_by(&self.0.gates.standby, waker);
    }
}

impl<T> Drop for Sending<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        let Sender {
            gates,
            registration,
            ..
        } = self.0;
        registration.end(&gates.sending, &gates.standby);
    }
}

/// Follows a signalled write by a caller that will wait if the ring is full.
#[inline(always)]
fn after_attempt<R>(gates: &Gates, outcome: Result<R, Refusal>) -> Poll<Result<R, Refusal>> {
    // Even if it is full, for the receiver may be asleep beside what unsignalled sends have filled
    // it with. The write has fenced those.
    gates.receiving.notify_all();
    Refusal::unless_full(outcome)
}

impl<T> Sender<T> {
    pub(super) fn new(writer: Writer<T>, gates: Arc<Gates>) -> Self {
        Self {
            writer,
            gates,
            registration: Registration::default(),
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
    #[inline(always)]
    pub fn send(&mut self, message: T) -> Send<'_, T> {
        Send {
            sending: Sending(self),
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
        report(self.write_signalled(&mut message), &mut message)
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
        report(self.writer.write(&mut message, false), &mut message)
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
        report(self.send_until(&mut message, || None), &mut message)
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
        report(
            self.send_until(&mut message, || deadline_after(timeout)),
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
        report(
            self.send_until(&mut message, || Some(deadline)),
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
        sent.map_err(|refusal| Refused::new(refusal, ()))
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
        let mut batch = Batch::new(messages);
        let Self { writer, gates, .. } = self;
        let mut wait = Wait::at(&gates.sending);
        loop {
            let mut attempt = || after_attempt(gates, writer.write_many(&mut batch));
            let sent =
                poll_fn(|cx| budget::spend(cx, |cx| wait.poll(cx.waker(), &mut attempt))).await;
            sent.map_err(|_| SendError(()))?;
            if batch.is_empty() {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    pub(super) fn write_signalled(&mut self, message: &mut Option<T>) -> Result<(), Refusal> {
        self.writer.write(message, true)?;
        self.gates.receiving.notify_all();
        Ok(())
    }

    #[inline(always)]
    fn send_until(
        &mut self,
        message: &mut Option<T>,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<(), Refusal> {
        match self.write_signalled(message) {
            Err(Refusal::Full) => self.wait_to_send(message, deadline()),
            done => done,
        }
    }

    #[inline(never)]
    fn wait_to_send(
        &mut self,
        message: &mut Option<T>,
        deadline: Option<Instant>,
    ) -> Result<(), Refusal> {
        let Self { writer, gates, .. } = self;
        let attempt = || after_attempt(gates, writer.write(message, true));
        Refusal::from_wait(gates.lingering.block(&gates.sending, deadline, attempt))
    }
}

both_ends!(Sender, writer, "tx");

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        // Its future may have been forgotten.
        drop(Sending(self));
        self.close();
    }
}
