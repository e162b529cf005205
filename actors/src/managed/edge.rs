//! The JSON that a managed system and its controller exchange. `schemas/` describes the same
//! messages to other languages, and `docs/connecting.md` gives the rules that go with them.

use entrust_decision::{Configuration, Value};
use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};

/// The `"format": 1` of every message. Any other is refused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u64", into = "u64")]
pub struct Format;

impl From<Format> for u64 {
    fn from(_: Format) -> Self {
        1
    }
}

impl TryFrom<u64> for Format {
    type Error = String;

    fn try_from(number: u64) -> Result<Self, String> {
        match number {
            1 => Ok(Self),
            _ => Err(format!(
                "the message has format {number}, and this release reads format 1"
            )),
        }
    }
}

/// Managed system to Monitor. An empty one says that time has passed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Observation {
    pub format: Format,
    /// Comes back in [`Status`], and keeps a repeated message from being counted twice.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sequence: Option<u64>,
    /// Mission seconds. Without it the Monitor's own clock is used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    /// Parameters whose values are known.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[serde(deserialize_with = "without_nulls")]
    pub values: IndexMap<String, Value>,
    /// Raw events, by the parameter that is estimated from them.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub samples: IndexMap<String, Sample>,
    /// What the system has achieved, for the record. No decision depends on it.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[serde(deserialize_with = "without_nulls")]
    pub achieved: IndexMap<String, f64>,
}

/// Many JSON writers give `null` for a reading that is missing or NaN. The others still count.
fn without_nulls<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<IndexMap<String, T>, D::Error> {
    let all = IndexMap::<String, Option<T>>::deserialize(deserializer)?.into_iter();
    Ok(all
        .filter_map(|(name, value)| Some((name, value?)))
        .collect())
}

/// What one source has produced since it last reported.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "a sample has `events`, or `successes` and `failures`, or `measurements`"
)]
pub enum Sample {
    /// For a rate. `seconds` is how long the source was watched, if not all the time it was active.
    Events {
        events: u64,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        seconds: Option<f64>,
    },
    /// For a probability.
    Trials { successes: u64, failures: u64 },
    /// For a mean.
    Measurements { measurements: Vec<f64> },
}

/// Executor to effectors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Command {
    pub format: Format,
    pub executor: String,
    /// Grows with each command of one executor.
    pub id: u64,
    pub lease_seconds: f64,
    #[serde(flatten)]
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "lowercase")]
pub enum Action {
    Renew,
    Failsafe,
    /// Sets knobs if `version` is the present one. An empty `set` only confirms the state.
    Step {
        version: u64,
        set: Configuration,
    },
}

/// Effectors to everyone: in answer to every command, and on every change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub format: Format,
    pub version: u64,
    pub configuration: Configuration,
    /// Why the system is in the failsafe, if it is.
    pub failsafe: Option<Cause>,
    /// The executor that holds the lease.
    pub holder: Option<String>,
    /// Mission seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ack: Option<Ack>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    Start,
    Commanded,
    Lease,
}

/// The answer to one [`Command`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ack {
    pub executor: String,
    pub id: u64,
    pub result: Answer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    Applied,
    /// The step was planned for another version of the state.
    Stale,
    /// Another executor holds the lease.
    Held,
    /// An unknown knob, a value that it cannot take, or an impossible lease.
    Invalid,
}

/// Monitor to anyone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub format: Format,
    /// The sequence of the last observation whose adaptation, if any, is finished and argued.
    pub observation: Option<u64>,
    /// Parameters whose sources are to be probed, until a status leaves them out.
    #[serde(default)]
    pub probes: Vec<String>,
    /// Asks the managed system to report all it knows, and then its state.
    #[serde(default)]
    pub sync: bool,
}

/// Operator to Monitor: new weights or requirements.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Amend {
    pub format: Format,
    pub by: String,
    pub reason: String,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub parameters: IndexMap<String, Value>,
    /// New property texts, by the requirement's id.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub requirements: IndexMap<String, String>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_null_leaves_the_other_readings() {
        let read = |json| serde_json::from_str::<Observation>(json).unwrap();
        assert_eq!(
            read(r#"{"format": 1, "values": {"r1": 1, "r2": null}, "achieved": {"R1": null}}"#),
            read(r#"{"format": 1, "values": {"r1": 1}}"#)
        );
    }
}
