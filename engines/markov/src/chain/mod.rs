//! Probabilities and rewards in DTMCs and CTMCs: the graph settles what it can, then numbers do.

mod dense;
pub(crate) mod elimination;
mod linear;
mod poisson;
mod race;
mod steady;
mod stepping;
#[cfg(test)]
mod tests;
mod transient;
mod until;

use crate::bitset::BitSet;
use crate::graph::{Components, Predecessors, reachable};
use crate::interval::Interval;
use crate::settings::Error;
use crate::sparse::{Rewards, Sparse};
use crate::task::{Accumulation, Solution, Task};
use transient::{Transient, support};
use until::Extremes;
pub(crate) use until::probability;

/// Underflow may lose this much, so a smaller positive value has no relative precision.
const TINY: f64 = 1e-270;
const GRAPH: &str = "graph analysis";

/// Allows for a relative error and for underflow. An overflow leaves nothing known.
fn widen(bounds: Interval, error: f64) -> Interval {
    let lower = if bounds.lower.is_finite() {
        bounds.lower
    } else {
        0.0
    };
    let upper = if bounds.upper.is_nan() || error > 0.1 {
        f64::INFINITY
    } else {
        bounds.upper
    };
    Interval::new(
        (lower * (1.0 - error) - TINY).max(0.0),
        upper * (1.0 + error) + TINY,
    )
}

pub(crate) fn reward(
    model: &Sparse,
    rewards: &Rewards,
    accumulation: &Accumulation,
    task: &Task,
) -> Result<Solution, Error> {
    let states = model.states();
    let earned = |state: usize| rewards.state[state] + rewards.choice[state];
    let earning = BitSet::from_fn(states, |state| earned(state) > 0.0);
    let all = BitSet::full(states);
    let (unknown, infinite) = match accumulation {
        Accumulation::LongRun => return long_run(model, &earned, task),
        Accumulation::Instant(horizon) => {
            return timed(model, &rewards.state, *horizon, false, task);
        }
        Accumulation::Cumulative(horizon) => {
            let values: Vec<f64> = (0..states).map(earned).collect();
            return timed(model, &values, *horizon, true, task);
        }
        Accumulation::Reach(goal) => {
            let (predecessors, before) = (Predecessors::new(model), goal.complement());
            let lost = predecessors.reaching(goal, &all).complement();
            let positive = predecessors.reaching(&earning.intersection(&before), &before);
            (positive, predecessors.reaching(&lost, &before))
        }
        Accumulation::Total => {
            let recurrent = recurrent(model, &Components::new(model, &all));
            let predecessors = Predecessors::new(model);
            let infinite = predecessors.reaching(&recurrent.intersection(&earning), &all);
            (predecessors.reaching(&earning, &all), infinite)
        }
    };
    let infinite_in = |set: &BitSet| {
        (0..states)
            .map(|state| {
                if set.contains(state) {
                    f64::INFINITY
                } else {
                    0.0
                }
            })
            .collect()
    };
    let mut solution = Solution::new(
        infinite_in(&infinite),
        infinite_in(&infinite.union(&unknown)),
        GRAPH,
    );
    linear::solve(
        model,
        &unknown.difference(&infinite),
        &earned,
        &mut solution,
        task,
    )?;
    Ok(solution)
}

/// The long-run share of time spent in `target`.
pub(crate) fn steady_state(
    model: &Sparse,
    target: &BitSet,
    task: &Task,
) -> Result<Solution, Error> {
    let all = BitSet::full(model.states());
    let recurrent = recurrent(model, &Components::new(model, &all));
    let predecessors = Predecessors::new(model);
    let extremes = Extremes {
        positive: predecessors.reaching(&recurrent.intersection(target), &all),
        uncertain: predecessors.reaching(&recurrent.difference(target), &all),
    };
    drop(predecessors);
    if extremes.suffice(task) {
        return Ok(extremes.bounds());
    }
    let solution = long_run(model, &|state| f64::from(target.contains(state)), task)?;
    Ok(extremes.impose(solution))
}

fn recurrent(model: &Sparse, components: &Components) -> BitSet {
    let members = components.bottom(model).flatten();
    BitSet::from_members(model.states(), members.map(|&state| state as usize))
}

fn long_run(model: &Sparse, earned: &dyn Fn(usize) -> f64, task: &Task) -> Result<Solution, Error> {
    let states = model.states();
    let all = BitSet::full(states);
    let components = Components::new(model, &all);
    let recurrent = recurrent(model, &components);
    let earning = BitSet::from_fn(states, |state| {
        recurrent.contains(state) && earned(state) > 0.0
    });
    let positive = Predecessors::new(model).reaching(&earning, &all);
    let needed = reachable(model, task.relevant, &all);
    let largest = earning.iter().map(earned).fold(0.0, f64::max);
    let mut local = vec![0; states];
    let (mut averages, mut method) = (Vec::new(), GRAPH);
    for members in components
        .bottom(model)
        .filter(|members| needed.contains(members[0] as usize))
    {
        let (average, iterated) =
            steady::average(&model.matrix, members, &mut local, earned, &task.settings)?;
        if iterated {
            method = "certified Gauss-Seidel iteration";
        } else if method == GRAPH && average.exact().is_none() {
            method = "state elimination";
        }
        averages.push((members, average));
    }
    // A transient state's value is a mean of those of the components that it can reach.
    let hull = averages
        .iter()
        .map(|(_, average)| *average)
        .reduce(Interval::hull);
    let mut solution = Solution::new(vec![0.0; states], vec![0.0; states], method);
    for state in positive.iter() {
        let bounds = hull
            .filter(|_| needed.contains(state))
            .unwrap_or(Interval::new(0.0, largest));
        (solution.lower[state], solution.upper[state]) = (bounds.lower, bounds.upper);
    }
    for (members, average) in &averages {
        for state in members.iter().map(|&state| state as usize) {
            (solution.lower[state], solution.upper[state]) = (average.lower, average.upper);
        }
    }
    if averages.len() > 1 {
        linear::solve(
            model,
            &positive.difference(&recurrent),
            &|_| 0.0,
            &mut solution,
            task,
        )?;
    }
    if method != GRAPH && solution.method == "state elimination" {
        solution.method = method;
    }
    Ok(solution)
}

fn timed(
    model: &Sparse,
    values: &[f64],
    horizon: f64,
    cumulative: bool,
    task: &Task,
) -> Result<Solution, Error> {
    let all = BitSet::full(model.states());
    let earning = BitSet::from_fn(model.states(), |state| values[state] > 0.0);
    let moving = Predecessors::new(model).reaching(&earning, &all);
    let positive = match cumulative {
        false => support(model, &all, &earning, horizon, task)?,
        true if horizon == 0.0 => BitSet::empty(model.states()),
        true if model.kind == crate::model::ModelKind::Ctmc => moving.clone(),
        true => support(model, &earning.complement(), &earning, horizon - 1.0, task)?,
    };
    let transient = Transient {
        model,
        moving: &moving,
        values,
        horizon,
        cumulative,
    };
    transient.solve(&positive, task)
}
