//! What is known before a run: that the controller is correct, and that the platform works.

use serde::{Deserialize, Serialize};

/// The bounds under which the controller is verified and runs, in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    /// From a change until it is answered or the failsafe is commanded.
    pub deadline_ms: u32,
    /// The assumed longest delay of a message between two actors. From Planner to Executor, and
    /// from Executor to Monitor, it includes the repository's write.
    pub link_ms: u32,
    /// How long one renewal lets the effectors stay out of the failsafe.
    pub lease_ms: u32,
}

impl Timing {
    /// From a change until it is answered or the failsafe is in force, whichever messages are lost.
    pub fn in_force_ms(self) -> u32 {
        self.deadline_ms + 6 * self.link_ms + self.lease_ms
    }
}

/// The results of model checking a controller together with its links and environment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ControllerEvidence {
    /// `event-triggered`, `time-triggered`, or the name of the scenario's own file.
    pub name: String,
    /// SHA-256 of the whole network as one UPPAAL file, constants and queries included.
    pub hash: String,
    pub timing: Timing,
    pub states: u64,
    /// P1 to P9, then the parts of the failsafe requirement: `R4a` (commanded within the
    /// deadline), `R4b` (in force within [`Timing::in_force_ms`]) and `R4c` (chosen when it is due).
    pub properties: Vec<PropertyEvidence>,
}

impl ControllerEvidence {
    pub fn passed(&self) -> bool {
        !self.properties.is_empty() && self.properties.iter().all(PropertyEvidence::passed)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PropertyEvidence {
    pub id: String,
    pub text: String,
    /// What it assumes of the links.
    pub assumes: String,
    pub query: String,
    pub holds: bool,
    /// A query that shows the property's premise to be reachable.
    pub premise: String,
    pub premise_reachable: bool,
}

impl PropertyEvidence {
    /// It holds, and not vacuously.
    pub fn passed(&self) -> bool {
        self.holds && self.premise_reachable
    }
}

/// The results of this very binary's engines on models with known answers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlatformEvidence {
    /// The release of entrust.
    pub version: String,
    pub checks: Vec<KnownAnswer>,
}

impl PlatformEvidence {
    pub fn passed(&self) -> bool {
        !self.checks.is_empty() && self.checks.iter().all(|check| check.passed)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KnownAnswer {
    /// `markov` or `automata`.
    pub engine: String,
    pub model: String,
    pub property: String,
    pub expected: String,
    pub computed: String,
    pub passed: bool,
}
