//! Order and length, and messages of every size.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use cordless::{Queue, mpsc, spsc};
use futures::executor::block_on;

use crate::kinds::*;
use crate::probe::now;

#[test]
fn order_and_length_match_a_model_across_segments() {
    let mut random = fastrand::Rng::with_seed(7);
    for (mut tx, mut rx) in each(ALL, 1 << 17) {
        let (mut model, mut next) = (VecDeque::new(), 0_u32..);
        for _ in 0..if cfg!(miri) { 10 } else { 300 } {
            let most = 1 << random.u32(1..if cfg!(miri) { 8 } else { 13 });
            let (sends, count) = (random.bool(), random.usize(..most));
            for _ in 0..count {
                if sends {
                    model.push_back(next.next().unwrap());
                    tx.put(model.back().copied());
                } else {
                    assert_eq!(rx.try_recv().ok(), model.pop_front());
                }
                assert_eq!(
                    (tx.len(), rx.len(), rx.is_empty()),
                    (model.len(), model.len(), model.is_empty())
                );
            }
        }
    }
}

#[test]
fn the_length_stays_in_range_during_a_race() {
    const MESSAGES: usize = if cfg!(miri) { 100 } else { 20_000 };
    for (kind, most) in ALL.map(|kind| {
        (
            kind,
            if BOUNDED.contains(&kind) {
                16
            } else {
                MESSAGES
            },
        )
    }) {
        let (mut tx, mut rx) = open(kind, 16);
        let sender = thread::spawn(move || {
            for message in 0..MESSAGES {
                tx.send_blocking(message).unwrap();
                assert!(tx.len() <= most.min(message + 1));
            }
        });
        for message in 0..MESSAGES {
            assert!(rx.len() <= most.min(MESSAGES - message));
            assert_eq!(rx.recv_blocking(), Some(message));
        }
        sender.join().unwrap();
    }
}

#[test]
fn zero_sized_messages_are_counted_and_dropped() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    struct Nothing;

    impl Drop for Nothing {
        fn drop(&mut self) {
            DROPS.fetch_add(1, SeqCst);
        }
    }

    for (mut tx, mut rx) in each(ALL, 300) {
        tx.put((0..300).map(|_| Nothing));
        assert_eq!(now(rx.recv_many(&mut Vec::new(), 100)), 100);
        assert_eq!((DROPS.load(SeqCst), rx.len()), (100, 200));
        drop(rx);
        assert_eq!(DROPS.swap(0, SeqCst), 300);
    }
}

#[test]
fn over_aligned_messages_pass() {
    #[derive(Debug, PartialEq)]
    #[repr(align(512))]
    struct Aligned(u32);

    for (mut tx, mut rx) in each(ALL, 50) {
        tx.put((0..50).map(Aligned));
        assert!(rx.drain().into_iter().eq((0..50).map(Aligned)));
    }
}

#[test]
fn messages_may_borrow() {
    let text = String::from("borrowed");
    for (mut tx, mut rx) in each(ALL, 1) {
        tx.put([&text[..]]);
        assert_eq!(rx.try_recv(), Ok("borrowed"));
    }
}

type Large = [u8; 32 << 10];

/// Sends 20 messages from one thread to another, each with a stack of 512 KiB.
fn pass_large<S: Send, R: Send>(
    ends: (S, R),
    send: fn(&mut S, u8),
    receive: fn(&mut R) -> Option<u8>,
) {
    let (mut tx, mut rx) = ends;
    let small = || thread::Builder::new().stack_size(512 << 10);
    thread::scope(|scope| {
        small()
            .spawn_scoped(scope, move || (0..20).for_each(|byte| send(&mut tx, byte)))
            .unwrap();
        small()
            .spawn_scoped(scope, move || {
                // Leaves the last few for the receiver's drop.
                for byte in 0..18 {
                    assert_eq!(
                        std::iter::repeat_with(|| receive(&mut rx)).flatten().next(),
                        Some(byte)
                    );
                }
            })
            .unwrap();
    });
}

fn large(byte: u8) -> Large {
    [byte; 32 << 10]
}

fn last<E>(result: &Result<Large, E>) -> Option<u8> {
    result.as_ref().ok()?.last().copied()
}

fn last_of(result: &Option<Large>) -> Option<u8> {
    result.as_ref()?.last().copied()
}

#[test]
#[cfg_attr(any(miri, sanitizer), ignore = "the checker's own frames are larger")]
fn large_messages_pass_on_a_small_stack() {
    for open in [cordless::unbounded::<Large>, || cordless::bounded(2)] {
        pass_large(
            open(),
            |tx, byte| _ = block_on(tx.send(large(byte))),
            |rx| last(&block_on(rx.recv())),
        );
        pass_large(
            open(),
            |tx, byte| _ = tx.send_blocking(large(byte)),
            |rx| last(&rx.recv_blocking()),
        );
        pass_large(
            open(),
            |tx, byte| _ = block_on(tx.send_many(&mut vec![large(byte)])),
            |rx| last(&rx.try_recv()),
        );
        pass_large(
            open(),
            |tx, byte| _ = block_on(tx.reserve()).map(|permit| permit.send(large(byte))),
            |rx| last(&rx.recv_timeout(std::time::Duration::from_secs(1))),
        );
    }
    pass_large(
        cordless::unbounded(),
        |tx, byte| _ = tx.force_send(large(byte)),
        |rx| last_of(&rx.iter().next()),
    );

    let unbounded = mpsc::unbounded_channel::<Large>;
    pass_large(
        unbounded(),
        |tx, byte| _ = tx.send(large(byte)),
        |rx| last_of(&block_on(rx.recv())),
    );
    pass_large(
        unbounded(),
        |tx, byte| _ = tx.send(large(byte)),
        |rx| last(&rx.try_recv()),
    );
    pass_large(
        mpsc::channel(2),
        |tx, byte| _ = block_on(tx.send(large(byte))),
        |rx| last_of(&block_on(rx.recv())),
    );
    pass_large(
        mpsc::channel(2),
        |tx, byte| _ = tx.blocking_send(large(byte)),
        |rx| last_of(&rx.blocking_recv()),
    );

    pass_large(
        spsc::channel(2),
        |tx, byte| _ = block_on(tx.send(large(byte))),
        |rx| last(&block_on(rx.recv())),
    );
    pass_large(
        spsc::channel(2),
        |tx, byte| _ = tx.send_blocking(large(byte)),
        |rx| last(&rx.recv_blocking()),
    );

    let queue = Queue::new();
    pass_large(
        (&queue, &queue),
        |queue, byte| _ = queue.push(large(byte)),
        |queue| last(&queue.pop()),
    );
}
