//! Short calls on a queue without a channel, for the models to share.

use loom::thread::{JoinHandle, spawn};

use crate::TryRecvError;
use crate::checks::TINY;
use crate::checks::subject::receive_one;
use crate::queue::{Config, Many, TypedQueue};
use crate::sync::Arc;

pub(super) type Shared<T = u32> = Arc<TypedQueue<T, Many>>;

pub(super) fn new_queue<T>(config: Config) -> Shared<T> {
    Arc::new(TypedQueue::new(config, usize::MAX))
}

pub(super) fn push<T>(queue: &Shared<T>, message: T) -> bool {
    queue.push(&mut Some(message)).is_ok()
}

pub(super) fn pop<T>(queue: &Shared<T>) -> Result<T, TryRecvError> {
    receive_one(|into| queue.consumer().pop(into))
}

pub(super) fn drain<T>(queue: &Shared<T>) -> Vec<T> {
    std::iter::from_fn(|| pop(queue).ok()).collect()
}

/// A queue that has had `passed` messages go through it, and holds `queued`.
pub(super) fn queue_after(passed: u32, queued: &[u32]) -> Shared {
    let queue = new_queue(TINY);
    (0..passed).for_each(|_| assert!(push(&queue, 0)));
    drain(&queue);
    queued
        .iter()
        .for_each(|&message| assert!(push(&queue, message)));
    queue
}

pub(super) fn beside<T: 'static, Out: 'static>(
    queue: &Shared<T>,
    work: impl FnOnce(&Shared<T>) -> Out + 'static,
) -> JoinHandle<Out> {
    let queue = Arc::clone(queue);
    spawn(move || work(&queue))
}
