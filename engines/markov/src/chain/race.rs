//! Chooses between elimination and iteration for one component, by trying them.
//!
//! Elimination does not mind stiffness or slow mixing, but may fill the matrix; iteration is the
//! other way round. Neither can be foreseen, so each gets a growing share of work in turn.

use super::elimination::{Budget, Factors};
use crate::settings::{Error, Settings};
use crate::sparse::Matrix;

/// Components up to this size are offered to elimination before any iteration.
const SMALL: usize = 2000;
const FIRST_SWEEPS: usize = 128;
/// Iteration that promises to end within this many sweeps is left to do so.
const FEW_SWEEPS: f64 = 3000.0;
const MOST_FILL: usize = 40_000_000;
/// The entries visited before iteration gives up: some minutes.
const MOST_WORK: f64 = 2e11;
/// Sweeps between two looks at the bounds: even, so that a round of two is never cut.
const STRIDE: usize = 4;

/// A state's next value in a sweep. Keeping a little of the old one makes the iteration aperiodic.
#[inline]
pub(super) fn relax(old: f64, new: f64) -> f64 {
    const KEPT: f64 = 1.0 / 32.0;
    let next = (1.0 - KEPT) * new + KEPT * old;
    // Subnormal numbers are slow, and far below what `widen` allows for.
    if next < 1e-295 { 0.0 } else { next }
}

/// The two ways to solve one component.
pub(super) trait Contest {
    /// Its transitions, without loops.
    fn weights(&self) -> &Matrix;

    /// Says whether elimination within the budget gave the answer.
    fn eliminate(&mut self, factorise: &Factorise) -> bool;

    fn sweep(&mut self);

    /// The largest relative distance between the bounds that iteration has reached.
    fn gap(&self) -> f64;

    /// Takes those bounds as the answer, widened by the relative error `rounding`.
    fn accept(&mut self, rounding: f64);
}

pub(super) type Factorise<'a> = dyn Fn(&Matrix, &[f64]) -> Option<Factors> + 'a;

/// Says whether it was iteration that gave the answer.
pub(super) fn race(
    contest: &mut dyn Contest,
    precision: f64,
    settings: &Settings,
) -> Result<bool, Error> {
    let (states, entries) = (contest.weights().rows(), contest.weights().columns.len());
    let eliminate = |contest: &mut dyn Contest, work: usize, fill: usize| {
        let budget = Budget {
            work,
            fill: fill.min(MOST_FILL),
        };
        let proceed = |done| {
            settings
                .tick("eliminating states", done as u64, Some(states as u64))
                .is_ok()
        };
        contest.eliminate(&|weights, exits| Factors::new(weights, exits, budget, &proceed))
    };
    if states <= SMALL && eliminate(contest, 1_000_000 + 100 * entries, MOST_FILL) {
        return Ok(false);
    }
    let longest = (0..states)
        .map(|state| contest.weights().range(state).len())
        .max();
    let rounding_per_sweep = (longest.unwrap_or(0) + 4) as f64 * f64::EPSILON;
    let (mut sweeps, mut checkpoint, mut earlier_gap) = (0, FIRST_SWEEPS, f64::INFINITY);
    loop {
        for _ in 0..STRIDE {
            settings.tick("iterating", sweeps as u64, None)?;
            contest.sweep();
            sweeps += 1;
        }
        let (gap, rounding) = (contest.gap(), sweeps as f64 * rounding_per_sweep);
        let exhausted = sweeps as f64 * entries as f64 > MOST_WORK;
        if gap + 2.0 * rounding <= precision || gap <= rounding && rounding < 1e-11 {
            contest.accept(rounding);
            return Ok(true);
        }
        let hopeless = exhausted || gap <= rounding || rounding > 1e-6;
        if sweeps < checkpoint && !hopeless {
            continue;
        }
        // The gap shrinks geometrically, and the last checkpoint was at half as many sweeps.
        let remaining = sweeps as f64 / 2.0 * (gap / precision).ln() / (earlier_gap / gap).ln();
        let promising = earlier_gap > gap && remaining < FEW_SWEEPS.max(sweeps as f64);
        let work = sweeps * entries / 4;
        let first = sweeps == FIRST_SWEEPS && !hopeless;
        if !first && (hopeless || !promising) && eliminate(contest, work, 1_000_000 + work / 32) {
            return Ok(false);
        }
        if hopeless {
            contest.accept(rounding);
            return Ok(true);
        }
        (checkpoint, earlier_gap) = (2 * sweeps, gap);
    }
}
