//! The weight of each step of a chain in a time-bounded value.

/// Weights below this fraction of the largest are dropped; the callers' `TINY` covers them.
const NEGLIGIBLE: f64 = 1e-300;
/// No iteration reaches the window of a larger mean, so it is not worked out.
const LARGEST_MEAN: f64 = 1e10;

/// `before` for each step up to `first`, then those of `window`, then 0.
pub(super) struct StepWeights {
    first: f64,
    before: f64,
    window: Vec<f64>,
    /// The sum of `window` from each position on.
    tails: Vec<f64>,
}

impl StepWeights {
    fn new(first: f64, before: f64, window: Vec<f64>) -> Self {
        let tails = tails(&window);
        Self {
            first,
            before,
            window,
            tails,
        }
    }

    /// All weight on step `horizon` or, if `cumulative`, 1 on each earlier step.
    pub fn discrete(horizon: f64, cumulative: bool) -> Self {
        let window = if cumulative { Vec::new() } else { vec![1.0] };
        Self::new(horizon, f64::from(cumulative), window)
    }

    /// The probability that a Poisson process has made each number of jumps at the horizon or, if
    /// `cumulative`, the time that it spends there until then.
    ///
    /// As Fox and Glynn (1988) do, it works outwards from the mode and normalises, which avoids
    /// underflow. It keeps every weight that a double can hold, so that the caller can truncate
    /// for a relative error.
    pub fn poisson(rate: f64, horizon: f64, cumulative: bool) -> Self {
        let mean = rate * horizon;
        let before = if cumulative { 1.0 / rate } else { 0.0 };
        if mean > LARGEST_MEAN {
            let first = (mean / 2.0).floor();
            let rest = if cumulative {
                horizon - first / rate
            } else {
                1.0
            };
            return Self::new(first, before, vec![rest]);
        }
        let (mut first, mut weight, mut window) = (mean.floor(), 1.0, vec![1.0]);
        while first > 0.0 && weight > NEGLIGIBLE {
            weight *= first / mean;
            window.push(weight);
            first -= 1.0;
        }
        window.reverse();
        weight = 1.0;
        while weight > NEGLIGIBLE {
            weight *= mean / (first + window.len() as f64);
            window.push(weight);
        }
        let sums = tails(&window);
        let window = if cumulative {
            sums[1..]
                .iter()
                .map(|beyond| beyond / sums[0] / rate)
                .collect()
        } else {
            window.iter().map(|weight| weight / sums[0]).collect()
        };
        Self::new(first, before, window)
    }

    pub fn at(&self, step: f64) -> f64 {
        if step < self.first {
            return self.before;
        }
        self.window
            .get((step - self.first) as usize)
            .copied()
            .unwrap_or(0.0)
    }

    /// The sum of the weights from `step` on.
    pub fn remaining(&self, step: f64) -> f64 {
        let position = (step - self.first).max(0.0) as usize;
        let window = self.tails.get(position).copied().unwrap_or(0.0);
        window + self.before * (self.first - step).max(0.0)
    }
}

fn tails(weights: &[f64]) -> Vec<f64> {
    let mut sums = weights.to_vec();
    for position in (1..sums.len()).rev() {
        sums[position - 1] += sums[position];
    }
    sums
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Discrete, Poisson};

    use super::*;

    #[test]
    fn weights_are_poisson_probabilities_far_into_the_tails() {
        for (mean, steps) in [
            (0.01, [0, 1, 40]),
            (30.5, [0, 30, 200]),
            (1e4, [8000, 9999, 12000]),
        ] {
            let weights = StepWeights::poisson(mean, 1.0, false);
            for step in steps {
                let expected = Poisson::new(mean).unwrap().pmf(step);
                assert!((weights.at(step as f64) / expected - 1.0).abs() < 1e-9);
            }
            let time = StepWeights::poisson(mean, 3.0, true).remaining(0.0);
            assert!((time - 3.0).abs() < 1e-11);
        }
    }
}
