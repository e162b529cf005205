//! Optimal values with their errors, and the strategy that attains them.

use super::arena::Strategy;
use super::equations::NEGLIGIBLE;
use crate::settings::Error;
use crate::task::Solution;

/// The largest probability that is not 1.
pub(super) const NEARLY_ONE: f64 = 1.0 - f64::EPSILON / 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Minimise,
    Maximise,
}

impl Direction {
    pub fn maximising_if(maximise: bool) -> Self {
        if maximise {
            Self::Maximise
        } else {
            Self::Minimise
        }
    }

    pub fn opposite(self) -> Self {
        Self::maximising_if(self == Self::Minimise)
    }

    /// A value times this is the better the greater it is.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimise => -1.0,
            Self::Maximise => 1.0,
        }
    }

    /// The first of the best.
    #[inline]
    pub fn best<T>(self, candidates: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
        let sign = self.sign();
        candidates.reduce(|best, next| {
            if sign * next.1 > sign * best.1 {
                next
            } else {
                best
            }
        })
    }
}

/// Where several had a share in a result, the last in this order names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Method {
    Graph,
    Induction,
    PolicyIteration,
    ValueIteration,
    RelativeIteration,
    StrategyIteration,
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Self::Graph => "graph analysis",
            Self::Induction => "backward induction",
            Self::PolicyIteration => "policy iteration with checked bounds",
            Self::ValueIteration => "optimistic value iteration",
            Self::RelativeIteration => "relative value iteration with span bounds",
            Self::StrategyIteration => "strategy iteration, both strategies checked",
        }
    }
}

/// A value is 0 or infinite, and a probability is 1, only if the graph says so.
pub(crate) struct Optimum {
    pub values: Vec<f64>,
    /// A bound on each value's relative error.
    pub errors: Vec<f64>,
    pub strategy: Strategy,
    pub method: Method,
}

impl Optimum {
    pub fn exact(values: Vec<f64>, strategy: Strategy) -> Self {
        Self {
            errors: vec![0.0; values.len()],
            values,
            strategy,
            method: Method::Graph,
        }
    }

    /// `ceiling` is the greatest value that there can be.
    pub fn into_solution(self, ceiling: f64) -> Solution {
        let (mut lower, mut upper) = (self.values, self.errors);
        for (lower, upper) in lower.iter_mut().zip(&mut upper) {
            let (value, error) = (*lower, *upper);
            let exact = value == 0.0 || value == ceiling || error == 0.0;
            let slack = match exact {
                true => 0.0,
                false => (error + f64::EPSILON) * value.max(NEGLIGIBLE),
            };
            (*lower, *upper) = ((value - slack).max(0.0), (value + slack).min(ceiling));
        }
        Solution::new(lower, upper, self.method.name())
    }
}

pub(super) fn overflow() -> Error {
    Error::Imprecise("an expected reward is too large for floating point".into())
}
