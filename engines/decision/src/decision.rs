//! A decision and its evidence. These types are stored and sent, inside versioned records.

use std::fmt;

use entrust_markov::Binary;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::Configuration;
use crate::extended::{self, Extended};

/// The result of one analysis. It depends on the scenario and the conditions alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Decision {
    /// The best feasible configuration. Without one, the failsafe applies.
    pub winner: Option<Candidate>,
    /// The next best feasible configurations, best first.
    pub runners_up: Vec<Candidate>,
    /// The Pareto front of cost against [`Candidate::slack`], cheapest first. Of the points whose
    /// slacks lie within about 6% of each other, only the cheapest is kept.
    pub front: Vec<Candidate>,
    /// Without a winner: the admitted configuration that came nearest to its bounds.
    pub nearest: Option<Candidate>,
    pub counts: Counts,
    pub method: Method,
    /// How the requirements were established over the conditions' region, if there was one.
    pub coverage: Option<Coverage>,
}

/// One configuration with its values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Candidate {
    pub configuration: Configuration,
    /// The objective's value, whether that is minimised or maximised.
    #[serde(with = "extended")]
    pub cost: f64,
    /// One for each requirement, in the order of the file.
    pub requirements: Vec<Finding>,
}

impl Candidate {
    pub fn meets_requirements(&self) -> bool {
        self.requirements
            .iter()
            .all(|finding| finding.verdict == Verdict::Met)
    }

    /// The least margin of any requirement, as a share of its bound (of 1, if that is 0).
    pub fn slack(&self) -> f64 {
        let findings = self.requirements.iter();
        slack(findings.map(|finding| (finding.margin, finding.bound)))
    }
}

/// The least of some (margin, bound) as a share, rounded as in the compiled circuit.
pub(crate) fn slack(margins: impl Iterator<Item = (f64, f64)>) -> f64 {
    let share = |(margin, bound): (f64, f64)| match bound == 0.0 || bound.is_infinite() {
        true => margin,
        false => margin * (1.0 / bound.abs()),
    };
    margins.map(share).fold(f64::INFINITY, f64::min)
}

/// What was found about one requirement in one configuration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub id: String,
    /// The value at the parameters' estimates.
    #[serde(with = "extended")]
    pub value: f64,
    pub relation: Relation,
    #[serde(with = "extended")]
    pub bound: f64,
    /// How far the value lies on the good side of the bound. Negative on the bad side.
    #[serde(with = "extended")]
    pub margin: f64,
    /// With a region: nowhere in it is the value worse than this.
    #[serde(with = "extended::optional")]
    pub worst: Option<f64>,
    pub verdict: Verdict,
}

/// How a requirement's value must compare with its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Relation {
    #[serde(rename = "<")]
    Below,
    #[serde(rename = "<=")]
    AtMost,
    #[serde(rename = ">=")]
    AtLeast,
    #[serde(rename = ">")]
    Above,
}

impl Relation {
    /// Whether greater values are the better ones.
    pub fn is_lower_bound(self) -> bool {
        matches!(self, Self::AtLeast | Self::Above)
    }

    /// How far `value` lies on the good side of `bound`.
    pub fn margin(self, value: f64, bound: f64) -> f64 {
        match self {
            _ if value == bound => 0.0,
            Self::AtLeast | Self::Above => value - bound,
            Self::AtMost | Self::Below => bound - value,
        }
    }

    pub fn holds(self, value: f64, bound: f64) -> bool {
        self.operator().apply(value, bound) != 0.0
    }

    pub(crate) fn operator(self) -> Binary {
        match self {
            Self::Below => Binary::Less,
            Self::AtMost => Binary::LessOrEqual,
            Self::AtLeast => Binary::GreaterOrEqual,
            Self::Above => Binary::Greater,
        }
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Below => "<",
            Self::AtMost => "<=",
            Self::AtLeast => ">=",
            Self::Above => ">",
        })
    }
}

/// Only [`Verdict::Met`] counts as meeting a requirement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Met,
    Violated,
    /// The bound lies within the value's error, even after refinement.
    TooClose,
    /// Met at the estimates, but not shown to hold over the whole confidence region.
    NotRobust,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Met => "met",
            Self::Violated => "violated",
            Self::TooClose => "too close to call",
            Self::NotRobust => "not shown over the confidence region",
        })
    }
}

/// What became of every configuration.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    /// Every combination of the knobs' values.
    pub space: u64,
    /// Those that the constraints admit.
    pub admitted: u64,
    /// Those that also meet every requirement.
    pub feasible: u64,
    /// The others, each under the first constraint or requirement that rejects it. No count is 0.
    pub rejected: Vec<(Reason, u64)>,
}

/// Why a configuration was rejected.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Constraint { text: String },
    Requirement { id: String, verdict: Verdict },
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constraint { text } => write!(f, "excluded by {text}"),
            Self::Requirement { id, verdict } => write!(f, "{id} {verdict}"),
        }
    }
}

/// How the values were computed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Method {
    /// A few words, such as "compiled state elimination".
    pub name: String,
    /// What in the model led to this method, or ruled out a faster one. A sentence each.
    pub why: Vec<String>,
    pub accuracy: Accuracy,
}

/// What a method guarantees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Accuracy {
    /// Model checking: every value is within this relative error.
    Exact { relative_error: f64 },
    /// Simulation, with this many paths for each value. The confidence is that of all the
    /// intervals of all the configurations at once.
    Statistical { confidence: f64, paths: u64 },
}

/// How requirements were shown to hold over a confidence region.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    pub confidence: f64,
    /// The method of proof, as a phrase that can follow "by".
    pub how: String,
}

/// What `decide --json` prints. `run --json` adds its own fields to it.
#[derive(Serialize)]
pub struct Report<'a> {
    outcome: &'static str,
    configuration: &'a Configuration,
    #[serde(skip_serializing_if = "Option::is_none")]
    cost: Option<Extended>,
    requirements: IndexMap<&'a str, Extended>,
    configurations: u64,
    feasible: u64,
    method: &'a str,
    analysis_seconds: f64,
}

impl Decision {
    /// The decision in brief. `failsafe` is the configuration to name if there is no winner.
    pub fn report<'a>(&'a self, failsafe: &'a Configuration, analysis_seconds: f64) -> Report<'a> {
        let winner = self.winner.as_ref();
        let findings = winner.iter().flat_map(|winner| &winner.requirements);
        Report {
            outcome: winner.map_or("failsafe", |_| "optimal"),
            configuration: winner.map_or(failsafe, |winner| &winner.configuration),
            cost: winner.map(|winner| Extended(winner.cost)),
            requirements: findings
                .map(|finding| (finding.id.as_str(), Extended(finding.value)))
                .collect(),
            configurations: self.counts.admitted,
            feasible: self.counts.feasible,
            method: &self.method.name,
            analysis_seconds,
        }
    }
}
