//! Permits: credits that are held for later sends, and that still deliver after a close.

use std::future::poll_fn;
use std::mem;
use std::task::Waker;

use super::handles::SenderHandle;
use super::send::PendingSend;
use super::state::{Channel, Core};
use crate::attempt::Signalling::Signalled;
use crate::attempt::{Attempt, Failure, into_poll};
use crate::queue::Receivers;
use crate::semaphore::Wait;

impl Core<'_> {
    /// After success, the caller has the permits, and must send on them or release them. Without a
    /// waker it does not wait. A wait fails if what it wants is, or comes to be, more than the capacity.
    pub(super) fn reserve(self, wait: &mut Wait, waker: Option<&Waker>) -> Attempt<()> {
        match (self.rendezvous(), waker) {
            (Some(rendezvous), _) => rendezvous.promise(Some(&mut *wait).zip(waker))?,
            (None, Some(waker)) => self.poll_acquire(wait, waker)?,
            (None, None) => self.try_acquire(wait.wanted)?,
        }
        self.admit(wait.wanted)
    }

    pub(super) fn release_permits(self, count: usize) {
        self.give_back(count);
        self.end_permits(count);
    }

    /// Returns credits that will not be used.
    #[cold]
    pub(super) fn give_back(self, credits: usize) {
        self.adjust_credits(credits as i64);
        self.recheck_end();
    }

    /// See [`Semaphore::adjust`](crate::semaphore::Semaphore::adjust).
    pub(super) fn adjust_credits(self, change: i64) {
        match self.rendezvous() {
            Some(rendezvous) => rendezvous.update(|lobby| lobby.promised -= change),
            None => self.semaphore.adjust(change),
        }
    }
}

impl<T, R: Receivers> Channel<T, R> {
    pub(crate) fn try_reserve(&self, count: usize) -> Attempt<Permits<'_, T, R>> {
        self.core().reserve(&mut Wait::new(count), None)?;
        Ok(Permits(self, count))
    }

    pub(crate) async fn reserve(&self, count: usize) -> Attempt<Permits<'_, T, R>> {
        let PendingSend(channel, wait) = &mut self.pending_send(count);
        poll_fn(|cx| into_poll(channel.core().reserve(wait, Some(cx.waker())))).await?;
        Ok(Permits(channel, wait.wanted))
    }

    /// Fails only if no receiver is left.
    pub(super) fn send_on_permit(&self, message: &mut Option<T>) -> Attempt<()> {
        let outcome = match self.hand_off() {
            Some(hand_off) => hand_off.send_on_promise(message),
            None => self.queue.push(message),
        };
        self.core().end_permits(1);
        self.core().after_send(R::SOLE, Signalled);
        outcome
    }
}

/// A number of permits of a borrowed channel. The unused ones go back when it is dropped.
pub(crate) struct Permits<'a, T, R: Receivers>(&'a Channel<T, R>, usize);

impl<T, R: Receivers> Permits<'_, T, R> {
    pub(crate) fn len(&self) -> usize {
        self.1
    }

    pub(crate) fn split_one(&mut self) -> Option<Self> {
        self.1 = self.1.checked_sub(1)?;
        Some(Self(self.0, 1))
    }

    /// Spends the one permit that this holds. With no receiver left, the message is dropped
    /// like those that were queued.
    pub(crate) fn send(mut self, message: T) {
        self.1 = 0;
        _ = self.0.send_on_permit(&mut Some(message));
    }
}

impl<T, R: Receivers> Drop for Permits<'_, T, R> {
    fn drop(&mut self) {
        if self.1 > 0 {
            self.0.core().release_permits(self.1);
        }
    }
}

/// One permit, and the sender that it owns until it is consumed.
pub(crate) struct OwnedPermit<T, R: Receivers>(Option<SenderHandle<T, R>>);

impl<T, R: Receivers> SenderHandle<T, R> {
    pub(crate) fn try_into_permit(self) -> Result<OwnedPermit<T, R>, (Failure, Self)> {
        match self.core().reserve(&mut Wait::new(1), None) {
            Ok(()) => Ok(OwnedPermit(Some(self))),
            Err(failure) => Err((failure, self)),
        }
    }

    pub(crate) async fn into_permit(self) -> Attempt<OwnedPermit<T, R>> {
        mem::forget(self.reserve(1).await?);
        Ok(OwnedPermit(Some(self)))
    }
}

impl<T, R: Receivers> OwnedPermit<T, R> {
    pub(crate) fn channel(&self) -> Option<&Channel<T, R>> {
        self.0.as_deref()
    }

    /// Sends the message as [`Permits::send`] does, or releases the permit if there is none.
    pub(crate) fn consume(mut self, message: Option<T>) -> SenderHandle<T, R> {
        let sender = self.0.take().expect("a permit is consumed once");
        match message {
            Some(message) => Permits(&sender, 1).send(message),
            None => sender.core().release_permits(1),
        }
        sender
    }
}

impl<T, R: Receivers> Drop for OwnedPermit<T, R> {
    fn drop(&mut self) {
        if let Some(sender) = &self.0 {
            sender.core().release_permits(1);
        }
    }
}
