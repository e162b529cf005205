//! Probabilistic model checking of PRISM models for entrust.
#![allow(dead_code)]

mod bitset;
mod expression;
mod graph;
mod language;
mod model;
mod nondeterministic;
mod operator;
mod property;
mod settings;
mod sparse;
mod task;
mod temporal;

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
