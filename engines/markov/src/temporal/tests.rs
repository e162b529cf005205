use super::*;
use crate::nondeterministic::tests::random::{Dice, Induced, as_chain, assert_encloses, mdp, task};
use crate::property::Path;

fn not(operand: Formula) -> Formula {
    Path::Not(Box::new(operand))
}

fn and(left: Formula, right: Formula) -> Formula {
    Path::And(Box::new(left), Box::new(right))
}

fn or(left: Formula, right: Formula) -> Formula {
    Path::Or(Box::new(left), Box::new(right))
}

fn until(left: Formula, right: Formula, window: Window) -> Formula {
    Path::Until(Box::new(left), Box::new(right), window)
}

fn eventually(states: usize, operand: Formula) -> Formula {
    until(Path::State(BitSet::full(states)), operand, Window::ALWAYS)
}

fn always(states: usize, operand: Formula) -> Formula {
    not(eventually(states, not(operand)))
}

fn at(states: usize, state: usize) -> Formula {
    Path::State(BitSet::from_members(states, [state]))
}

fn random_formula(dice: &mut Dice, states: usize, size: usize) -> Formula {
    if size == 0 {
        return Path::State(dice.set(states, 0.5));
    }
    let operator = dice.below(10);
    let share = if operator < 5 {
        size - 1
    } else {
        dice.below(size)
    };
    let first = random_formula(dice, states, share);
    let second = random_formula(dice, states, size - 1 - share);
    match operator {
        0 => Path::Next(Box::new(first)),
        1 | 2 => eventually(states, first),
        3 | 4 => always(states, first),
        5 => and(first, second),
        6 => or(first, second),
        7 => until(first, second, Window::ALWAYS),
        8 => not(until(first, second, Window::ALWAYS)),
        _ => {
            let from = dice.below(3) as f64;
            let to = from + [0.0, 1.0, 3.0, f64::INFINITY][dice.below(4)];
            let bounded = until(first, second, Window { from, to });
            if dice.below(2) == 0 {
                bounded
            } else {
                not(bounded)
            }
        }
    }
}

/// The meaning of a formula, by its definition, where each state has the one successor `next`.
fn holds(formula: &Formula, next: &[usize]) -> BitSet {
    match formula {
        Path::State(states) => states.clone(),
        Path::Not(operand) => holds(operand, next).complement(),
        Path::And(left, right) => holds(left, next).intersection(&holds(right, next)),
        Path::Or(left, right) => holds(left, next).union(&holds(right, next)),
        Path::Next(operand) => {
            let later = holds(operand, next);
            BitSet::from_fn(next.len(), |state| later.contains(next[state]))
        }
        Path::Until(left, right, window) => {
            let (left, right) = (holds(left, next), holds(right, next));
            let last = window.to.min(window.from + next.len() as f64) as usize;
            BitSet::from_fn(next.len(), |mut state| {
                for step in 0..=last {
                    if step as f64 >= window.from && right.contains(state) {
                        return true;
                    }
                    if !left.contains(state) {
                        break;
                    }
                    state = next[state];
                }
                false
            })
        }
    }
}

fn lift(formula: &Formula, induced: &Induced) -> Formula {
    let lift = |operand| Box::new(lift(operand, induced));
    match formula {
        Path::State(states) => Path::State(induced.lift(states)),
        Path::Not(operand) => Path::Not(lift(operand)),
        Path::Next(operand) => Path::Next(lift(operand)),
        Path::And(left, right) => Path::And(lift(left), lift(right)),
        Path::Or(left, right) => Path::Or(lift(left), lift(right)),
        Path::Until(left, right, window) => Path::Until(lift(left), lift(right), *window),
    }
}

#[test]
fn every_route_agrees_with_the_definition_on_lassos() {
    for seed in 0..600 {
        let mut dice = Dice::new(seed);
        let (states, size) = (2 + dice.below(9), 1 + dice.below(9));
        let mut next: Vec<usize> = (1..=states).collect();
        next[states - 1] = dice.below(states);
        next[states / 2 - 1] = dice.below(states);
        let formula = random_formula(&mut dice, states, size);
        let expected = holds(&formula, &next);

        let model = mdp(next.iter().map(|&target| vec![vec![(target, 1.0)]]));
        let everywhere = BitSet::full(states);
        let task = task(&everywhere);
        assert_eq!(
            exists(&model, &formula, &task).unwrap(),
            expected,
            "seed {seed}"
        );
        let solution = match seed % 3 {
            0 => in_chain(&as_chain(model), &formula, &task),
            1 => in_mdp(&model, Direction::Minimise, &formula, &task),
            _ => in_game(&model, &dice.set(states, 0.5), &formula, &task),
        };
        let solution = solution.unwrap();
        let truth: Vec<f64> = (0..states)
            .map(|state| f64::from(expected.contains(state)))
            .collect();
        assert_eq!(
            (&solution.lower, &solution.upper),
            (&truth, &truth),
            "seed {seed}"
        );
    }
}

/// The two sets of bounds overlap, and the first is as close as promised.
#[track_caller]
fn assert_agree(one: &Solution, other: &Solution, seed: u64) {
    assert_encloses(one, &one.lower, &seed);
    for state in 0..one.lower.len() {
        let (lower, upper) = (
            one.lower[state].max(other.lower[state]),
            one.upper[state].min(other.upper[state]),
        );
        assert!(
            lower <= upper * (1.0 + 1e-12),
            "seed {seed}, state {state}: {one:?} and {other:?}"
        );
    }
}

#[test]
fn schedulers_attain_their_values_and_parity_agrees_with_end_components() {
    let mut between = 0;
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let (states, size) = (4 + dice.below(6), 2 + dice.below(5));
        let model = dice.model(states, 3);
        let formula = random_formula(&mut dice, states, size);
        let maximising = dice.set(states, [0.0, 1.0, 0.5][seed as usize % 3]);
        let everywhere = BitSet::full(states);
        let solution = probability(&model, &maximising, &formula, &task(&everywhere)).unwrap();
        assert_agree(
            &solution,
            &in_game(&model, &maximising, &formula, &task(&everywhere)).unwrap(),
            seed,
        );

        let induced = Induced::new(
            &model,
            &dice.rewards(&model),
            solution.scheduler.as_ref().unwrap(),
        );
        let starts = BitSet::from_members(induced.chain.states(), 0..states);
        let attained = in_chain(&induced.chain, &lift(&formula, &induced), &task(&starts)).unwrap();
        assert_agree(&solution, &attained, seed);
        between += usize::from(
            solution
                .lower
                .iter()
                .any(|&value| 0.0 < value && value < 1.0),
        );
    }
    assert!(between > 53, "only {between} cases need numbers");
}

/// The minimiser loses by staying in state 0, though staying ties with leaving at every step.
#[test]
fn a_game_is_worth_more_than_reaching_its_sure_wins() {
    let sink = |state| vec![vec![(state, 1.0)]];
    let model = mdp([
        vec![vec![(0, 1.0)], vec![(1, 1.0)]],
        vec![vec![(2, 0.25), (3, 0.75)], vec![(3, 1.0)]],
        sink(2),
        sink(3),
    ]);
    let formula = always(4, eventually(4, or(at(4, 0), at(4, 2))));
    let solution = probability(
        &model,
        &BitSet::from_members(4, [1]),
        &formula,
        &task(&BitSet::full(4)),
    );
    assert_encloses(&solution.unwrap(), &[0.25, 0.25, 1.0, 0.0], &"Büchi game");
}

#[test]
fn a_cosafe_reward_runs_to_the_end_of_the_shortest_witness() {
    let model = as_chain(mdp([1, 2, 3, 3].map(|target| vec![vec![(target, 1.0)]])));
    let rewards = Rewards {
        state: vec![1.0, 10.0, 100.0, 1000.0],
        choice: vec![0.0; 4],
    };
    let start = BitSet::from_members(4, [0]);
    let ask = |formula| reward(&model, &BitSet::empty(4), &rewards, &formula, &task(&start));
    let next = |operand| Path::Next(Box::new(operand));
    let anything = || Path::State(BitSet::full(4));
    for (formula, expected) in [
        (anything(), 0.0),
        (next(next(anything())), 11.0),
        (and(eventually(4, at(4, 3)), eventually(4, at(4, 1))), 111.0),
        (or(eventually(4, at(4, 3)), eventually(4, at(4, 1))), 1.0),
        (next(at(4, 2)), f64::INFINITY),
    ] {
        assert_encloses(&ask(formula.clone()).unwrap(), &[expected], &formula);
    }
    assert!(
        ask(always(4, at(4, 0)))
            .unwrap_err()
            .to_string()
            .contains("co-safe")
    );
}

/// Any state may follow any other.
fn clique(states: usize) -> Sparse {
    mdp((0..states).map(|_| (0..states).map(|target| vec![(target, 1.0)]).collect()))
}

fn all(formulas: impl Iterator<Item = Formula>) -> Formula {
    formulas.reduce(and).unwrap()
}

#[test]
fn common_patterns_stay_small() {
    let (model, start) = (clique(16), BitSet::from_members(16, [0]));
    let often = |state| always(16, eventually(16, at(16, state)));
    let fair = all((0..8).map(|pair| or(not(often(2 * pair)), often(2 * pair + 1))));
    let soon = until(
        Path::State(BitSet::full(16)),
        at(16, 1),
        Window {
            from: 0.0,
            to: 50.0,
        },
    );
    let mut task = task(&start);
    task.settings.max_states = 1000;
    for formula in [and(fair, often(0)), always(16, or(not(at(16, 0)), soon))] {
        assert_eq!(
            in_mdp(&model, Direction::Maximise, &formula, &task)
                .unwrap()
                .lower[0],
            1.0
        );
        assert_eq!(
            in_mdp(&model, Direction::Minimise, &formula, &task)
                .unwrap()
                .upper[0],
            0.0
        );
    }
}

#[test]
fn what_grows_too_large_is_refused() {
    let refusal = |model: &Sparse, formula: &Formula| {
        let start = BitSet::from_members(model.states(), [0]);
        let mut task = task(&start);
        task.settings.max_states = 5000;
        probability(model, &start.union(&start.complement()), formula, &task)
            .unwrap_err()
            .to_string()
    };
    let each = |states| all((0..states).map(|state| eventually(states, at(states, state))));
    assert!(refusal(&clique(70), &each(70)).contains("more than 64 independent"));
    assert!(refusal(&clique(14), &each(14)).contains("more than 5000 states"));
    let nested = (0..40).fold(at(40, 0), |inner, state| {
        not(until(at(40, state), inner, Window::ALWAYS))
    });
    assert!(refusal(&clique(40), &nested).contains("too large"));

    let mut continuous = as_chain(clique(1));
    continuous.kind = ModelKind::Ctmc;
    let timed = until(at(1, 0), at(1, 0), Window { from: 0.0, to: 2.5 });
    assert!(refusal(&continuous, &always(1, timed)).contains("time bounds inside"));
}
