//! Checking what a panic says.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// Insists that `call` panics with a message that contains `text`.
#[track_caller]
pub fn assert_panics<R>(text: &str, call: impl FnOnce() -> R) {
    let panic = catch_unwind(AssertUnwindSafe(call))
        .err()
        .expect("the call did not panic");
    let message = panic
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(panic.downcast_ref::<&str>().copied());
    assert!(
        message.unwrap().contains(text),
        "{message:?} does not say {text:?}"
    );
}
