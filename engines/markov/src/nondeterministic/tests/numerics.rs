//! Models on which iterates that look alike are far from the answer.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use super::random::{Dice, Induced, assert_encloses, mdp, task};
use crate::bitset::BitSet;
use crate::chain;
use crate::nondeterministic::equations::Equations;
use crate::nondeterministic::improvement::Improvement;
use crate::nondeterministic::iteration::Iteration;
use crate::nondeterministic::{Direction, probability, reward};
use crate::settings::Error;
use crate::sparse::{Rewards, Sparse};
use crate::task::{Accumulation, Simple, Solution, Window};

fn eventually(states: usize, goal: usize, negated: bool) -> Simple {
    Simple::Until {
        stay: BitSet::full(states),
        goal: BitSet::from_members(states, [goal]),
        window: Window::ALWAYS,
        negated,
    }
}

fn solve(model: &Sparse, maximising: &BitSet, path: &Simple) -> Solution {
    probability(
        model,
        maximising,
        path,
        &task(&BitSet::full(model.states())),
    )
    .unwrap()
}

/// A fair walk between 0 and `last`, which may also wait or go at half the speed.
fn walk(last: usize) -> Sparse {
    mdp((0..=last).map(|state| match state == 0 || state == last {
        true => vec![vec![(state, 1.0)]],
        false => vec![
            vec![(state, 1.0)],
            vec![(state - 1, 0.25), (state, 0.5), (state + 1, 0.25)],
            vec![(state - 1, 0.5), (state + 1, 0.5)],
        ],
    }))
}

#[test]
fn a_walk_of_four_million_steps() {
    let last = 4_000;
    let (model, everywhere) = (walk(last), BitSet::full(last + 1));
    let shares: Vec<f64> = (0..=last).map(|state| state as f64 / last as f64).collect();
    assert_encloses(
        &solve(&model, &everywhere, &eventually(last + 1, last, false)),
        &shares,
        &"ruin",
    );

    let rewards = Rewards {
        state: vec![1.0; last + 1],
        choice: vec![0.0; model.matrix.rows()],
    };
    let ends = Accumulation::Reach(BitSet::from_members(last + 1, [0, last]));
    let duration = reward(
        &model,
        &everywhere.complement(),
        &rewards,
        &ends,
        &task(&everywhere),
    );
    let steps: Vec<f64> = (0..=last)
        .map(|state| (state * (last - state)) as f64)
        .collect();
    assert_encloses(&duration.unwrap(), &steps, &"duration");
}

/// In one step the better choice gains less than the last digit of the values.
#[test]
fn an_invisible_advantage_is_found() {
    let leak = 1e-17;
    let circle = |next, win: f64| vec![(next, 1.0), (3, leak * win), (4, leak * (1.0 - win))];
    let model = mdp([
        vec![circle(1, 0.5), circle(2, 0.5)],
        vec![circle(0, 0.5)],
        vec![circle(0, 0.7)],
        vec![vec![(3, 1.0)]],
        vec![vec![(4, 1.0)]],
    ]);
    let solution = solve(&model, &BitSet::full(5), &eventually(5, 3, false));
    assert_encloses(&solution, &[0.6], &"stiff");
}

/// Far from the holes every move is as good as another, to the last digit, and a scheduler can linger
/// there for more steps than floating point can count.
#[test]
fn level_regions_of_a_grid_do_not_stop_the_proof() {
    let (last, side) = (12, 13);
    let cell = |x: usize, y: usize| x * side + y;
    let (holes, goal) = ([cell(1, 0), cell(9, 11)], cell(last, last));
    let model = mdp((0..side * side).map(|state| {
        if state == goal || holes.contains(&state) {
            return vec![vec![(state, 1.0)]];
        }
        let (x, y) = (state / side, state % side);
        let around = [
            cell(last.min(x + 1), y),
            cell(x.saturating_sub(1), y),
            cell(x, last.min(y + 1)),
            cell(x, y.saturating_sub(1)),
        ];
        let heading = |aim: usize| {
            let mut row = BTreeMap::new();
            for (way, &target) in around.iter().enumerate() {
                *row.entry(target).or_insert(0.0) += if way == aim { 0.985 } else { 0.005 };
            }
            row.into_iter().collect()
        };
        (0..4).map(heading).collect()
    }));
    let (states, rewards) = (model.states(), Dice::new(0).rewards(&model));
    let everywhere = BitSet::full(states);
    for negated in [false, true] {
        let maximising = BitSet::from_fn(states, |_| !negated);
        let path = eventually(states, goal, negated);
        let solution = solve(&model, &maximising, &path);
        let induced = Induced::new(&model, &rewards, solution.scheduler.as_ref().unwrap());
        let attained = chain::probability(&induced.chain, &path, &task(&everywhere)).unwrap();
        assert_encloses(&solution, &attained.lower, &negated);
    }

    let ends = Accumulation::Reach(BitSet::from_members(
        states,
        holes.into_iter().chain([goal]),
    ));
    let longest = reward(&model, &everywhere, &rewards, &ends, &task(&everywhere));
    assert!(longest.unwrap_err().to_string().contains("for too long"));
}

#[test]
fn a_tiny_complement_keeps_its_digits() {
    let model = mdp([
        vec![vec![(1, 1.0), (2, 1e-20)], vec![(1, 1.0), (2, 3e-20)]],
        vec![vec![(1, 1.0)]],
        vec![vec![(2, 1.0)]],
    ]);
    let never = eventually(3, 1, true);
    assert_encloses(&solve(&model, &BitSet::full(3), &never), &[3e-20], &"max");
    assert_encloses(&solve(&model, &BitSet::empty(3), &never), &[1e-20], &"min");
}

#[test]
fn the_two_methods_agree_within_their_errors() {
    for seed in 0..40 {
        let mut dice = Dice::new(seed);
        let unknowns = 2 + dice.below(40);
        let mut equations = Equations::default();
        for unknown in 0..unknowns {
            equations.begin_unknown();
            for _ in 0..=dice.below(3) {
                let next = (unknown + 1) % unknowns;
                equations.add_term(next as u32, 1.0);
                let other = dice.below(unknowns);
                if other != unknown && other != next {
                    equations.add_term(other as u32, 2.0);
                }
                let exit = f64::from(unknown == 0 || dice.below(3) == 0);
                equations.end_row(exit * (1 + dice.below(4)) as f64, exit, 3);
            }
        }
        let direction = Direction::maximising_if(seed % 2 == 0);
        let by_policies =
            Improvement::new(&equations, direction, 1e-12).advance(10_000, &|| Ok(()));
        let by_values = Iteration::new(&equations, direction, 1e-7).advance(100_000, &|| Ok(()));
        let (one, other) = (by_policies.unwrap().unwrap(), by_values.unwrap().unwrap());
        assert!(one.error < 1e-12 && other.error <= 1e-7);
        for (a, b) in one.values.iter().zip(&other.values) {
            assert!(
                (a - b).abs() <= (one.error + other.error) * a.max(*b),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_reward_past_floating_point_is_an_error_and_not_infinity() {
    let (model, everywhere) = (walk(10), BitSet::full(11));
    let rewards = Rewards {
        state: vec![1e307; 11],
        choice: vec![0.0; model.matrix.rows()],
    };
    let ends = BitSet::from_members(11, [0, 10]);
    for accumulation in [Accumulation::Reach(ends), Accumulation::Cumulative(50.0)] {
        let outcome = reward(
            &model,
            &everywhere.complement(),
            &rewards,
            &accumulation,
            &task(&everywhere),
        );
        assert!(matches!(outcome, Err(Error::Imprecise(_))), "{outcome:?}");
    }
}

#[test]
fn solving_can_be_cancelled() {
    let (model, everywhere, stop) = (walk(10), BitSet::full(11), AtomicBool::new(true));
    let mut task = task(&everywhere);
    task.settings.watch = &stop;
    let outcome = probability(&model, &everywhere, &eventually(11, 10, false), &task);
    assert_eq!(outcome.unwrap_err(), Error::Cancelled);
}
