//! A few numbers for each decision, kept in memory so that no page reads the whole repository.

use std::ops::RangeInclusive;

use entrust_actors::knowledge::{Decided, Error, Kind, Record, Repository};
use entrust_actors::managed::edge::State;
use entrust_actors::messages::{Choice, Ending, WallTime};
use entrust_decision::{Candidate, Configuration, Relation, Scenario, Value};

use super::words;

/// Some consecutive decisions, by number. It is empty only if the run has none.
pub type Window = RangeInclusive<u64>;

/// What was in force after a decision. Only what the effectors acknowledged counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Optimal,
    /// The old configuration stays, because the best one needs endorsement.
    Held,
    Failsafe,
    /// The plan is under way.
    Pending,
    /// No acknowledgement came, or the effectors reported a state that was not decided.
    Unconfirmed,
}

impl Standing {
    pub fn of(decided: &Decided) -> Self {
        let Some(execution) = &decided.execution else {
            return decided.version.map_or(Self::Pending, |_| Self::Unconfirmed);
        };
        match &decided.plan.verdict.choice {
            _ if execution.acknowledged.is_none() => Self::Unconfirmed,
            _ if execution.ending != Ending::Completed || decided.plan.target.is_none() => {
                Self::Failsafe
            }
            Choice::Proposal { .. } => Self::Held,
            Choice::Winner | Choice::Failsafe => Self::Optimal,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Held => "held",
            Self::Failsafe => "failsafe",
            Self::Pending => "pending",
            Self::Unconfirmed => "unconfirmed",
        }
    }
}

/// The values of the configuration that a decision put in force.
fn in_force(decided: &Decided) -> Option<&Candidate> {
    match (Standing::of(decided), &decided.plan.verdict.choice) {
        (Standing::Held, Choice::Proposal { kept }) => kept.as_deref(),
        (Standing::Optimal, _) => decided.plan.decision()?.winner.as_ref(),
        _ => None,
    }
}

#[derive(Clone, Copy)]
pub struct Reading {
    pub value: f64,
    pub relation: Relation,
    pub bound: f64,
    pub is_amended: bool,
}

/// A decision, or a report of the effectors that no decision asked for.
pub struct Moment {
    pub decision: Option<u64>,
    /// Mission seconds.
    pub time: f64,
    at: WallTime,
    pub standing: Standing,
    pub cause: String,
    /// This and the next two are in the scenario's order, and empty where nothing is known.
    pub parameters: Vec<f64>,
    pub settings: Vec<Value>,
    pub readings: Vec<Reading>,
    pub cost: Option<f64>,
    pub stages: Option<[(&'static str, f64); 7]>,
    /// The winner needed endorsement.
    pub is_proposal: bool,
    pub version: Option<u64>,
}

impl Moment {
    fn decided(decided: &Decided, scenario: &Scenario) -> Self {
        let (plan, execution) = (&decided.plan, decided.execution.as_ref());
        let start = &plan.verdict.start;
        let parameter = |name| match start.conditions.parameters.get(name) {
            Some(Value::Bool(truth)) => f64::from(*truth),
            value => value.and_then(Value::number).unwrap_or(f64::NAN),
        };
        let acknowledged = execution.and_then(|execution| execution.acknowledged.as_ref());
        let candidate = in_force(decided);
        let findings = candidate
            .iter()
            .flat_map(|candidate| &candidate.requirements);
        Self {
            decision: Some(decided.number),
            time: start.time,
            at: execution.map_or(plan.stay.sent, |execution| execution.received),
            standing: Standing::of(decided),
            cause: words::shorten(&words::cause(start), 120),
            parameters: scenario
                .parameters()
                .iter()
                .map(|known| parameter(&known.name))
                .collect(),
            settings: acknowledged
                .map_or(Vec::new(), |state| settings(&state.configuration, scenario)),
            readings: findings
                .map(|finding| Reading {
                    value: finding.value,
                    relation: finding.relation,
                    bound: finding.bound,
                    is_amended: start.conditions.amendments.contains_key(&finding.id),
                })
                .collect(),
            cost: candidate.map(|candidate| candidate.cost),
            stages: execution.map(|execution| execution.stages(plan)),
            is_proposal: matches!(plan.verdict.choice, Choice::Proposal { .. }),
            version: decided.version,
        }
    }

    fn reported(state: &State, at: WallTime, before: Option<&Self>, scenario: &Scenario) -> Self {
        // A system that stamps no time lives by the wall clock.
        let elapsed = before.map_or(0.0, |before| before.time + at.seconds_since(before.at));
        Self {
            decision: None,
            time: state.time.unwrap_or(elapsed),
            at,
            standing: state
                .failsafe
                .map_or(Standing::Unconfirmed, |_| Standing::Failsafe),
            cause: words::state(state).into(),
            parameters: before.map_or(Vec::new(), |before| before.parameters.clone()),
            settings: settings(&state.configuration, scenario),
            readings: Vec::new(),
            cost: None,
            stages: None,
            is_proposal: false,
            version: None,
        }
    }

    /// From the observation to the last acknowledged step.
    pub fn latency(&self) -> Option<f64> {
        self.stages.map(|[.., (_, total)]| total)
    }
}

fn settings(configuration: &Configuration, scenario: &Scenario) -> Vec<Value> {
    let values = scenario
        .knobs()
        .iter()
        .map(|knob| configuration.get(&knob.name).cloned());
    values.collect::<Option<_>>().unwrap_or_default()
}

#[derive(Default)]
pub struct History {
    decisions: Vec<Moment>,
    reports: Vec<Moment>,
    /// The record of the last report.
    last_report: u64,
    records: u64,
}

impl History {
    pub fn catch_up(&mut self, repository: &Repository, scenario: &Scenario) -> Result<(), Error> {
        let records = repository.head()?.records;
        if records == self.records {
            return Ok(());
        }
        // The outcome of a decision can be stored between our reading it and our reading the next.
        let recent = self
            .decisions
            .iter()
            .position(|moment| moment.version.is_none());
        self.decisions.truncate(recent.unwrap_or(usize::MAX));
        for decided in repository.decisions(self.count()) {
            self.decisions.push(Moment::decided(&decided?, scenario));
        }
        for entry in repository.entries(Kind::State, self.last_report, u32::MAX)? {
            self.last_report = entry.number;
            let earlier = self
                .decisions
                .partition_point(|moment| moment.at <= entry.at);
            // Before the first decision the system is in its failsafe by design, which is no news.
            if let (Record::State(state), before @ Some(_)) =
                (&entry.record, self.decisions[..earlier].last())
            {
                self.reports
                    .push(Moment::reported(state, entry.at, before, scenario));
            }
        }
        self.records = records;
        Ok(())
    }

    pub fn count(&self) -> u64 {
        self.decisions.len() as u64
    }

    pub fn everything(&self) -> Window {
        1..=self.count()
    }

    /// The window nearest to the one asked for.
    pub fn window(&self, first: Option<u64>, last: Option<u64>) -> Window {
        let last = last.unwrap_or(u64::MAX).max(1).min(self.count());
        first.unwrap_or(1).min(last).max(1)..=last
    }

    pub fn decisions(&self, window: &Window) -> &[Moment] {
        let positions = window.start().saturating_sub(1) as usize..*window.end() as usize;
        self.decisions.get(positions).unwrap_or_default()
    }

    /// The decision that follows a window.
    pub fn after(&self, window: &Window) -> Option<&Moment> {
        self.decisions.get(*window.end() as usize)
    }

    /// A window's decisions, and the reports that came between and after them, in order.
    pub fn course(&self, window: &Window) -> Vec<&Moment> {
        let decisions = self.decisions(window);
        let Some(first) = decisions.first() else {
            return Vec::new();
        };
        let end = self
            .after(window)
            .map_or(WallTime(u64::MAX), |next| next.at);
        let is_within = |report: &&Moment| (first.at..end).contains(&report.at);
        let mut reports = self.reports.iter().filter(is_within).peekable();
        let mut course = Vec::new();
        for decision in decisions {
            course.extend(std::iter::from_fn(|| {
                reports.next_if(|report| report.at < decision.at)
            }));
            course.push(decision);
        }
        course.extend(reports);
        course
    }
}
