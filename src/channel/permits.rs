//! Permits: credits that are held for later sends, and that still deliver after a close.

use std::future::poll_fn;
use std::mem;
use std::task::Waker;

use super::acquire::{PendingSend, SendWait};
use super::senders::SenderHandle;
use super::state::{Channel, Core};
use crate::attempt::Signalling::Signalled;
use crate::attempt::{Attempt, Failure, into_poll};
use crate::queue::Receivers;
use crate::semaphore::Fairness;

/// After success, the caller has the permits, and must send on them or release them.
impl Core<'_> {
    pub(super) fn try_reserve(self, count: usize) -> Attempt<()> {
        match &self.lobby {
            Some(lobby) => self.try_promise(lobby)?,
            None => self.try_acquire(count)?,
        }
        self.admit(count)
    }

    /// Also fails if `count` is, or comes to be, more than the capacity.
    pub(super) fn poll_reserve(
        self,
        wait: &mut SendWait,
        count: usize,
        fairness: Fairness,
        waker: &Waker,
    ) -> Attempt<()> {
        match &self.lobby {
            Some(lobby) => self.poll_promise(lobby, wait, fairness, waker)?,
            None => self.poll_acquire(wait, count, fairness, waker)?,
        }
        self.admit(count)
    }

    /// Takes a permit even if there is no capacity for it.
    pub(super) fn force_reserve(self) -> Attempt<()> {
        self.adjust_credits(-1);
        self.admit(1)
    }

    /// Turns the caller's credits into permits.
    fn admit(self, count: usize) -> Attempt<()> {
        if !self.admission.enter(count) {
            self.give_back(count);
            return Err(Failure::Closed);
        }
        self.wake_batch_if_due();
        Ok(())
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

    fn adjust_credits(self, change: i64) {
        match &self.lobby {
            Some(lobby) => self.in_lobby(lobby, |lobby| lobby.promise(-change)),
            None => self.semaphore.adjust(change),
        }
    }

    fn end_permits(self, count: usize) {
        if self.admission.leave(count) {
            self.close_queue();
        }
    }
}

impl<T, R: Receivers> Channel<T, R> {
    pub(crate) fn try_reserve(&self, count: usize) -> Attempt<Permits<'_, T, R>> {
        self.core().try_reserve(count)?;
        Ok(Permits {
            channel: self,
            count,
        })
    }

    /// This is not an `async fn`, which would keep a second copy of its arguments.
    pub(crate) fn reserve(&self, count: usize) -> impl Future<Output = Attempt<Permits<'_, T, R>>> {
        let mut pending = PendingSend::new(self.core());
        poll_fn(move |cx| {
            let PendingSend { core, wait } = &mut pending;
            let outcome = core.poll_reserve(wait, count, core.semaphore.fairness(), cx.waker());
            into_poll(outcome.map(|()| Permits {
                channel: self,
                count,
            }))
        })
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

/// Some permits of a borrowed channel. The unused ones go back when it is dropped.
pub(crate) struct Permits<'a, T, R: Receivers> {
    channel: &'a Channel<T, R>,
    count: usize,
}

impl<T, R: Receivers> Permits<'_, T, R> {
    pub(crate) fn len(&self) -> usize {
        self.count
    }

    pub(crate) fn split_one(&mut self) -> Option<Self> {
        self.count = self.count.checked_sub(1)?;
        let channel = self.channel;
        Some(Self { channel, count: 1 })
    }

    /// Spends the one permit that this holds. With no receiver left, the message is dropped
    /// like those that were queued.
    pub(crate) fn send(self, message: T) {
        let channel = self.channel;
        mem::forget(self);
        _ = channel.send_on_permit(&mut Some(message));
    }
}

impl<T, R: Receivers> Drop for Permits<'_, T, R> {
    fn drop(&mut self) {
        if self.count > 0 {
            self.channel.core().release_permits(self.count);
        }
    }
}

/// One permit, and the sender that it owns until it is consumed.
pub(crate) struct OwnedPermit<T, R: Receivers>(Option<SenderHandle<T, R>>);

impl<T, R: Receivers> OwnedPermit<T, R> {
    pub(crate) fn try_new(
        sender: SenderHandle<T, R>,
    ) -> Result<Self, (Failure, SenderHandle<T, R>)> {
        match sender.core().try_reserve(1) {
            Ok(()) => Ok(Self(Some(sender))),
            Err(failure) => Err((failure, sender)),
        }
    }

    pub(crate) async fn new(sender: SenderHandle<T, R>) -> Attempt<Self> {
        mem::forget(sender.reserve(1).await?);
        Ok(Self(Some(sender)))
    }

    pub(crate) fn channel(&self) -> Option<&Channel<T, R>> {
        self.0.as_deref()
    }

    /// Sends the message as [`Permits::send`] does, or releases the permit if there is none.
    pub(crate) fn consume(mut self, mut message: Option<T>) -> SenderHandle<T, R> {
        let sender = self.0.take().expect("a permit is consumed once");
        match message {
            Some(_) => _ = sender.send_on_permit(&mut message),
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
