//! Random sequences of calls, polls and cancellations, played on `cordless::mpsc` and on
//! tokio's in step. Every result must be equal, and whenever tokio has woken a future that can
//! then finish, so must we have.
#![cfg(not(any(loom, shuttle, miri)))]

mod player;
#[path = "../common/probe.rs"]
mod probe;

use player::{Move, Outcome};

const MOVES: usize = 150;

fn seeds() -> std::ops::Range<u64> {
    let effort: f64 =
        std::env::var("CORDLESS_EFFORT").map_or(1.0, |effort| effort.parse().unwrap());
    0..(1500.0 * effort) as u64
}

fn compare(
    seed: u64,
    mut ours: impl FnMut(Move) -> Outcome,
    mut tokios: impl FnMut(Move) -> Outcome,
) -> usize {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut log, mut wakes) = (Vec::new(), 0);
    for _ in 0..MOVES {
        let next = Move::random(&mut random);
        let (our, their) = (ours(next), tokios(next));
        log.push(format!("{next:?} -> {}", their.result));
        assert_eq!(
            (&our.result, &our.state),
            (&their.result, &their.state),
            "seed {seed}: {log:#?}"
        );
        assert!(
            our.woken_and_done || !their.woken_and_done,
            "not woken; seed {seed}: {log:#?}"
        );
        wakes += usize::from(their.woken_and_done);
    }
    wakes
}

#[test]
fn bounded() {
    let play = |seed: u64| {
        let capacity = 1 + seed as usize % 5;
        compare(
            seed,
            player::ours::bounded(capacity),
            player::tokios::bounded(capacity),
        )
    };
    assert!(
        seeds().map(play).sum::<usize>() > seeds().count(),
        "too few wakeups were compared"
    );
}

#[test]
fn unbounded() {
    let play = |seed| compare(seed, player::ours::unbounded(), player::tokios::unbounded());
    assert!(
        seeds().map(play).sum::<usize>() > seeds().count() / 4,
        "too few wakeups were compared"
    );
}

#[test]
fn errors_print_alike() {
    macro_rules! texts {
        ($($error:ident)::*) => {{
            use $($error)::*::{SendError, SendTimeoutError, TryRecvError, TrySendError};
            let errors: [&dyn std::error::Error; 7] = [
                &SendError(1), &TrySendError::Full(1), &TrySendError::from(SendError(1)),
                &SendTimeoutError::Timeout(1), &SendTimeoutError::Closed(1),
                &TryRecvError::Empty, &TryRecvError::Disconnected,
            ];
            errors.map(|error| format!("{error} {error:?}"))
        }};
    }
    assert_eq!(
        texts!(cordless::mpsc::error),
        texts!(tokio::sync::mpsc::error)
    );
}
