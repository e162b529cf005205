//! Each iterative method crossed with its direct one, on random chains with rates of many sizes.

use proptest::prelude::*;

use super::elimination::{Budget, Factors};
use super::linear::Block;
use super::race::Contest;
use super::steady::Bottom;
use super::transient::Transient;
use super::{dense, stepping};
use crate::bitset::BitSet;
use crate::interval::Interval;
use crate::model::ModelKind;
use crate::settings::Settings;
use crate::sparse::{Matrix, Sparse};
use crate::task::Solution;

const STATES: usize = 9;
const MEMBERS: [u32; STATES] = [0, 1, 2, 3, 4, 5, 6, 7, 8];

/// A ring with random chords, and a reward for each state.
fn chains() -> impl Strategy<Value = (Matrix, Vec<f64>)> {
    let row = prop::collection::btree_map(0..STATES, -4.0..1.0f64, 0..4);
    let reward = prop_oneof![Just(0.0), 0.0..9.0];
    (
        prop::collection::vec(row, STATES),
        prop::collection::vec(reward, STATES),
    )
        .prop_map(|(rows, mut rewards)| {
            let mut matrix = Matrix::default();
            for (state, mut row) in rows.into_iter().enumerate() {
                row.entry((state + 1) % STATES).or_insert(0.0);
                row.into_iter()
                    .for_each(|(target, exponent)| matrix.push(target, 10f64.powf(exponent)));
                matrix.end_row();
            }
            rewards[1] += 1.0;
            (matrix, rewards)
        })
}

/// Eliminates if there are no `sweeps`.
fn run(contest: &mut dyn Contest, sweeps: usize) {
    let budget = Budget {
        work: usize::MAX,
        fill: usize::MAX,
    };
    if sweeps == 0 {
        return assert!(contest.eliminate(&|weights, exits| Factors::new(
            weights,
            exits,
            budget,
            &|_| true
        )));
    }
    (0..sweeps).for_each(|_| contest.sweep());
    contest.accept(1e-12);
}

fn overlap(one: Interval, other: Interval) -> bool {
    one.lower <= other.upper && other.lower <= one.upper
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(48))]

    #[test]
    fn value_iteration_is_sound_after_any_number_of_rounds((matrix, rewards) in chains()) {
        let solve = |sweeps| {
            let mut solution = Solution::new(vec![0.0; STATES], vec![f64::INFINITY; STATES], "");
            (solution.lower[8], solution.upper[8]) = (2.0, 2.0);
            let earned = |state: usize| rewards[state];
            run(&mut Block::new(&matrix, &MEMBERS[..8], &mut [u32::MAX; STATES], &earned, &mut solution), sweeps);
            solution
        };
        let exact = solve(0);
        for found in [2, 4, 10, 100].map(solve) {
            for state in 0..STATES {
                let [exact, found] = [&exact, &found].map(|it| Interval::new(it.lower[state], it.upper[state]));
                prop_assert!(exact.within(1e-12) && overlap(exact, found), "{exact:?} {found:?}");
            }
        }
    }

    #[test]
    fn a_long_run_average_is_certified_after_any_number_of_sweeps((matrix, rewards) in chains()) {
        let solve = |sweeps| {
            let mut bottom = Bottom::new(&matrix, &MEMBERS, &mut [0; STATES], &|state| rewards[state]);
            run(&mut bottom, sweeps);
            bottom.answer
        };
        let exact = solve(0);
        for found in [1, 2, 10, 100].map(solve) {
            prop_assert!(exact.within(1e-12) && overlap(exact, found), "{exact:?} {found:?}");
        }
    }

    #[test]
    fn stepping_and_squaring_agree((matrix, mut values) in chains(), horizon in 1e-3..20.0, cumulative: bool, wide: bool) {
        let model = Sparse { kind: ModelKind::Ctmc, matrix, groups: Vec::new(), owners: Vec::new() };
        values[8] = f64::from(!cumulative);
        let moving = BitSet::from_members(STATES, 0..8);
        let transient = Transient { model: &model, moving: &moving, values: &values, horizon, cumulative };
        let local = transient.local(&[0, 1, 2, 3, 4, 5, 6, 7], &BitSet::from_members(STATES, [0]), false);
        let settings = Settings { precision: if wide { 1e-14 } else { 1e-9 }, ..Settings::default() };
        let stepped = stepping::solve(&local, f64::INFINITY, &settings).unwrap().unwrap().bounds;
        let squared = dense::solve(&local, &settings).unwrap().bounds;
        prop_assert!(stepped[0].within(1e-9) && squared[0].within(1e-9));
        for (one, other) in stepped.into_iter().zip(squared).take(8) {
            prop_assert!(overlap(one, other), "{one:?} {other:?}");
        }
    }
}
