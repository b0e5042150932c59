//! Sending many messages with one claim on the credits, one on the queue and one wakeup.

use std::future::poll_fn;

use super::state::Channel;
use crate::outgoing::Refusal;
use crate::queue::{Batch, Many};
use crate::signal::budget;

impl<T> Channel<T, Many> {
    pub(super) fn try_send_many(&self, messages: &mut Vec<T>) -> Result<usize, Refusal> {
        let credits = self.try_credits(messages.len().min(1), messages.len())?;
        match self.push_batch(&mut Batch::new(messages), credits) {
            0 if credits > 0 => Err(Refusal::Closed),
            sent => Ok(sent),
        }
    }

    pub(super) async fn send_many(&self, messages: &mut Vec<T>) -> Result<(), Refusal> {
        let mut batch = Batch::new(messages);
        let mut wait = self.credit_wait();
        loop {
            // Waiting for more than one credit would hold up the line behind a large batch.
            let first = batch.len().min(1);
            poll_fn(|cx| budget::spend(cx, |cx| wait.poll_credits(first, cx.waker()))).await?;
            let more = self.try_credits(1, batch.len() - first).unwrap_or(0);
            self.push_batch(&mut batch, first + more);
            if batch.is_empty() {
                return Ok(());
            }
        }
    }

    fn push_batch(&self, batch: &mut Batch<'_, T>, credits: usize) -> usize {
        let sent = self.queue.push_many(batch, credits);
        if sent < credits {
            self.give_back(credits - sent);
        }
        self.announce_messages(sent);
        sent
    }
}
