//! The probabilities of next and until, with every kind of bound.

use super::transient::{Transient, support};
use super::{GRAPH, TINY, linear, widen};
use crate::bitset::BitSet;
use crate::graph::{Predecessors, reachable};
use crate::interval::Interval;
use crate::model::ModelKind;
use crate::settings::Error;
use crate::sparse::Sparse;
use crate::task::{Simple, Solution, Task, Window};

/// What the graph says of a probability.
pub(super) struct Extremes {
    /// Where it is above 0.
    pub positive: BitSet,
    /// Where it is below 1.
    pub uncertain: BitSet,
}

impl Extremes {
    fn between(&self) -> BitSet {
        self.positive.intersection(&self.uncertain)
    }

    pub fn suffice(&self, task: &Task) -> bool {
        task.qualitative || self.between().intersection(task.relevant).is_empty()
    }

    pub fn bounds(&self) -> Solution {
        Solution::new(
            indicator(&self.uncertain.complement()),
            indicator(&self.positive),
            GRAPH,
        )
    }

    /// Makes 0 and 1 exact where they hold, and keeps rounding from reaching them elsewhere.
    pub fn impose(&self, mut solution: Solution) -> Solution {
        for (state, (lower, upper)) in solution
            .lower
            .iter_mut()
            .zip(&mut solution.upper)
            .enumerate()
        {
            (*lower, *upper) = match (
                self.positive.contains(state),
                self.uncertain.contains(state),
            ) {
                (false, _) => (0.0, 0.0),
                (_, false) => (1.0, 1.0),
                _ => (lower.min(1f64.next_down()), upper.clamp(TINY, 1.0)),
            };
        }
        solution
    }

    fn of(solution: &Solution) -> Self {
        let states = solution.lower.len();
        Self {
            positive: BitSet::from_fn(states, |state| solution.upper[state] > 0.0),
            uncertain: BitSet::from_fn(states, |state| solution.lower[state] < 1.0),
        }
    }
}

fn indicator(set: &BitSet) -> Vec<f64> {
    (0..set.len())
        .map(|state| f64::from(set.contains(state)))
        .collect()
}

fn certainty(set: &BitSet) -> Solution {
    Solution::new(indicator(set), indicator(set), GRAPH)
}

pub(crate) fn probability(model: &Sparse, path: &Simple, task: &Task) -> Result<Solution, Error> {
    let (stay, goal, Window { from, to }, negated) = match path {
        Simple::Next(target) => return Ok(one_step(model, &certainty(target))),
        Simple::Until {
            stay,
            goal,
            window,
            negated,
        } => (stay, goal, *window, *negated),
    };
    let within = |task: &Task| {
        if to.is_infinite() {
            return unbounded(model, stay, goal, negated, task);
        }
        let success = if negated {
            goal.complement()
        } else {
            goal.clone()
        };
        evolve(
            model,
            &stay.difference(goal),
            certainty(&success),
            to - from,
            task,
        )
    };
    if from == 0.0 {
        return within(task);
    }
    // Until the window opens, the path must stay, and the goal does not count.
    let relevant = reachable(model, task.relevant, stay);
    let mut half = *task;
    half.settings.precision /= 2.0;
    let mut later = within(&Task {
        relevant: &relevant,
        ..half
    })?;
    let (method, mut horizon) = (later.method, from);
    if model.kind == ModelKind::Dtmc {
        // The state in which the window opens need not stay.
        (later, horizon) = (one_step(model, &later), from - 1.0);
    }
    for state in stay.complement().iter() {
        (later.lower[state], later.upper[state]) = (f64::from(negated), f64::from(negated));
    }
    if later.method == GRAPH || method != GRAPH {
        later.method = method;
    }
    evolve(model, stay, later, horizon, &half)
}

/// The expectation of a probability after one jump.
fn one_step(model: &Sparse, after: &Solution) -> Solution {
    let matrix = &model.matrix;
    let states = 0..model.states();
    let bounds = states.map(|state| {
        let sum = matrix.row_sum(state);
        let [lower, upper] = [&after.lower, &after.upper].map(|side| matrix.dot(state, side) / sum);
        let error = (matrix.range(state).len() + 1) as f64 * f64::EPSILON;
        let bounds = widen(Interval::new(lower, upper), error);
        (bounds.lower, bounds.upper)
    });
    let (lower, upper) = bounds.unzip();
    let before = |set: BitSet| {
        let enters = |state| {
            model
                .successors(state)
                .iter()
                .any(|&next| set.contains(next as usize))
        };
        BitSet::from_fn(model.states(), enters)
    };
    let Extremes {
        positive,
        uncertain,
    } = Extremes::of(after);
    let extremes = Extremes {
        positive: before(positive),
        uncertain: before(uncertain),
    };
    extremes.impose(Solution::new(lower, upper, "one-step expectation"))
}

fn unbounded(
    model: &Sparse,
    stay: &BitSet,
    goal: &BitSet,
    negated: bool,
    task: &Task,
) -> Result<Solution, Error> {
    let (predecessors, moving) = (Predecessors::new(model), stay.difference(goal));
    let can_succeed = predecessors.reaching(goal, &moving);
    let can_fail = predecessors.reaching(&can_succeed.complement(), &moving);
    drop(predecessors);
    let (positive, uncertain) = if negated {
        (can_fail, can_succeed)
    } else {
        (can_succeed, can_fail)
    };
    let extremes = Extremes {
        positive,
        uncertain,
    };
    let mut solution = extremes.bounds();
    if !extremes.suffice(task) {
        linear::solve(model, &extremes.between(), &|_| 0.0, &mut solution, task)?;
    }
    Ok(extremes.impose(solution))
}

/// The expectation of a probability at the horizon, if all states but `moving` absorb.
fn evolve(
    model: &Sparse,
    moving: &BitSet,
    end: Solution,
    horizon: f64,
    task: &Task,
) -> Result<Solution, Error> {
    if horizon == 0.0 {
        return Ok(end);
    }
    let at_end = Extremes::of(&end);
    let extremes = Extremes {
        positive: support(model, moving, &at_end.positive, horizon, task)?,
        uncertain: support(model, moving, &at_end.uncertain, horizon, task)?,
    };
    if extremes.suffice(task) {
        return Ok(extremes.bounds());
    }
    // A state whose value is 0 or 1 at every horizon may as well absorb.
    let predecessors = Predecessors::new(model);
    let moving = moving
        .intersection(&predecessors.reaching(&at_end.positive, moving))
        .intersection(&predecessors.reaching(&at_end.uncertain, moving));
    drop(predecessors);
    let relevant = task.relevant.intersection(&extremes.uncertain);
    let solve = |values| {
        let transient = Transient {
            model,
            moving: &moving,
            values,
            horizon,
            cumulative: false,
        };
        let relevant = &relevant;
        transient.solve(&extremes.positive, &Task { relevant, ..*task })
    };
    let mut solution = solve(&end.lower)?;
    if end.lower != end.upper {
        solution.upper = solve(&end.upper)?.upper;
    }
    Ok(extremes.impose(solution))
}
