//! What a decision depends on, beside the scenario.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::{Configuration, Value};

/// The state of the world and of the system. With the scenario it fixes the decision.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    /// A value for every parameter.
    pub parameters: IndexMap<String, Value>,
    /// The configuration in force. Its values may be the failsafe's.
    pub current: Configuration,
    /// If present, a requirement is met only if it holds everywhere in this region.
    pub region: Option<Region>,
    /// Properties that replace those in the scenario file, by requirement id.
    pub amendments: IndexMap<String, String>,
}

/// A box that holds the true values of some parameters. The others are taken as known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Region {
    /// The probability that all the intervals hold their true values at once.
    pub confidence: f64,
    /// The lowest and highest value of each uncertain parameter: finite, and around its estimate.
    pub intervals: IndexMap<String, (f64, f64)>,
}
