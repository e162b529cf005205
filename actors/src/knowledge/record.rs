//! What the repository holds. A change here is a change of its format.

use std::sync::Arc;

use entrust_assurance::Argument;
use entrust_decision::{Bundle, Relation};
use serde::{Deserialize, Serialize};

use super::PublicKey;
use crate::control::evidence::{ControllerEvidence, PlatformEvidence};
use crate::managed::edge::State;
use crate::messages::{Acknowledged, Ending, Halt, Outcome, Plan, Start, Stay, WallTime};

/// Declares each kind once, with its stored name and the type of its body.
macro_rules! records {
    ($($(#[$about:meta])* $variant:ident($body:ty) = $name:literal,)*) => {
        #[derive(Clone, Debug, Serialize)]
        #[serde(untagged)]
        pub enum Record {
            $($(#[$about])* $variant($body),)*
        }

        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind {
            $($variant,)*
        }

        impl Kind {
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl Record {
            pub fn kind(&self) -> Kind {
                match self {
                    $(Self::$variant(_) => Kind::$variant,)*
                }
            }

            pub(crate) fn parse(kind: &str, body: &str) -> Result<Self, String> {
                let parsed = match kind {
                    $($name => serde_json::from_str(body).map(Self::$variant),)*
                    _ => return Err(format!("{kind:?} is no kind of record")),
                };
                parsed.map_err(|error| format!("the {kind} cannot be read: {error}"))
            }
        }
    };
}

records! {
    /// The first record, and the first after each restart.
    Opened(Opening) = "opened",
    /// The model, the requirements and every other file of the scenario.
    Scenario(Arc<Bundle>) = "scenario",
    /// The text of the standard argument pattern.
    Pattern(Note) = "pattern",
    Controller(Arc<Controller>) = "controller",
    Platform(Arc<PlatformEvidence>) = "platform",
    Epoch(Epoch) = "epoch",
    /// What was observed, and any amendment.
    Start(Arc<Start>) = "start",
    /// A decision with its evidence and its steps.
    Plan(Arc<Plan>) = "plan",
    Outcome(Execution) = "outcome",
    /// Closes a decision whose outcome never came, and says why.
    Abandoned(Note) = "abandoned",
    /// A state of the effectors that the argument did not expect.
    State(State) = "state",
    Halt(Halt) = "halt",
    Behaviour(Behaviour) = "behaviour",
    /// A version of the assurance argument.
    Argument(Arc<Argument>) = "argument",
    /// The argument for a configuration that awaits endorsement.
    Draft(Arc<Argument>) = "draft",
    Endorsement(Endorsement) = "endorsement",
    /// Writing works again after the error given. Messages of the meantime are not stored.
    Recovered(Note) = "recovered",
    Closed(Closed) = "closed",
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Opening {
    pub system: String,
    pub release: String,
    /// How that release establishes a confidence region.
    pub estimation: String,
    /// Signs the records from this one to the next opening.
    pub public_key: PublicKey,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Controller {
    pub evidence: ControllerEvidence,
    /// The UPPAAL file that was verified.
    pub network: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Epoch {
    pub epoch: u64,
    pub monitor: u64,
}

/// An [`Outcome`] without its plan, which has a record of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Execution {
    pub ending: Ending,
    pub step_seconds: Vec<f64>,
    pub acknowledged: Option<Acknowledged>,
    pub stay: Stay,
    /// From the plan's arrival until it was durable, if the Executor had to wait for that.
    pub recording: Option<Stay>,
    /// When the outcome arrived.
    pub received: WallTime,
}

impl Execution {
    pub(crate) fn of(outcome: &Outcome, recording: Option<Stay>, received: WallTime) -> Self {
        Self {
            ending: outcome.ending,
            step_seconds: outcome.step_seconds.clone(),
            acknowledged: outcome.acknowledged.clone(),
            stay: outcome.stay,
            recording,
            received,
        }
    }

    /// The seconds that each stage of the round took. `links` is what the others leave of `total`,
    /// which runs from the observation to the last acknowledged step.
    pub fn stages(&self, plan: &Plan) -> [(&'static str, f64); 7] {
        let start = plan.verdict.start.stay;
        let recording = self.recording.map_or(0.0, Stay::seconds);
        let [monitor, analysis, planning, execution] =
            [start, plan.verdict.stay, plan.stay, self.stay].map(Stay::seconds);
        let total = self.stay.sent.seconds_since(start.received);
        let links = total - monitor - analysis - planning - recording - execution;
        [
            ("monitor", monitor),
            ("analysis", analysis),
            ("plan", planning),
            ("record", recording),
            ("execute", execution),
            ("links", links.max(0.0)),
            ("total", total),
        ]
    }
}

/// What the system achieved for one requirement over some reports, beside the model's prediction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Behaviour {
    pub requirement: String,
    /// Tells which side of the prediction is the bad one.
    pub relation: Relation,
    pub reports: u32,
    pub predicted: f64,
    pub achieved: f64,
    /// Of the mean difference between the two.
    pub standard_error: f64,
}

/// An operator's answer to a proposal. The time of its record says when it came.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Endorsement {
    pub decision: u64,
    pub approve: bool,
    pub by: String,
    pub reason: String,
    /// The request's own id, by which a repeat is known.
    pub id: Option<String>,
    /// Why the answer had no effect, if it had none.
    pub refused: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Closed {
    pub decisions: u64,
    /// Over every decision that has an outcome. Empty if none has.
    pub latency: Vec<StageLatency>,
}

/// Percentiles in seconds, to within 1%.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StageLatency {
    pub stage: String,
    pub p50: f64,
    pub p99: f64,
}
