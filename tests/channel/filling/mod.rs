//! The receives of `mpsc` that wait for several messages.

mod blocking;
#[cfg(feature = "tokio")]
mod player;
#[cfg(feature = "tokio")]
mod recv_batch;
mod wait_for_len;

use std::time::Duration;

use crate::kinds::{Kind, Rx};

const MPSC: [Kind; 2] = [Kind::Mpsc, Kind::MpscBounded];

impl<T> Rx<T> {
    async fn wait_for_len(&mut self, len: usize) -> usize {
        match self {
            Self::Mpsc(rx) => rx.wait_for_len(len).await,
            Self::MpscBounded(rx) => rx.wait_for_len(len).await,
            _ => panic!("only `mpsc` waits for a length"),
        }
    }

    #[cfg(feature = "tokio")]
    async fn recv_batch(&mut self, buffer: &mut Vec<T>, limit: usize, wait: Duration) -> usize {
        match self {
            Self::Mpsc(rx) => rx.recv_batch(buffer, limit, wait).await,
            Self::MpscBounded(rx) => rx.recv_batch(buffer, limit, wait).await,
            _ => panic!("only `mpsc` waits for a batch"),
        }
    }

    fn blocking_recv_batch(&mut self, buffer: &mut Vec<T>, limit: usize, wait: Duration) -> usize {
        match self {
            Self::Mpsc(rx) => rx.blocking_recv_batch(buffer, limit, wait),
            Self::MpscBounded(rx) => rx.blocking_recv_batch(buffer, limit, wait),
            _ => panic!("only `mpsc` waits for a batch"),
        }
    }
}

/// Runs `test` on a runtime whose clock moves only when told to, or when every task sleeps.
#[cfg(feature = "tokio")]
fn with_paused_clock<R>(test: impl Future<Output = R>) -> R {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().unwrap();
    runtime.block_on(test)
}
