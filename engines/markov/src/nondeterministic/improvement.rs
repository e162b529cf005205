//! Policy iteration, with a check that turns its answer into bounds.
//!
//! A policy's values are found by elimination, so slow convergence costs nothing. But a policy that
//! looks optimal may not be: an advantage too small to see, taken at each of 10^9 steps, adds up.
//! So the answer is proven. The *advantage* of a row is its value less that of its unknown. A vector
//! under which no unknown has a positive best advantage lies above the solution, and one under which
//! none has a negative one lies below. Both are found by moving the values until every advantage
//! clears its own rounding error. They are kept in two doubles each, so that this error scales with
//! the differences between neighbouring values and not with the values.

use std::cell::Cell;

use super::equations::{Equations, NEGLIGIBLE, Solved, Tick};
use super::optimum::{Direction, Method};
use super::policy::{self, Evaluator};
use crate::settings::Error;

/// A row that is better by less than this share is left for the proof to find.
const VISIBLE: f64 = 1e-13;
/// The search is over when no value moves by more than this share.
const SETTLED: f64 = 1e-11;
/// The share of a value that its two doubles may lose, with room to spare.
const RESOLUTION: f64 = 1e-27;
/// How many times its rounding error an advantage is moved from zero.
const CLEARANCE: f64 = 4.0;
/// Padding well above every row's rounding error keeps rows that tie from trading places for ever.
const PADDING: f64 = 16.0;
/// Wider bounds mean that some policy lingers too long for this method.
const WIDEST: f64 = 1e-7;

/// A round costs about as much as this many sweeps of value iteration, elimination apart.
const SWEEPS_FOR_A_ROUND: usize = 16;
/// Elimination asks whether to proceed after about as long as sweeps take to visit this many terms.
const WORK_BETWEEN_REPORTS: usize = 3 << 20;
/// A value of this many times the greatest gain takes too many steps for any method to prove it.
const MOST_STEPS: f64 = 1e20;

/// An unevaluated sum: the second is below the last digit of the first.
type Wide = [f64; 2];

enum Stage {
    /// Looking for the best policy, in plain doubles.
    Search(Vec<f64>),
    /// Looking for a bound that no policy can beat.
    Proof(Vec<Wide>),
    Failed,
}

pub(super) struct Improvement<'a> {
    equations: &'a Equations,
    direction: Direction,
    precision: f64,
    /// The share of its value by which each advantage is moved from zero, besides its own error.
    padding: f64,
    repadded: bool,
    /// The greatest value that can be proven.
    reach: f64,
    policy: Vec<u32>,
    stage: Stage,
}

impl<'a> Improvement<'a> {
    pub(super) fn new(equations: &'a Equations, direction: Direction, precision: f64) -> Self {
        Self {
            equations,
            direction,
            precision,
            padding: 0.0,
            repadded: false,
            reach: MOST_STEPS * equations.rows().map(|row| row.gain).fold(0.0, f64::max),
            policy: policy::shortest_exits(equations),
            stage: Stage::Search(vec![0.0; equations.unknowns()]),
        }
    }

    /// Goes on for as long as is fair beside this many sweeps of value iteration.
    pub(super) fn advance(&mut self, sweeps: usize, tick: Tick) -> Result<Option<Solved>, Error> {
        let allowance = sweeps.saturating_mul(self.equations.size()) / 2;
        let spent = Cell::new(0);
        let proceed = |_| {
            spent.set(spent.get() + WORK_BETWEEN_REPORTS);
            tick().is_ok()
        };
        while spent.get() < 4 * allowance {
            tick()?;
            spent.set(spent.get() + SWEEPS_FOR_A_ROUND * self.equations.size());
            if matches!(self.stage, Stage::Failed) {
                break;
            }
            let Some(evaluator) = Evaluator::new(self.equations, &self.policy, allowance, &proceed)
            else {
                break;
            };
            let mut stage = std::mem::replace(&mut self.stage, Stage::Failed);
            if let Stage::Search(before) = &stage {
                stage = self.search(&evaluator, before)?;
            }
            if let Stage::Proof(bound) = &mut stage {
                self.correct(&evaluator, self.direction.sign(), bound);
                if !bound.iter().all(|value| value[0].abs() <= self.reach) {
                    self.evaluate(&evaluator)?;
                }
                if !bound.iter().all(|value| value[0].is_finite()) {
                    break;
                }
                if self.is_unbeaten(bound) {
                    match self.conclude(&evaluator, bound) {
                        Some(solved) if solved.error > self.precision && !self.repadded => {
                            // The proof has led to a policy that takes many more steps.
                            self.padding *= self.precision / (4.0 * solved.error);
                            self.repadded = true;
                        }
                        solved => {
                            return Ok(
                                solved.filter(|solved| solved.error <= self.precision.max(WIDEST))
                            );
                        }
                    }
                }
            }
            self.stage = stage;
        }
        Ok(None)
    }

    /// The policy's own values. A maximum is at least these, which may show it to be out of reach.
    fn evaluate(&self, evaluator: &Evaluator) -> Result<Vec<f64>, Error> {
        let gain = |&row: &u32| self.equations.row(row as usize).gain;
        let mut values: Vec<f64> = self.policy.iter().map(gain).collect();
        evaluator.solve(&mut values);
        if self.direction == Direction::Maximise && values.iter().any(|&value| value > self.reach) {
            return Err(self.equations.too_slow());
        }
        Ok(values)
    }

    fn search(&mut self, evaluator: &Evaluator, before: &[f64]) -> Result<Stage, Error> {
        let values = self.evaluate(evaluator)?;
        if !values.iter().all(|value| value.is_finite()) {
            return Ok(Stage::Failed);
        }
        let moved = values
            .iter()
            .zip(before)
            .any(|(new, old)| (new - old).abs() > SETTLED * new);
        let mut ahead = values.clone();
        // Sweeping in place, both ways, carries an improvement along a whole path in one round.
        let unknowns = 0..values.len();
        let mut switched = false;
        if moved {
            for unknown in unknowns.clone().rev().chain(unknowns) {
                switched |= self.switch_if_visibly_better(unknown, &mut ahead);
            }
        }
        if switched {
            return Ok(Stage::Search(values));
        }
        // Padding widens the bounds once for each step that a path takes.
        ahead.copy_from_slice(&values);
        evaluator.solve(&mut ahead);
        let steps = ahead
            .iter()
            .zip(&values)
            .map(|(sum, value)| sum / value.max(NEGLIGIBLE));
        let affordable = self.precision / (16.0 * steps.fold(1.0, f64::max));
        self.padding = affordable.min(PADDING * self.equations.rounding());
        Ok(Stage::Proof(
            values.iter().map(|&value| [value, 0.0]).collect(),
        ))
    }

    fn switch_if_visibly_better(&mut self, unknown: usize, values: &mut [f64]) -> bool {
        let (sign, before) = (self.direction.sign(), self.policy[unknown]);
        let mut best = self.equations.value(before as usize, values);
        for row in self
            .equations
            .rows_of(unknown)
            .filter(|&row| row != before as usize)
        {
            let value = self.equations.value(row, values);
            if sign * (value - best) > VISIBLE * best.max(NEGLIGIBLE) {
                (best, self.policy[unknown]) = (value, row as u32);
            }
        }
        values[unknown] = best;
        self.policy[unknown] != before
    }

    /// A row's advantage, and a bound on the error of computing it.
    #[inline]
    fn advantage(&self, unknown: usize, row: usize, values: &[Wide]) -> (f64, f64) {
        let (here, constants) = (values[unknown], self.equations.row(row));
        let lost = constants.exit * here[0];
        let (mut sum, mut magnitude) = (constants.gain - lost, constants.gain + lost.abs());
        for (column, weight) in self.equations.terms(row) {
            let there = values[column];
            let term = weight * ((there[0] - here[0]) + (there[1] - here[1]));
            sum += term;
            magnitude += term.abs();
        }
        let floor = RESOLUTION * here[0].abs().max(NEGLIGIBLE);
        (sum, self.equations.rounding() * magnitude + floor)
    }

    /// How far from zero an advantage with this error is put.
    fn margin(&self, error: f64, value: Wide) -> f64 {
        CLEARANCE * error + self.padding * value[0].abs()
    }

    /// Moves the values so that the policy's advantages are just below zero (`side` 1) or just above
    /// it (`side` -1). This is a step of iterative refinement too.
    fn correct(&self, evaluator: &Evaluator, side: f64, values: &mut [Wide]) {
        let residual = |(unknown, &row): (usize, &u32)| {
            let (advantage, error) = self.advantage(unknown, row as usize, values);
            let residual = advantage + side * self.margin(error, values[unknown]);
            // Correcting what may be mere rounding would only stir up the other values.
            if residual.abs() > error {
                residual
            } else {
                0.0
            }
        };
        let mut steps: Vec<f64> = self.policy.iter().enumerate().map(residual).collect();
        evaluator.solve(&mut steps);
        values
            .iter_mut()
            .zip(steps)
            .for_each(|(value, step)| add(value, step));
    }

    /// If some row beats `bound` at this unknown, the policy takes the best and the bound gives way.
    fn switch_if_beaten(&mut self, unknown: usize, bound: &mut [Wide]) -> bool {
        let sign = self.direction.sign();
        let beating = self.equations.rows_of(unknown).filter_map(|row| {
            let (advantage, error) = self.advantage(unknown, row, bound);
            let step = sign * advantage + self.margin(error, bound[unknown]);
            (sign * advantage + error > 0.0).then_some((row, step))
        });
        let Some((row, step)) = Direction::Maximise.best(beating) else {
            return false;
        };
        self.policy[unknown] = row as u32;
        add(&mut bound[unknown], sign * step);
        true
    }

    /// Says whether no row can beat `bound`. Otherwise both it and the policy are improved.
    fn is_unbeaten(&mut self, bound: &mut [Wide]) -> bool {
        let unknowns = 0..bound.len();
        let mut beaten = false;
        for unknown in unknowns.clone().rev() {
            beaten |= self.switch_if_beaten(unknown, bound);
        }
        if beaten {
            unknowns.for_each(|unknown| _ = self.switch_if_beaten(unknown, bound));
        }
        !beaten
    }

    /// Finds the other bound, which the policy is proven to attain.
    fn conclude(&self, evaluator: &Evaluator, unbeaten: &[Wide]) -> Option<Solved> {
        let side = -self.direction.sign();
        let mut attained = unbeaten.to_vec();
        (0..8).find(|_| {
            self.correct(evaluator, side, &mut attained);
            self.policy.iter().enumerate().all(|(unknown, &row)| {
                let (advantage, error) = self.advantage(unknown, row as usize, &attained);
                side * advantage + error <= 0.0
            })
        })?;
        let bounds = || {
            unbeaten
                .iter()
                .zip(&attained)
                .map(|(one, other)| (one[0], other[0]))
        };
        let error = bounds()
            .map(|(one, other)| (one - other).abs() / (2.0 * one.min(other).max(NEGLIGIBLE)))
            .fold(0.0, f64::max);
        Some(Solved {
            values: bounds().map(|(one, other)| one.midpoint(other)).collect(),
            policy: self.policy.clone(),
            error: error + 2.0 * f64::EPSILON,
            method: Method::PolicyIteration,
        })
    }
}

fn add(value: &mut Wide, step: f64) {
    let [high, low] = two_sum(value[0], step);
    *value = two_sum(high, low + value[1]);
}

/// A sum and, exactly, what rounding took from it (Knuth).
fn two_sum(first: f64, second: f64) -> Wide {
    let sum = first + second;
    let share = sum - first;
    [sum, (first - (sum - share)) + (second - share)]
}
