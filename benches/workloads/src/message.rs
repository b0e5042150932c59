//! The message types, and the check that all of a run's messages arrived.

use std::hint::black_box;

/// Carries a number from a sender to a receiver.
pub trait Message: Send + Unpin + 'static {
    fn carrying(number: u64) -> Self;
    fn number(self) -> u64;
}

impl Message for u64 {
    #[inline]
    fn carrying(number: u64) -> Self {
        number
    }

    #[inline]
    fn number(self) -> u64 {
        self
    }
}

impl<const WORDS: usize> Message for [u64; WORDS] {
    #[inline]
    fn carrying(number: u64) -> Self {
        [number; WORDS]
    }

    #[inline]
    fn number(self) -> u64 {
        // Or the compiler would copy only this word out of the channel.
        black_box(&self)[WORDS - 1]
    }
}

/// A service's message: 64 bytes that own the way to reply, if a reply is wanted.
#[derive(Debug)]
pub struct Request {
    body: [u64; (64 - size_of::<Option<Reply>>()) / 8],
    pub reply: Option<Reply>,
}

pub type Reply = tokio::sync::oneshot::Sender<u64>;

impl Message for Request {
    #[inline]
    fn carrying(number: u64) -> Self {
        Self {
            body: Message::carrying(number),
            reply: None,
        }
    }

    #[inline]
    fn number(self) -> u64 {
        self.body.number()
    }
}

/// What one receiver, or all of them, got.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    count: u64,
    sum: u64,
}

impl Tally {
    #[inline(always)]
    pub fn add(&mut self, message: impl Message) {
        self.count += 1;
        self.sum += message.number();
    }

    pub fn count(self) -> u64 {
        self.count
    }

    pub fn merge(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
        }
    }

    /// Panics unless these are the numbers `0..messages`.
    pub fn check(self, messages: u64) {
        assert_eq!(self.count, messages, "wrong count of messages");
        assert_eq!(
            self.sum,
            messages * (messages - 1) / 2,
            "wrong sum of messages"
        );
    }
}

/// The numbers that sender `index` of `senders` sends.
pub fn share(index: usize, senders: usize, messages: u64) -> std::ops::Range<u64> {
    let bound = |index: usize| messages * index as u64 / senders as u64;
    bound(index)..bound(index + 1)
}
