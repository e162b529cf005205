//! Optimal probabilities and rewards in MDPs and turn-based games.
//!
//! The graph settles every value of 0, 1 or infinity ([`arena`], [`end_components`]). What is left
//! has a unique solution ([`mdp`]), which is found part by part ([`topological`]) and comes with
//! proven bounds ([`equations`]). Games are reduced to MDPs ([`game`], [`parity`]).

mod arena;
mod bounded;
mod end_components;
mod equations;
mod game;
mod improvement;
mod iteration;
mod long_run;
mod mdp;
mod optimum;
pub(crate) mod parity;
mod policy;
mod scheduler;
#[cfg(test)]
pub(crate) mod tests;
mod topological;

use entrust_text::Diagnostic;

pub(crate) use self::arena::Arena;
use self::bounded::Induction;
pub(crate) use self::end_components::EndComponents;
pub(crate) use self::mdp::{Mdp, Objective};
pub(crate) use self::optimum::{Direction, Optimum};
pub(crate) use self::scheduler::{MOST_RULES, Rule, Scheduler, too_many_rules};
use crate::bitset::BitSet;
use crate::settings::Error;
use crate::sparse::{Rewards, Sparse};
use crate::task::{Accumulation, Simple, Solution, Task};

/// `maximising` holds the states whose choice maximises; the others minimise.
pub(crate) fn probability(
    model: &Sparse,
    maximising: &BitSet,
    path: &Simple,
    task: &Task,
) -> Result<Solution, Error> {
    let start = |last| Induction::new(model, maximising, &task.settings, 1.0, last);
    let indicator = |states: &BitSet, negated| {
        let values = (0..model.states()).map(|state| f64::from(states.contains(state) != negated));
        Optimum::exact(values.collect(), Vec::new())
    };
    let (stay, goal, window, negated) = match path {
        Simple::Next(goal) => {
            let mut induction = start(indicator(goal, false));
            induction.back(1.0, &BitSet::full(model.states()), None, None)?;
            return Ok(induction.finish());
        }
        Simple::Until {
            stay,
            goal,
            window,
            negated,
        } => (stay, goal, *window, *negated),
    };
    let mut induction = if window.to.is_finite() {
        let mut induction = start(indicator(goal, negated));
        induction.back(window.to - window.from, &stay.difference(goal), None, None)?;
        induction
    } else {
        let objective = Objective::Until {
            stay,
            goal,
            negated,
        };
        start(optimise(model, maximising, objective, task)?)
    };
    if window.from > 0.0 {
        induction.back(window.from, stay, None, Some(f64::from(negated)))?;
    }
    Ok(induction.finish())
}

pub(crate) fn reward(
    model: &Sparse,
    maximising: &BitSet,
    rewards: &Rewards,
    accumulation: &Accumulation,
    task: &Task,
) -> Result<Solution, Error> {
    let earnings = &earnings(model, rewards);
    let induct = |last: Vec<f64>, steps, earnings| {
        let last = Optimum::exact(last, Vec::new());
        let mut induction = Induction::new(model, maximising, &task.settings, f64::INFINITY, last);
        induction.back(steps, &BitSet::full(model.states()), earnings, None)?;
        Ok(induction.finish())
    };
    let optimum = match accumulation {
        Accumulation::Cumulative(steps) => {
            return induct(vec![0.0; model.states()], *steps, Some(earnings));
        }
        Accumulation::Instant(steps) => return induct(rewards.state.clone(), *steps, None),
        Accumulation::Reach(goal) => {
            optimise(model, maximising, Objective::Reach { earnings, goal }, task)?
        }
        Accumulation::Total => optimise(model, maximising, Objective::Total { earnings }, task)?,
        Accumulation::LongRun => {
            let direction = sole_direction(model, maximising).ok_or_else(|| {
                Diagnostic::new(
                    "long-run averages (S and R[S]) are not supported between opposing players",
                )
                .help("use a cumulative reward, C<=k, or put every player in the coalition")
            })?;
            let arena = &Arena::new(model);
            let allowed = &arena.every_choice();
            Mdp {
                arena,
                allowed,
                direction,
            }
            .long_run(earnings, &task.settings)?
        }
    };
    Ok(Solution {
        scheduler: (task.settings.scheduler).then(|| Scheduler::memoryless(&optimum.strategy)),
        ..optimum.into_solution(f64::INFINITY)
    })
}

/// What each choice earns, its state's reward included.
pub(crate) fn earnings(model: &Sparse, rewards: &Rewards) -> Vec<f64> {
    let mut earnings = rewards.choice.clone();
    for (state, reward) in rewards.state.iter().enumerate() {
        earnings[model.choices(state)]
            .iter_mut()
            .for_each(|earned| *earned += reward);
    }
    earnings
}

pub(crate) fn optimise(
    model: &Sparse,
    maximising: &BitSet,
    objective: Objective,
    task: &Task,
) -> Result<Optimum, Error> {
    let arena = &Arena::new(model);
    match sole_direction(model, maximising) {
        Some(direction) => {
            let allowed = &arena.every_choice();
            Mdp {
                arena,
                allowed,
                direction,
            }
            .solve(objective, task)
        }
        None => game::solve(arena, maximising, objective, task),
    }
}

/// The direction that every state with a real choice shares, unless there are two.
pub(crate) fn sole_direction(model: &Sparse, maximising: &BitSet) -> Option<Direction> {
    let choosing = (0..model.states()).filter(|&state| model.choices(state).len() > 1);
    let mut aims = choosing.map(|state| maximising.contains(state));
    let first = aims.next().unwrap_or(true);
    aims.all(|aim| aim == first)
        .then_some(Direction::maximising_if(first))
}
