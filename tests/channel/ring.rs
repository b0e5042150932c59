//! The ring beside a `VecDeque`, over seeded mixes of every call that does not wait.

use std::collections::VecDeque;

use cordless::{TryRecvError, TrySendError, spsc};

/// Single calls stop at the end of the slots and batches run past it, so each must leave the
/// other a true place. The largest ring also has more slots than the sender takes at a time.
#[test]
fn single_calls_and_batches_agree_with_a_deque_around_the_ring() {
    let (steps, capacities): (_, &[usize]) = if cfg!(miri) {
        (30, &[1, 3, 7])
    } else {
        (4000, &[1, 2, 3, 7, 64, 300, 2100])
    };
    for &capacity in capacities {
        let mut random = fastrand::Rng::with_seed(capacity as u64);
        let (mut tx, mut rx) = spsc::channel::<u64>(capacity);
        let mut model = VecDeque::new();
        let mut numbers = 0..;
        for step in 0..steps {
            let context = format!("capacity {capacity}, step {step}");
            let size = random.usize(1..=capacity + 1).min(1 << random.u32(0..12));
            match random.u8(0..4) {
                0 => {
                    for number in numbers.by_ref().take(size) {
                        let sent = if random.bool() {
                            tx.try_send(number)
                        } else {
                            tx.try_send_unsignalled(number)
                        };
                        if model.len() == capacity {
                            assert_eq!(sent, Err(TrySendError::Full(number)), "{context}");
                        } else {
                            assert_eq!(sent, Ok(()), "{context}");
                            model.push_back(number);
                        }
                    }
                }
                1 => {
                    for _ in 0..size {
                        let received = if random.bool() {
                            rx.try_recv()
                        } else {
                            rx.try_recv_unsignalled()
                        };
                        let expected = model.pop_front().ok_or(TryRecvError::Empty);
                        assert_eq!(received, expected, "{context}");
                    }
                }
                2 => {
                    let mut batch: Vec<u64> = numbers.by_ref().take(size).collect();
                    let fitting = size.min(capacity - model.len());
                    model.extend(&batch[..fitting]);
                    assert_eq!(
                        tx.try_send_many(&mut batch).unwrap_or(0),
                        fitting,
                        "{context}"
                    );
                    assert_eq!(batch.len(), size - fitting, "{context}");
                }
                _ => {
                    let expected: Vec<u64> = model.drain(..size.min(model.len())).collect();
                    let mut batch = Vec::new();
                    let count = rx.try_recv_many(&mut batch, size).unwrap_or(0);
                    assert_eq!((count, batch), (expected.len(), expected), "{context}");
                }
            }
            assert_eq!(
                (tx.len(), rx.len()),
                (model.len(), model.len()),
                "{context}"
            );
        }
        drop(tx);
        assert!(rx.into_iter().eq(model), "capacity {capacity}");
    }
}
