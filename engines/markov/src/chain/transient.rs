//! The expectation of a function of the state at a given time, or of its integral until then.

use super::{TINY, dense, stepping, widen};
use crate::bitset::BitSet;
use crate::graph::{Predecessors, reachable};
use crate::interval::Interval;
use crate::model::ModelKind;
use crate::settings::Error;
use crate::sparse::{Matrix, Sparse};
use crate::task::{Solution, Task};

/// Work is counted in entries visited. A horizon that needs more is refused...
const MOST_STEPPING_WORK: f64 = 1e13;
const MOST_DENSE_WORK: f64 = 1e12;
/// ...as is one whose rounding errors would add up to too much...
const MOST_STEPS: f64 = 1e9;
/// ...unless the values settle within this much.
const SETTLING_WORK: f64 = 2e9;
/// Less work than this is not worth an attempt at a shortcut.
const SMALL_WORK: f64 = 1e7;
const SMALLEST_PART: usize = 128;
/// Each attempt takes this many times more states.
const GROWTH: usize = 6;

pub(super) struct Transient<'a> {
    pub model: &'a Sparse,
    /// The other states are absorbing.
    pub moving: &'a BitSet,
    /// The function. In an absorbing state it is 0 or 1, and 0 if `cumulative`.
    pub values: &'a [f64],
    pub horizon: f64,
    pub cumulative: bool,
}

/// The moving states as a discrete chain of their own. Its last two states stand for all the
/// absorbing ones of value 0 and of value 1.
pub(super) struct Local {
    pub matrix: Matrix,
    pub start: Vec<f64>,
    /// The rate of uniformisation; absent in discrete time.
    pub rate: Option<f64>,
    pub horizon: f64,
    pub cumulative: bool,
    /// Whether any transition leads to the last two states.
    pub absorbs: bool,
    pub relevant: Vec<usize>,
}

/// Bounds for each state of a [`Local`] chain.
pub(super) struct Bounded {
    pub bounds: Vec<Interval>,
    method: &'static str,
}

impl Bounded {
    pub fn new(bounds: impl Iterator<Item = (f64, f64)>, error: f64, method: &'static str) -> Self {
        let bounds = bounds.map(|(lower, upper)| widen(Interval::new(lower, upper), error));
        Self {
            bounds: bounds.collect(),
            method,
        }
    }
}

impl Local {
    pub fn size(&self) -> usize {
        self.start.len()
    }

    pub fn entries(&self) -> f64 {
        self.matrix.columns.len() as f64
    }

    /// The expected number of steps.
    pub fn steps(&self) -> f64 {
        self.horizon * self.rate.unwrap_or(1.0)
    }

    /// No value is larger.
    pub fn ceiling(&self) -> f64 {
        let largest = self.start.iter().copied().fold(0.0, f64::max);
        largest * if self.cumulative { self.horizon } else { 1.0 }
    }

    pub fn is_precise(&self, bounded: &Bounded, precision: f64) -> bool {
        self.relevant
            .iter()
            .all(|&state| bounded.bounds[state].within(precision))
    }

    fn solve(&self, task: &Task) -> Result<Bounded, Error> {
        let (steps, precision) = (self.steps(), task.settings.precision);
        let stepping_cost = (steps + 8.0 * steps.sqrt() + 16.0) * self.entries();
        let dense_cost = dense::cost(self, precision);
        let prefers_dense = dense_cost < stepping_cost.min(MOST_DENSE_WORK);
        if prefers_dense && dense_cost < SMALL_WORK {
            return dense::solve(self, &task.settings);
        }
        // Even where all the steps would take too long, the values may settle after a few.
        let budget = if prefers_dense {
            dense_cost / 8.0
        } else if stepping_cost > MOST_STEPPING_WORK || steps > MOST_STEPS {
            SETTLING_WORK
        } else {
            f64::INFINITY
        };
        // Squaring in twice the digits helps only where it is rounding that stepping falls short by.
        let could_improve = dense_cost < SETTLING_WORK && precision < 1e-12 * (steps + 1.0);
        match stepping::solve(self, budget, &task.settings)? {
            Some(bounded) if !could_improve || self.is_precise(&bounded, precision) => Ok(bounded),
            _ if dense_cost < MOST_DENSE_WORK => dense::solve(self, &task.settings),
            _ => Err(Error::Imprecise(format!(
                "this time bound needs {steps:.1e} steps on {} states, which is over the limit: \
                 shorten it, or ask for the unbounded or long-run value",
                self.size()
            ))),
        }
    }
}

impl Transient<'_> {
    /// `positive` holds the states whose result is not 0, as [`support`] finds them.
    pub fn solve(&self, positive: &BitSet, task: &Task) -> Result<Solution, Error> {
        let largest = self.values.iter().copied().fold(0.0, f64::max);
        let ceiling = largest * if self.cumulative { self.horizon } else { 1.0 };
        let mut solution = Solution::new(self.values.to_vec(), self.values.to_vec(), super::GRAPH);
        if self.horizon == 0.0 && !self.cumulative {
            return Ok(solution);
        }
        for state in self.moving.iter() {
            solution.lower[state] = 0.0;
            solution.upper[state] = if positive.contains(state) {
                ceiling.max(TINY)
            } else {
                0.0
            };
        }
        let relevant = task
            .relevant
            .intersection(positive)
            .intersection(self.moving);
        if relevant.is_empty() {
            return Ok(solution);
        }
        let needed = reachable(self.model, &relevant, self.moving).intersection(self.moving);
        let needed: Vec<usize> = needed.iter().collect();
        for count in self.attempts(&needed, &relevant) {
            let part = &needed[..count];
            let mut local = self.local(part, &relevant, false);
            let mut bounded = local.solve(task)?;
            if count < needed.len() {
                // A path that leaves the part was given nothing, and could have earned the ceiling.
                local = self.local(part, &relevant, true);
                let mut rough = *task;
                rough.settings.precision = 0.1;
                for (bounds, escape) in bounded.bounds.iter_mut().zip(local.solve(&rough)?.bounds) {
                    bounds.upper += escape.upper * ceiling;
                }
            }
            for (&state, bounds) in part.iter().zip(&bounded.bounds) {
                solution.lower[state] = bounds.lower.max(solution.lower[state]);
                solution.upper[state] = bounds.upper.min(solution.upper[state]);
            }
            solution.method = bounded.method;
            if local.is_precise(&bounded, task.settings.precision / 4.0) {
                break;
            }
        }
        Ok(solution)
    }

    /// How many of the needed states to try, in turn. States are numbered breadth first, and in
    /// many models, those of reliability above all, the chain hardly ever gets far from the start.
    fn attempts(&self, needed: &[usize], relevant: &BitSet) -> Vec<usize> {
        let matrix = &self.model.matrix;
        let fastest = needed
            .iter()
            .map(|&state| matrix.row_sum(state))
            .fold(0.0, f64::max);
        let work = self.horizon * fastest * matrix.columns.len() as f64;
        let last = relevant.iter().last().unwrap_or(0);
        let smaller = |count: &usize| {
            let count = count / GROWTH;
            (work > SMALL_WORK && count >= SMALLEST_PART && needed[count] > last).then_some(count)
        };
        let mut counts: Vec<usize> = std::iter::successors(Some(needed.len()), smaller).collect();
        counts.reverse();
        counts
    }

    /// The chain on `part` or, if `escape`, the one whose value is the chance of leaving `part`
    /// for another moving state.
    pub fn local(&self, part: &[usize], relevant: &BitSet, escape: bool) -> Local {
        let source = &self.model.matrix;
        let mut positions = vec![u32::MAX; source.rows()];
        part.iter()
            .zip(0..)
            .for_each(|(&state, position)| positions[state] = position);
        let leaving = |state: usize| -> f64 {
            let others = source.row(state).filter(|(target, _)| *target != state);
            others.map(|(_, weight)| weight).sum()
        };
        // The margin keeps the subtraction for the diagonal from cancelling.
        let rate = (self.model.kind == ModelKind::Ctmc).then(|| {
            let fastest = part.iter().map(|&state| leaving(state)).fold(0.0, f64::max);
            if fastest > 0.0 {
                1.02 * fastest
            } else {
                1.0 / self.horizon
            }
        });
        let (mut matrix, mut absorbs) = (Matrix::default(), false);
        for (position, &state) in part.iter().enumerate() {
            let mut absorbed = [0.0; 2];
            for (target, weight) in source.row(state) {
                let weight = weight / rate.unwrap_or(1.0);
                if positions[target] == u32::MAX {
                    let outside = self.moving.contains(target);
                    let one = if escape {
                        outside
                    } else {
                        !outside && self.values[target] > 0.0
                    };
                    absorbed[usize::from(one)] += weight;
                } else if target != state || rate.is_none() {
                    matrix.push(positions[target] as usize, weight);
                }
            }
            if let Some(rate) = rate {
                matrix.push(position, (rate - leaving(state)) / rate);
            }
            for (value, weight) in absorbed.into_iter().enumerate().filter(|sink| sink.1 > 0.0) {
                matrix.push(part.len() + value, weight);
                absorbs = true;
            }
            matrix.end_row();
        }
        for sink in part.len()..part.len() + 2 {
            matrix.push(sink, 1.0);
            matrix.end_row();
        }
        let start = part
            .iter()
            .map(|&state| if escape { 0.0 } else { self.values[state] });
        let one = f64::from(
            matrix.columns[..matrix.columns.len() - 1].contains(&(part.len() as u32 + 1)),
        );
        Local {
            matrix,
            start: start.chain([0.0, one]).collect(),
            rate,
            horizon: self.horizon,
            cumulative: self.cumulative && !escape,
            absorbs,
            relevant: relevant
                .iter()
                .map(|state| positions[state] as usize)
                .collect(),
        }
    }
}

/// The states from which the chain, with all but `moving` absorbing, can be in `target` at exactly
/// the horizon.
pub(super) fn support(
    model: &Sparse,
    moving: &BitSet,
    target: &BitSet,
    horizon: f64,
    task: &Task,
) -> Result<BitSet, Error> {
    if horizon == 0.0 {
        return Ok(target.clone());
    }
    let predecessors = Predecessors::new(model);
    if model.kind == ModelKind::Ctmc {
        return Ok(predecessors.reaching(target, moving));
    }
    // Only the predecessors of a state that has just changed can change. The sets repeat sooner or
    // later, and Brent's method finds the period.
    let (mut current, mut landmark) = (target.clone(), (target.clone(), 0.0));
    let mut candidates: Vec<usize> = moving.iter().collect();
    let mut listed = BitSet::empty(moving.len());
    let (mut step, mut horizon) = (0.0, horizon);
    while step < horizon && !candidates.is_empty() {
        task.settings
            .tick("analysing the graph", step as u64, Some(horizon as u64))?;
        let mut changed = std::mem::take(&mut candidates);
        changed.retain(|&state| {
            listed.remove(state);
            let mut successors = model.successors(state).iter();
            successors.any(|&next| current.contains(next as usize)) != current.contains(state)
        });
        for state in changed {
            if !current.insert(state) {
                current.remove(state);
            }
            let sources = predecessors.of(state).iter().map(|&source| source as usize);
            candidates
                .extend(sources.filter(|&source| moving.contains(source) && listed.insert(source)));
        }
        step += 1.0;
        if current == landmark.0 {
            horizon = step + (horizon - step) % (step - landmark.1);
        } else if step >= 2.0 * landmark.1 {
            landmark = (current.clone(), step);
        }
    }
    Ok(current)
}
