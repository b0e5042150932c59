//! Tells a change of speed from noise.

use workloads::stats::median;

/// The share of unchanged rows whose interval may miss 1 by chance.
const FALSE_ALARMS: f64 = 0.02;
/// Where the linker puts a loop is worth about this much, in every round alike.
const LEAST: f64 = 1.03;

/// The old time over the new one, so that above 1 the working tree is faster.
pub struct Change {
    pub speed: f64,
    /// The sign test's confidence interval for `speed`. It assumes nothing about the shape of the
    /// noise, which on a shared host has several peaks.
    pub interval: (f64, f64),
    /// Whether there were enough rounds for the interval to be trusted.
    decided: bool,
}

impl Change {
    /// From one ratio for each round.
    pub fn of(mut ratios: Vec<f64>) -> Self {
        let speed: f64 = median(&mut ratios);
        let outliers: Option<usize> = outliers_allowed(ratios.len());
        let cut: usize = outliers.unwrap_or(0);
        Self {
            speed,
            interval: (ratios[cut], ratios[ratios.len() - 1 - cut]),
            decided: outliers.is_some(),
        }
    }

    /// Empty unless it moved by more than its noise.
    pub fn verdict(&self) -> &'static str {
        match self.interval {
            _ if !self.decided => "too few rounds",
            (low, _) if low > 1.0 && self.speed > LEAST => "faster",
            (_, high) if high < 1.0 && self.speed < 1.0 / LEAST => "SLOWER",
            _ => "",
        }
    }
}

/// The most rounds that may disagree with the rest while `FALSE_ALARMS` still holds.
fn outliers_allowed(rounds: usize) -> Option<usize> {
    // In logarithms, because the chance of one outcome underflows when there are many rounds.
    let mut exactly: f64 = rounds as f64 * 0.5f64.ln();
    let mut at_most: f64 = 0.0;
    let rare = |&heads: &usize| {
        at_most += exactly.exp();
        exactly += ((rounds - heads) as f64 / (heads + 1) as f64).ln();
        2.0 * at_most <= FALSE_ALARMS
    };
    (0..rounds).take_while(rare).last()
}
