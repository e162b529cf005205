//! The same automaton with parity acceptance, which a game needs for memoryless strategies.
//!
//! A state also remembers a branch of the Zielonka tree of its condition (Casares, Colcombet and
//! Fijalkow). The deepest node that holds the marks just seen gives the priority, and the branch
//! then turns to that node's next child.

use rustc_hash::FxHashMap;

use super::acceptance::Marks;
use super::automaton::{Automaton, Reader, START};
use super::limits::{self, TooLarge};
use super::progression::Letter;

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    inner: u32,
    /// From the root to a leaf.
    branch: Vec<Marks>,
    priority: u8,
}

pub(super) struct Parity {
    automaton: Automaton,
    states: Vec<State>,
    numbers: FxHashMap<State, u32>,
    moves: FxHashMap<(u32, u32), u32>,
}

impl Parity {
    pub(super) fn new(automaton: Automaton) -> Self {
        let start = State {
            inner: START,
            branch: Vec::new(),
            priority: 0,
        };
        Self {
            automaton,
            states: vec![start],
            numbers: FxHashMap::default(),
            moves: FxHashMap::default(),
        }
    }

    /// A run is accepted if the least priority that it sees infinitely often is even.
    pub(super) fn priority(&self, state: u32) -> u8 {
        self.states[state as usize].priority
    }

    fn enter(&mut self, from: u32, inner: u32) -> Result<State, TooLarge> {
        let before = &self.states[from as usize];
        let (condition, marks) = (self.automaton.condition(inner), self.automaton.marks(inner));
        let same_tree = from != START && condition == self.automaton.condition(before.inner);
        let acceptance = &mut self.automaton.acceptance;
        let mut branch = match same_tree {
            true => before.branch.clone(),
            false => vec![acceptance.mentioned(condition)],
        };
        let depth = branch
            .iter()
            .rposition(|node| marks & !node == 0)
            .unwrap_or(0);
        let priority = depth as u8 + u8::from(!acceptance.accepts(condition, branch[0])?);
        let mut left = branch.get(depth + 1).copied();
        branch.truncate(depth + 1);
        loop {
            let children = acceptance.reversals(condition, branch[branch.len() - 1])?;
            let turn = children.iter().position(|&child| Some(child) == left);
            match children.get(turn.map_or(0, |turn| (turn + 1) % children.len())) {
                Some(&child) => branch.push(child),
                None => break,
            }
            left = None;
        }
        Ok(State {
            inner,
            branch,
            priority,
        })
    }
}

impl Reader for Parity {
    fn read(&mut self, from: u32, number: u32, letter: &Letter) -> Result<u32, TooLarge> {
        if let Some(&known) = self.moves.get(&(from, number)) {
            return Ok(known);
        }
        let inner = self
            .automaton
            .read(self.states[from as usize].inner, number, letter)?;
        let state = self.enter(from, inner)?;
        let to = *self.numbers.entry(state).or_insert_with_key(|state| {
            self.states.push(state.clone());
            self.states.len() as u32 - 1
        });
        if self.states.len() > limits::AUTOMATON_STATES {
            return Err(TooLarge::Automaton);
        }
        self.moves.insert((from, number), to);
        Ok(to)
    }

    fn verdict(&self, state: u32) -> Option<bool> {
        self.automaton.verdict(self.states[state as usize].inner)
    }
}
