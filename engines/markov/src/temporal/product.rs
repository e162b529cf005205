//! A model and an automaton that reads its states, side by side.

use entrust_text::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{Reader, START};
use super::translation::Alphabet;
use crate::bitset::BitSet;
use crate::nondeterministic::{MOST_RULES, Rule, Scheduler, too_many_rules};
use crate::settings::{Error, Settings};
use crate::sparse::{Matrix, Rewards, Sparse};
use crate::task::Solution;

/// Every pair in which the automaton has a verdict is one of these two absorbing states.
pub(super) const REJECTED: usize = 0;
pub(super) const ACCEPTED: usize = 1;
const SINKS: usize = 2;

/// A pair has the choices of its state, in the same order.
pub(super) struct Product<'a> {
    original: &'a Sparse,
    pub(super) model: Sparse,
    /// For each state past the sinks: the model's state, and the automaton's after reading it.
    pairs: Vec<(u32, u32)>,
    /// The states of the model that were asked about, each with the product's state for it.
    starts: Vec<(u32, u32)>,
}

struct Explorer<'a> {
    alphabet: &'a Alphabet,
    automaton: &'a mut dyn Reader,
    pairs: Vec<(u32, u32)>,
    numbers: FxHashMap<(u32, u32), u32>,
}

impl Explorer<'_> {
    fn enter(&mut self, state: usize, memory: u32) -> Result<usize, Error> {
        let number = self.alphabet.numbers[state];
        let memory =
            self.automaton
                .read(memory, number, &self.alphabet.letters[number as usize])?;
        if let Some(accepted) = self.automaton.verdict(memory) {
            return Ok(if accepted { ACCEPTED } else { REJECTED });
        }
        let number = self
            .numbers
            .entry((state as u32, memory))
            .or_insert_with_key(|&pair| {
                self.pairs.push(pair);
                (SINKS + self.pairs.len() - 1) as u32
            });
        Ok(*number as usize)
    }
}

impl<'a> Product<'a> {
    pub(super) fn new(
        original: &'a Sparse,
        alphabet: &Alphabet,
        automaton: &mut dyn Reader,
        from: &BitSet,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let mut explorer = Explorer {
            alphabet,
            automaton,
            pairs: Vec::new(),
            numbers: FxHashMap::default(),
        };
        let start = |state| Ok((state as u32, explorer.enter(state, START)? as u32));
        let starts = from.iter().map(start).collect::<Result<_, Error>>()?;
        let (mut matrix, mut groups) = (Matrix::default(), vec![0]);
        for sink in [REJECTED, ACCEPTED] {
            matrix.push(sink, 1.0);
            matrix.end_row();
            groups.push(matrix.rows() as u32);
        }
        let mut done = 0;
        while let Some(&(state, memory)) = explorer.pairs.get(done) {
            if done % 4096 == 0 {
                settings.tick("building the product", done as u64, None)?;
            }
            if explorer.pairs.len() > settings.max_states
                || matrix.columns.len() > i32::MAX as usize
            {
                return Err(too_large(settings));
            }
            for choice in original.choices(state as usize) {
                let mut settled = [0.0; SINKS];
                for (target, weight) in original.matrix.row(choice) {
                    match explorer.enter(target, memory)? {
                        sink @ (REJECTED | ACCEPTED) => settled[sink] += weight,
                        pair => matrix.push(pair, weight),
                    }
                }
                for sink in (0..SINKS).filter(|&sink| settled[sink] > 0.0) {
                    matrix.push(sink, settled[sink]);
                }
                matrix.end_row();
            }
            groups.push(matrix.rows() as u32);
            done += 1;
        }
        let model = Sparse {
            kind: original.kind,
            matrix,
            groups: if original.groups.is_empty() {
                Vec::new()
            } else {
                groups
            },
            owners: Vec::new(),
        };
        Ok(Self {
            original,
            model,
            pairs: explorer.pairs,
            starts,
        })
    }

    fn pair(&self, state: usize) -> Option<(usize, u32)> {
        let (state, memory) = self.pairs[state.checked_sub(SINKS)?];
        Some((state as usize, memory))
    }

    /// The automaton's state, except in a sink.
    pub(super) fn memory(&self, state: usize) -> Option<u32> {
        self.pair(state).map(|(_, memory)| memory)
    }

    pub(super) fn starts(&self) -> BitSet {
        let starts = self.starts.iter().map(|&(_, start)| start as usize);
        BitSet::from_members(self.model.states(), starts)
    }

    /// The pairs whose state is one of `states`.
    pub(super) fn lift(&self, states: &BitSet) -> BitSet {
        BitSet::from_fn(self.model.states(), |state| {
            self.pair(state)
                .is_some_and(|(state, _)| states.contains(state))
        })
    }

    pub(super) fn lift_rewards(&self, rewards: &Rewards) -> Rewards {
        let (mut state, mut choice) = (vec![0.0; SINKS], vec![0.0; SINKS]);
        for &(origin, _) in &self.pairs {
            state.push(rewards.state[origin as usize]);
            choice.extend(&rewards.choice[self.original.choices(origin as usize)]);
        }
        Rewards { state, choice }
    }

    /// The states of the model that start in one of `pairs`.
    pub(super) fn project_set(&self, pairs: &BitSet) -> BitSet {
        let members = self
            .starts
            .iter()
            .filter(|&&(_, start)| pairs.contains(start as usize));
        BitSet::from_members(
            self.original.states(),
            members.map(|&(state, _)| state as usize),
        )
    }

    /// States that were not asked about get the bounds 0 and `ceiling`.
    pub(super) fn project(&self, solution: &Solution, ceiling: f64) -> Solution {
        let states = self.original.states();
        let mut projected =
            Solution::new(vec![0.0; states], vec![ceiling; states], solution.method);
        for &(state, start) in &self.starts {
            projected.lower[state as usize] = solution.lower[start as usize];
            projected.upper[state as usize] = solution.upper[start as usize];
        }
        projected
    }

    /// The scheduler of the model that draws uniformly from the product's `chosen` choices. Its
    /// memory is the automaton's state before it reads the present state.
    pub(super) fn scheduler(&self, chosen: &BitSet) -> Result<Scheduler, Error> {
        let mut pending: Vec<_> = self
            .starts
            .iter()
            .map(|&(_, start)| (start, START))
            .collect();
        let mut seen: FxHashSet<_> = pending.iter().copied().collect();
        let mut rules = Vec::new();
        while let Some((pair, memory)) = pending.pop() {
            let Some((state, next_memory)) = self.pair(pair as usize) else {
                continue;
            };
            let choices = self
                .model
                .choices(pair as usize)
                .zip(self.original.choices(state));
            for (copy, choice) in choices.filter(|&(copy, _)| chosen.contains(copy)) {
                rules.push(Rule {
                    state: state as u32,
                    memory,
                    choice: choice as u32,
                    next_memory,
                });
                let successors = self.model.matrix.successors(copy).iter();
                let arrivals = successors.map(|&target| (target, next_memory));
                pending.extend(arrivals.filter(|&arrival| seen.insert(arrival)));
            }
            if rules.len() > MOST_RULES {
                return Err(too_many_rules());
            }
        }
        Ok(Scheduler::new(rules))
    }
}

fn too_large(settings: &Settings) -> Error {
    let message = format!(
        "the product of the model and this formula's automaton has more than {} states, or more \
         than {} transitions",
        settings.max_states,
        i32::MAX
    );
    Diagnostic::new(message)
        .help("simplify the formula, or raise the limit on states")
        .into()
}
