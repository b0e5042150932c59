//! Models that loom runs under every schedule, up to a bound on preemptions.

mod bare_queue;
mod capacity;
mod modes;
mod queue;
mod rendezvous;
mod resizing;
mod ring;
mod shrinking;
mod threshold;
mod unfair;
mod wakeups;
mod weighted;

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use crate::sync::Parker;

/// Runs `body` under every schedule with up to this many preemptions, or one more in a long run.
fn model(preemptions: usize, body: impl Fn() + Send + Sync + 'static) {
    let extra = usize::from(std::env::var_os("CORDLESS_LONG").is_some());
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions + extra);
    builder.max_branches = 5000;
    builder.check(body);
}

fn poll_once<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// A lost wakeup shows here as a deadlock.
fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = std::pin::pin!(future);
    let parker = Parker::new();
    let waker: Waker = parker.unparker().into();
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => parker.park(),
        }
    }
}

fn sorted(messages: impl IntoIterator<Item = u32>) -> Vec<u32> {
    let mut messages: Vec<u32> = messages.into_iter().collect();
    messages.sort_unstable();
    messages
}
