//! Optimistic value iteration (Hartmanns and Kaminski).
//!
//! Gauss-Seidel sweeps raise a lower bound. Once it seems close, an upper bound is guessed and
//! swept too: if one sweep raises none of its entries, it lies above the least solution. Sweeps
//! round away from the solution, so both bounds hold in floating point.

use super::equations::{Equations, NEGLIGIBLE, Solved, Tick};
use super::optimum::{Direction, Method, overflow};
use crate::settings::Error;

/// Bounds wider than this are of no use to anyone.
const COARSEST: f64 = 1e-7;

/// Covers what underflow can lose in one sum, and keeps slow subnormal numbers out of the sweeps.
const UNDERFLOW: f64 = 1e-300;
/// Sweeps between two estimates of the rate of convergence.
const STRETCH: usize = 8;

pub(super) struct Iteration<'a> {
    equations: &'a Equations,
    direction: Direction,
    precision: f64,
    rounding: f64,
    lower: Vec<f64>,
    sweeps: usize,
    /// How near the lower bound must seem before the next guess.
    nearness: f64,
    last_rise: f64,
}

impl<'a> Iteration<'a> {
    pub(super) fn new(equations: &'a Equations, direction: Direction, precision: f64) -> Self {
        Self {
            equations,
            direction,
            precision,
            rounding: equations.rounding(),
            lower: vec![0.0; equations.unknowns()],
            sweeps: 0,
            nearness: precision,
            last_rise: f64::INFINITY,
        }
    }

    /// Goes on for about this many sweeps.
    pub(super) fn advance(&mut self, sweeps: usize, tick: Tick) -> Result<Option<Solved>, Error> {
        let end = self.sweeps + sweeps;
        while self.sweeps < end {
            tick()?;
            let mut lower = std::mem::take(&mut self.lower);
            let mut rise = 0.0;
            for _ in 0..STRETCH {
                rise = self.sweep(&mut lower, 1.0 - self.rounding, -UNDERFLOW);
            }
            if lower.iter().any(|value| value.is_infinite()) {
                return Err(overflow());
            }
            self.lower = lower;
            let rate = (rise / self.last_rise).powf(1.0 / STRETCH as f64);
            self.last_rise = rise;
            if rise == 0.0 || rise < self.nearness * (1.0 - rate) {
                if let Some(solved) = self.guess(tick)? {
                    return Ok(Some(solved));
                }
                self.nearness /= 4.0;
                if rise == 0.0 && self.precision < COARSEST {
                    // The lower bound can rise no more, so rounding is what stands in the way.
                    self.precision *= 4.0;
                }
            }
        }
        Ok(None)
    }

    fn guess(&mut self, tick: Tick) -> Result<Option<Solved>, Error> {
        let above = |&low: &f64| low + 1.9 * self.precision * low.max(NEGLIGIBLE);
        let mut upper: Vec<f64> = self.lower.iter().map(above).collect();
        let last_sweep = self.sweeps + 2 * STRETCH + self.sweeps / 4;
        while self.sweep(&mut upper, 1.0 + self.rounding, UNDERFLOW) > 0.0 {
            tick()?;
            if self.sweeps >= last_sweep {
                return Ok(None);
            }
        }

        let bounds = || self.lower.iter().zip(&upper);
        let error = bounds()
            .map(|(low, high)| (high - low) / (2.0 * low.max(NEGLIGIBLE)))
            .fold(0.0, f64::max);
        let finite = upper.iter().all(|high| high.is_finite());
        // A policy that is greedy for the bound on its own side does at least as well as that bound.
        let attained = match self.direction {
            Direction::Maximise => &self.lower,
            Direction::Minimise => &upper,
        };
        Ok((finite && error <= self.precision).then(|| Solved {
            values: bounds().map(|(low, high)| low.midpoint(*high)).collect(),
            policy: (0..upper.len())
                .map(|unknown| self.best_row(unknown, attained))
                .collect(),
            error,
            method: Method::ValueIteration,
        }))
    }

    /// Returns the greatest relative rise of an entry.
    fn sweep(&mut self, values: &mut [f64], scale: f64, offset: f64) -> f64 {
        self.sweeps += 1;
        let sign = self.direction.sign();
        let mut rise = 0.0;
        for unknown in 0..values.len() {
            let mut best = f64::NEG_INFINITY;
            for row in self.equations.rows_of(unknown) {
                let value = sign * self.equations.value(row, values);
                best = if value > best { value } else { best };
            }
            let new = (sign * best * scale + offset).max(0.0);
            if new - values[unknown] > rise * new {
                rise = (new - values[unknown]) / new;
            }
            values[unknown] = new;
        }
        rise
    }

    fn best_row(&self, unknown: usize, values: &[f64]) -> u32 {
        let rows = self.equations.rows_of(unknown);
        let best = self
            .direction
            .best(rows.map(|row| (row, self.equations.value(row, values))));
        best.map_or(0, |(row, _)| row as u32)
    }
}
