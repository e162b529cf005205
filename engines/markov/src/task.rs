//! What the checker asks of a solver, and what it gets back.

use crate::bitset::BitSet;
use crate::nondeterministic::Scheduler;
use crate::property::Path;
use crate::settings::Settings;

/// The steps or times `from..=to`; `to` may be infinite. In discrete time both are whole, strict
/// bounds having been moved by one. Never empty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    pub from: f64,
    pub to: f64,
}

impl Window {
    pub const ALWAYS: Self = Self {
        from: 0.0,
        to: f64::INFINITY,
    };
}

/// A path formula whose state formulas and bounds have been evaluated.
pub(crate) type Formula = Path<BitSet, Window>;

/// A path formula of PCTL or CSL, which needs no automaton.
#[derive(Clone, Debug)]
pub(crate) enum Simple {
    Next(BitSet),
    /// `stay U goal` or, if `negated`, its negation (G, W and R). A solver computes a negation
    /// directly, since one minus a probability has no relative precision near 0.
    Until {
        stay: BitSet,
        goal: BitSet,
        window: Window,
        negated: bool,
    },
}

/// Which expected reward is wanted. Horizons are whole in discrete time.
#[derive(Clone, Debug)]
pub(crate) enum Accumulation {
    /// `F goal`: infinite where the goal may be missed.
    Reach(BitSet),
    /// `C<=horizon`
    Cumulative(f64),
    /// `C`
    Total,
    /// `I=horizon`, of state rewards alone.
    Instant(f64),
    /// `S`
    LongRun,
}

#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    /// The solver aims at `upper - lower <= settings.precision * lower`.
    pub settings: Settings<'a>,
    /// The states where that aim applies. Elsewhere the bounds need only be true.
    pub relevant: &'a BitSet,
    /// Only whether a probability is 0, 1 or neither matters, so no numerical work is needed.
    pub qualitative: bool,
}

/// For each state, bounds on its true value.
///
/// A solver that cannot reach the precision returns the bounds that it has, and the checker judges
/// them. At relevant states 0 and 1 are decided by the graph: `upper` is 0 only for a value of 0
/// and positive only for a positive one; a probability's `lower` is 1 exactly when it is 1.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The method's name, as evidence cites it.
    pub method: &'static str,
    /// Present if the settings ask for it and the model has choices.
    pub scheduler: Option<Scheduler>,
}

impl Solution {
    pub fn new(lower: Vec<f64>, upper: Vec<f64>, method: &'static str) -> Self {
        Self {
            lower,
            upper,
            method,
            scheduler: None,
        }
    }
}
