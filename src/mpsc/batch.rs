//! Waits that leave their messages in the queue: a peek, and batches that are not woken for each message.
//!
//! A batch waits for one message, then for the rest, and only then
//! receives, so it can be dropped at any step.

use std::future::poll_fn;
use std::time::Duration;

use crate::attempt::{Attempt, Failure, into_poll};
use crate::channel::{Core, Destination, SoleReceiver};
use crate::queue::{Consumer, Sole};
use crate::signal::Deadline;

/// Succeeds when there is a message at the head.
pub(super) struct Peek;

impl<T> Destination<T, Sole> for Peek {
    fn fill(&mut self, consumer: &mut Consumer<'_, T, Sole>, _: Core<'_>) -> Attempt<usize> {
        consumer.find_message().map(|_| 0)
    }
}

/// Succeeds once `len` messages can be received, or at least one can and no more may come.
struct AtLeast {
    len: usize,
    found: usize,
}

impl AtLeast {
    fn new(len: usize) -> Self {
        Self { len, found: 0 }
    }
}

impl<T> Destination<T, Sole> for AtLeast {
    fn fill(&mut self, consumer: &mut Consumer<'_, T, Sole>, core: Core<'_>) -> Attempt<usize> {
        self.found = consumer.len();
        if self.found == 0 {
            // This tells an empty channel from one that has ended, and skips stalled senders.
            consumer.find_message()?;
            self.found = consumer.len();
        }
        if self.found < self.len {
            core.queue.let_senders_run(self.found, self.len);
            self.found = consumer.len();
        }
        if self.found < self.len {
            if !core.is_batch_due(self.found, self.len) {
                return Err(Failure::WouldBlock);
            }
            // Whatever was sent before the channel filled or closed is counted.
            self.found = consumer.len();
        }
        Ok(0)
    }

    fn wanted_len(&self) -> u32 {
        self.len.try_into().unwrap_or(u32::MAX)
    }
}

pub(super) async fn wait_for_len<T>(receiver: &mut SoleReceiver<T>, len: usize) -> usize {
    let mut at_least = AtLeast::new(len);
    _ = poll_fn(|cx| into_poll(receiver.receive(&mut at_least).poll(cx.waker()))).await;
    if len == 0 {
        receiver.len()
    } else {
        at_least.found
    }
}

/// Returns when it is time to receive a batch.
pub(super) fn block_until_due<T>(receiver: &mut SoleReceiver<T>, limit: usize, max_wait: Duration) {
    for (len, deadline) in [
        (limit.min(1), Deadline::Never),
        (limit, Deadline::After(max_wait)),
    ] {
        // At the deadline, and at the end of the channel, the receive has its result at once.
        _ = receiver.receive(&mut AtLeast::new(len)).block(deadline);
    }
}

/// The deadline of the batch that is filling, which outlasts the future that set it.
#[derive(Default)]
pub(super) struct BatchTimer {
    /// It holds for as long as the channel's count of received messages is this one.
    #[cfg(feature = "tokio")]
    deadline: Option<Box<(tokio::time::Instant, u64)>>,
}

#[cfg(feature = "tokio")]
impl BatchTimer {
    /// Returns when it is time to receive a batch.
    pub(super) async fn until_due<T>(
        &mut self,
        receiver: &mut SoleReceiver<T>,
        limit: usize,
        max_wait: Duration,
    ) {
        match Self::wait(receiver, 1).await {
            Ok(found) if !receiver.core().is_batch_due(found, limit) => {}
            _ => return,
        }
        let now = tokio::time::Instant::now();
        // tokio's timer would overflow on a time that is too far off, and nobody waits for 30 years.
        let deadline = now + max_wait.min(Duration::from_secs(30 * 365 * 86_400));
        let deadline = self.earliest(deadline, receiver.core().queue.received());
        if deadline > now {
            _ = tokio::time::timeout_at(deadline, Self::wait(receiver, limit)).await;
        }
    }

    /// Keeps `deadline` for later calls, unless this batch has an earlier one, and returns the one kept.
    fn earliest(&mut self, deadline: tokio::time::Instant, received: u64) -> tokio::time::Instant {
        let kept = &mut **self
            .deadline
            .get_or_insert_with(|| Box::new((deadline, received)));
        if kept.1 != received || deadline < kept.0 {
            *kept = (deadline, received);
        }
        kept.0
    }

    async fn wait<T>(receiver: &mut SoleReceiver<T>, len: usize) -> Attempt<usize> {
        let mut at_least = AtLeast::new(len);
        poll_fn(|cx| {
            // The receive that follows spends the budget for the whole batch.
            into_poll(receiver.receive(&mut at_least).poll_unbudgeted(cx.waker()))
        })
        .await?;
        Ok(at_least.found)
    }
}
