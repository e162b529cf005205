//! Optimal probabilities and rewards in MDPs and turn-based games.

use entrust_text::Diagnostic;

use crate::bitset::BitSet;
use crate::settings::Error;
use crate::sparse::{Rewards, Sparse};
use crate::task::{Accumulation, Simple, Solution, Task};

/// A way to resolve the choices that attains the optimum.
#[derive(Clone, Debug)]
pub(crate) struct Scheduler;

/// `maximising` holds the states whose choice maximises; the others minimise.
pub(crate) fn probability(
    _model: &Sparse,
    _maximising: &BitSet,
    _path: &Simple,
    _task: &Task,
) -> Result<Solution, Error> {
    Err(Diagnostic::new("probabilities in MDPs and games are not supported").into())
}

pub(crate) fn reward(
    _model: &Sparse,
    _maximising: &BitSet,
    _rewards: &Rewards,
    _accumulation: &Accumulation,
    _task: &Task,
) -> Result<Solution, Error> {
    Err(Diagnostic::new("rewards in MDPs and games are not supported").into())
}
