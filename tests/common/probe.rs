//! Polling by hand, with wakers that count.
#![allow(dead_code, reason = "each test program uses its own part")]

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

#[derive(Default)]
struct Counter(AtomicUsize);

impl Wake for Counter {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

/// A waker that counts its wakes and its clones.
#[derive(Clone, Default)]
pub struct Probe(Arc<Counter>);

impl Probe {
    pub fn waker(&self) -> Waker {
        Waker::from(Arc::clone(&self.0))
    }

    pub fn with<R>(&self, poll: impl FnOnce(&mut Context<'_>) -> R) -> R {
        poll(&mut Context::from_waker(&self.waker()))
    }

    pub fn wakes(&self) -> usize {
        self.0.0.load(SeqCst)
    }

    /// Whether it was woken since the last call.
    pub fn take_wake(&self) -> bool {
        self.0.0.swap(0, SeqCst) > 0
    }

    /// Other references to this probe, wakers included.
    pub fn copies(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}

/// A future with a probe of its own.
pub struct Task<'a, R> {
    future: Pin<Box<dyn Future<Output = R> + 'a>>,
    pub probe: Probe,
}

impl<'a, R> Task<'a, R> {
    pub fn new(future: impl Future<Output = R> + 'a) -> Self {
        Self {
            future: Box::pin(future),
            probe: Probe::default(),
        }
    }

    /// Polls once, and insists that the future has to wait.
    #[track_caller]
    pub fn pending(future: impl Future<Output = R> + 'a) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_pending(), "the future did not wait");
        task
    }

    pub fn poll(&mut self) -> Poll<R> {
        self.probe.take_wake();
        self.poll_with(&self.probe.waker())
    }

    pub fn poll_with(&mut self, waker: &Waker) -> Poll<R> {
        self.future.as_mut().poll(&mut Context::from_waker(waker))
    }

    pub fn is_woken(&self) -> bool {
        self.probe.wakes() > 0
    }

    /// Insists that the future was woken and is now ready.
    #[track_caller]
    pub fn finish(mut self) -> R {
        assert!(self.is_woken(), "the future was not woken");
        ready(self.poll())
    }
}

#[track_caller]
pub fn ready<R>(poll: Poll<R>) -> R {
    match poll {
        Poll::Ready(result) => result,
        Poll::Pending => panic!("the future is still waiting"),
    }
}

/// The output of a future that must not wait.
#[track_caller]
pub fn now<R>(future: impl Future<Output = R>) -> R {
    ready(Task::new(future).poll())
}

/// A waker that runs `action`.
pub fn waker_from(action: impl Fn() + Send + Sync + 'static) -> Waker {
    struct Action<F>(F);

    impl<F: Fn()> Wake for Action<F> {
        fn wake(self: Arc<Self>) {
            self.0();
        }
    }

    Waker::from(Arc::new(Action(action)))
}

/// Whether each of the tasks has been woken since its last poll.
pub fn woken<R>(tasks: &[Task<'_, R>]) -> Vec<bool> {
    tasks.iter().map(Task::is_woken).collect()
}
