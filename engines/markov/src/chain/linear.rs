//! The expected reward earned, or value met, on leaving a set of transient states.
//!
//! Every equation has the form `leaving(i) * x[i] = b[i] + sum of w[i][j] * x[j]` over `j != i`,
//! which reads the same for probabilities and for rates. Components are solved successors first.

use super::race::{Contest, Factorise, race, relax};
use super::{TINY, widen};
use crate::bitset::BitSet;
use crate::graph::{Components, reachable};
use crate::interval::Interval;
use crate::settings::Error;
use crate::sparse::{Matrix, Sparse};
use crate::task::{Solution, Task};

/// Bounds the value in the `unknown` states, from all of which the chain almost surely leaves
/// them. `solution` has the bounds of the other states, and true if loose bounds for these.
pub(super) fn solve(
    model: &Sparse,
    unknown: &BitSet,
    earned: &dyn Fn(usize) -> f64,
    solution: &mut Solution,
    task: &Task,
) -> Result<(), Error> {
    let needed = reachable(model, task.relevant, unknown).intersection(unknown);
    if needed.is_empty() {
        return Ok(());
    }
    let components = Components::new(model, &needed);
    // The errors of components add up along a path. Small ones are eliminated, with next to none.
    let large = components
        .iter()
        .filter(|members| members.len() > 64)
        .count();
    let precision = task.settings.precision / (2 * large.max(1)) as f64;
    let mut local = vec![OUTSIDE; model.states()];
    let (mut iterated, total) = (false, needed.count() as u64);
    let mut done = 0;
    for (index, members) in components.iter().enumerate() {
        if index % 4096 == 0 {
            task.settings
                .tick("solving components", done, Some(total))?;
        }
        done += members.len() as u64;
        if let [state] = *members {
            substitute(
                &model.matrix,
                state as usize,
                earned(state as usize),
                solution,
            );
            continue;
        }
        let mut block = Block::new(&model.matrix, members, &mut local, earned, solution);
        iterated |= race(&mut block, precision, &task.settings)?;
    }
    solution.method = if iterated {
        "sound value iteration"
    } else {
        "state elimination"
    };
    Ok(())
}

const OUTSIDE: u32 = u32::MAX;

fn record(solution: &mut Solution, state: usize, lower: f64, upper: f64, error: f64) {
    let bounds = widen(Interval::new(lower, upper), error);
    solution.lower[state] = solution.lower[state].max(bounds.lower);
    solution.upper[state] = solution.upper[state].min(bounds.upper);
}

fn substitute(matrix: &Matrix, state: usize, earned: f64, solution: &mut Solution) {
    let (mut lower, mut upper, mut leaving) = (earned, earned, 0.0);
    for (target, weight) in matrix.row(state).filter(|(target, _)| *target != state) {
        lower += weight * solution.lower[target];
        upper += weight * solution.upper[target];
        leaving += weight;
    }
    let error = (matrix.range(state).len() + 1) as f64 * f64::EPSILON;
    record(solution, state, lower / leaving, upper / leaving, error);
}

/// What sound value iteration (Quatmann and Katoen, 2018) knows of a state.
///
/// The value still to come is the chance of being inside times a number that lies between the least
/// and the greatest ratio, over all states, of what was earned to the chance of having left. That is
/// true of the totals, and also of what the last round added to them; the second ratios agree as
/// soon as the chain has mixed, however rarely it leaves.
type Lanes = [f64; 4];
/// What was earned or met, by the lower and by the upper bounds outside.
const LOWER: usize = 0;
const UPPER: usize = 1;
/// The chances of having left and of being still inside. Both are kept, since either may be too
/// small to be taken from the other.
const LEFT: usize = 2;
const INSIDE: usize = 3;

/// One component, with its rows scaled to probabilities.
pub(super) struct Block<'a> {
    members: &'a [u32],
    weights: Matrix,
    /// What one step contributes to each lane.
    constants: Vec<Lanes>,
    /// What the last round added, and the present chance of being inside.
    lanes: Vec<Lanes>,
    totals: Vec<[f64; 3]>,
    sweeps: usize,
    /// The relative error that summing and scaling the rows may cause.
    input_error: f64,
    solution: &'a mut Solution,
}

impl<'a> Block<'a> {
    pub fn new(
        matrix: &Matrix,
        members: &'a [u32],
        local: &mut [u32],
        earned: &dyn Fn(usize) -> f64,
        solution: &'a mut Solution,
    ) -> Self {
        let states = || members.iter().map(|&state| state as usize);
        states()
            .zip(0..)
            .for_each(|(state, index)| local[state] = index);
        let mut weights = Matrix::default();
        let mut constants = Vec::with_capacity(members.len());
        let mut roundings = 0;
        for state in states() {
            let others = matrix.row(state).filter(|(target, _)| *target != state);
            let leaving: f64 = others.clone().map(|(_, weight)| weight).sum();
            let mut constant = [earned(state), earned(state), 0.0, 0.0];
            for (target, weight) in others {
                if local[target] == OUTSIDE {
                    constant[LOWER] += weight * solution.lower[target];
                    constant[UPPER] += weight * solution.upper[target];
                    constant[LEFT] += weight;
                    roundings += 1;
                } else {
                    weights.push(local[target] as usize, weight / leaving);
                }
            }
            weights.end_row();
            constants.push(constant.map(|sum| sum / leaving));
        }
        states().for_each(|state| local[state] = OUTSIDE);
        Self {
            members,
            weights,
            constants,
            lanes: Vec::new(),
            totals: Vec::new(),
            sweeps: 0,
            input_error: (roundings + members.len()) as f64 * f64::EPSILON,
            solution,
        }
    }

    /// Bounds on the value still to come for each unit of the chance of being inside.
    fn extremes(&self, lane: usize) -> Interval {
        const UNKNOWN: Interval = Interval::new(0.0, f64::INFINITY);
        let ratio = |earned: f64, left: f64| match left < TINY {
            true => UNKNOWN,
            false => Interval::point(earned / left),
        };
        let totals = self
            .totals
            .iter()
            .map(|totals| ratio(totals[lane], totals[LEFT]));
        let added = self
            .lanes
            .iter()
            .map(|lanes| ratio(lanes[lane], lanes[LEFT]));
        let totals = totals.reduce(Interval::hull).unwrap_or(UNKNOWN);
        let added = added.reduce(Interval::hull).unwrap_or(UNKNOWN);
        Interval::new(totals.lower.max(added.lower), totals.upper.min(added.upper))
    }
}

impl Contest for Block<'_> {
    fn weights(&self) -> &Matrix {
        &self.weights
    }

    fn eliminate(&mut self, factorise: &Factorise) -> bool {
        let lane =
            |lane: usize| -> Vec<f64> { self.constants.iter().map(|lanes| lanes[lane]).collect() };
        let Some(factors) = factorise(&self.weights, &lane(LEFT)) else {
            return false;
        };
        let (mut lower, mut upper) = (lane(LOWER), lane(UPPER));
        factors.solve(&mut lower);
        factors.solve(&mut upper);
        let error = factors.error() + self.input_error;
        for (index, &state) in self.members.iter().enumerate() {
            record(
                self.solution,
                state as usize,
                lower[index],
                upper[index],
                error,
            );
        }
        true
    }

    /// Gauss-Seidel. A round is a sweep in each direction, since values may flow in either.
    fn sweep(&mut self) {
        let states = self.members.len();
        self.lanes.resize(states, [0.0, 0.0, 0.0, 1.0]);
        self.totals.resize(states, [0.0; 3]);
        let (descending, first_round) = (self.sweeps.is_multiple_of(2), self.sweeps < 2);
        self.sweeps += 1;
        for step in 0..states {
            let state = if descending { states - 1 - step } else { step };
            let mut sums = if first_round {
                self.constants[state]
            } else {
                [0.0; 4]
            };
            for (target, weight) in self.weights.row(state) {
                for (sum, lane) in sums.iter_mut().zip(self.lanes[target]) {
                    *sum += weight * lane;
                }
            }
            for (lane, sum) in self.lanes[state].iter_mut().zip(sums) {
                *lane = relax(*lane, sum);
            }
            if !descending {
                for (total, added) in self.totals[state].iter_mut().zip(self.lanes[state]) {
                    *total += added;
                }
            }
        }
    }

    fn gap(&self) -> f64 {
        let Interval { lower, upper } = self.extremes(LOWER);
        if upper.is_infinite() {
            return upper;
        }
        let gaps = self.lanes.iter().zip(&self.totals).map(|(lanes, totals)| {
            lanes[INSIDE] * (upper - lower) / (totals[LOWER] + lanes[INSIDE] * lower + TINY)
        });
        gaps.fold(0.0, f64::max)
    }

    fn accept(&mut self, rounding: f64) {
        let (least, most) = (self.extremes(LOWER).lower, self.extremes(UPPER).upper);
        for ((lanes, totals), &state) in self.lanes.iter().zip(&self.totals).zip(self.members) {
            let lower = totals[LOWER] + lanes[INSIDE] * least;
            let upper = totals[UPPER] + lanes[INSIDE] * most;
            record(self.solution, state as usize, lower, upper, rounding);
        }
    }
}
