//! Unbounded objectives when one scheduler makes every choice.

use super::arena::{Arena, Contest, Strategy};
use super::end_components::EndComponents;
use super::optimum::{Direction, NEARLY_ONE, Optimum};
use super::topological::System;
use crate::bitset::BitSet;
use crate::settings::Error;
use crate::task::Task;

#[derive(Clone, Copy)]
pub(crate) enum Objective<'a> {
    /// The probability of `stay U goal`, or of its negation.
    Until {
        stay: &'a BitSet,
        goal: &'a BitSet,
        negated: bool,
    },
    /// What the choices earn before `goal`: infinite if it may be missed.
    Reach {
        earnings: &'a [f64],
        goal: &'a BitSet,
    },
    /// What the choices earn for ever.
    Total { earnings: &'a [f64] },
}

/// A model with some of its choices, and what they aim at.
#[derive(Clone, Copy)]
pub(crate) struct Mdp<'a> {
    pub arena: &'a Arena<'a>,
    pub allowed: &'a BitSet,
    pub direction: Direction,
}

impl Mdp<'_> {
    pub fn solve(&self, objective: Objective, task: &Task) -> Result<Optimum, Error> {
        match (objective, self.direction) {
            (
                Objective::Until {
                    stay,
                    goal,
                    negated,
                },
                _,
            ) => self.until(stay, goal, negated, task),
            (Objective::Reach { earnings, goal }, Direction::Minimise) => {
                self.cheapest(earnings, goal, task)
            }
            (Objective::Reach { earnings, goal }, Direction::Maximise) => {
                self.dearest(earnings, goal, task)
            }
            (Objective::Total { earnings }, Direction::Minimise) => {
                self.least_total(earnings, task)
            }
            (Objective::Total { earnings }, Direction::Maximise) => self.most_total(earnings, task),
        }
    }

    fn until(
        &self,
        stay: &BitSet,
        goal: &BitSet,
        negated: bool,
        task: &Task,
    ) -> Result<Optimum, Error> {
        let helps = (self.direction == Direction::Maximise) != negated;
        let mut strategy = self.arena.first_choices(self.allowed);
        let [possible, certain] = self.reach(helps, stay, goal, &mut strategy);
        let mut optimum = decided_by_graph(&possible, &certain, negated, strategy);
        if task.qualitative && !task.settings.scheduler {
            return Ok(optimum);
        }
        let unknown = possible.difference(&certain);
        // A scheduler that hinders would stay in an end component, so the graph has settled those.
        let merged = match helps {
            true => EndComponents::new(self.arena, &unknown, self.allowed),
            false => EndComponents::none(self.arena),
        };
        let system = System {
            ceiling: NEARLY_ONE,
            ..self.system(&unknown, None, &merged)
        };
        system.solve(&mut optimum, &task.settings)?;
        Ok(optimum)
    }

    fn cheapest(&self, earnings: &[f64], goal: &BitSet, task: &Task) -> Result<Optimum, Error> {
        let everywhere = BitSet::full(self.arena.states());
        let mut strategy = self.arena.first_choices(self.allowed);
        let [_, finite] = self.reach(true, &everywhere, goal, &mut strategy);
        let safe = self.arena.choices_into(self.allowed, &finite);
        let free = self
            .arena
            .choices_where(&safe, |choice| earnings[choice] == 0.0);
        let [_, zero] = self.with(&free).reach(true, &finite, goal, &mut strategy);
        let unknown = finite.difference(&zero);
        let merged = EndComponents::new(self.arena, &unknown, &free);
        self.with(&safe)
            .earn(earnings, &finite, &unknown, &merged, strategy, task)
    }

    fn dearest(&self, earnings: &[f64], goal: &BitSet, task: &Task) -> Result<Optimum, Error> {
        let everywhere = BitSet::full(self.arena.states());
        let mut strategy = self.arena.first_choices(self.allowed);
        let [_, finite] = self.reach(false, &everywhere, goal, &mut strategy);
        let unknown = self.earning(earnings, &finite.difference(goal), &mut strategy);
        let merged = EndComponents::none(self.arena);
        self.earn(earnings, &finite, &unknown, &merged, strategy, task)
    }

    /// The total is finite only on paths that end in a component that earns nothing.
    fn least_total(&self, earnings: &[f64], task: &Task) -> Result<Optimum, Error> {
        let free = self
            .arena
            .choices_where(self.allowed, |choice| earnings[choice] == 0.0);
        let idle = EndComponents::new(self.arena, &BitSet::full(self.arena.states()), &free);
        let mut optimum = self.cheapest(earnings, &idle.states(self.arena), task)?;
        for choice in idle.inner.iter() {
            optimum.strategy[self.arena.source(choice)] = choice as u32;
        }
        Ok(optimum)
    }

    /// The total is infinite wherever a component that earns something can be reached.
    fn most_total(&self, earnings: &[f64], task: &Task) -> Result<Optimum, Error> {
        let everywhere = BitSet::full(self.arena.states());
        let mut strategy = self.arena.first_choices(self.allowed);
        let mut components = EndComponents::new(self.arena, &everywhere, self.allowed);
        let mut mines = BitSet::empty(self.arena.states());
        for choice in components
            .inner
            .iter()
            .filter(|&choice| earnings[choice] > 0.0)
        {
            mines.insert(self.arena.source(choice));
            strategy[self.arena.source(choice)] = choice as u32;
        }
        let finite = self
            .attract(&everywhere, &mines, &mut strategy)
            .complement();
        components.lead_to(self.arena, &mines, &mut strategy);
        let unknown = self.earning(earnings, &finite, &mut strategy);
        components
            .members
            .retain(|members| unknown.contains(members[0] as usize));
        self.earn(earnings, &finite, &unknown, &components, strategy, task)
    }

    /// The states from which something can be earned without leaving `within`.
    fn earning(&self, earnings: &[f64], within: &BitSet, strategy: &mut Strategy) -> BitSet {
        let earns = |&state: &usize| {
            let mut choices = self.arena.choices(state, self.allowed);
            choices.any(|choice| earnings[choice] > 0.0)
        };
        let earners = BitSet::from_members(within.len(), within.iter().filter(earns));
        self.attract(within, &earners, strategy)
    }

    fn earn(
        &self,
        earnings: &[f64],
        finite: &BitSet,
        unknown: &BitSet,
        merged: &EndComponents,
        strategy: Strategy,
        task: &Task,
    ) -> Result<Optimum, Error> {
        let value = |state| {
            if finite.contains(state) {
                0.0
            } else {
                f64::INFINITY
            }
        };
        let mut optimum = Optimum::exact((0..finite.len()).map(value).collect(), strategy);
        self.system(unknown, Some(earnings), merged)
            .solve(&mut optimum, &task.settings)?;
        Ok(optimum)
    }

    pub(super) fn system<'s>(
        &'s self,
        unknown: &'s BitSet,
        earnings: Option<&'s [f64]>,
        merged: &'s EndComponents,
    ) -> System<'s> {
        System {
            arena: self.arena,
            allowed: self.allowed,
            direction: self.direction,
            unknown,
            ceiling: f64::MAX,
            earnings,
            merged,
            staying: &[],
        }
    }

    fn with<'s>(&'s self, allowed: &'s BitSet) -> Mdp<'s> {
        Mdp { allowed, ..*self }
    }

    /// The states that have a path to `goal`.
    pub fn attract(&self, through: &BitSet, goal: &BitSet, strategy: &mut Strategy) -> BitSet {
        let contest = Contest {
            helping: &BitSet::full(through.len()),
            allowed: self.allowed,
            through,
        };
        self.arena.attract(contest, goal, strategy)
    }

    pub(super) fn reach(
        &self,
        helps: bool,
        through: &BitSet,
        goal: &BitSet,
        strategy: &mut Strategy,
    ) -> [BitSet; 2] {
        let contest = Contest {
            helping: &BitSet::from_fn(through.len(), |_| helps),
            allowed: self.allowed,
            through,
        };
        self.arena.reach(contest, goal, strategy)
    }
}

/// Probabilities of 0 and 1, with one half, give or take all of that, for the rest.
pub(super) fn decided_by_graph(
    possible: &BitSet,
    certain: &BitSet,
    negated: bool,
    strategy: Strategy,
) -> Optimum {
    let value = |state| f64::from(certain.contains(state) != negated);
    let mut optimum = Optimum::exact((0..possible.len()).map(value).collect(), strategy);
    for state in possible.difference(certain).iter() {
        (optimum.values[state], optimum.errors[state]) = (0.5, 1.0);
    }
    optimum
}
