//! Random sequences of calls, polls and cancellations, played on `cordless::mpsc` and on
//! tokio's in step. Every result must be equal, and whenever tokio has woken a future that can
//! then finish, so must we have. Where the moves are given a coop budget, each must also spend
//! the same amount of it.
#![cfg(not(any(loom, shuttle, miri)))]

#[path = "../common/coop.rs"]
mod coop;
mod player;
#[path = "../common/probe.rs"]
mod probe;

use std::ops::Range;

use player::{Move, Outcome, ours, tokios};
use tokio::runtime::Builder;

const MOVES: usize = 150;

#[derive(Clone, Copy)]
enum Budget {
    /// The moves are played outside any task.
    Unlimited,
    /// Each move is played in a task that has none, one or two units left.
    #[cfg(feature = "tokio")]
    Scarce,
}

fn seeds(count: u32) -> Range<u64> {
    let effort: f64 =
        std::env::var("CORDLESS_EFFORT").map_or(1.0, |effort| effort.parse().unwrap());
    0..(f64::from(count) * effort) as u64
}

/// Plays one game, and returns how many wakeups it compared.
fn compare(
    seed: u64,
    budget: Budget,
    mut ours: impl FnMut(Move) -> Outcome,
    mut tokios: impl FnMut(Move) -> Outcome,
) -> usize {
    let runtime = Builder::new_current_thread().enable_time().build().unwrap();
    let _timer = runtime.enter();
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut log, mut wakes) = (Vec::new(), 0);
    for _ in 0..MOVES {
        let next = Move::random(&mut random);
        let units = match budget {
            Budget::Unlimited => None,
            #[cfg(feature = "tokio")]
            Budget::Scarce => Some(random.usize(..3)),
        };
        let play = |player: &mut dyn FnMut(Move) -> Outcome| match units {
            Some(units) => coop::with_budget_on(&runtime, units, || player(next)),
            None => (player(next), 0),
        };
        let ((our, we_spent), (their, they_spent)) = (play(&mut ours), play(&mut tokios));
        log.push(format!("{next:?}, budget {units:?} -> {}", their.result));
        assert_eq!(
            (&our.result, &our.state, we_spent),
            (&their.result, &their.state, they_spent),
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

fn compare_bounded(seeds: Range<u64>, budget: Budget) {
    let play = |seed: u64| {
        let capacity = 1 + seed as usize % 5;
        compare(
            seed,
            budget,
            ours::bounded(capacity),
            tokios::bounded(capacity),
        )
    };
    assert!(
        seeds.clone().map(play).sum::<usize>() > seeds.count(),
        "too few wakeups were compared"
    );
}

fn compare_unbounded(seeds: Range<u64>, budget: Budget) {
    let play = |seed| compare(seed, budget, ours::unbounded(), tokios::unbounded());
    assert!(
        seeds.clone().map(play).sum::<usize>() > seeds.count() / 4,
        "too few wakeups were compared"
    );
}

#[test]
fn bounded() {
    compare_bounded(seeds(1500), Budget::Unlimited);
}

#[test]
fn unbounded() {
    compare_unbounded(seeds(1500), Budget::Unlimited);
}

#[test]
#[cfg(feature = "tokio")]
fn bounded_on_a_scarce_budget() {
    compare_bounded(seeds(500), Budget::Scarce);
}

#[test]
#[cfg(feature = "tokio")]
fn unbounded_on_a_scarce_budget() {
    compare_unbounded(seeds(100), Budget::Scarce);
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
