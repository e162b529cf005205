//! How large a translation may grow. LTL needs doubly exponential automata in the worst case, so
//! every stage counts what it makes and stops early.

use entrust_text::Diagnostic;

use crate::settings::Error;

pub(super) const SUBFORMULAS: usize = 100_000;
/// Bounds the recursion over a formula.
pub(super) const DEPTH: usize = 400;
/// One bit of a `u64` each.
pub(super) const MARKS: usize = 64;
pub(super) const AUTOMATON_STATES: usize = 100_000;
/// Elementary steps of the whole translation: well under a second of work.
pub(super) const WORK: u64 = 50_000_000;
/// Searches for end components, each a pass over the product.
pub(super) const CASES: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TooLarge {
    Formula,
    Marks,
    Automaton,
    Work,
    Cases,
}

impl From<TooLarge> for Error {
    fn from(limit: TooLarge) -> Self {
        let excess = match limit {
            TooLarge::Formula => {
                format!("its normal form has more than {SUBFORMULAS} subformulas or {DEPTH} levels")
            }
            TooLarge::Marks => format!("it has more than {MARKS} independent temporal parts"),
            TooLarge::Automaton => format!("its automaton has more than {AUTOMATON_STATES} states"),
            TooLarge::Work => format!("its translation takes more than {WORK} steps"),
            TooLarge::Cases => format!("its acceptance condition has more than {CASES} cases"),
        };
        Diagnostic::new(format!("this LTL formula is too large: {excess}"))
            .help("split it into several properties, nest it less, or use smaller step bounds")
            .into()
    }
}

/// The work that a translation may still do.
pub(super) struct Fuel(u64);

impl Fuel {
    pub(super) fn new() -> Self {
        Self(WORK)
    }

    pub(super) fn spend(&mut self, steps: usize) -> Result<(), TooLarge> {
        self.0 = self.0.checked_sub(steps as u64).ok_or(TooLarge::Work)?;
        Ok(())
    }
}
