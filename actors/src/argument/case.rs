//! What may be claimed after each record.
//!
//! This is a pure function of the records so far. The actor applies it to what it writes, and a
//! restart and an audit apply it to what they read, so the three cannot disagree.

use std::collections::BTreeMap;
use std::sync::Arc;

use entrust_decision::{Candidate, Configuration};

use super::settings::Settings;
use super::wording;
use crate::control::evidence::PlatformEvidence;
use crate::knowledge::{Controller, Epoch, Execution, Record};
use crate::managed::edge::State;
use crate::messages::{Acknowledged, Amendment, Choice, Ending, Plan, Round, Start, Trigger};
use crate::mission::Mission;

/// Something known, and the record that says so.
#[derive(Clone, Debug)]
pub(crate) struct Cited<T> {
    pub record: u64,
    pub value: T,
}

fn cite<T>(record: u64, value: T) -> Cited<T> {
    Cited { record, value }
}

#[derive(Clone, Debug)]
pub(crate) struct Decision {
    pub number: u64,
    pub record: u64,
    pub plan: Arc<Plan>,
}

impl Decision {
    pub fn winner(&self) -> Option<&Candidate> {
        self.plan.decision()?.winner.as_ref()
    }

    /// The evidence for the configuration that the plan leads to.
    pub fn chosen(&self) -> Option<&Candidate> {
        match &self.plan.verdict.choice {
            Choice::Winner => self.winner(),
            Choice::Proposal { kept } => kept.as_deref(),
            Choice::Failsafe => None,
        }
    }
}

/// Why the system is in the state that it is in.
#[derive(Clone, Debug)]
pub(super) enum Basis {
    /// No run has begun.
    Design,
    Chosen(Decision),
    Failsafe(Cited<String>),
    /// Nothing justifies the state, or it is not known.
    Nothing(Cited<String>),
}

#[derive(Clone)]
pub(crate) struct Case {
    pub mission: Arc<Mission>,
    pub(super) settings: Arc<Settings>,
    pub(super) controller: Option<Cited<Arc<Controller>>>,
    pub(super) platform: Option<Cited<Arc<PlatformEvidence>>>,
    pub(super) estimation: Option<Cited<String>>,
    pub decisions: u64,
    pub versions: u64,
    pub epoch: Option<Epoch>,
    /// The latest round to begin.
    pub started: Option<Cited<Arc<Start>>>,
    /// The latest round to be planned.
    pub planned: Option<Round>,
    /// The latest round to have an outcome.
    pub(super) answered: Option<Round>,
    /// The decision whose outcome has not come.
    pub open: Option<Decision>,
    /// The decision whose winner can be endorsed.
    pub proposal: Option<Decision>,
    /// The effectors' last word.
    pub(super) in_force: Option<Cited<Acknowledged>>,
    pub(super) basis: Basis,
    /// Why that word may be out of date.
    pub(super) doubt: Option<Cited<String>>,
    pub(super) halt: Option<Cited<Round>>,
    pub(super) amendment: Option<Cited<String>>,
    /// What no later amendment has replaced, the oldest first.
    standing: Vec<Amendment>,
    pub(super) endorsement: Option<Cited<String>>,
    pub(super) late_message: Option<Cited<String>>,
    pub(super) failed_step: Option<Cited<String>>,
    /// By requirement.
    pub(super) deviations: BTreeMap<String, Cited<String>>,
    /// What led to the present version, for its title.
    pub(super) occasion: String,
}

impl Case {
    pub fn new(mission: Arc<Mission>, settings: Settings) -> Self {
        Self {
            mission,
            settings: Arc::new(settings),
            controller: None,
            platform: None,
            estimation: None,
            decisions: 0,
            versions: 0,
            epoch: None,
            started: None,
            planned: None,
            answered: None,
            open: None,
            proposal: None,
            in_force: None,
            basis: Basis::Design,
            doubt: None,
            halt: None,
            amendment: None,
            standing: Vec::new(),
            endorsement: None,
            late_message: None,
            failed_step: None,
            deviations: BTreeMap::new(),
            occasion: "before the run".into(),
        }
    }

    /// The number under which the next record would be filed.
    pub fn subject(&self, record: &Record) -> u64 {
        match record {
            Record::Plan(_) => self.decisions + 1,
            Record::Outcome(_) | Record::Abandoned(_) | Record::Draft(_) => self.decisions,
            Record::Endorsement(endorsement) => endorsement.decision,
            Record::Argument(_) => self.versions + 1,
            _ => 0,
        }
    }

    /// The start of a round that no analysis has answered, which makes the evidence stale.
    pub(super) fn unanswered(&self) -> Option<&Cited<Arc<Start>>> {
        self.started
            .as_ref()
            .filter(|start| Some(start.value.round) > self.answered)
    }

    /// The greatest epoch that any record names.
    pub(super) fn latest_epoch(&self) -> u64 {
        let given = self.epoch.map_or(0, |epoch| epoch.epoch);
        given.max(
            self.started
                .as_ref()
                .map_or(0, |start| start.value.round.epoch),
        )
    }

    pub fn is_new(&self, round: Round) -> bool {
        self.started
            .as_ref()
            .is_none_or(|start| start.value.round < round)
    }

    /// The prediction for the configuration in force, while nothing has outdated it.
    pub(super) fn prediction(&self) -> Option<&Candidate> {
        match &self.basis {
            Basis::Chosen(decision) if self.doubt.is_none() && self.unanswered().is_none() => {
                decision.chosen()
            }
            _ => None,
        }
    }

    /// Whether a report of the effectors changes what may be claimed.
    pub(super) fn is_news(&self, state: &State) -> bool {
        // The steps of a plan pass through states that are claimed by nobody; its outcome tells.
        let is_a_step = self.open.is_some() && state.failsafe.is_none();
        !is_a_step && (self.doubt.is_some() || !self.expects(state))
    }

    fn expects(&self, state: &State) -> bool {
        self.in_force.as_ref().is_some_and(|known| {
            known.value.configuration == state.configuration
                && match self.basis {
                    // Each repeat of the failsafe command makes the version grow.
                    Basis::Failsafe(_) => state.failsafe.is_some(),
                    Basis::Chosen(_) => {
                        state.failsafe.is_none() && known.value.version == state.version
                    }
                    Basis::Design | Basis::Nothing(_) => known.value.version == state.version,
                }
        })
    }

    /// Why this decision cannot be endorsed or rejected now.
    pub fn objection(&self, decision: u64) -> Option<String> {
        match &self.proposal {
            Some(proposal) if proposal.number != decision => Some(format!(
                "it is decision {} that awaits endorsement",
                proposal.number
            )),
            Some(_) => self.doubt.as_ref().map(|doubt| doubt.value.clone()),
            None if decision == 0 || decision > self.decisions => {
                Some("there is no such decision".into())
            }
            None => {
                Some("it awaits no answer: it has had one, needs none, or has gone stale".into())
            }
        }
    }

    /// Takes in record `number`, or says why no run could have stored it here.
    pub fn apply(&mut self, number: u64, record: &Record) -> Result<(), String> {
        match record {
            Record::Opened(opening) => {
                self.estimation = Some(cite(number, opening.estimation.clone()));
                self.lose_sight(number, "the argument actor has restarted");
            }
            Record::Recovered(_) => {
                self.lose_sight(number, "the repository could not be written for a time")
            }
            Record::Controller(controller) => {
                self.controller = Some(cite(number, controller.clone()))
            }
            Record::Platform(platform) => self.platform = Some(cite(number, platform.clone())),
            Record::Epoch(epoch) if epoch.epoch <= self.latest_epoch() => {
                return Err(format!("epoch {} has been used before", epoch.epoch));
            }
            Record::Epoch(epoch) => (self.epoch, self.proposal) = (Some(*epoch), None),
            Record::Start(start) if !self.is_new(start.round) => {
                return Err(format!("round {} has begun before", start.round));
            }
            Record::Start(start) => self.begin(number, Arc::clone(start)),
            Record::Plan(plan) => self.plan(number, plan)?,
            Record::Outcome(execution) => {
                let decision = self
                    .open
                    .take()
                    .ok_or("there is no plan for this outcome")?;
                self.conclude(number, decision, execution);
            }
            Record::Abandoned(why) => {
                let decision = self.open.take().ok_or("there is no plan to abandon")?;
                self.occasion = format!("decision {} has no outcome", decision.number);
                self.doubt = Some(cite(number, format!("{}: {}", self.occasion, why.text)));
            }
            Record::State(state) => self.observe(number, state),
            Record::Halt(halt) => {
                self.halt = Some(cite(number, halt.round));
                self.proposal = None;
                self.lose_sight(number, "the Monitor has halted the loop");
            }
            Record::Behaviour(behaviour) => {
                self.occasion = format!("what {} achieves", behaviour.requirement);
                let id = behaviour.requirement.clone();
                match self.settings.is_deviation(behaviour) {
                    true => self
                        .deviations
                        .insert(id, cite(number, wording::deviation(behaviour))),
                    false => self.deviations.remove(&id),
                };
            }
            Record::Endorsement(answer) if answer.refused != self.objection(answer.decision) => {
                return Err(format!(
                    "the answer to decision {} was judged wrongly",
                    answer.decision
                ));
            }
            Record::Endorsement(answer) if answer.refused.is_none() => {
                self.proposal = None;
                self.endorsement = Some(cite(number, wording::endorsement(answer)));
            }
            Record::Argument(_) => self.versions += 1,
            Record::Scenario(_)
            | Record::Pattern(_)
            | Record::Draft(_)
            | Record::Endorsement(_)
            | Record::Closed(_) => {}
        }
        Ok(())
    }

    fn lose_sight(&mut self, number: u64, why: &str) {
        if !matches!(self.basis, Basis::Design) {
            self.occasion = why.into();
            self.doubt = Some(cite(
                number,
                format!("{why}, and the effectors have not reported since"),
            ));
        }
    }

    fn amend(&mut self, number: u64, latest: &Amendment) {
        self.standing.retain_mut(|earlier| {
            let Amendment {
                parameters,
                requirements,
                ..
            } = earlier;
            parameters.retain(|name, _| !latest.parameters.contains_key(name));
            requirements.retain(|id, _| !latest.requirements.contains_key(id));
            !parameters.is_empty() || !requirements.is_empty()
        });
        self.amendment = Some(cite(number, wording::amendments(latest, &self.standing)));
        self.standing.push(latest.clone());
    }

    fn begin(&mut self, number: u64, start: Arc<Start>) {
        for trigger in &start.triggers {
            if let Trigger::Amendment(amendment) = trigger {
                self.amend(number, amendment);
            }
        }
        if matches!(self.basis, Basis::Design) {
            self.basis = Basis::Nothing(cite(number, "the effectors have not reported yet".into()));
        }
        self.occasion = format!(
            "an analysis is under way at {} s",
            wording::number(start.time)
        );
        self.proposal = None;
        self.started = Some(cite(number, start));
    }

    fn plan(&mut self, number: u64, plan: &Arc<Plan>) -> Result<(), String> {
        if self.open.is_some() || Some(plan.round()) <= self.planned {
            return Err(format!("the plan of round {} is out of turn", plan.round()));
        }
        if self.is_new(plan.round()) {
            self.begin(number, Arc::new(plan.verdict.start.clone()));
        }
        self.decisions += 1;
        self.planned = Some(plan.round());
        self.open = Some(Decision {
            number: self.decisions,
            record: number,
            plan: Arc::clone(plan),
        });
        Ok(())
    }

    fn conclude(&mut self, number: u64, decision: Decision, execution: &Execution) {
        let plan = Arc::clone(&decision.plan);
        let time = wording::number(plan.verdict.start.time);
        self.occasion = format!("decision {} at {time} s", decision.number);
        self.answered = Some(plan.round());
        self.late_message = wording::late_message(&plan, execution, self.mission.timing())
            .map(|text| cite(number, text));
        self.failed_step = wording::failed_step(&plan, execution).map(|text| cite(number, text));
        self.halt.take_if(|halt| halt.value < plan.round());
        let acknowledged = execution
            .acknowledged
            .as_ref()
            .map(|word| &word.configuration);
        if self
            .in_force
            .as_ref()
            .map(|known| &known.value.configuration)
            != acknowledged
        {
            self.deviations.clear();
        }
        let is_completed = execution.ending == Ending::Completed;
        let is_proposal = matches!(plan.verdict.choice, Choice::Proposal { .. });
        let is_current =
            is_completed && is_proposal && self.unanswered().is_none() && self.halt.is_none();
        self.proposal = is_current.then(|| decision.clone());

        let chosen = decision.chosen().map(|candidate| &candidate.configuration);
        let evidence = if is_completed {
            decision.record
        } else {
            number
        };
        self.basis = match acknowledged {
            None => Basis::Nothing(cite(
                number,
                "the effectors did not acknowledge the last command".into(),
            )),
            Some(_) if is_completed && chosen == acknowledged => Basis::Chosen(decision),
            Some(state) if self.is_failsafe(state) && (!is_completed || chosen.is_none()) => {
                Basis::Failsafe(cite(
                    evidence,
                    wording::failsafe_cause(&plan, execution.ending),
                ))
            }
            Some(_) => Basis::Nothing(cite(
                number,
                "the effectors acknowledged a state that was not planned".into(),
            )),
        };
        self.in_force = execution
            .acknowledged
            .clone()
            .map(|word| cite(number, word));
        // After a restart the Executor repeats its last outcome, however old that is.
        let age = execution.received.seconds_since(execution.stay.sent);
        let is_outdated = age * 1000.0 > f64::from(self.mission.timing().lease_ms);
        self.doubt = is_outdated.then(|| {
            cite(
                number,
                "the acknowledgement came after its lease could have lapsed".into(),
            )
        });
    }

    fn observe(&mut self, number: u64, state: &State) {
        self.doubt = None;
        if self.expects(state) {
            self.occasion = "the effectors confirm their state".into();
            return;
        }
        self.basis = match state
            .failsafe
            .filter(|_| self.is_failsafe(&state.configuration))
        {
            Some(cause) => {
                self.occasion = "the effectors are in the failsafe".into();
                let halt = self.halt.as_ref().map(|halt| halt.record);
                let (is_halt, text) = wording::effectors_cause(cause, halt.is_some());
                Basis::Failsafe(cite(
                    halt.filter(|_| is_halt).unwrap_or(number),
                    text.into(),
                ))
            }
            None => {
                self.occasion = "the effectors report another state".into();
                let configuration = wording::assignments(&state.configuration);
                Basis::Nothing(cite(
                    number,
                    format!("the effectors report {configuration}, which no outcome accounts for"),
                ))
            }
        };
        let configuration = state.configuration.clone();
        self.in_force = Some(cite(
            number,
            Acknowledged {
                version: state.version,
                configuration,
            },
        ));
        self.proposal = None;
        self.deviations.clear();
    }

    fn is_failsafe(&self, configuration: &Configuration) -> bool {
        let mut settings = self.mission.scenario().failsafe().set.iter();
        settings.all(|(knob, value)| configuration.get(knob) == Some(value))
    }
}
