//! Taking samples in turns, and summing them up.

use std::time::Duration;

pub fn nanos_each(elapsed: Duration, messages: u64) -> f64 {
    elapsed.as_nanos() as f64 / messages as f64
}

/// Sorts `samples`, of which there must be at least one.
pub fn median(samples: &mut [f64]) -> f64 {
    assert!(!samples.is_empty(), "the median of no samples");
    samples.sort_by(f64::total_cmp);
    (samples[(samples.len() - 1) / 2] + samples[samples.len() / 2]) / 2.0
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Calls `run` with the index of each contender in turn, for one warm-up round and
/// then `rounds` more, and returns each contender's median.
///
/// Taking turns spreads the machine's drift evenly over the contenders. Each round
/// starts with a different one, so that none is always first.
pub fn round_robin(
    rounds: usize,
    contenders: usize,
    mut run: impl FnMut(usize) -> f64,
) -> Vec<f64> {
    let mut samples: Vec<Vec<f64>> = vec![Vec::new(); contenders];
    for round in 0..=rounds {
        for turn in 0..contenders {
            let contender: usize = (round + turn) % contenders;
            let sample: f64 = run(contender);
            if round > 0 {
                samples[contender].push(sample);
            }
        }
    }
    samples.iter_mut().map(|own| median(own)).collect()
}
