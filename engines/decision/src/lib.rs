//! From a scenario to a decision with its evidence.

mod bundle;
mod conditions;
mod decision;
mod extended;
mod progress;
mod value;

pub use bundle::Bundle;
pub use conditions::{Conditions, Region};
pub use decision::{
    Accuracy, Candidate, Counts, Coverage, Decision, Finding, Method, Reason, Relation, Report,
    Verdict,
};
pub use progress::{Error, Progress};
pub use value::{Configuration, Value};
