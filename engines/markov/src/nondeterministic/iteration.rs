//! Optimistic value iteration (Hartmanns and Kaminski).
//!
//! Gauss-Seidel sweeps bring one bound towards the solution. Once it seems close, the other is
//! guessed and swept too: if one sweep moves none of its entries outwards, it is a bound. Sweeps
//! round outwards, so both hold in floating point.

use super::equations::{Equations, NEGLIGIBLE, Solved, Tick};
use super::optimum::{Direction, Method, overflow};
use super::policy;
use crate::settings::Error;

/// The precision is relaxed no further than this.
const COARSEST: f64 = 1e-7;
/// Covers what underflow can lose in one sum, and keeps slow subnormal numbers out of the sweeps.
const UNDERFLOW: f64 = 1e-300;
/// Sweeps between two estimates of the rate of convergence.
const STRETCH: usize = 8;
/// The sides of the solution, as the sign of a step away from it.
const BELOW: f64 = -1.0;
const ABOVE: f64 = 1.0;

pub(super) struct Iteration<'a> {
    equations: &'a Equations,
    direction: Direction,
    precision: f64,
    rounding: f64,
    /// The bound that is known to hold, and its side.
    sure: Vec<f64>,
    side: f64,
    /// The rows that last improved the bound on the scheduler's own side, and so attain it. Rows
    /// that merely tie with that bound might linger instead.
    policy: Vec<u32>,
    sweeps: usize,
    /// How near the sure bound must seem before the next guess.
    nearness: f64,
    last_change: f64,
}

impl<'a> Iteration<'a> {
    pub(super) fn new(equations: &'a Equations, direction: Direction, precision: f64) -> Self {
        let rounding = equations.rounding();
        // A bound that flatters the scheduler is kept by any policy that lingers, and so may never
        // converge. A minimum is therefore approached from above, if there is a place to start.
        let payoffs = equations.rows().filter_map(|row| row.payoff());
        let ceiling = payoffs.fold(0.0, f64::max) * (1.0 + rounding);
        let (start, side) = match direction {
            Direction::Minimise if ceiling.is_finite() => (ceiling, ABOVE),
            _ => (0.0, BELOW),
        };
        Self {
            equations,
            direction,
            precision,
            rounding,
            sure: vec![start; equations.unknowns()],
            side,
            policy: policy::shortest_exits(equations),
            sweeps: 0,
            nearness: precision,
            last_change: f64::INFINITY,
        }
    }

    /// Goes on for about this many sweeps.
    pub(super) fn advance(&mut self, sweeps: usize, tick: Tick) -> Result<Option<Solved>, Error> {
        let end = self.sweeps + sweeps;
        while self.sweeps < end {
            tick()?;
            let mut sure = std::mem::take(&mut self.sure);
            let mut change = 0.0;
            for _ in 0..STRETCH {
                (change, _) = self.sweep(&mut sure, self.side);
            }
            if sure.iter().any(|value| value.is_infinite()) {
                return Err(overflow());
            }
            self.sure = sure;
            let rate = (change / self.last_change).powf(1.0 / STRETCH as f64);
            self.last_change = change;
            if change == 0.0 || change < self.nearness * (1.0 - rate) {
                if let Some(solved) = self.guess(tick)? {
                    return Ok(Some(solved));
                }
                self.nearness /= 4.0;
                if change == 0.0 && self.precision < COARSEST {
                    // The sure bound can come no nearer, so rounding may be what stands in the way.
                    self.precision *= 4.0;
                }
            }
        }
        Ok(None)
    }

    fn guess(&mut self, tick: Tick) -> Result<Option<Solved>, Error> {
        let distance = -self.side * self.precision;
        let across = |&sure: &f64| (sure + distance * sure.max(NEGLIGIBLE)).max(0.0);
        let mut guess: Vec<f64> = self.sure.iter().map(across).collect();
        let last_sweep = self.sweeps + 2 * STRETCH + self.sweeps / 2;
        while self.sweep(&mut guess, -self.side).1 {
            tick()?;
            if self.sweeps >= last_sweep {
                return Ok(None);
            }
        }

        let (lower, upper) = match self.side == BELOW {
            true => (&self.sure, &guess),
            false => (&guess, &self.sure),
        };
        let bounds = || lower.iter().zip(upper);
        let error = bounds()
            .map(|(low, high)| (high - low) / (2.0 * low.max(NEGLIGIBLE)))
            .fold(0.0, f64::max);
        Ok((error <= self.precision).then(|| Solved {
            values: bounds().map(|(low, high)| low.midpoint(*high)).collect(),
            policy: self.policy.clone(),
            error: error + f64::EPSILON,
            method: Method::ValueIteration,
        }))
    }

    /// Returns the greatest relative move inwards, and whether any entry moved outwards.
    fn sweep(&mut self, values: &mut [f64], side: f64) -> (f64, bool) {
        self.sweeps += 1;
        let sign = self.direction.sign();
        let (mut change, mut outwards) = (0.0, false);
        for unknown in 0..values.len() {
            let (mut best, mut best_row) = (f64::NEG_INFINITY, 0);
            for row in self.equations.rows_of(unknown) {
                let value = sign * self.equations.value(row, values);
                if value > best {
                    (best, best_row) = (value, row);
                }
            }
            let (old, mut new) = (values[unknown], self.rounded(sign * best, side));
            if side * (new - old) > 0.0 {
                let rows = self.equations.rows_of(unknown);
                let levelled = rows.map(|row| (row, self.levelled(row, values, side)));
                (best_row, new) = match side == self.side {
                    true => (best_row, old),
                    false => self.direction.best(levelled).unwrap_or((best_row, new)),
                };
                outwards |= side * (new - old) > 0.0;
            }
            if side == -sign && (side != self.side || new != old) {
                self.policy[unknown] = best_row as u32;
            }
            if side * (old - new) > change * old.max(new) {
                change = side * (old - new) / old.max(new);
            }
            values[unknown] = new;
        }
        (change, outwards)
    }

    #[inline]
    fn rounded(&self, value: f64, side: f64) -> f64 {
        (value * (1.0 + side * self.rounding) + side * UNDERFLOW).max(0.0)
    }

    /// A row's value is a mean, so however it is rounded it need not pass the farthest of its terms.
    /// Without this, rounding would lift a level region for as long as a policy can linger in it,
    /// which in a grid may be 10^50 steps.
    fn levelled(&self, row: usize, values: &[f64], side: f64) -> f64 {
        let payoff = self.equations.row(row).payoff();
        let terms = self.equations.terms(row).map(|(column, _)| values[column]);
        let terms = terms.chain(payoff.map(|payoff| self.rounded(payoff.min(f64::MAX), side)));
        let farthest = terms.map(|term| side * term).fold(f64::MIN, f64::max);
        side * farthest.min(side * self.rounded(self.equations.value(row, values), side))
    }
}
