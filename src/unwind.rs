//! Running users' destructors so that one panic does not strand the rest.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Drops every message that `next` yields. If destructors panic, the first panic resumes
/// once all the messages are gone.
pub(crate) fn drop_all<T, E>(mut next: impl FnMut() -> Result<T, E>) {
    let mut panics = Vec::new();
    while let Err(panic) = catch_unwind(AssertUnwindSafe(|| while next().is_ok() {})) {
        panics.push(panic);
    }
    if let Some(first) = panics.into_iter().next() {
        resume_unwind(first);
    }
}
