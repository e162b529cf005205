//! The names that a pattern can use, and their values in a case.

use entrust_assurance::{Argument, Facts, Finding, Stage, Vocabulary};
use entrust_decision::{Candidate, Scenario, Verdict};
use entrust_text::Diagnostics;

use super::case::{Basis, Case, Cited, Decision};
use super::wording;
use crate::messages::Trigger;
use crate::mission::Mission;

pub(super) const VOCABULARY: Vocabulary = Vocabulary {
    values: &[
        "system",
        "scenario_hash",
        "release",
        "requirement_ids",
        "objective_id",
        "objective_text",
        "objective",
        "failsafe_id",
        "failsafe_text",
        "deadline",
        "in_force",
        "link_bound",
        "controller_properties",
        "controller_result",
        "failsafe_result",
        "platform_result",
        "configuration",
        "parameters",
        "method",
        "region",
        "estimation",
        "objective_result",
        "acknowledgement",
        "cause",
        "change",
        "amendment",
        "endorsement",
        "late_message",
        "failed_step",
        "requirement.id",
        "requirement.text",
        "requirement.property",
        "requirement.result",
        "requirement.deviation",
    ],
    flags: &[
        "configured",
        "failsafe",
        "unconfirmed",
        "stale",
        "robust",
        "held",
        "amended",
        "endorsed",
        "late_message",
        "failed_step",
        "requirement.deviates",
    ],
    evidence: &[
        "scenario",
        "controller",
        "failsafe",
        "platform",
        "decision",
        "estimation",
        "objective",
        "acknowledgement",
        "cause",
        "change",
        "amendment",
        "endorsement",
        "late_message",
        "failed_step",
        "requirement.result",
        "requirement.behaviour",
    ],
    lists: &["requirement"],
};

/// The record that holds the scenario's files.
const SCENARIO_RECORD: u64 = 2;
/// Longer values are whole in the record that they cite.
const LONGEST_VALUE: usize = 4000;

fn reference(record: u64, part: &str) -> String {
    match part {
        "" => format!("record/{record}"),
        _ => format!("record/{record}#{part}"),
    }
}

fn finding(confirms: bool) -> Finding {
    if confirms {
        Finding::Confirms
    } else {
        Finding::Refutes
    }
}

fn set(facts: &mut Facts, name: &'static str, mut text: String) {
    if text.len() > LONGEST_VALUE {
        text.truncate(text.floor_char_boundary(LONGEST_VALUE));
        text.push('…');
    }
    facts.set(name, text);
}

/// Sets the value and the evidence of one name.
fn state(facts: &mut Facts, name: &'static str, statement: &Cited<String>) {
    set(facts, name, statement.value.clone());
    facts.cite(name, reference(statement.record, ""), Finding::Confirms);
}

/// What the scenario alone says. In a complete argument, whatever does not apply reads "none".
pub(super) fn of_mission(mission: &Mission, title: String, stage: Stage) -> Facts {
    let mut facts = Facts::new(title);
    if stage == Stage::Complete {
        for name in VOCABULARY.values {
            facts.set(name, "none");
        }
    }
    let (scenario, timing) = (mission.scenario(), mission.timing());
    let (objective, failsafe) = (scenario.objective(), scenario.failsafe());
    let ids = scenario
        .requirements()
        .iter()
        .map(|requirement| &requirement.id)
        .chain([&objective.id]);
    for (name, text) in [
        ("system", scenario.name().to_owned()),
        ("scenario_hash", wording::abbreviated(mission.hash())),
        ("requirement_ids", wording::list(ids.cloned(), 50)),
        ("objective_id", objective.id.clone()),
        ("objective_text", objective.text.clone()),
        ("objective", objective.property.clone()),
        ("failsafe_id", failsafe.id.clone()),
        ("failsafe_text", failsafe.text.clone()),
        ("deadline", wording::duration(timing.deadline_ms)),
        ("in_force", wording::duration(timing.in_force_ms())),
        ("link_bound", wording::duration(timing.link_ms)),
    ] {
        set(&mut facts, name, text);
    }
    facts.cite(
        "scenario",
        reference(SCENARIO_RECORD, ""),
        Finding::Confirms,
    );
    facts
}

/// Adds an item for each requirement, with its evidence if a decision gives any.
pub(super) fn add_requirements(
    facts: &mut Facts,
    scenario: &Scenario,
    evidence: Option<(&Decision, &Candidate)>,
    mut finish: impl FnMut(&str, &mut Facts),
) {
    for requirement in scenario.requirements() {
        let id = &requirement.id;
        let item = facts.item("requirement");
        let amended = evidence
            .and_then(|(decision, _)| decision.plan.verdict.start.conditions.amendments.get(id));
        // The scenario's own words for an amended requirement would state the old bound.
        let (text, property) = match amended.filter(|property| **property != requirement.property) {
            Some(property) => (format!("{id}, as amended, holds: {property}"), property),
            None => (requirement.text.clone(), &requirement.property),
        };
        set(item, "requirement.id", id.clone());
        set(item, "requirement.text", text);
        set(item, "requirement.property", property.clone());
        if let Some((decision, candidate)) = evidence
            && let Some(found) = candidate.requirements.iter().find(|found| found.id == *id)
        {
            set(item, "requirement.result", wording::result(found));
            item.cite(
                "requirement.result",
                reference(decision.record, id),
                finding(found.verdict == Verdict::Met),
            );
        }
        finish(id, item);
    }
}

impl Case {
    /// The next version of the argument.
    pub fn argument(&self) -> Result<Argument, Diagnostics> {
        let title = format!(
            "{}, version {}: {}",
            self.mission.scenario().name(),
            self.versions + 1,
            self.occasion
        );
        let stage = if matches!(self.basis, Basis::Design) {
            Stage::Partial
        } else {
            Stage::Complete
        };
        let mut facts = self.standing_facts(title, stage);
        let mut evidence = None;
        match (&self.doubt, &self.basis) {
            (Some(cause), _) | (None, Basis::Nothing(cause)) => {
                state(facts.flag("unconfirmed"), "cause", cause)
            }
            (None, Basis::Design) => _ = facts.flag("configured"),
            (None, Basis::Failsafe(cause)) => {
                state(facts.flag("failsafe"), "cause", cause);
                self.add_acknowledgement(&mut facts);
            }
            (None, Basis::Chosen(decision)) => {
                evidence = decision.chosen().map(|candidate| (decision, candidate));
                self.add_acknowledgement(&mut facts);
                let mut triggers = decision.plan.verdict.start.triggers.iter();
                if triggers.any(|trigger| matches!(trigger, Trigger::Endorsement(_)))
                    && let Some(endorsement) = self
                        .endorsement
                        .as_ref()
                        .filter(|answer| answer.record < decision.record)
                {
                    state(facts.flag("endorsed"), "endorsement", endorsement);
                }
            }
        }
        if let Some(start) = self.unanswered() {
            let change = Cited {
                record: start.record,
                value: wording::change(&start.value),
            };
            state(facts.flag("stale"), "change", &change);
        }
        self.add_decision(&mut facts, evidence);
        self.settings.instantiate(facts, stage)
    }

    /// The argument that would hold if the winner of `proposal` were in force.
    pub fn draft(&self, proposal: &Decision) -> Result<Argument, Diagnostics> {
        let title = format!(
            "{}, draft: decision {} awaits endorsement",
            self.mission.scenario().name(),
            proposal.number
        );
        let mut facts = self.standing_facts(title, Stage::Partial);
        self.add_decision(
            &mut facts,
            proposal.winner().map(|winner| (proposal, winner)),
        );
        self.settings.instantiate(facts, Stage::Partial)
    }

    /// What holds whichever configuration is argued for.
    fn standing_facts(&self, title: String, stage: Stage) -> Facts {
        let mut facts = of_mission(&self.mission, title, stage);
        if let Some(Cited { record, value }) = &self.controller {
            let controller = &value.evidence;
            let (failsafe, generic): (Vec<_>, Vec<_>) = controller
                .properties
                .iter()
                .partition(|property| property.id.starts_with("R4"));
            set(
                &mut facts,
                "controller_properties",
                wording::list(generic.iter().map(|property| property.id.clone()), 20),
            );
            for (name, result, properties) in [
                ("controller", "controller_result", generic),
                ("failsafe", "failsafe_result", failsafe),
            ] {
                let (text, passed) = wording::verification(controller, &properties);
                set(&mut facts, result, text);
                facts.cite(name, reference(*record, ""), finding(passed));
            }
        }
        if let Some(Cited {
            record,
            value: platform,
        }) = &self.platform
        {
            set(&mut facts, "release", platform.version.clone());
            set(&mut facts, "platform_result", wording::self_test(platform));
            facts.cite(
                "platform",
                reference(*record, ""),
                finding(platform.passed()),
            );
        }
        for (flag, name, statement) in [
            ("amended", "amendment", &self.amendment),
            ("late_message", "late_message", &self.late_message),
            ("failed_step", "failed_step", &self.failed_step),
        ] {
            if let Some(statement) = statement {
                state(facts.flag(flag), name, statement);
            }
        }
        for own in &self.settings.evidence {
            facts.develop(
                own.goal.get_ref(),
                &own.text,
                reference(SCENARIO_RECORD, own.file.get_ref()),
                own.finding,
            );
        }
        facts
    }

    fn add_acknowledgement(&self, facts: &mut Facts) {
        if let Some(Cited {
            record,
            value: word,
        }) = &self.in_force
        {
            set(
                facts,
                "configuration",
                wording::assignments(&word.configuration),
            );
            let text = "The effectors reported exactly these settings".into();
            state(
                facts,
                "acknowledgement",
                &Cited {
                    record: *record,
                    value: text,
                },
            );
        }
    }

    fn add_decision(&self, facts: &mut Facts, evidence: Option<(&Decision, &Candidate)>) {
        let scenario = self.mission.scenario();
        add_requirements(facts, scenario, evidence, |id, item| {
            if let Some(deviation) = self.deviations.get(id) {
                set(
                    item.flag("requirement.deviates"),
                    "requirement.deviation",
                    deviation.value.clone(),
                );
                item.cite(
                    "requirement.behaviour",
                    reference(deviation.record, id),
                    Finding::Confirms,
                );
            }
        });
        let Some((decision, candidate)) = evidence else {
            return;
        };
        let conditions = &decision.plan.verdict.start.conditions;
        facts.flag("configured").cite(
            "decision",
            reference(decision.record, ""),
            Finding::Confirms,
        );
        set(
            facts,
            "configuration",
            wording::assignments(&candidate.configuration),
        );
        set(
            facts,
            "parameters",
            wording::assignments(&conditions.parameters),
        );
        if let Some(region) = &conditions.region {
            set(facts.flag("robust"), "region", wording::region(region));
            if let Some(estimation) = &self.estimation {
                state(facts, "estimation", estimation);
            }
        }
        if let Some(found) = decision.plan.decision() {
            let is_held = decision.winner().map(|winner| &winner.configuration)
                != Some(&candidate.configuration);
            set(facts, "method", wording::method(found));
            set(
                facts,
                "objective_result",
                wording::optimality(found, candidate, is_held),
            );
            match is_held {
                true => facts.flag("held"),
                false => facts.cite(
                    "objective",
                    reference(decision.record, &scenario.objective().id),
                    Finding::Confirms,
                ),
            };
        }
    }
}
