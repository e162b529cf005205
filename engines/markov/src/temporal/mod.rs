//! LTL, CTL* and co-safe rewards.
//!
//! A formula ([`translation`], [`normal`]) becomes a deterministic automaton ([`automaton`]), which
//! runs beside the model ([`product`]). What is left is to reach the places where a path can stay
//! and be accepted ([`recurrence`]), or in a game to win a parity condition ([`parity`]).

mod acceptance;
mod automaton;
mod formula;
mod limits;
mod normal;
mod parity;
mod product;
mod progression;
mod recurrence;
#[cfg(test)]
mod tests;
mod translation;

use entrust_text::Diagnostic;

use self::automaton::Automaton;
use self::parity::Parity;
use self::product::{ACCEPTED, Product};
use self::translation::{Constants, translate};
use crate::bitset::BitSet;
use crate::chain;
use crate::model::ModelKind;
use crate::nondeterministic::{self, Arena, Direction, Mdp, Objective, Optimum};
use crate::settings::Error;
use crate::sparse::{Matrix, Rewards, Sparse};
use crate::task::{Accumulation, Formula, Simple, Solution, Task, Window};

/// The probability of a formula that is not simple. `maximising` is empty for a chain.
pub(crate) fn probability(
    model: &Sparse,
    maximising: &BitSet,
    formula: &Formula,
    task: &Task,
) -> Result<Solution, Error> {
    if model.groups.is_empty() {
        return in_chain(model, formula, task);
    }
    match nondeterministic::sole_direction(model, maximising) {
        Some(direction) => in_mdp(model, direction, formula, task),
        None => in_game(model, maximising, formula, task),
    }
}

fn in_chain(model: &Sparse, formula: &Formula, task: &Task) -> Result<Solution, Error> {
    let (formulas, formula, alphabet) = translate(model, formula, Constants::Fold)?;
    let mut automaton = Automaton::new(formulas, formula)?;
    let product = Product::new(
        model,
        &alphabet,
        &mut automaton,
        task.relevant,
        &task.settings,
    )?;
    let path = Simple::Until {
        stay: BitSet::full(product.model.states()),
        goal: recurrence::accepting_bottoms(&product, &mut automaton)?,
        window: Window::ALWAYS,
        negated: false,
    };
    let relevant = &product.starts();
    let solution = chain::probability(&product.model, &path, &Task { relevant, ..*task })?;
    Ok(product.project(&solution, 1.0))
}

/// The least probability of a formula is that of missing the components that accept its negation.
fn in_mdp(
    model: &Sparse,
    direction: Direction,
    formula: &Formula,
    task: &Task,
) -> Result<Solution, Error> {
    let negated = direction == Direction::Minimise;
    let (mut formulas, formula, alphabet) = translate(model, formula, Constants::Fold)?;
    let formula = if negated {
        formulas.not(formula)?
    } else {
        formula
    };
    let mut automaton = Automaton::new(formulas, formula)?;
    let product = Product::new(
        model,
        &alphabet,
        &mut automaton,
        task.relevant,
        &task.settings,
    )?;
    let arena = &Arena::new(&product.model);
    let accepting =
        recurrence::accepting_components(&product, arena, &mut automaton, &task.settings)?;
    let objective = Objective::Until {
        stay: &BitSet::full(arena.states()),
        goal: &accepting.states,
        negated,
    };
    let (allowed, relevant) = (&arena.every_choice(), &product.starts());
    let optimum = Mdp {
        arena,
        allowed,
        direction,
    }
    .solve(objective, &Task { relevant, ..*task })?;
    let mut chosen = accepting.choices;
    for state in accepting.states.complement().iter() {
        chosen.insert(optimum.strategy[state] as usize);
    }
    conclude(&product, optimum, &chosen, 1.0, task)
}

fn in_game(
    model: &Sparse,
    maximising: &BitSet,
    formula: &Formula,
    task: &Task,
) -> Result<Solution, Error> {
    let (formulas, formula, alphabet) = translate(model, formula, Constants::Fold)?;
    let mut automaton = Parity::new(Automaton::new(formulas, formula)?);
    let product = Product::new(
        model,
        &alphabet,
        &mut automaton,
        task.relevant,
        &task.settings,
    )?;
    let priority = |state| match product.memory(state) {
        Some(memory) => automaton.priority(memory),
        None => u8::from(state != ACCEPTED),
    };
    let priorities: Vec<u8> = (0..product.model.states()).map(priority).collect();
    let (arena, relevant) = (&Arena::new(&product.model), &product.starts());
    let optimum = nondeterministic::parity::solve(
        arena,
        &product.lift(maximising),
        &priorities,
        &Task { relevant, ..*task },
    )?;
    let chosen = chosen_by(&product, &optimum);
    conclude(&product, optimum, &chosen, 1.0, task)
}

/// The reward earned until a co-safe formula other than `F goal` is fulfilled.
pub(crate) fn reward(
    model: &Sparse,
    maximising: &BitSet,
    rewards: &Rewards,
    formula: &Formula,
    task: &Task,
) -> Result<Solution, Error> {
    let (formulas, formula, alphabet) = translate(model, formula, Constants::Read)?;
    if formulas.shape(formula).weak {
        let problem =
            Diagnostic::new("a reward needs a co-safe formula: one that a finite path fulfils");
        return Err(problem
            .help("use only X, F and U, with none of the last two negated")
            .into());
    }
    let mut automaton = Automaton::new(formulas, formula)?;
    let product = Product::new(
        model,
        &alphabet,
        &mut automaton,
        task.relevant,
        &task.settings,
    )?;
    let rewards = product.lift_rewards(rewards);
    let goal = BitSet::from_members(product.model.states(), [ACCEPTED]);
    let relevant = &product.starts();
    let task = &Task { relevant, ..*task };
    if model.groups.is_empty() {
        let solution = chain::reward(&product.model, &rewards, &Accumulation::Reach(goal), task)?;
        return Ok(product.project(&solution, f64::INFINITY));
    }
    let objective = Objective::Reach {
        earnings: &nondeterministic::earnings(&product.model, &rewards),
        goal: &goal,
    };
    let optimum =
        nondeterministic::optimise(&product.model, &product.lift(maximising), objective, task)?;
    let chosen = chosen_by(&product, &optimum);
    conclude(&product, optimum, &chosen, f64::INFINITY, task)
}

/// The states from which some path satisfies the formula. `A` is asked as `!E !`.
pub(crate) fn exists(model: &Sparse, formula: &Formula, task: &Task) -> Result<BitSet, Error> {
    let (formulas, formula, alphabet) = translate(model, formula, Constants::Fold)?;
    let mut automaton = Automaton::new(formulas, formula)?;
    let graph = with_every_edge_a_choice(model);
    let product = Product::new(
        &graph,
        &alphabet,
        &mut automaton,
        &BitSet::full(model.states()),
        &task.settings,
    )?;
    let arena = Arena::new(&product.model);
    let accepting =
        recurrence::accepting_components(&product, &arena, &mut automaton, &task.settings)?;
    let predecessors = crate::graph::Predecessors::new(&product.model);
    Ok(product
        .project_set(&predecessors.reaching(&accepting.states, &BitSet::full(arena.states()))))
}

/// An MDP whose schedulers can follow any path of the model for certain.
fn with_every_edge_a_choice(model: &Sparse) -> Sparse {
    let (mut matrix, mut groups) = (Matrix::default(), vec![0]);
    for state in 0..model.states() {
        for &target in model.successors(state) {
            matrix.push(target as usize, 1.0);
            matrix.end_row();
        }
        groups.push(matrix.rows() as u32);
    }
    Sparse {
        kind: ModelKind::Mdp,
        matrix,
        groups,
        owners: Vec::new(),
    }
}

fn chosen_by(product: &Product, optimum: &Optimum) -> BitSet {
    let choices = optimum.strategy.iter().map(|&choice| choice as usize);
    BitSet::from_members(product.model.matrix.rows(), choices)
}

fn conclude(
    product: &Product,
    optimum: Optimum,
    chosen: &BitSet,
    ceiling: f64,
    task: &Task,
) -> Result<Solution, Error> {
    let mut solution = product.project(&optimum.into_solution(ceiling), ceiling);
    if task.settings.scheduler {
        solution.scheduler = Some(product.scheduler(chosen)?);
    }
    Ok(solution)
}
