//! A thread that stalls in the allocator holds up no other thread's `try_` call.
#![cfg(not(any(loom, shuttle, miri)))]

#[path = "common/kinds.rs"]
mod kinds;
#[path = "common/probe.rs"]
mod probe;
#[path = "common/stall.rs"]
mod stall;

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use cordless::{Builder, Receiver, Sender};
use futures::SinkExt;

use kinds::*;
use probe::{Probe, Task};

#[global_allocator]
static ALLOCATOR: stall::Stalling = stall::Stalling;

/// More waiters than fit into a small list, or into one batch of wakeups.
const CROWD: usize = 40;

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(10);

/// Runs the first closure of `scene` once for each of its calls of the allocator. That call stalls
/// until another thread has run the second closure.
#[track_caller]
fn assert_no_stall_blocks<V: FnOnce(), B: FnMut() + Send + 'static>(scene: impl Fn() -> (V, B)) {
    for call in 0.. {
        let (victim, mut bystander) = scene();
        let (report, outcome) = mpsc::channel();
        let meanwhile = move || {
            let (done, is_done) = mpsc::channel();
            let thread = thread::spawn(move || {
                bystander();
                _ = done.send(());
                // Dropping its handles is no `try_` call, so that is left for later.
                bystander
            });
            _ = report.send((is_done.recv_timeout(PATIENCE).is_ok(), thread));
        };
        stall::at_call(call, meanwhile, victim);
        let Ok((has_finished, thread)) = outcome.try_recv() else {
            assert_ne!(call, 0, "the allocator was never called");
            return;
        };
        assert!(
            has_finished,
            "a stall in call {call} blocks the other thread"
        );
        thread.join().unwrap();
    }
}

/// Polls each future twice, with wakers that are freed when the channel lets go of them.
fn start<'a, F: Future + 'a>(futures: impl IntoIterator<Item = F>) -> Vec<Task<'a, F::Output>> {
    let poll = |task: &mut Task<'_, F::Output>| task.poll_with(&Probe::default().waker());
    let mut tasks: Vec<_> = futures.into_iter().map(Task::new).collect();
    (0..2).for_each(|_| tasks.retain_mut(|task| poll(task).is_pending()));
    tasks
}

/// Calls that serve a waiting sender and wake a waiting receiver, whichever there is.
fn try_everything(tx: &Sender<usize>, rx: &Receiver<usize>) -> impl FnMut() + Send + use<> {
    let (tx, rx) = (tx.clone(), rx.clone());
    move || {
        _ = rx.try_recv();
        _ = tx.try_send(0);
        drop(tx.try_reserve());
        _ = tx.try_send_many(&mut vec![0; 2]);
        _ = rx.try_recv_many(&mut Vec::new(), 2);
    }
}

fn settings() -> impl Iterator<Item = Builder> {
    [Builder::new().capacity(1), Builder::new().rendezvous()]
        .into_iter()
        .flat_map(|builder| [builder, builder.fair(false)])
        .inspect(|builder| println!("{builder:?}"))
}

#[test]
fn senders_that_begin_to_wait_and_give_up() {
    macro_rules! check {
        ($channel:expr) => {
            assert_no_stall_blocks(|| {
                let (tx, mut rx) = $channel;
                tx.try_send(0).unwrap();
                let other = tx.clone();
                (
                    move || drop(start((0..CROWD).map(|_| tx.reserve()))),
                    move || _ = (rx.try_recv(), other.try_reserve()),
                )
            })
        };
    }
    check!(tokio::sync::mpsc::channel(1));
    check!(cordless::mpsc::channel(1));
}

#[test]
fn senders_of_the_root_that_wait_and_are_served_or_refused() {
    for builder in settings() {
        assert_no_stall_blocks(|| {
            let (tx, rx) = builder.build();
            let bystander = try_everything(&tx, &rx);
            let victim = move || {
                let mut sends = start((0..CROWD).map(|message| tx.send(message)));
                let _sink = start([async { tx.clone().into_sink().send(0).await }]);
                drop(start([rx.recv(), rx.recv()]));
                sends.truncate(CROWD - 3);
                if tx.capacity() != Some(0) {
                    tx.set_capacity(CROWD / 2);
                }
                rx.close();
            };
            (victim, bystander)
        });
    }
}

#[test]
fn receivers_of_the_root_that_wait_and_are_woken() {
    for builder in settings().chain([Builder::new()]) {
        assert_no_stall_blocks(|| {
            let (tx, rx) = builder.build();
            let bystander = try_everything(&tx, &rx);
            let victim = move || {
                let mut receives = start((0..CROWD).map(|_| rx.recv()));
                _ = tx.try_send_many(&mut vec![0; 3]);
                drop(receives.drain(..2));
                receives.truncate(CROWD - 5);
                tx.close();
            };
            (victim, bystander)
        });
    }
}

#[test]
fn a_thread_that_blocks_and_times_out() {
    const TIMEOUT: Duration = Duration::from_micros(100);
    for builder in settings() {
        assert_no_stall_blocks(|| {
            let (tx, rx) = builder.build();
            let bystander = try_everything(&tx, &rx);
            let victim = move || {
                let _ahead = start([rx.recv()]);
                _ = rx.recv_timeout(TIMEOUT);
                (0..2).for_each(|message| _ = tx.send_timeout(message, TIMEOUT));
            };
            (victim, bystander)
        });
    }
}

#[test]
fn a_sender_that_grows_the_queue_and_waits() {
    for kind in ALL {
        println!("{kind:?}");
        assert_no_stall_blocks(|| {
            let (mut tx, mut rx) = open(kind, 200);
            let victim = move || {
                tx.put(0..200);
                drop(start([tx.send(0)]));
            };
            (victim, move || drop(rx.drain()))
        });
    }
}

#[test]
fn a_receiver_that_shrinks_the_queue_and_waits() {
    for kind in ALL {
        println!("{kind:?}");
        assert_no_stall_blocks(|| {
            let (mut tx, mut rx) = open(kind, 2000);
            tx.put(0..2000_u64);
            let victim = move || {
                while rx.try_recv().is_ok() {}
                drop(start([rx.recv()]));
            };
            (victim, move || _ = tx.try_send(0))
        });
    }
}
