//! From a path formula over sets of states to an LTL formula over letters.

use entrust_text::Diagnostic;
use rustc_hash::FxHashMap;

use super::formula::{FALSE, Formulas, Id, Node, TRUE};
use crate::bitset::BitSet;
use crate::model::ModelKind;
use crate::property::Path;
use crate::settings::Error;
use crate::sparse::Sparse;
use crate::task::{Formula, Window};

/// The letters that occur in a model.
pub(super) struct Alphabet {
    pub(super) letters: Vec<Vec<bool>>,
    /// The letter of each state.
    pub(super) numbers: Vec<u32>,
}

/// What to make of a state formula that holds everywhere or nowhere.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Constants {
    Fold,
    /// A co-safe reward runs until the last state that the formula mentions: `X true` takes a step.
    Read,
}

pub(super) fn translate(
    model: &Sparse,
    path: &Formula,
    constants: Constants,
) -> Result<(Formulas, Id, Alphabet), Error> {
    let mut translator = Translator {
        formulas: Formulas::new(),
        atoms: Vec::new(),
        numbers: FxHashMap::default(),
        constants,
        continuous: model.kind == ModelKind::Ctmc,
    };
    let formula = translator.path(path)?;
    let mut known: FxHashMap<Vec<bool>, u32> = FxHashMap::default();
    let (mut letters, mut letter) = (Vec::new(), Vec::new());
    let number = |state| {
        letter.clear();
        letter.extend(translator.atoms.iter().map(|atom| atom.contains(state)));
        known.get(&letter).copied().unwrap_or_else(|| {
            known.insert(letter.clone(), letters.len() as u32);
            letters.push(letter.clone());
            letters.len() as u32 - 1
        })
    };
    let numbers = (0..model.states()).map(number).collect();
    Ok((translator.formulas, formula, Alphabet { letters, numbers }))
}

struct Translator {
    formulas: Formulas,
    /// None holds in state 0, so that a set and its complement share an atom.
    atoms: Vec<BitSet>,
    numbers: FxHashMap<BitSet, usize>,
    constants: Constants,
    continuous: bool,
}

impl Translator {
    fn path(&mut self, path: &Formula) -> Result<Id, Error> {
        let node = match path {
            Path::State(states) => return self.atom(states),
            Path::Not(operand) => {
                let operand = self.path(operand)?;
                return Ok(self.formulas.not(operand)?);
            }
            Path::Until(left, right, window) => return self.until(left, right, *window),
            Path::And(left, right) => Node::And(self.path(left)?, self.path(right)?),
            Path::Or(left, right) => Node::Or(self.path(left)?, self.path(right)?),
            Path::Next(operand) => Node::Next(1, self.path(operand)?),
        };
        Ok(self.formulas.make(node)?)
    }

    fn until(&mut self, left: &Formula, right: &Formula, window: Window) -> Result<Id, Error> {
        if self.continuous && window != Window::ALWAYS {
            let problem =
                Diagnostic::new("time bounds inside an LTL formula are not supported on a CTMC");
            return Err(problem
                .help("give the bounded operator a P[...] of its own, as in CSL")
                .into());
        }
        let left = match left {
            Path::State(states) if states.count() == states.len() => TRUE,
            other => self.path(other)?,
        };
        let right = self.path(right)?;
        let last = window.to.is_finite().then_some(window.to as u64);
        Ok(self
            .formulas
            .until_between(left, right, window.from as u64, last)?)
    }

    fn atom(&mut self, states: &BitSet) -> Result<Id, Error> {
        let holds = !states.contains(0);
        let atom = if holds {
            states.clone()
        } else {
            states.complement()
        };
        if atom.is_empty() && self.constants == Constants::Fold {
            return Ok(if holds { FALSE } else { TRUE });
        }
        let atom = *self.numbers.entry(atom).or_insert_with_key(|atom| {
            self.atoms.push(atom.clone());
            self.atoms.len() - 1
        });
        Ok(self.formulas.make(Node::Literal { atom, holds })?)
    }
}
