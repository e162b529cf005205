//! What the graph alone decides: where a set of states can be reached at all, or for certain.

use crate::bitset::BitSet;
use crate::sparse::Sparse;

/// A model with its transitions reversed.
pub(crate) struct Arena<'a> {
    pub model: &'a Sparse,
    /// The state of each choice.
    sources: Vec<u32>,
    first_incoming: Vec<u32>,
    incoming: Vec<u32>,
}

/// A choice for each state.
pub(crate) type Strategy = Vec<u32>;

/// Who moves, and how.
#[derive(Clone, Copy)]
pub(crate) struct Contest<'a> {
    /// The states whose choice helps to reach the goal. The others hinder.
    pub helping: &'a BitSet,
    /// The choices that exist. Every state keeps one.
    pub allowed: &'a BitSet,
    /// The states through which a path may go.
    pub through: &'a BitSet,
}

impl<'a> Arena<'a> {
    pub fn new(model: &'a Sparse) -> Self {
        let states = model.states();
        let mut sources = Vec::with_capacity(model.matrix.rows());
        for state in 0..states {
            sources.resize(model.choices(state).end, state as u32);
        }
        let mut first_incoming = vec![0; states + 1];
        for &target in &model.matrix.columns {
            first_incoming[target as usize] += 1;
        }
        for state in 0..states {
            first_incoming[state + 1] += first_incoming[state];
        }
        let mut incoming = vec![0; model.matrix.columns.len()];
        for choice in (0..sources.len()).rev() {
            for &target in model.matrix.successors(choice) {
                first_incoming[target as usize] -= 1;
                incoming[first_incoming[target as usize] as usize] = choice as u32;
            }
        }
        Self {
            model,
            sources,
            first_incoming,
            incoming,
        }
    }

    pub fn states(&self) -> usize {
        self.model.states()
    }

    pub fn source(&self, choice: usize) -> usize {
        self.sources[choice] as usize
    }

    /// The choices that may lead to a state.
    pub fn incoming(&self, state: usize) -> impl Iterator<Item = usize> + '_ {
        let range = self.first_incoming[state] as usize..self.first_incoming[state + 1] as usize;
        self.incoming[range].iter().map(|&choice| choice as usize)
    }

    pub fn every_choice(&self) -> BitSet {
        BitSet::full(self.sources.len())
    }

    pub fn choices<'s>(
        &self,
        state: usize,
        allowed: &'s BitSet,
    ) -> impl Iterator<Item = usize> + use<'s> {
        self.model
            .choices(state)
            .filter(|&choice| allowed.contains(choice))
    }

    pub fn choices_where(&self, allowed: &BitSet, wanted: impl Fn(usize) -> bool) -> BitSet {
        BitSet::from_members(
            allowed.len(),
            allowed.iter().filter(|&choice| wanted(choice)),
        )
    }

    /// The allowed choices whose successors all lie in `states`.
    pub fn choices_into(&self, allowed: &BitSet, states: &BitSet) -> BitSet {
        self.choices_where(allowed, |choice| self.leads_into(choice, states))
    }

    pub fn leads_into(&self, choice: usize, states: &BitSet) -> bool {
        let mut successors = self.model.matrix.successors(choice).iter();
        successors.all(|&successor| states.contains(successor as usize))
    }

    pub fn only_loops(&self, choice: usize) -> bool {
        self.model.matrix.successors(choice) == [self.sources[choice]]
    }

    /// Some strategy, to be improved on.
    pub fn first_choices(&self, allowed: &BitSet) -> Strategy {
        let first = |state| self.choices(state, allowed).next().unwrap_or_default() as u32;
        (0..self.states()).map(first).collect()
    }

    /// The states from which the helpers reach `goal` with positive probability. `strategy` learns
    /// how, at the helpers' states in the result and outside `goal`.
    pub fn attract(&self, contest: Contest, goal: &BitSet, strategy: &mut Strategy) -> BitSet {
        let mut reached = goal.clone();
        let mut open = contest.allowed.clone();
        let mut escapes: Vec<u32> = (0..self.states())
            .map(|state| match contest.helping.contains(state) {
                true => 1,
                false => self.choices(state, contest.allowed).count() as u32,
            })
            .collect();
        // Breadth first, so that the strategy takes short paths.
        let mut queue: std::collections::VecDeque<_> = goal.iter().map(|s| s as u32).collect();
        while let Some(target) = queue.pop_front() {
            for choice in self.incoming(target as usize) {
                let state = self.source(choice);
                if reached.contains(state) || !contest.through.contains(state) {
                    continue;
                }
                escapes[state] -= u32::from(open.remove(choice));
                if escapes[state] == 0 && contest.allowed.contains(choice) {
                    if contest.helping.contains(state) {
                        strategy[state] = choice as u32;
                    }
                    reached.insert(state);
                    queue.push_back(state as u32);
                }
            }
        }
        reached
    }

    /// Has each of `states` stay in `region` for the next step, if it can.
    pub fn confine(
        &self,
        allowed: &BitSet,
        states: &BitSet,
        region: &BitSet,
        strategy: &mut Strategy,
    ) {
        for state in states.iter() {
            let mut choices = self.choices(state, allowed);
            if let Some(choice) = choices.find(|&choice| self.leads_into(choice, region)) {
                strategy[state] = choice as u32;
            }
        }
    }

    /// The states from which the helpers reach `goal` with positive probability, and those from
    /// which they reach it with probability 1.
    ///
    /// `strategy` learns how the helpers do both, and how the others keep the probability at 0
    /// outside the first set and below 1 outside the second.
    pub fn reach(&self, contest: Contest, goal: &BitSet, strategy: &mut Strategy) -> [BitSet; 2] {
        let hindering = contest.helping.complement();
        let through = contest.through.difference(goal);
        // A loop never helps. Without them, a chain of states that can each wait falls in one round.
        let useful = self.choices_where(contest.allowed, |choice| {
            hindering.contains(self.source(choice)) || !self.only_loops(choice)
        });
        let possible = self.attract(contest, goal, strategy);
        let (mut hopeful, mut alive) = (possible.clone(), BitSet::full(self.states()));
        while hopeful != alive {
            let hopeless = hopeful.complement();
            let trapped = hopeless.intersection(&alive).intersection(&hindering);
            self.confine(contest.allowed, &trapped, &hopeless, strategy);
            let spoiling = Contest {
                helping: &hindering,
                allowed: &useful,
                through: &through,
            };
            alive = self.attract(spoiling, &hopeless, strategy).complement();
            let safe = Contest {
                helping: contest.helping,
                allowed: &self.choices_into(&useful, &alive),
                through: &through.intersection(&alive),
            };
            // A state that is lost later must keep a choice that gives it a positive probability.
            let mut attempt = strategy.clone();
            hopeful = self.attract(safe, goal, &mut attempt);
            if hopeful == alive {
                *strategy = attempt;
            }
        }
        [possible, alive]
    }
}
