//! Takes samples from the contenders in turns.

use std::ops::Range;

use workloads::stats::median;

/// As `take_turns`, after one round that warms up and does not count.
pub fn round_robin(
    rounds: usize,
    contenders: usize,
    mut run: impl FnMut(usize) -> f64,
) -> Vec<f64> {
    take_turns(0..1, contenders, &mut run);
    take_turns(1..rounds + 1, contenders, run)
}

/// In each round, calls `run` with the index of each contender. Returns each contender's median.
///
/// Taking turns spreads the machine's drift evenly over the contenders. Each round
/// starts with a different one, so that none is always first.
pub fn take_turns(
    rounds: Range<usize>,
    contenders: usize,
    mut run: impl FnMut(usize) -> f64,
) -> Vec<f64> {
    let mut samples: Vec<Vec<f64>> = vec![Vec::new(); contenders];
    for round in rounds {
        for turn in 0..contenders {
            let contender: usize = (round + turn) % contenders;
            samples[contender].push(run(contender));
        }
    }
    samples.iter_mut().map(|own| median(own)).collect()
}
