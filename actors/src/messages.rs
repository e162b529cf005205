//! What the controller's actors tell each other. One round at a time goes round this ring:
//!
//! ```text
//! Monitor -Start-> Analyzer -Verdict-> Planner -Plan-> Argument -Plan-> Executor
//!    ^---------------------Done--------------------- Argument <-Outcome---'
//! ```
//!
//! Each message holds the one before it, so any of them can be understood, and stored, alone.
//! They travel as bincode and are stored as JSON: a change here is a change of both formats.

use std::fmt;
use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use entrust_decision::{Candidate, Conditions, Configuration, Decision, Value};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// Names one trip round the ring. Later rounds compare greater.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Round {
    /// Given by the repository each time a Monitor starts.
    pub epoch: u64,
    pub sequence: u64,
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.epoch, self.sequence)
    }
}

/// Microseconds since 1970. Within a process it never runs backwards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct WallTime(pub u64);

impl WallTime {
    pub fn now() -> Self {
        static ANCHOR: LazyLock<(Duration, Instant)> = LazyLock::new(|| {
            (
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
                Instant::now(),
            )
        });
        Self((ANCHOR.0 + ANCHOR.1.elapsed()).as_micros() as u64)
    }

    /// Zero if `earlier` is later, as it can be between hosts whose clocks differ.
    pub fn seconds_since(self, earlier: Self) -> f64 {
        self.0.saturating_sub(earlier.0) as f64 / 1e6
    }
}

/// When an actor took up a round, and when it passed it on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stay {
    pub received: WallTime,
    pub sent: WallTime,
}

impl Stay {
    pub fn until_now(received: WallTime) -> Self {
        Self {
            received,
            sent: WallTime::now(),
        }
    }

    pub fn seconds(self) -> f64 {
        self.sent.seconds_since(self.received)
    }
}

/// Monitor to Analyzer, and to the Argument, whose evidence it makes stale.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Start {
    pub round: Round,
    /// The hash of the scenario's bundle. An actor that runs another scenario drops the round.
    pub scenario: String,
    /// Mission seconds.
    pub time: f64,
    pub triggers: Vec<Trigger>,
    /// The parameters that differ from those of the round before.
    pub changes: Vec<Change>,
    pub conditions: Conditions,
    /// The version of the effectors' state from which `conditions.current` was read.
    pub version: u64,
    /// What the managed system last said it had achieved.
    pub achieved: IndexMap<String, f64>,
    /// It begins at the oldest change that this round answers.
    pub stay: Stay,
}

/// Why a round was started.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Trigger {
    /// The Monitor has started.
    Startup,
    Observation,
    /// The effectors' state is not the one that the last round left.
    Effectors,
    /// The last round ended without an answer.
    Retry,
    Amendment(Amendment),
    Endorsement(Endorsed),
    /// The effectors have answered nothing for so long that their lease must have lapsed.
    Silence,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    pub parameter: String,
    pub from: Value,
    pub to: Value,
}

/// An operator's change of weights or requirements.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Amendment {
    pub by: String,
    pub reason: String,
    pub parameters: IndexMap<String, Value>,
    /// New property texts, by the requirement's id.
    pub requirements: IndexMap<String, String>,
}

/// Argument to Monitor: an operator has endorsed, or rejected, the winner of round `proposal`. The
/// Monitor ignores it unless that is its latest round and nothing has changed since.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Endorsed {
    pub proposal: Round,
    pub approved: bool,
    pub configuration: Configuration,
    pub by: String,
    pub reason: String,
}

/// Analyzer to Planner.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    pub start: Start,
    pub finding: Finding,
    pub choice: Choice,
    pub shards: Vec<ShardCost>,
    /// Workers' answers that were found wrong and thrown away: whose, and why.
    pub rejected: Vec<String>,
    pub stay: Stay,
}

/// How an analysis ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Finding {
    /// Every configuration was checked, and the winner, if there is one, was checked again.
    Decided(Box<Decision>),
    /// The time ran out when `checked` of the space's `size` indices had been answered.
    Late {
        checked: u64,
        size: u64,
    },
    Failed(String),
}

/// Where the system is to go.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Choice {
    /// The decision's winner, which may be in force already.
    Winner,
    /// There is no winner.
    Failsafe,
    /// The winner is a major change and awaits endorsement. Meanwhile the current configuration
    /// is kept if it still meets every requirement (`kept` is the evidence, and it is not the
    /// best); otherwise the failsafe is applied.
    Proposal { kept: Option<Box<Candidate>> },
}

/// Who checked a range of the configuration space, and how long it took.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShardCost {
    pub worker: String,
    pub from: u64,
    pub to: u64,
    pub seconds: f64,
}

/// Planner to Argument, which stores it and only then sends it on to the Executor. The Executor
/// takes a plan with no `target` straight from the Planner.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub verdict: Verdict,
    /// `None` is the failsafe.
    pub target: Option<Configuration>,
    /// Empty for the failsafe, and when the target is in force already.
    pub steps: Vec<Step>,
    pub stay: Stay,
}

impl Plan {
    pub fn round(&self) -> Round {
        self.verdict.start.round
    }

    pub fn decision(&self) -> Option<&Decision> {
        match &self.verdict.finding {
            Finding::Decided(decision) => Some(decision),
            Finding::Late { .. } | Finding::Failed(_) => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub knob: String,
    pub value: Value,
}

/// Executor to Argument. The last one is sent again after each [`Hello`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub plan: Plan,
    pub ending: Ending,
    /// From command to acknowledgement, for each of the plan's steps that was acknowledged.
    pub step_seconds: Vec<f64>,
    /// The effectors' state in their last acknowledgement. `None` if they gave none at the end.
    pub acknowledged: Option<Acknowledged>,
    /// It ends at the last acknowledgement.
    pub stay: Stay,
}

impl Outcome {
    /// From the observation to the last acknowledged step.
    pub fn latency_seconds(&self) -> f64 {
        self.stay
            .sent
            .seconds_since(self.plan.verdict.start.stay.received)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Acknowledged {
    pub version: u64,
    pub configuration: Configuration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    /// As planned, be that a configuration or the failsafe.
    Completed,
    /// The plan was given up, and the failsafe commanded in its place.
    Aborted(Abort),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Abort {
    /// The deadline of a change drew near.
    Halted,
    /// The effectors refused a step, or reported a state other than the one asked for.
    Refused,
    /// A command was not acknowledged in time.
    Unacknowledged,
}

/// Argument to Monitor, once the outcome and its argument are stored. Made by [`Done::of`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Done {
    pub round: Round,
    pub acknowledged: Option<Acknowledged>,
    /// The round gave no lasting answer, so another is due.
    pub retry: bool,
    /// A configuration is in force, and not the failsafe.
    pub applied: bool,
    /// The round's winner awaits endorsement.
    pub proposed: bool,
}

impl Done {
    pub fn of(outcome: &Outcome) -> Self {
        let late = matches!(outcome.plan.verdict.finding, Finding::Late { .. });
        Self {
            round: outcome.plan.round(),
            acknowledged: outcome.acknowledged.clone(),
            retry: late || outcome.ending != Ending::Completed,
            applied: outcome.ending == Ending::Completed && outcome.plan.target.is_some(),
            proposed: matches!(outcome.plan.verdict.choice, Choice::Proposal { .. }),
        }
    }
}

/// Monitor to Executor, and to the Argument: a change is about to go unanswered past its deadline.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Halt {
    pub round: Round,
}

/// Goes from the Monitor through Analyzer, Planner and Argument to the Executor, which renews the
/// effectors' lease. Each passes it on only while it is fit to work.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Beat {
    pub epoch: u64,
    pub count: u64,
}

/// Monitor to Argument, repeated until answered. A repeat gets the same epoch again.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recall {
    /// Tells this Monitor from those before it.
    pub monitor: u64,
}

/// Argument to Monitor, once the new epoch is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recalled {
    pub monitor: u64,
    /// Greater than every epoch before it; the first is 1.
    pub epoch: u64,
    /// The hash of the scenario that the repository holds.
    pub scenario: String,
    /// The latest round that the repository knows of.
    pub last: Option<Start>,
}

/// Argument to Executor, each time it connects.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Hello;
