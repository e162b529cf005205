//! Solves for the values that the graph leaves open, one strongly connected part at a time.

use super::arena::Arena;
use super::end_components::EndComponents;
use super::equations::Equations;
use super::optimum::{Direction, Optimum, overflow};
use crate::bitset::BitSet;
use crate::graph::Components;
use crate::settings::{Error, Settings};

const NONE: u32 = u32::MAX;

/// `x[s] = opt over the choices c of s: earnings[c] + the expectation of x`, for the `unknown` states.
pub(super) struct System<'a> {
    pub(super) arena: &'a Arena<'a>,
    pub(super) allowed: &'a BitSet,
    pub(super) direction: Direction,
    /// Each has a value that is positive and finite.
    pub(super) unknown: &'a BitSet,
    /// The greatest value that an unknown state can have.
    pub(super) ceiling: f64,
    /// For each choice.
    pub(super) earnings: Option<&'a [f64]>,
    /// Every end component of unknown states that earns nothing. Its states share one value, and
    /// treating them as one state makes the solution unique.
    pub(super) merged: &'a EndComponents,
    /// For each of those, what staying in it for ever pays, with the relative error of that.
    /// Empty if staying is no option.
    pub(super) staying: &'a [(f64, f64)],
}

/// The states of one strongly connected part that share an unknown.
enum Block<'a> {
    State(&'a u32),
    Merged(usize),
}

impl System<'_> {
    /// Fills in the unknown states of `optimum`, given the others. Where staying in a component is
    /// best, the strategy is left as it is.
    pub(super) fn solve(&self, optimum: &mut Optimum, settings: &Settings) -> Result<(), Error> {
        if self.unknown.is_empty() {
            return Ok(());
        }
        let model = self.arena.model;
        let components = Components::of(self.unknown, |state| {
            let choices = self.arena.choices(state, self.allowed);
            choices.flat_map(|choice| model.matrix.successors(choice).iter().copied())
        });
        // A value's error is its part's own plus the worst that the part reads, and bounds are twice
        // as far apart as the error.
        let precision = 0.4 * settings.precision / f64::from(self.depth(&components).max(1));
        let mut solver = PartSolver {
            system: self,
            merger: vec![NONE; model.states()],
            unknowns: vec![NONE; model.states()],
            doors: BitSet::empty(model.states()),
            equations: Equations::default(),
            choices: Vec::new(),
        };
        for (number, members) in self.merged.members.iter().enumerate() {
            members
                .iter()
                .for_each(|&state| solver.merger[state as usize] = number as u32);
        }
        let (mut done, total) = (0, self.unknown.count() as u64);
        for (number, part) in components.iter().enumerate() {
            let tick = || settings.tick("solving", done, Some(total));
            if number % 4096 == 0 {
                tick()?;
            }
            solver.solve(part, precision, optimum, &tick)?;
            done += part.len() as u64;
        }
        if !solver.doors.is_empty() {
            self.merged
                .lead_to(self.arena, &solver.doors, &mut optimum.strategy);
        }
        Ok(())
    }

    /// The most parts with a cycle on any path.
    fn depth(&self, components: &Components) -> u32 {
        let mut depths = vec![0; self.arena.states()];
        for part in components.iter() {
            let successors = part
                .iter()
                .flat_map(|&state| self.arena.model.successors(state as usize));
            let below = successors.map(|&target| depths[target as usize]).max();
            let depth = below.unwrap_or(0) + u32::from(part.len() > 1);
            part.iter()
                .for_each(|&state| depths[state as usize] = depth);
        }
        depths.into_iter().max().unwrap_or(0)
    }
}

struct PartSolver<'a> {
    system: &'a System<'a>,
    /// The merged component of each state, if any.
    merger: Vec<u32>,
    /// The unknown of each state of the present part.
    unknowns: Vec<u32>,
    /// The states by which merged components are best left.
    doors: BitSet,
    equations: Equations,
    /// The choice behind each row; none for staying.
    choices: Vec<u32>,
}

impl PartSolver<'_> {
    fn solve(
        &mut self,
        part: &[u32],
        precision: f64,
        optimum: &mut Optimum,
        tick: &dyn Fn() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let system = self.system;
        let inherited = self.write_equations(part, optimum);
        let solved = self.equations.solve(system.direction, precision, tick)?;
        let error = inherited + solved.error * (1.0 + inherited);
        for &state in part {
            let state = state as usize;
            let unknown = std::mem::replace(&mut self.unknowns[state], NONE) as usize;
            if !solved.values[unknown].is_finite() {
                return Err(overflow());
            }
            optimum.values[state] = solved.values[unknown].clamp(f64::MIN_POSITIVE, system.ceiling);
            optimum.errors[state] = error;
        }
        for &row in &solved.policy {
            let choice = self.choices[row as usize];
            if choice != NONE {
                let state = system.arena.source(choice as usize);
                optimum.strategy[state] = choice;
                if self.merger[state] != NONE {
                    self.doors.insert(state);
                }
            }
        }
        optimum.method = optimum.method.max(solved.method);
        Ok(())
    }

    /// Returns the worst error among the values that the equations read.
    fn write_equations(&mut self, part: &[u32], optimum: &Optimum) -> f64 {
        let system = self.system;
        let mut blocks = Vec::with_capacity(part.len());
        for state in part {
            if self.unknowns[*state as usize] == NONE {
                let block = match self.merger[*state as usize] {
                    NONE => Block::State(state),
                    number => Block::Merged(number as usize),
                };
                for &member in block.states(system.merged) {
                    self.unknowns[member as usize] = blocks.len() as u32;
                }
                blocks.push(block);
            }
        }
        self.equations.clear();
        self.choices.clear();
        let mut inherited: f64 = 0.0;
        for (unknown, block) in blocks.iter().enumerate() {
            self.equations.begin_unknown();
            for &state in block.states(system.merged) {
                for choice in system.arena.choices(state as usize, system.allowed) {
                    inherited = inherited.max(self.write_row(unknown as u32, choice, optimum));
                }
            }
            if let Block::Merged(number) = block
                && let Some(&(pay, error)) = system.staying.get(*number)
            {
                self.equations.end_row(pay, 1.0, 1);
                self.choices.push(NONE);
                inherited = inherited.max(error);
            }
        }
        inherited
    }

    fn write_row(&mut self, unknown: u32, choice: usize, optimum: &Optimum) -> f64 {
        let mut gain = self
            .system
            .earnings
            .map_or(0.0, |earnings| earnings[choice]);
        let (mut exit, mut inherited) = (0.0, 0.0_f64);
        for (target, weight) in self.system.arena.model.matrix.row(choice) {
            match self.unknowns[target] {
                NONE => {
                    gain += weight * optimum.values[target];
                    exit += weight;
                    inherited = inherited.max(optimum.errors[target]);
                }
                same if same == unknown => {}
                other => self.equations.add_term(other, weight),
            }
        }
        let terms = self.system.arena.model.matrix.successors(choice).len();
        if self.equations.end_row(gain, exit, terms) {
            self.choices.push(choice as u32);
        }
        inherited
    }
}

impl<'a> Block<'a> {
    fn states(&self, merged: &'a EndComponents) -> &'a [u32] {
        match *self {
            Self::State(state) => std::slice::from_ref(state),
            Self::Merged(number) => &merged.members[number],
        }
    }
}
