//! From a scenario to a decision with its evidence.
#![allow(dead_code, unused_imports)]

mod bundle;
mod conditions;
mod decision;
mod extended;
mod progress;
mod scenario;
mod value;

pub use bundle::Bundle;
pub use conditions::{Conditions, Region};
pub use decision::{
    Accuracy, Candidate, Counts, Coverage, Decision, Finding, Method, Reason, Relation, Report,
    Verdict,
};
pub use progress::{Error, Progress};
pub use scenario::{Failsafe, Knob, Objective, Parameter, Predicate, Requirement, Scenario};
pub use value::{Configuration, Value};
