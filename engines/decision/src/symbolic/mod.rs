//! Chains whose weights stay expressions, and their solution for all configurations at once.

mod compile;
mod eliminate;
mod explore;
mod exponential;
mod problem;

use std::fmt;

use entrust_markov::ModelKind;

pub(crate) use compile::{Compiled, Output, Routine, Technique};
pub(crate) use explore::{Budget, Chain, SUM_ROUNDING, Sums};
pub(crate) use problem::{Problem, Shape};

/// What keeps a model or a query from being solved symbolically.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Obstacle {
    Choices(ModelKind),
    InitBlock,
    /// There are more than this many.
    States(usize),
    Size,
    /// By the variable's name.
    Update(String),
    Clash,
    /// By its text.
    Query(String),
    NoReturn,
    Steps,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Choices(ModelKind::Smg) => f.write_str("it is a game, whose players choose"),
            Self::Choices(_) => f.write_str("it is an MDP, whose scheduler chooses"),
            Self::InitBlock => f.write_str("it has an init block"),
            Self::States(limit) => write!(f, "it has over {limit} states"),
            Self::Size => f.write_str("its symbolic form is too large"),
            Self::Update(variable) => {
                write!(
                    f,
                    "the values of `{variable}` depend on too many knobs or on a real parameter"
                )
            }
            Self::Clash => f.write_str("two synchronised commands write one variable"),
            Self::Query(text) => write!(f, "`{text}` has no symbolic form"),
            Self::NoReturn => {
                f.write_str("it has a long-run query but may never return to its initial state")
            }
            Self::Steps => f.write_str("a query's step bound is too large to unroll"),
        }
    }
}
