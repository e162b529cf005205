//! Takes each decision again, from the stored model and observations.

use std::collections::{BTreeSet, HashMap};

use entrust_decision::{
    Accuracy, Analyst, Candidate, Conditions, Configuration, Decision, Progress,
};
use entrust_text::Diagnostics;

use crate::analyzer::Supervision;
use crate::argument::Case;
use crate::knowledge::Endorsement;
use crate::messages::{Choice, Plan, Round, Start, Trigger};
use crate::mission::Mission;

/// Each of two computations may be 1e-6 from the truth.
const TOLERANCE: f64 = 2e-6;

pub(super) struct Examiner {
    analyst: Analyst,
    supervision: Supervision,
    /// The properties that recorded amendments have set, by requirement.
    amendments: HashMap<String, String>,
    /// The proposal that was last endorsed, and its winner.
    endorsed: Option<(Round, Configuration)>,
    repeated: u64,
    plainly: u64,
    unanswered: u64,
}

fn is_close(left: f64, right: f64) -> bool {
    left == right || (left - right).abs() <= TOLERANCE * left.abs().min(right.abs())
}

fn shown(configuration: &Configuration) -> String {
    let settings: Vec<String> = configuration
        .iter()
        .map(|(knob, value)| format!("{knob}={value}"))
        .collect();
    settings.join(" ")
}

impl Examiner {
    pub fn new(mission: &Mission) -> Result<Self, Diagnostics> {
        Ok(Self {
            analyst: Analyst::new(mission.scenario().clone()),
            supervision: Supervision::read(mission)?,
            amendments: HashMap::new(),
            endorsed: None,
            repeated: 0,
            plainly: 0,
            unanswered: 0,
        })
    }

    pub fn note_amendments(&mut self, start: &Start) {
        for trigger in &start.triggers {
            if let Trigger::Amendment(amendment) = trigger {
                self.amendments.extend(amendment.requirements.clone());
            }
        }
    }

    pub fn note_answer(&mut self, answer: &Endorsement, case: &Case) {
        if let Some(proposal) = case
            .proposal
            .as_ref()
            .filter(|_| answer.approve && answer.refused.is_none())
        {
            self.endorsed = proposal
                .winner()
                .map(|winner| (proposal.plan.round(), winner.configuration.clone()));
        }
    }

    pub fn finding(&self) -> String {
        let Self {
            repeated,
            plainly,
            unanswered,
            ..
        } = self;
        let rest = match unanswered {
            0 => String::new(),
            _ => format!("; {unanswered} analyses were late or failed, and led to the failsafe"),
        };
        format!(
            "{repeated} decisions come out the same again, {plainly} winners also by the plain solver{rest}"
        )
    }

    /// `case` is as it stood before the plan.
    pub fn examine(
        &mut self,
        plan: &Plan,
        case: &Case,
        caveats: &mut BTreeSet<String>,
    ) -> Result<(), String> {
        let start = &plan.verdict.start;
        let announced = case
            .started
            .as_ref()
            .filter(|announced| announced.value.round == start.round);
        if start.scenario != case.mission.hash()
            || announced.is_some_and(|announced| *announced.value != *start)
        {
            return Err("it was not taken from the scenario and observations on record".into());
        }
        self.note_amendments(start);
        for (id, property) in &start.conditions.amendments {
            if self.amendments.get(id) != Some(property) {
                caveats.insert(format!("{id} was amended, and no record says by whom"));
            }
        }
        match plan.decision() {
            Some(stored) => self.decide_again(stored, &start.conditions, caveats)?,
            None => self.unanswered += 1,
        }
        let target = self.check_choice(plan)?;
        if plan.target.as_ref() != target {
            return Err("the plan does not lead to the configuration that was chosen".into());
        }
        let mut reached = start.conditions.current.clone();
        reached.extend(
            plan.steps
                .iter()
                .map(|step| (step.knob.clone(), step.value.clone())),
        );
        match target.map_or(plan.steps.is_empty(), |target| reached == *target) {
            true => Ok(()),
            false => Err("the plan's steps do not reach its target".into()),
        }
    }

    fn decide_again(
        &mut self,
        stored: &Decision,
        conditions: &Conditions,
        caveats: &mut BTreeSet<String>,
    ) -> Result<(), String> {
        let fresh = self.analyst.decide(conditions, &Progress::default());
        let fresh = fresh.map_err(|error| format!("it cannot be taken again: {error}"))?;
        match (&stored.winner, &fresh.winner) {
            (None, Some(best)) => {
                return Err(format!(
                    "it found nothing feasible, but {} is",
                    shown(&best.configuration)
                ));
            }
            (Some(winner), None) => {
                return Err(format!(
                    "it chose {}, but nothing is feasible",
                    shown(&winner.configuration)
                ));
            }
            (Some(winner), Some(best)) if winner.configuration != best.configuration => {
                if !is_close(winner.cost, best.cost) || !winner.meets_requirements() {
                    let [chosen, better] = [winner, best]
                        .map(|one| format!("{} at {}", shown(&one.configuration), one.cost));
                    return Err(format!(
                        "it chose {chosen}, which is not the best: that is {better}"
                    ));
                }
                self.check_admitted(conditions, winner)?;
                caveats.insert("a winner differs from this release's, whose cost is the same to within their errors".into());
            }
            _ => {}
        }
        if stored.counts != fresh.counts {
            let (stored, fresh) = (&stored.counts, &fresh.counts);
            return Err(format!(
                "its counts are {stored:?}, and should be {fresh:?}"
            ));
        }
        if stored.method.accuracy != fresh.method.accuracy
            || stored.coverage.as_ref().map(|coverage| coverage.confidence)
                != fresh.coverage.as_ref().map(|coverage| coverage.confidence)
        {
            return Err(
                "it states an accuracy or a confidence that its method does not give".into(),
            );
        }
        let mut pairs = stored.runners_up.iter().zip(&fresh.runners_up);
        if stored.runners_up.is_empty() != fresh.runners_up.is_empty()
            || !pairs.all(|(one, other)| is_close(one.cost, other.cost))
        {
            return Err("its runners-up are not the next best configurations".into());
        }
        for candidate in candidates(stored) {
            match candidates(&fresh).find(|known| known.configuration == candidate.configuration) {
                Some(known) => agree(candidate, known, "the analysis")?,
                None => self.check_plainly(conditions, candidate)?,
            }
        }
        self.repeated += 1;
        match (&stored.winner, stored.method.accuracy) {
            (None, _) => {}
            (Some(_), Accuracy::Statistical { .. }) => {
                caveats.insert(
                    "some evidence is statistical: it was simulated again, and not solved".into(),
                );
            }
            (Some(winner), Accuracy::Exact { .. }) => {
                self.check_plainly(conditions, winner)?;
                self.plainly += 1;
            }
        }
        Ok(())
    }

    fn check_plainly(&self, conditions: &Conditions, candidate: &Candidate) -> Result<(), String> {
        let plain = self.analyst.evaluate(conditions, &candidate.configuration);
        let plain = plain.map_err(|error| {
            format!(
                "the plain solver fails on {}: {error}",
                shown(&candidate.configuration)
            )
        })?;
        agree(candidate, &plain, "the plain solver")
    }

    /// Gives the configuration that the plan should lead to.
    fn check_choice<'a>(&self, plan: &'a Plan) -> Result<Option<&'a Configuration>, String> {
        let start = &plan.verdict.start;
        let winner = plan
            .decision()
            .and_then(|decision| decision.winner.as_ref());
        let Some(winner) = winner.map(|winner| &winner.configuration) else {
            return match plan.verdict.choice {
                Choice::Failsafe => Ok(None),
                _ => Err("it has no winner, and does not choose the failsafe".into()),
            };
        };
        let is_major = self
            .supervision
            .is_major(&start.conditions, winner)
            .map_err(|problem| problem.message().to_owned())?;
        match &plan.verdict.choice {
            Choice::Winner if is_major && !self.is_endorsed(start, winner) => {
                Err("it is a major change, and nobody endorsed it".into())
            }
            Choice::Winner => Ok(Some(winner)),
            Choice::Proposal { kept: None } if is_major => Ok(None),
            Choice::Proposal { kept: Some(kept) } if is_major => {
                if kept.configuration != start.conditions.current || !kept.meets_requirements() {
                    return Err(
                        "the configuration that it keeps is not the current one, or not feasible"
                            .into(),
                    );
                }
                self.check_admitted(&start.conditions, kept)?;
                self.check_plainly(&start.conditions, kept)?;
                Ok(Some(&kept.configuration))
            }
            _ => Err("it passes over its winner without cause".into()),
        }
    }

    fn check_admitted(&self, conditions: &Conditions, candidate: &Candidate) -> Result<(), String> {
        match self.analyst.admits(conditions, &candidate.configuration) {
            Ok(true) => Ok(()),
            _ => Err(format!(
                "the constraints do not admit {}",
                shown(&candidate.configuration)
            )),
        }
    }

    fn is_endorsed(&self, start: &Start, winner: &Configuration) -> bool {
        let is_recorded = |round| {
            self.endorsed
                .as_ref()
                .is_some_and(|(proposal, endorsed)| *proposal == round && endorsed == winner)
        };
        start.changes.is_empty()
            && matches!(&start.triggers[..], [Trigger::Endorsement(answer)] if is_recorded(answer.proposal))
    }
}

fn candidates(decision: &Decision) -> impl Iterator<Item = &Candidate> {
    (decision.winner.iter())
        .chain(&decision.runners_up)
        .chain(&decision.front)
        .chain(&decision.nearest)
}

fn agree(stored: &Candidate, fresh: &Candidate, source: &str) -> Result<(), String> {
    let differs = |what: String| Err(format!("for {}, {what}", shown(&stored.configuration)));
    if stored.requirements.len() != fresh.requirements.len() {
        return differs("it does not give one value for each requirement".into());
    }
    for (stored, fresh) in stored.requirements.iter().zip(&fresh.requirements) {
        let is_same = (&stored.id, stored.relation, stored.verdict)
            == (&fresh.id, fresh.relation, fresh.verdict)
            && is_close(stored.value, fresh.value)
            && is_close(stored.bound, fresh.bound)
            && stored
                .worst
                .zip(fresh.worst)
                .is_none_or(|(one, other)| is_close(one, other))
            && is_close(
                stored.margin,
                stored.relation.margin(stored.value, stored.bound),
            );
        if !is_same {
            return differs(format!(
                "it states {stored:?}, and {source} gives {fresh:?}"
            ));
        }
    }
    match is_close(stored.cost, fresh.cost) || stored.cost.is_nan() && fresh.cost.is_nan() {
        true => Ok(()),
        false => differs(format!(
            "it states a cost of {}, and {source} gives {}",
            stored.cost, fresh.cost
        )),
    }
}
