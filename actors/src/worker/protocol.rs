//! What Analyzers and workers tell each other.

use entrust_decision::{Conditions, Summary};
use serde::{Deserialize, Serialize};

use crate::bus::SystemId;

/// Names one analysis among those of every system on a broker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct JobId {
    pub analyzer: u64,
    pub number: u64,
}

/// Asks whichever worker gets it to check a range of the configuration space.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shard {
    pub system: SystemId,
    pub job: JobId,
    /// The hash of the scenario's bundle.
    pub scenario: String,
    pub conditions: Conditions,
    pub from: u64,
    pub to: u64,
    /// The time left to answer. It is relative, since hosts' clocks differ.
    pub due_in_ms: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub job: JobId,
    pub worker: String,
    pub from: u64,
    pub seconds: f64,
    pub summary: Result<Summary, String>,
}

/// Asks a system's Analyzer to publish the bundle with this hash.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fetch {
    pub scenario: String,
}

/// Withdraws the shard that begins at `from`, or all of a job.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Cancel {
    pub job: JobId,
    pub from: Option<u64>,
}

impl Cancel {
    pub fn covers(self, job: JobId, from: u64) -> bool {
        self.job == job && self.from.is_none_or(|only| only == from)
    }
}

/// Asks every worker to say that it is [`Present`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RollCall;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Present {
    pub worker: String,
}
