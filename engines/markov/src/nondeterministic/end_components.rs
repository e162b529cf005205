//! End components: where a scheduler can keep a path for ever, and visit everything.

use super::arena::{Arena, Contest, Strategy};
use crate::bitset::BitSet;
use crate::graph::Components;

/// The maximal end components of a part of a model.
pub(crate) struct EndComponents {
    pub members: Vec<Vec<u32>>,
    /// The choices that stay inside their state's component.
    pub inner: BitSet,
}

impl EndComponents {
    pub fn none(arena: &Arena) -> Self {
        Self {
            members: Vec::new(),
            inner: BitSet::empty(arena.model.matrix.rows()),
        }
    }

    /// Those made of the states `within` and the choices `allowed`.
    pub fn new(arena: &Arena, within: &BitSet, allowed: &BitSet) -> Self {
        let mut search = Search::new(arena, within, allowed);
        let mut members = Vec::new();
        let mut group = vec![0; arena.states()];
        search.prune();
        while !search.unsettled.is_empty() {
            let components = Components::of(&search.unsettled, |state| {
                let choices = arena.choices(state, &search.inner);
                choices.flat_map(|choice| arena.model.matrix.successors(choice).iter().copied())
            });
            for (number, component) in components.iter().enumerate() {
                component
                    .iter()
                    .for_each(|&state| group[state as usize] = number as u32);
            }
            for (number, component) in components.iter().enumerate() {
                let mut whole = true;
                for &state in component {
                    for choice in arena.model.choices(state as usize) {
                        let mut successors = arena.model.matrix.successors(choice).iter();
                        if successors.any(|&target| group[target as usize] != number as u32) {
                            whole &= !search.discard(choice);
                        }
                    }
                }
                if whole {
                    for &state in component {
                        search.unsettled.remove(state as usize);
                    }
                    members.push(component.to_vec());
                }
            }
            search.prune();
        }
        let waits = |&state: &u32| {
            arena
                .choices(state as usize, &search.inner)
                .next()
                .is_some()
        };
        members.extend(
            search
                .stuck
                .iter()
                .copied()
                .filter(waits)
                .map(|state| vec![state]),
        );
        Self {
            members,
            inner: search.inner,
        }
    }

    pub fn states(&self, arena: &Arena) -> BitSet {
        let states = self.members.iter().flatten();
        BitSet::from_members(arena.states(), states.map(|&state| state as usize))
    }

    /// Has the rest of each component that holds one of `doors` go there, with probability 1.
    pub fn lead_to(&self, arena: &Arena, doors: &BitSet, strategy: &mut Strategy) {
        let inside = self.states(arena);
        let contest = Contest {
            helping: &inside,
            allowed: &self.inner,
            through: &inside,
        };
        arena.attract(contest, doors, strategy);
    }
}

struct Search<'a> {
    arena: &'a Arena<'a>,
    inner: BitSet,
    unsettled: BitSet,
    /// For each state, how many of its inner choices may lead elsewhere.
    moves: Vec<u32>,
    /// The states with no such choice. Each is a component alone, or in none.
    stuck: Vec<u32>,
    pruned: usize,
}

impl<'a> Search<'a> {
    fn new(arena: &'a Arena, within: &BitSet, allowed: &BitSet) -> Self {
        let mut search = Self {
            arena,
            inner: BitSet::empty(allowed.len()),
            unsettled: within.clone(),
            moves: vec![0; arena.states()],
            stuck: Vec::new(),
            pruned: 0,
        };
        for state in within.iter() {
            for choice in arena.choices(state, allowed) {
                if arena.leads_into(choice, within) {
                    search.inner.insert(choice);
                    search.moves[state] += u32::from(!arena.only_loops(choice));
                }
            }
            if search.moves[state] == 0 {
                search.stuck.push(state as u32);
            }
        }
        search
    }

    /// Says whether the choice, which must not be a loop, was still thought inner.
    fn discard(&mut self, choice: usize) -> bool {
        let present = self.inner.remove(choice);
        if present {
            let state = self.arena.source(choice);
            self.moves[state] -= 1;
            if self.moves[state] == 0 {
                self.stuck.push(state as u32);
            }
        }
        present
    }

    /// A choice that risks a stuck state cannot come back.
    fn prune(&mut self) {
        let arena = self.arena;
        while let Some(&state) = self.stuck.get(self.pruned) {
            self.pruned += 1;
            self.unsettled.remove(state as usize);
            for choice in arena.incoming(state as usize) {
                if arena.source(choice) != state as usize {
                    self.discard(choice);
                }
            }
        }
    }
}
