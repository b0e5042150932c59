//! Stops a thread, or has it yield, at the queue's named steps.

use std::cell::{Cell, RefCell};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use crate::queue::step::Step;

struct Trap {
    step: Step,
    /// Times to let the step pass first.
    passes: usize,
    stopped: mpsc::Sender<()>,
    resume: mpsc::Receiver<()>,
}

thread_local! {
    static TRAP: RefCell<Option<Trap>> = const { RefCell::new(None) };
    static JITTER: Cell<Option<u64>> = const { Cell::new(None) };
}

pub(crate) fn reached(step: Step) {
    if let Some(seed) = JITTER.get() {
        let mut random = fastrand::Rng::with_seed(seed);
        if random.u32(0..8) == 0 {
            thread::yield_now();
        }
        JITTER.set(Some(random.get_seed()));
    }
    let sprung = TRAP.try_with(|trap| {
        trap.borrow_mut().take_if(|trap| {
            trap.step == step
                && trap
                    .passes
                    .checked_sub(1)
                    .map(|left| trap.passes = left)
                    .is_none()
        })
    });
    if let Ok(Some(trap)) = sprung {
        trap.stopped.send(()).unwrap();
        // An error means that the test has failed and dropped its end.
        let _ = trap.resume.recv();
    }
}

/// Has this thread yield at one step in eight from now on.
pub(crate) fn yield_at_random(seed: u64) {
    JITTER.set(Some(seed));
}

/// Whether this thread has yet to reach its trap.
pub(super) fn is_set() -> bool {
    TRAP.with_borrow(Option::is_some)
}

/// A thread that stands still in the middle of an operation.
pub(super) struct Stopped<R> {
    resume: mpsc::Sender<()>,
    thread: JoinHandle<R>,
}

impl<R: Send + 'static> Stopped<R> {
    /// Runs `work` on a new thread, and returns once that has reached `step`.
    pub(super) fn at(step: Step, work: impl FnOnce() -> R + Send + 'static) -> Self {
        Self::after_passing(step, 0, work)
    }

    pub(super) fn after_passing(
        step: Step,
        passes: usize,
        work: impl FnOnce() -> R + Send + 'static,
    ) -> Self {
        let (stopped, has_stopped) = mpsc::channel();
        let (resume, resumed) = mpsc::channel();
        let thread = thread::spawn(move || {
            TRAP.set(Some(Trap {
                step,
                passes,
                stopped,
                resume: resumed,
            }));
            let result = work();
            TRAP.set(None);
            result
        });
        has_stopped
            .recv()
            .unwrap_or_else(|_| panic!("the thread never reached {step:?}"));
        Self { resume, thread }
    }

    pub(super) fn finish(self) -> R {
        self.resume.send(()).unwrap();
        self.thread.join().unwrap()
    }
}
