//! Seeded random models, and the chain that a scheduler makes of one.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rustc_hash::FxHashMap;

use crate::bitset::BitSet;
use crate::model::ModelKind;
use crate::nondeterministic::Scheduler;
use crate::settings::Settings;
use crate::sparse::{Matrix, Rewards, Sparse};
use crate::task::{Solution, Task};

pub(crate) struct Dice(Pcg64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64::seed_from_u64(seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.random_range(0..limit)
    }

    pub fn set(&mut self, len: usize, density: f64) -> BitSet {
        BitSet::from_fn(len, |_| self.0.random_bool(density))
    }

    /// The last two states are absorbing, and loops and sure moves are common, so that there are
    /// end components and values other than 0 and 1.
    pub fn model(&mut self, states: usize, most_choices: usize) -> Sparse {
        let mut choices = vec![Vec::new(); states];
        for (state, choices) in choices.iter_mut().enumerate() {
            if state + 2 >= states {
                choices.push(vec![(state, 1.0)]);
                continue;
            }
            for _ in 0..=self.below(most_choices) {
                let mut targets: Vec<_> = (0..=self.below(3)).map(|_| self.below(states)).collect();
                targets.sort_unstable();
                targets.dedup();
                let weights: Vec<_> = targets.iter().map(|_| (1 + self.below(5)) as f64).collect();
                let total: f64 = weights.iter().sum();
                choices.push(
                    targets
                        .into_iter()
                        .zip(weights.iter().map(|weight| weight / total))
                        .collect(),
                );
            }
        }
        mdp(choices)
    }

    /// Most are zero, so that some end components earn nothing.
    pub fn rewards(&mut self, model: &Sparse) -> Rewards {
        let mut some = |len| {
            (0..len)
                .map(|_| self.below(12).saturating_sub(8) as f64)
                .collect()
        };
        Rewards {
            state: some(model.states()),
            choice: some(model.matrix.rows()),
        }
    }
}

/// From the choices of each state, each a list of successors with their probabilities.
pub(crate) fn mdp(states: impl IntoIterator<Item = Vec<Vec<(usize, f64)>>>) -> Sparse {
    let (mut matrix, mut groups) = (Matrix::default(), vec![0]);
    for choices in states {
        for choice in choices {
            choice
                .into_iter()
                .for_each(|(target, weight)| matrix.push(target, weight));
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

/// A model with one choice in each state, as a DTMC.
pub(crate) fn as_chain(model: Sparse) -> Sparse {
    Sparse {
        kind: ModelKind::Dtmc,
        groups: Vec::new(),
        ..model
    }
}

pub(crate) fn task(relevant: &BitSet) -> Task<'_> {
    Task {
        settings: Settings {
            scheduler: true,
            ..Settings::default()
        },
        relevant,
        qualitative: false,
    }
}

/// The bounds are as close as promised, hold `expected`, and are exact where that is 0 or infinite.
#[track_caller]
pub(crate) fn assert_encloses(
    solution: &Solution,
    expected: &[f64],
    context: &dyn std::fmt::Debug,
) {
    for (state, &value) in expected.iter().enumerate().take(solution.lower.len()) {
        let (lower, upper) = (solution.lower[state], solution.upper[state]);
        let holds = lower <= value * (1.0 + 1e-11) && value * (1.0 - 1e-11) <= upper;
        let close = lower == upper || upper - lower <= Settings::PRECISION * lower;
        assert!(
            holds && close,
            "state {state}: {value} against [{lower}, {upper}] in {context:?}"
        );
    }
}

/// A model under a scheduler. Its first states are the model's own, with the memory at 0.
pub(crate) struct Induced {
    pub chain: Sparse,
    pub rewards: Rewards,
    origins: Vec<usize>,
}

impl Induced {
    /// Where no rule applies it takes the last choice, which no solver favours.
    pub fn new(model: &Sparse, rewards: &Rewards, scheduler: &Scheduler) -> Self {
        let mut pairs: Vec<(usize, u32)> = (0..model.states()).map(|state| (state, 0)).collect();
        let mut numbers: FxHashMap<_, _> = pairs.iter().map(|&pair| (pair, pair.0)).collect();
        let (mut rows, mut earned) = (Vec::new(), Vec::new());
        while let Some(&(state, memory)) = pairs.get(rows.len()) {
            let rules = scheduler.rules().iter();
            let rules = rules.filter(|rule| (rule.state as usize, rule.memory) == (state, memory));
            let mut moves: Vec<_> = rules
                .map(|rule| (rule.choice as usize, rule.next_memory))
                .collect();
            if moves.is_empty() {
                moves.push((model.choices(state).end - 1, memory));
            }
            let share = 1.0 / moves.len() as f64;
            let mut row = std::collections::BTreeMap::new();
            for &(choice, memory) in &moves {
                assert!(model.choices(state).contains(&choice));
                for (target, weight) in model.matrix.row(choice) {
                    let number = *numbers.entry((target, memory)).or_insert_with(|| {
                        pairs.push((target, memory));
                        pairs.len() - 1
                    });
                    *row.entry(number).or_insert(0.0) += share * weight;
                }
            }
            earned.push(
                moves
                    .iter()
                    .map(|&(choice, _)| share * rewards.choice[choice])
                    .sum(),
            );
            rows.push(vec![row.into_iter().collect()]);
        }
        let origins: Vec<usize> = pairs.iter().map(|&(state, _)| state).collect();
        Self {
            chain: as_chain(mdp(rows)),
            rewards: Rewards {
                state: origins.iter().map(|&state| rewards.state[state]).collect(),
                choice: earned,
            },
            origins,
        }
    }

    pub fn lift(&self, states: &BitSet) -> BitSet {
        BitSet::from_fn(self.origins.len(), |state| {
            states.contains(self.origins[state])
        })
    }
}
