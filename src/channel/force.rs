//! Sending into a full channel.

use super::state::Channel;
use crate::outgoing::Refusal;
use crate::queue::Many;

impl<T> Channel<T, Many> {
    /// Sends on an overdrawn credit if there is no other, and then moves the oldest message to
    /// `displaced` if the queue is longer than the capacity.
    ///
    /// In this order a close cannot refuse the new message once the old one is out, receivers
    /// never find the channel empty in between, and a receive that comes in time saves the old.
    pub(super) fn force_send(
        &self,
        message: &mut Option<T>,
        displaced: &mut Option<T>,
    ) -> Result<(), Refusal> {
        let Some(credits) = &self.credits else {
            return self.offer(message);
        };
        match self.try_credits(1, 1) {
            Ok(_) => {}
            Err(Refusal::Full) => credits.overdraw(),
            Err(Refusal::Closed) => return Err(Refusal::Closed),
        }
        self.push_on_credit(message)?;
        // Even on a credit of its own: a racing call may have overdrawn and found room.
        *displaced = self.queue.pop_beyond(credits.capacity());
        self.announce_messages(1);
        if displaced.is_some() {
            self.free_credits(1, true);
        }
        Ok(())
    }
}
