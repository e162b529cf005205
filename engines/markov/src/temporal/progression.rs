//! What is left to satisfy of a formula after reading a letter.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::formula::{Formulas, Id, Node, Strength};
use super::limits::{Fuel, TooLarge};

/// The truth of every atom in one state of the model.
pub(super) type Letter = [bool];

/// A disjunction of conjunctions of literals and temporal formulas. It is sorted and has no
/// redundant member, so that a formula has finitely many.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Residue(Rc<[Vec<Id>]>);

impl Residue {
    pub(super) fn constant(value: bool) -> Self {
        Self(value.then(Vec::new).into_iter().collect())
    }

    pub(super) fn verdict(&self) -> Option<bool> {
        match self.0.first() {
            None => Some(false),
            Some(conjunction) => conjunction.is_empty().then_some(true),
        }
    }

    /// The alternatives that promise nothing for the unbounded future.
    pub(super) fn safe_part(&self, formulas: &Formulas) -> Self {
        let safe =
            |conjunction: &&Vec<Id>| conjunction.iter().all(|&id| !formulas.shape(id).strong);
        Self(self.0.iter().filter(safe).cloned().collect())
    }

    fn only(formula: Id) -> Self {
        Self(Rc::new([vec![formula]]))
    }
}

type Outcome = Result<Residue, TooLarge>;

pub(super) struct Progression {
    pub(super) formulas: Formulas,
    pub(super) fuel: Fuel,
    expansions: FxHashMap<Id, Residue>,
    /// By formula and the number of the letter.
    steps: FxHashMap<(Id, u32), Residue>,
}

impl Progression {
    pub(super) fn new(formulas: Formulas) -> Self {
        Self {
            formulas,
            fuel: Fuel::new(),
            expansions: FxHashMap::default(),
            steps: FxHashMap::default(),
        }
    }

    /// The whole of `formula`, before any letter is read.
    pub(super) fn expand(&mut self, formula: Id) -> Outcome {
        if let Some(known) = self.expansions.get(&formula) {
            return Ok(known.clone());
        }
        let residue = match self.formulas.node(formula) {
            Node::Constant(value) => Residue::constant(value),
            Node::And(left, right) => {
                let (left, right) = (self.expand(left)?, self.expand(right)?);
                self.and(&left, &right)?
            }
            Node::Or(left, right) => {
                let (left, right) = (self.expand(left)?, self.expand(right)?);
                self.or(&left, &right)?
            }
            _ => Residue::only(formula),
        };
        self.expansions.insert(formula, residue.clone());
        Ok(residue)
    }

    /// `number` names `letter`, and no other, in every call.
    pub(super) fn read(&mut self, residue: &Residue, number: u32, letter: &Letter) -> Outcome {
        let mut alternatives = Vec::new();
        for conjunction in residue.0.iter() {
            let mut all = Residue::constant(true);
            for &formula in conjunction {
                let rest = self.step(formula, number, letter)?;
                all = self.and(&all, &rest)?;
            }
            alternatives.extend(all.0.iter().cloned());
        }
        self.minimal(alternatives)
    }

    fn step(&mut self, formula: Id, number: u32, letter: &Letter) -> Outcome {
        if let Some(known) = self.steps.get(&(formula, number)) {
            return Ok(known.clone());
        }
        let residue = match self.formulas.node(formula) {
            Node::Constant(value) => Residue::constant(value),
            Node::Literal { atom, holds } => Residue::constant(letter[atom] == holds),
            Node::And(left, right) => {
                let left = self.step(left, number, letter)?;
                let right = self.step(right, number, letter)?;
                self.and(&left, &right)?
            }
            Node::Or(left, right) => {
                let left = self.step(left, number, letter)?;
                let right = self.step(right, number, letter)?;
                self.or(&left, &right)?
            }
            Node::Next(steps, operand) => {
                let sooner = self.formulas.make(Node::Next(steps - 1, operand))?;
                self.expand(sooner)?
            }
            Node::Until(_, left, right) => {
                self.step_until(left, right, &Residue::only(formula), number, letter)?
            }
            Node::Within(steps, strength, left, right) => {
                let later = match steps.checked_sub(1) {
                    None => Residue::constant(strength == Strength::Weak),
                    Some(fewer) => {
                        let sooner = Node::Within(fewer, strength, left, right);
                        Residue::only(self.formulas.make(sooner)?)
                    }
                };
                self.step_until(left, right, &later, number, letter)?
            }
        };
        self.steps.insert((formula, number), residue.clone());
        Ok(residue)
    }

    fn step_until(
        &mut self,
        left: Id,
        right: Id,
        later: &Residue,
        number: u32,
        letter: &Letter,
    ) -> Outcome {
        let left = self.step(left, number, letter)?;
        let right = self.step(right, number, letter)?;
        let waiting = self.and(&left, later)?;
        self.or(&right, &waiting)
    }

    fn or(&mut self, left: &Residue, right: &Residue) -> Outcome {
        self.minimal(left.0.iter().chain(right.0.iter()).cloned().collect())
    }

    fn and(&mut self, left: &Residue, right: &Residue) -> Outcome {
        self.fuel.spend(1)?;
        match (left.verdict(), right.verdict()) {
            (Some(true), _) | (_, Some(false)) => return Ok(right.clone()),
            (_, Some(true)) | (Some(false), _) => return Ok(left.clone()),
            (None, None) => {}
        }
        let pairs = left.0.len().saturating_mul(right.0.len());
        self.fuel.spend(pairs.saturating_mul(pairs))?;
        let mut alternatives = Vec::with_capacity(pairs);
        for first in left.0.iter() {
            for second in right.0.iter() {
                let mut all = [first.as_slice(), second].concat();
                self.fuel.spend(all.len() * all.len())?;
                all.sort_unstable();
                all.dedup();
                let needed = |&id: &Id| {
                    !all.iter()
                        .any(|&other| other != id && self.implies(other, id))
                };
                alternatives.push(all.iter().copied().filter(needed).collect());
            }
        }
        self.minimal(alternatives)
    }

    /// Drops each alternative that implies another.
    fn minimal(&mut self, mut alternatives: Vec<Vec<Id>>) -> Outcome {
        let size: usize = alternatives.iter().map(Vec::len).sum();
        self.fuel.spend(size.saturating_mul(size) + 1)?;
        alternatives.sort_unstable();
        alternatives.dedup();
        let implies = |stronger: &[Id], weaker: &[Id]| {
            weaker
                .iter()
                .all(|&wanted| stronger.iter().any(|&held| self.implies(held, wanted)))
        };
        let needed = |candidate: &&Vec<Id>| {
            !alternatives
                .iter()
                .any(|other| other != *candidate && implies(candidate, other))
        };
        Ok(Residue(
            alternatives.iter().filter(needed).cloned().collect(),
        ))
    }

    /// Keeps only the nearest of several deadlines, so that `G (a => F<=k b)` has k states, not 2^k.
    fn implies(&self, stronger: Id, weaker: Id) -> bool {
        match (self.formulas.node(stronger), self.formulas.node(weaker)) {
            (Node::Within(steps, strength, a, b), Node::Within(others, same, c, d))
                if (strength, a, b) == (same, c, d) =>
            {
                match strength {
                    Strength::Strong => steps <= others,
                    Strength::Weak => steps >= others,
                }
            }
            _ => stronger == weaker,
        }
    }
}
