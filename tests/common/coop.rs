//! Setting and measuring tokio's coop budget.
#![allow(dead_code, reason = "each test program uses its own part")]

use std::cell::RefCell;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use tokio::runtime::{Builder, Runtime};
use tokio::task::{coop, yield_now};

/// What tokio gives a task for each poll.
pub const FULL_BUDGET: usize = 128;

/// Spends up to `most` units of the running task's budget, and returns how many there were.
fn spend(most: usize) -> usize {
    let mut cx = Context::from_waker(Waker::noop());
    let mut spent = 0;
    while spent < most && coop::has_budget_remaining() {
        if let Poll::Ready(unit) = coop::poll_proceed(&mut cx) {
            unit.made_progress();
        }
        spent += 1;
    }
    spent
}

/// Leaves the running task with none of its budget.
pub fn use_up_the_budget() {
    spend(FULL_BUDGET);
}

/// Never finishes, and spends the whole budget each time that it is polled.
pub async fn busy_work() {
    loop {
        coop::consume_budget().await;
    }
}

/// Runs `test` as the only task of a runtime on this thread. tokio defers the wakeup of a future
/// that yields until `test` itself does.
pub fn in_runtime<R>(test: impl Future<Output = R>) -> R {
    Builder::new_current_thread()
        .build()
        .unwrap()
        .block_on(test)
}

/// Runs `call` in a task that has `units` of its budget left, and returns its result with the
/// units that it spent. Any future that yielded in it has been woken by then.
pub fn with_budget<R>(units: usize, call: impl FnOnce() -> R) -> (R, usize) {
    in_runtime(metered(units, call))
}

/// As [`with_budget`], on a runtime of the caller's.
pub fn with_budget_on<R>(runtime: &Runtime, units: usize, call: impl FnOnce() -> R) -> (R, usize) {
    runtime.block_on(metered(units, call))
}

async fn metered<R>(units: usize, call: impl FnOnce() -> R) -> (R, usize) {
    spend(FULL_BUDGET - units);
    let result = call();
    let spent = units - spend(FULL_BUDGET);
    yield_now().await;
    (result, spent)
}

/// As [`in_runtime`], on the only worker of a new multi-thread runtime. The future need not be `Send`.
pub fn on_worker<F: Future<Output = ()> + 'static>(test: impl FnOnce() -> F + Send + 'static) {
    type Test = Pin<Box<dyn Future<Output = ()>>>;
    thread_local!(static TEST: RefCell<Option<Test>> = const { RefCell::new(None) });

    let mut builder = Builder::new_multi_thread();
    let runtime = builder.worker_threads(1).build().unwrap();
    let task = runtime.spawn(async {
        TEST.set(Some(Box::pin(test())));
        poll_fn(|cx| TEST.with_borrow_mut(|test| test.as_mut().unwrap().as_mut().poll(cx))).await;
    });
    runtime.block_on(task).unwrap();
}
