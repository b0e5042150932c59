//! Channels on `wasm32-unknown-unknown`, where reading the clock or starting a thread panics.
//!
//! Each case sends the numbers below `messages` and returns the sum of what arrived. Where a
//! channel has an unbounded form, a `capacity` that would hold every message selects it.

use std::cell::Cell;
use std::rc::Rc;

use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;
use futures::{FutureExt, StreamExt};

const SENDERS: u32 = 20;
const RECEIVERS: u32 = 100;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    fn print_panic(start: *const u8, length: usize);
}

/// Without this, a panic is a trap with no message.
#[unsafe(no_mangle)]
pub extern "C" fn report_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let text = panic.to_string();
        // SAFETY: the host only reads these bytes, and only during the call.
        unsafe { print_panic(text.as_ptr(), text.len()) }
    }));
}

/// Tasks that each return a part of the sum.
#[derive(Default)]
struct Tasks {
    pool: LocalPool,
    sum: Rc<Cell<u64>>,
}

impl Tasks {
    fn receiver(&mut self, task: impl Future<Output = u64> + 'static) {
        let sum = Rc::clone(&self.sum);
        let task = task.map(move |part| sum.set(sum.get() + part));
        self.pool.spawner().spawn_local(task).unwrap();
        // Now it waits on the empty channel, before any sender starts.
        self.pool.run_until_stalled();
    }

    fn sender(&self, task: impl Future<Output = ()> + 'static) {
        let running = Rc::clone(&self.sum);
        let task = task.map(move |()| drop(running));
        self.pool.spawner().spawn_local(task).unwrap();
    }

    fn finish(mut self) -> u64 {
        self.pool.run_until_stalled();
        assert_eq!(Rc::strong_count(&self.sum), 1, "a task was never woken");
        self.sum.get()
    }
}

fn share(sender: u32, messages: u32) -> impl Iterator<Item = u64> {
    (sender..messages).step_by(SENDERS as usize).map(u64::from)
}

fn open_root(messages: u32, capacity: u32) -> (cordless::Sender<u64>, cordless::Receiver<u64>) {
    if capacity < messages {
        cordless::bounded(capacity as usize)
    } else {
        cordless::unbounded()
    }
}

async fn add_up(stream: impl futures::Stream<Item = u64>) -> u64 {
    stream.fold(0, async |sum, n| sum + n).await
}

#[unsafe(no_mangle)]
pub extern "C" fn root(messages: u32, capacity: u32) -> u64 {
    let (tx, rx) = open_root(messages, capacity);
    let mut tasks = Tasks::default();
    for _ in 0..RECEIVERS / 2 {
        tasks.receiver(add_up(rx.clone()));
        let rx = rx.clone();
        tasks.receiver(async move {
            let mut sum = 0;
            while let Ok(n) = rx.recv().await {
                sum += n;
            }
            sum
        });
    }
    // A wait that is cancelled.
    assert!(rx.recv().now_or_never().is_none());
    for sender in 0..SENDERS {
        let tx = tx.clone();
        tasks.sender(async move {
            for n in share(sender, messages) {
                tx.send(n).await.unwrap();
            }
        });
    }
    drop(tx);
    tasks.sender(async move { rx.closed().await });
    tasks.finish()
}

#[unsafe(no_mangle)]
pub extern "C" fn root_batches(messages: u32, capacity: u32) -> u64 {
    let (tx, rx) = open_root(messages, capacity);
    let mut tasks = Tasks::default();
    for _ in 0..RECEIVERS {
        let rx = rx.clone();
        tasks.receiver(async move {
            let mut all = Vec::new();
            while rx.recv_many(&mut all, 50).await > 0 {}
            all.iter().sum()
        });
    }
    for sender in 0..SENDERS {
        let (tx, mut batch) = (tx.clone(), share(sender, messages).collect());
        tasks.sender(async move { tx.send_many(&mut batch).await.unwrap() });
    }
    drop(tx);
    tasks.finish()
}

#[unsafe(no_mangle)]
pub extern "C" fn mpsc(messages: u32, capacity: u32) -> u64 {
    let mut tasks = Tasks::default();
    if capacity < messages {
        let (tx, mut rx) = cordless::mpsc::channel::<u64>(capacity as usize);
        tasks.receiver(async move {
            let mut sum = 0;
            while let Some(n) = rx.recv().await {
                sum += n;
            }
            sum
        });
        for sender in 0..SENDERS {
            let tx = tx.clone();
            tasks.sender(async move {
                for n in share(sender, messages) {
                    tx.send(n).await.unwrap();
                }
            });
        }
    } else {
        let (tx, rx) = cordless::mpsc::unbounded_channel();
        tasks.receiver(add_up(rx));
        for sender in 0..SENDERS {
            let tx = tx.clone();
            tasks.sender(async move { share(sender, messages).for_each(|n| tx.send(n).unwrap()) });
        }
    }
    tasks.finish()
}

#[unsafe(no_mangle)]
pub extern "C" fn mpsc_permits(messages: u32, capacity: u32) -> u64 {
    let (tx, mut rx) = cordless::mpsc::channel::<u64>(capacity as usize);
    let mut tasks = Tasks::default();
    tasks.receiver(async move {
        let mut all = Vec::new();
        while rx.recv_many(&mut all, 50).await > 0 {}
        all.iter().sum()
    });
    for sender in 0..SENDERS {
        let tx = tx.clone();
        tasks.sender(async move {
            for n in share(sender, messages) {
                tx.reserve().await.unwrap().send(n);
            }
        });
    }
    drop(tx);
    tasks.finish()
}

#[unsafe(no_mangle)]
pub extern "C" fn spsc(messages: u32, capacity: u32) -> u64 {
    let (mut tx, mut rx) = cordless::spsc::channel::<u64>(capacity as usize);
    let mut tasks = Tasks::default();
    tasks.receiver(async move {
        let mut sum = 0;
        while let Ok(n) = rx.recv().await {
            sum += n;
        }
        sum
    });
    tasks.sender(async move {
        for n in 0..messages {
            tx.send(n.into()).await.unwrap();
        }
    });
    tasks.finish()
}

/// Fills a channel until it refuses and drains it until it is empty, over and over.
fn fill_and_drain(
    messages: u32,
    mut try_send: impl FnMut(u64) -> bool,
    mut try_recv: impl FnMut() -> Option<u64>,
) -> u64 {
    let (mut next, mut sum) = (0, 0);
    while next < messages {
        let first = next;
        while next < messages && try_send(next.into()) {
            next += 1;
        }
        assert!(next > first, "an empty channel refused a message");
        sum += std::iter::from_fn(&mut try_recv).sum::<u64>();
    }
    sum
}

#[unsafe(no_mangle)]
pub extern "C" fn without_waiting(messages: u32, capacity: u32) -> u64 {
    let (tx, rx) = open_root(messages, capacity);
    let root = fill_and_drain(messages, |n| tx.try_send(n).is_ok(), || rx.try_recv().ok());
    let (tx, mut rx) = cordless::mpsc::channel(capacity as usize);
    let mpsc = fill_and_drain(messages, |n| tx.try_send(n).is_ok(), || rx.try_recv().ok());
    let (mut tx, mut rx) = cordless::spsc::channel(capacity as usize);
    let ring = fill_and_drain(messages, |n| tx.try_send(n).is_ok(), || rx.try_recv().ok());
    assert_eq!((mpsc, ring), (root, root));
    root
}
