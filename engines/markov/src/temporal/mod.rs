//! LTL, CTL and co-safe rewards.

use entrust_text::Diagnostic;

use crate::bitset::BitSet;
use crate::settings::Error;
use crate::sparse::{Rewards, Sparse};
use crate::task::{Formula, Solution, Task};

/// The probability of a formula that is not simple. `maximising` is empty for a chain.
pub(crate) fn probability(
    _model: &Sparse,
    _maximising: &BitSet,
    _formula: &Formula,
    _task: &Task,
) -> Result<Solution, Error> {
    Err(Diagnostic::new("LTL formulas are not supported").into())
}

/// The reward earned until a co-safe formula other than `F goal` is fulfilled.
pub(crate) fn reward(
    _model: &Sparse,
    _maximising: &BitSet,
    _rewards: &Rewards,
    _formula: &Formula,
    _task: &Task,
) -> Result<Solution, Error> {
    Err(Diagnostic::new("co-safe rewards are not supported").into())
}

/// The states from which some path satisfies the formula. `A` is asked as `!E !`.
pub(crate) fn exists(_model: &Sparse, _formula: &Formula, _task: &Task) -> Result<BitSet, Error> {
    Err(Diagnostic::new("the operators A and E are not supported").into())
}
