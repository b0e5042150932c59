//! A `SendSink` whose methods a test calls one at a time.

use std::task::Poll;

use cordless::{SendError, SendSink};
use futures::SinkExt;

use crate::probe::Probe;

/// A sink that is driven by hand, with a probe of its own.
pub struct Driven {
    pub sink: SendSink<u32>,
    pub probe: Probe,
}

impl Driven {
    pub fn new(tx: &cordless::Sender<u32>) -> Self {
        Self {
            sink: tx.clone().into_sink(),
            probe: Probe::default(),
        }
    }

    pub fn is_ready(&mut self) -> bool {
        let poll = self.probe.with(|cx| self.sink.poll_ready_unpin(cx));
        poll.map(Result::unwrap).is_ready()
    }

    #[track_caller]
    pub fn flush(&mut self) {
        let poll = self.probe.with(|cx| self.sink.poll_flush_unpin(cx));
        assert_eq!(poll, Poll::Ready(Ok(())));
    }

    pub fn start_send(&mut self, message: u32) -> Result<(), SendError<u32>> {
        self.sink.start_send_unpin(message)
    }
}
