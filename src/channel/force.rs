//! Sending into a full channel.

use super::state::Channel;
use crate::outgoing::Refusal;
use crate::queue::{Backoff, Many};

/// How often to wait for a call in progress before going over the capacity.
const FORCE_RETRIES: usize = if crate::sync::MODELLED { 0 } else { 8 };

impl<T> Channel<T, Many> {
    /// Sends even if the channel is full, on the credit of the oldest message, which goes to
    /// `displaced`.
    pub(super) fn force_send(
        &self,
        message: &mut Option<T>,
        displaced: &mut Option<T>,
    ) -> Result<(), Refusal> {
        let mut backoff = Backoff::new();
        let mut retries = FORCE_RETRIES;
        loop {
            let (Err(Refusal::Full), Some(credits)) = (self.try_send(message), &self.credits)
            else {
                return if message.is_none() {
                    Ok(())
                } else {
                    Err(Refusal::Closed)
                };
            };
            // As a permit, so that a close cannot refuse the new message once the old is out.
            if !self.admission.enter(1) {
                continue;
            }
            *displaced = self.queue.pop().ok();
            if displaced.is_none() {
                // The capacity is all in permits and in calls that have not finished.
                if retries > 0 {
                    retries -= 1;
                    self.end_permits(1);
                    backoff.wait();
                    continue;
                }
                credits.overdraw();
            }
            return self.send_on_permit(message);
        }
    }
}
