//! Probabilistic model checking of PRISM models: DTMCs, CTMCs, MDPs and turn-based games.
//!
//! A [`Model`] is parsed once, with its undefined constants left symbolic. A [`Scope`] reads
//! properties against it, and a [`Checker`] explores it for given constants. A value comes with
//! bounds that hold the true one; if they cannot be made narrow enough, there is an error instead.
//!
//! ```
//! use entrust_markov::{Checker, Model, Scope, Settings, Value};
//! use entrust_text::Source;
//!
//! let model = Model::parse(&Source::new("retry.prism", "
//!     dtmc
//!     const double loss;
//!     module sender
//!       tries : [0..3];
//!       sent : bool;
//!       [] !sent & tries<3 -> 1-loss : (sent'=true) + loss : (tries'=tries+1);
//!     endmodule"))?;
//! let properties = Scope::new(&model).properties(&Source::new("retry.props", "P=? [ F sent ]"))?;
//!
//! let checker = Checker::new(&model, &[0.5], Settings::default())?;
//! let outcome = checker.check(&properties[0].expr)?;
//! assert_eq!(checker.states(), 7);
//! assert_eq!(outcome.value, Value::Real(0.875));
//! assert!(outcome.lower <= 0.875 && 0.875 <= outcome.upper);
//! # Ok::<(), entrust_markov::Error>(())
//! ```
//!
//! [`simulate`] estimates the same values without exploring, and a [`Walker`] draws single paths.

mod bitset;
mod chain;
mod checker;
mod explore;
mod expression;
mod graph;
mod interval;
mod language;
mod model;
mod nondeterministic;
mod operator;
mod property;
mod settings;
mod simulation;
mod sparse;
mod task;
mod temporal;

pub use checker::{Checker, Choice, Outcome, check_text};
pub use explore::{ROUNDED_ZERO, SUM_TOLERANCE};
pub use expression::{Expr, Kind, Place};
pub use language::Scope;
pub use model::{
    Command, Constant, Earned, Model, ModelKind, Module, Move, RewardItem, RewardStructure, Update,
    Variable,
};
pub use operator::{Binary, MAX_INTEGER, Type, Unary, Value};
pub use property::{
    Filter, FilterOperator, Limit, Measure, Optimum, Path, Property, Query, RewardPath, TimeBound,
};
pub use settings::{Error, Settings, Watch};
pub use simulation::{Estimate, Sampling, Step, Walker, simulate};
