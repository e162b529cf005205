//! The long-run average reward in a bottom component.
//!
//! Iteration is certified thus. Split the equations as Gauss-Seidel does; its iteration matrix `M`
//! is stochastic. If `u` and `v` are the reward and the time of one sweep, the average is
//! `(n . u) / (n . v)` for a stationary vector `n` of `M`, so it stays the same when `M` is applied
//! to both, and always lies between the least and the greatest `u[i] / v[i]`. Nothing is
//! subtracted, so a tiny average is as precise as a large one.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::race::{Contest, Factorise, race, relax};
use super::widen;
use crate::interval::Interval;
use crate::settings::{Error, Settings};
use crate::sparse::Matrix;

/// Bounds on the average, and whether iteration found them. `local` is scratch, one for each state.
pub(super) fn average(
    matrix: &Matrix,
    members: &[u32],
    local: &mut [u32],
    earned: &dyn Fn(usize) -> f64,
    settings: &Settings,
) -> Result<(Interval, bool), Error> {
    let rates = members
        .iter()
        .map(|&state| Interval::point(earned(state as usize)));
    let range = rates.reduce(Interval::hull).unwrap_or(Interval::point(0.0));
    if range.exact().is_some() {
        return Ok((range, false));
    }
    let mut bottom = Bottom::new(matrix, members, local, earned);
    let iterated = race(&mut bottom, settings.precision / 2.0, settings)?;
    let Interval { lower, upper } = bottom.answer;
    Ok((
        Interval::new(lower.max(range.lower), upper.min(range.upper)),
        iterated,
    ))
}

pub(super) struct Bottom {
    /// The jump chain.
    weights: Matrix,
    /// The reward and the time of one visit to each state.
    visits: Vec<[f64; 2]>,
    /// `u` and `v`.
    lanes: Vec<[f64; 2]>,
    /// Sweeps go against the flow, so that most values they read are new.
    descending: bool,
    pub answer: Interval,
}

impl Bottom {
    pub fn new(
        matrix: &Matrix,
        members: &[u32],
        local: &mut [u32],
        earned: &dyn Fn(usize) -> f64,
    ) -> Self {
        let states = || members.iter().map(|&state| state as usize);
        states()
            .zip(0..)
            .for_each(|(state, index)| local[state] = index);
        let mut weights = Matrix::default();
        let mut visits = Vec::with_capacity(members.len());
        let mut upward = 0.0;
        for state in states() {
            let others = matrix.row(state).filter(|(target, _)| *target != state);
            let leaving: f64 = others.clone().map(|(_, weight)| weight).sum();
            for (target, weight) in others {
                weights.push(local[target] as usize, weight / leaving);
                upward += if target > state {
                    weight / leaving
                } else {
                    0.0
                };
            }
            weights.end_row();
            visits.push([earned(state) / leaving, 1.0 / leaving]);
        }
        Self {
            weights,
            visits,
            lanes: Vec::new(),
            descending: upward > members.len() as f64 / 2.0,
            answer: Interval::ANYTHING,
        }
    }

    fn extremes(&self) -> Interval {
        let ratios = self
            .lanes
            .iter()
            .map(|[reward, time]| Interval::point(reward / time));
        ratios.fold(Interval::new(f64::INFINITY, 0.0), Interval::hull)
    }

    /// Where a long walk ends: a state that the chain returns to soon enough for the time between
    /// two visits not to overflow.
    fn frequent_state(&self) -> usize {
        let mut random = Pcg64Mcg::new(1);
        (0..16 * self.weights.rows()).fold(0, |state, _| {
            let mut rest = f64::from(random.next_u32()) / f64::from(u32::MAX);
            let next = self.weights.row(state).find(|(_, weight)| {
                rest -= weight;
                rest <= 0.0
            });
            next.map_or(state, |(target, _)| target)
        })
    }
}

impl Contest for Bottom {
    fn weights(&self) -> &Matrix {
        &self.weights
    }

    /// The reward of a cycle from one state back to it, divided by the time of the cycle.
    fn eliminate(&mut self, factorise: &Factorise) -> bool {
        let (states, home) = (self.weights.rows(), self.frequent_state());
        let (mut cut, mut exits) = (Matrix::default(), vec![0.0; states]);
        for (state, exit) in exits.iter_mut().enumerate() {
            for (target, weight) in self.weights.row(state) {
                if target == home {
                    *exit = weight;
                } else {
                    cut.push(target, weight);
                }
            }
            cut.end_row();
        }
        let Some(factors) = factorise(&cut, &exits) else {
            return false;
        };
        let [reward, time] = [0, 1].map(|lane| {
            let mut vector: Vec<f64> = self.visits.iter().map(|visit| visit[lane]).collect();
            factors.solve(&mut vector);
            vector[home]
        });
        let error = 2.0 * (factors.error() + states as f64 * f64::EPSILON);
        self.answer = widen(Interval::point(reward / time), error);
        reward.is_finite() && time.is_finite()
    }

    fn sweep(&mut self) {
        let (states, first) = (self.weights.rows(), self.lanes.is_empty());
        self.lanes.resize(states, [0.0; 2]);
        for step in 0..states {
            let state = if self.descending {
                states - 1 - step
            } else {
                step
            };
            let mut sums = if first { self.visits[state] } else { [0.0; 2] };
            for (target, weight) in self.weights.row(state) {
                let [reward, time] = self.lanes[target];
                sums = [sums[0] + weight * reward, sums[1] + weight * time];
            }
            for (lane, sum) in self.lanes[state].iter_mut().zip(sums) {
                *lane = relax(*lane, sum);
            }
        }
    }

    fn gap(&self) -> f64 {
        let Interval { lower, upper } = self.extremes();
        (upper - lower) / (lower + super::TINY)
    }

    fn accept(&mut self, rounding: f64) {
        self.answer = widen(self.extremes(), 2.0 * rounding);
    }
}
