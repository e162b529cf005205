//! From a scenario to a decision with its evidence.
//!
//! A [`Scenario`] binds a PRISM model's constants to parameters and knobs. Under given
//! [`Conditions`], an [`Analyst`] checks every configuration of the knobs and picks the best one
//! that meets the requirements.
//!
//! ```
//! use std::sync::Arc;
//! use entrust_decision::{Analyst, Bundle, Progress, Scenario, Value};
//!
//! let model = "dtmc
//!     const double loss; const int copies;
//!     module link
//!       s : [0..2];
//!       [] s=0 -> 1-pow(loss, copies) : (s'=1) + pow(loss, copies) : (s'=2);
//!     endmodule";
//! let manifest = r#"
//!     format = 1
//!     model = "link.prism"
//!     parameters = { loss = 0.05 }
//!     knobs = { copies = { from = 1, to = 8 } }
//!     requirements = [{ id = "R1", property = "P>=0.99 [ F s=1 ]" }]
//!     objective = { minimise = "copies" }
//!     failsafe = { set = { copies = 8 } }
//! "#;
//! let scenario = Scenario::load(Bundle::new([("scenario.toml", manifest), ("link.prism", model)]))?;
//! let mut conditions = scenario.conditions();
//! conditions.parameters["loss"] = Value::Real(0.3);
//!
//! let decision = Analyst::new(Arc::new(scenario)).decide(&conditions, &Progress::default())?;
//! assert_eq!(decision.winner.unwrap().configuration["copies"], Value::Int(4));
//! assert_eq!(decision.counts.feasible, 5);
//! # Ok::<(), entrust_decision::Error>(())
//! ```
//!
//! To spread an analysis over machines, [`Analyst::summarise`] ranges of the space anywhere, then
//! [`Analyst::conclude`] from the summaries and [`Analyst::confirm`] the winner. The decision does
//! not depend on the ranges or the threads.

mod analyst;
mod assessment;
mod bundle;
mod circuit;
mod conclusion;
mod conditions;
mod decision;
mod extended;
mod interval;
mod method;
mod plain;
mod progress;
mod questions;
mod region;
mod rows;
mod scenario;
mod space;
mod summary;
mod survey;
mod sweep;
mod symbolic;
mod value;

pub use analyst::{Analyst, Work};
pub use bundle::Bundle;
pub use conditions::{Conditions, Region};
pub use decision::{
    Accuracy, Candidate, Counts, Coverage, Decision, Finding, Method, Reason, Relation, Report,
    Verdict,
};
pub use progress::{Error, Progress};
pub use rows::Row;
pub use scenario::{Failsafe, Knob, Objective, Parameter, Predicate, Requirement, Scenario};
pub use summary::Summary;
pub use value::{Configuration, Value};
