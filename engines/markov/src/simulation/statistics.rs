//! Confidence intervals for the mean of the values of paths.

use statrs::distribution::{ContinuousCDF, Normal};

use crate::interval::Interval;

/// Moments, kept as Welford and Chan do so that a large mean does not swamp the variance.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub count: u64,
    mean: f64,
    squared_deviations: f64,
    largest: f64,
}

impl Tally {
    pub fn add(&mut self, value: f64) {
        self.merge(Self {
            count: 1,
            mean: value,
            squared_deviations: 0.0,
            largest: value,
        });
    }

    pub fn merge(&mut self, other: Self) {
        let share = other.count as f64 / (self.count + other.count) as f64;
        let distance = other.mean - self.mean;
        self.squared_deviations +=
            other.squared_deviations + distance * distance * self.count as f64 * share;
        self.mean += distance * share;
        self.count += other.count;
        self.largest = self.largest.max(other.largest);
    }

    /// One path of infinite value proves that the expectation is infinite.
    pub fn mean(&self) -> f64 {
        if self.largest.is_infinite() {
            self.largest
        } else {
            self.mean
        }
    }

    /// The share of paths of value 1, free of the rounding of the running mean.
    pub fn frequency(&self) -> f64 {
        (self.mean * self.count as f64).round() / self.count as f64
    }

    /// For values of 0 and 1: misses the probability with a chance of at most `risk`, at any count.
    ///
    /// It inverts the Chernoff-Hoeffding bound `exp(-n KL)` on each tail, so it is never wider than
    /// [`paths_for`] promises, and much narrower near 0 and 1.
    pub fn probability(&self, risk: f64) -> Interval {
        let seen = self.frequency();
        let allowed = (2.0 / risk).ln() / self.count as f64;
        let term = |p: f64, q: f64| if p == 0.0 { 0.0 } else { p * (p / q).ln() };
        let edge = |mut outside: f64| {
            let mut inside = seen;
            for _ in 0..64 {
                let middle = inside.midpoint(outside);
                if term(seen, middle) + term(1.0 - seen, 1.0 - middle) <= allowed {
                    inside = middle;
                } else {
                    outside = middle;
                }
            }
            outside
        };
        Interval::new(edge(0.0), edge(1.0))
    }

    /// For rewards, which have no known bound, so the confidence holds only in the limit: the
    /// normal interval, widened by what a rare path as large as any seen could add.
    pub fn expectation(&self, risk: f64) -> Interval {
        if self.largest.is_infinite() {
            return Interval::point(self.largest);
        }
        let count = self.count as f64;
        let deviation = (self.squared_deviations / (count - 1.0) / count).sqrt();
        let quantile = -Normal::standard().inverse_cdf(risk / 2.0);
        let reach = quantile * deviation + self.largest * (2.0 / risk).ln() / count;
        Interval::new((self.mean - reach).max(0.0), self.mean + reach)
    }
}

/// The number of paths that puts a probability within `error` of its estimate (Okamoto, 1959).
pub(super) fn paths_for(error: f64, risk: f64) -> f64 {
    ((2.0 / risk).ln() / (2.0 * error * error)).ceil()
}
