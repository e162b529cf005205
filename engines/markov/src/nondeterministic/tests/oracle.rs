//! Slow answers that share nothing with the solvers: every strategy is tried, and each chain is
//! solved by squaring its dense matrix.

use super::random::Induced;
use crate::bitset::BitSet;
use crate::nondeterministic::Scheduler;
use crate::sparse::{Rewards, Sparse};
use crate::task::{Accumulation, Simple};

#[derive(Clone, Debug)]
pub(super) enum Question {
    Probability(Simple),
    Reward(Accumulation),
}

type Dense = Vec<Vec<f64>>;

fn apply(matrix: &Dense, vector: &[f64]) -> Vec<f64> {
    let dot = |row: &Vec<f64>| {
        row.iter()
            .zip(vector)
            .map(|(weight, value)| weight * value)
            .sum()
    };
    matrix.iter().map(dot).collect()
}

/// Where the lazy version of a chain ends up, and what it earns on the way there: in 2^24 steps,
/// by which time these small chains have left their transient states, up to underflow.
fn limit(chain: &Sparse, absorbing: &BitSet, earnings: &[f64]) -> (Dense, Vec<f64>) {
    let states = chain.states();
    let mut matrix = vec![vec![0.0; states]; states];
    let mut earned = vec![0.0; states];
    for state in 0..states {
        matrix[state][state] = 1.0;
        if !absorbing.contains(state) {
            matrix[state][state] = 0.5;
            chain
                .matrix
                .row(state)
                .for_each(|(target, weight)| matrix[state][target] += weight / 2.0);
            earned[state] = earnings[state] / 2.0;
        }
    }
    for _ in 0..24 {
        let later = apply(&matrix, &earned);
        earned
            .iter_mut()
            .zip(later)
            .for_each(|(sum, more)| *sum += more);
        let square = |row: &Vec<f64>| {
            let mut product = vec![0.0; states];
            for (middle, &weight) in row.iter().enumerate().filter(|&(_, &weight)| weight > 0.0) {
                product
                    .iter_mut()
                    .zip(&matrix[middle])
                    .for_each(|(sum, next)| *sum += weight * next);
            }
            let total: f64 = product.iter().sum();
            product.iter().map(|weight| weight / total).collect()
        };
        matrix = matrix.iter().map(square).collect();
    }
    (matrix, earned)
}

fn indicator(states: &BitSet, negated: bool) -> Vec<f64> {
    (0..states.len())
        .map(|state| f64::from(states.contains(state) != negated))
        .collect()
}

/// `values` after this many steps back, in which a state's new value is `rule(state, expectation)`.
fn steps(
    chain: &Sparse,
    count: f64,
    mut values: Vec<f64>,
    rule: impl Fn(usize, f64) -> f64,
) -> Vec<f64> {
    for _ in 0..count as usize {
        values = (0..values.len())
            .map(|state| rule(state, chain.matrix.dot(state, &values)))
            .collect();
    }
    values
}

/// The value of each state under a scheduler.
pub(super) fn under(
    model: &Sparse,
    rewards: &Rewards,
    scheduler: &Scheduler,
    question: &Question,
) -> Vec<f64> {
    let induced = Induced::new(model, rewards, scheduler);
    let (chain, rewards) = (&induced.chain, &induced.rewards);
    let earnings: Vec<f64> = rewards
        .state
        .iter()
        .zip(&rewards.choice)
        .map(|(a, b)| a + b)
        .collect();
    let nowhere = BitSet::empty(chain.states());
    let infinite_where = |doomed: Vec<f64>, earned: Vec<f64>| {
        let value = |(doom, earned): (f64, f64)| if doom > 0.0 { f64::INFINITY } else { earned };
        doomed.into_iter().zip(earned).map(value).collect()
    };
    match question {
        Question::Probability(Simple::Next(goal)) => steps(
            chain,
            1.0,
            indicator(&induced.lift(goal), false),
            |_, next| next,
        ),
        Question::Probability(Simple::Until {
            stay,
            goal,
            window,
            negated,
        }) => {
            let (stay, goal) = (induced.lift(stay), induced.lift(goal));
            let (ended, last) = (stay.complement().union(&goal), indicator(&goal, *negated));
            let values = if window.to.is_finite() {
                let rule = |state, next| {
                    if ended.contains(state) {
                        last[state]
                    } else {
                        next
                    }
                };
                steps(chain, window.to - window.from, last.clone(), rule)
            } else {
                apply(&limit(chain, &ended, &earnings).0, &last)
            };
            let rule = |state, next| {
                if stay.contains(state) {
                    next
                } else {
                    f64::from(*negated)
                }
            };
            steps(chain, window.from, values, rule)
        }
        Question::Reward(Accumulation::Cumulative(count)) => {
            steps(chain, *count, indicator(&nowhere, false), |state, next| {
                earnings[state] + next
            })
        }
        Question::Reward(Accumulation::Instant(count)) => {
            steps(chain, *count, rewards.state.clone(), |_, next| next)
        }
        Question::Reward(Accumulation::Reach(goal)) => {
            let goal = induced.lift(goal);
            let (ends, earned) = limit(chain, &goal, &earnings);
            infinite_where(apply(&ends, &indicator(&goal, true)), earned)
        }
        Question::Reward(Accumulation::Total) => {
            let (ends, earned) = limit(chain, &nowhere, &earnings);
            infinite_where(apply(&ends, &earnings), earned)
        }
        Question::Reward(Accumulation::LongRun) => {
            apply(&limit(chain, &nowhere, &earnings).0, &earnings)
        }
    }
}

/// The maximum over one side's memoryless strategies of the minimum over the other's.
pub(super) fn minimax(
    model: &Sparse,
    rewards: &Rewards,
    maximising: &BitSet,
    question: &Question,
) -> Vec<f64> {
    let order: Vec<usize> = maximising
        .iter()
        .chain(maximising.complement().iter())
        .collect();
    let leaf = |strategy: &[u32]| under(model, rewards, &Scheduler::memoryless(strategy), question);
    best(
        model,
        maximising,
        &order,
        &mut vec![0; model.states()],
        &leaf,
    )
}

fn best(
    model: &Sparse,
    maximising: &BitSet,
    open: &[usize],
    strategy: &mut [u32],
    leaf: &dyn Fn(&[u32]) -> Vec<f64>,
) -> Vec<f64> {
    let Some((&state, rest)) = open.split_first() else {
        return leaf(strategy);
    };
    let better = if maximising.contains(state) {
        f64::max
    } else {
        f64::min
    };
    let outcomes = model.choices(state).map(|choice| {
        strategy[state] = choice as u32;
        best(model, maximising, rest, strategy, leaf)
    });
    outcomes
        .reduce(|one, other| {
            one.into_iter()
                .zip(other)
                .map(|(a, b)| better(a, b))
                .collect()
        })
        .unwrap()
}
