//! A deterministic automaton for an LTL formula, built only as far as the model's letters lead.
//!
//! The normal form is a Boolean combination of *parts*, each with no strong until under a weak
//! one. Such a part holds exactly if, from some point on, the safe alternatives of its residue hold.
//! So the automaton follows one attempt at them at a time, and shows the part's *mark* whenever an
//! attempt fails and the next begins (Miyano and Hayashi's breakpoint). The part holds if its mark is
//! seen finitely often, and the Boolean combination becomes the acceptance condition.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::acceptance::{Acceptance, Condition, Marks};
use super::formula::{Built, FALSE, Formulas, Id, Node, TRUE};
use super::limits::{self, TooLarge};
use super::normal::normalise;
use super::progression::{Letter, Progression, Residue};

/// The state before the first letter.
pub(super) const START: u32 = 0;

/// What a product needs of a deterministic automaton.
pub(super) trait Reader {
    /// `number` names `letter`, and no other, in every call.
    fn read(&mut self, from: u32, number: u32, letter: &Letter) -> Result<u32, TooLarge>;

    /// Whether the letters so far have settled the matter.
    fn verdict(&self, state: u32) -> Option<bool>;
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Part {
    mark: usize,
    residue: Residue,
    attempt: Residue,
}

#[derive(PartialEq, Eq, Hash)]
struct State {
    /// With every part that is already decided put in.
    condition: Condition,
    /// Those that the condition still mentions.
    parts: Vec<Part>,
    marks: Marks,
}

pub(super) struct Automaton {
    progression: Progression,
    pub(super) acceptance: Acceptance,
    states: Vec<Rc<State>>,
    numbers: FxHashMap<Rc<State>, u32>,
    moves: FxHashMap<(u32, u32), u32>,
    /// The parts that only a finite prefix can satisfy. They make no attempts.
    cosafe: Marks,
}

impl Automaton {
    pub(super) fn new(mut formulas: Formulas, formula: Id) -> Result<Self, TooLarge> {
        let normal = normalise(&mut formulas, formula)?;
        let mut conditions = Formulas::new();
        let mut splitter = Splitter {
            formulas: &mut formulas,
            conditions: &mut conditions,
            parts: Vec::new(),
            known: FxHashMap::default(),
        };
        let condition = splitter.split(normal)?;
        let parts = splitter.parts;
        let mut automaton = Self {
            progression: Progression::new(formulas),
            acceptance: Acceptance::new(conditions),
            states: Vec::new(),
            numbers: FxHashMap::default(),
            moves: FxHashMap::default(),
            cosafe: 0,
        };
        let mut start = Vec::new();
        for (mark, &formula) in parts.iter().enumerate() {
            let cosafe = !automaton.progression.formulas.shape(formula).weak;
            automaton.cosafe |= Marks::from(cosafe) << mark;
            start.push(Part {
                mark,
                residue: automaton.progression.expand(formula)?,
                attempt: Residue::constant(false),
            });
        }
        automaton.number(State {
            condition,
            parts: start,
            marks: 0,
        })?;
        Ok(automaton)
    }

    pub(super) fn marks(&self, state: u32) -> Marks {
        self.states[state as usize].marks
    }

    /// It is the same all round any cycle of the automaton.
    pub(super) fn condition(&self, state: u32) -> Condition {
        self.states[state as usize].condition
    }

    fn number(&mut self, state: State) -> Result<u32, TooLarge> {
        if let Some(&known) = self.numbers.get(&state) {
            return Ok(known);
        }
        if self.states.len() >= limits::AUTOMATON_STATES {
            return Err(TooLarge::Automaton);
        }
        let (state, number) = (Rc::new(state), self.states.len() as u32);
        self.states.push(Rc::clone(&state));
        self.numbers.insert(state, number);
        Ok(number)
    }
}

impl Reader for Automaton {
    fn read(&mut self, from: u32, number: u32, letter: &Letter) -> Result<u32, TooLarge> {
        if let Some(&known) = self.moves.get(&(from, number)) {
            return Ok(known);
        }
        let before = Rc::clone(&self.states[from as usize]);
        let (mut parts, mut marks, mut satisfied, mut violated) = (Vec::new(), 0, 0, 0);
        for part in &before.parts {
            let bit: Marks = 1 << part.mark;
            let residue = self.progression.read(&part.residue, number, letter)?;
            match residue.verdict() {
                Some(true) => satisfied |= bit,
                Some(false) => violated |= bit,
                None => {
                    let mut attempt = self.progression.read(&part.attempt, number, letter)?;
                    if attempt.verdict() == Some(false) {
                        if self.cosafe & bit == 0 {
                            attempt = residue.safe_part(&self.progression.formulas);
                        }
                        // Beginning after a pause needs no mark: the pause had one.
                        let paused = part.attempt.verdict() == Some(false);
                        if !paused || attempt.verdict() == Some(false) {
                            marks |= bit;
                        }
                    }
                    parts.push(Part {
                        mark: part.mark,
                        residue,
                        attempt,
                    });
                }
            }
        }
        let condition = self
            .acceptance
            .assume(before.condition, satisfied, violated)?;
        let relevant = self.acceptance.mentioned(condition);
        parts.retain(|part| relevant >> part.mark & 1 == 1);
        let to = self.number(State {
            condition,
            parts,
            marks: marks & relevant,
        })?;
        self.moves.insert((from, number), to);
        Ok(to)
    }

    fn verdict(&self, state: u32) -> Option<bool> {
        match self.condition(state) {
            TRUE => Some(true),
            FALSE => Some(false),
            _ => None,
        }
    }
}

/// Cuts a normal form into its parts, and the condition that combines them.
struct Splitter<'a> {
    formulas: &'a mut Formulas,
    conditions: &'a mut Formulas,
    parts: Vec<Id>,
    known: FxHashMap<Id, Condition>,
}

impl Splitter<'_> {
    fn split(&mut self, formula: Id) -> Built {
        if let Some(&condition) = self.known.get(&formula) {
            return Ok(condition);
        }
        let shape = self.formulas.shape(formula);
        let unbounded = shape.strong || shape.weak;
        let node = match self.formulas.node(formula) {
            Node::Constant(value) => Node::Constant(value),
            Node::And(left, right) if unbounded => Node::And(self.split(left)?, self.split(right)?),
            Node::Or(left, right) if unbounded => Node::Or(self.split(left)?, self.split(right)?),
            // A safe formula is cheaper as the negation of a co-safe one, which needs no attempts.
            _ if shape.strong_under_weak || (shape.weak && !shape.strong) => {
                let negation = self.formulas.not(formula)?;
                self.part(negation, false)?
            }
            _ => self.part(formula, true)?,
        };
        let condition = self.conditions.make(node)?;
        self.known.insert(formula, condition);
        Ok(condition)
    }

    fn part(&mut self, formula: Id, holds: bool) -> Result<Node, TooLarge> {
        let known = self.parts.iter().position(|&part| part == formula);
        let atom = known.unwrap_or(self.parts.len());
        if atom == limits::MARKS {
            return Err(TooLarge::Marks);
        }
        if known.is_none() {
            self.parts.push(formula);
        }
        Ok(Node::Literal { atom, holds })
    }
}
