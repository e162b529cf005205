//! A stored record, as the evidence that an element cites.

use entrust_actors::control::evidence::{ControllerEvidence, PlatformEvidence};
use entrust_actors::knowledge::{Execution, Record};
use entrust_actors::messages::{Choice, Ending, Plan};
use entrust_decision::Bundle;
use minijinja::{Value, context};

use super::{Links, decision, findings};
use crate::dashboard::run::Run;
use crate::dashboard::words;
use crate::failure::Failure;

/// In characters. `entrust export --evidence` writes a file whole.
const LONGEST_FILE: usize = 20_000;

type Fact = (&'static str, String);

pub fn describe(run: &Run, reference: &str, links: &Links) -> Result<Value, Failure> {
    let Some(entry) = run.repository.evidence(reference)? else {
        return Ok(context! { reference, title => "This record is missing from the repository" });
    };
    let part = reference.split_once('#').map(|(_, part)| part);
    let body = match &entry.record {
        Record::Plan(plan) => analysis(run, plan, part),
        Record::Outcome(execution) => outcome(execution),
        Record::Controller(controller) => verification(&controller.evidence),
        Record::Platform(platform) => self_test(platform),
        Record::Scenario(bundle) => files(bundle, part),
        Record::Start(start) => listed(
            "An observed change",
            [
                (
                    "Mission time",
                    format!("{} s", words::rounded(start.time, 8)),
                ),
                ("Cause", words::cause(start)),
                ("Parameters", words::settings(&start.conditions.parameters)),
            ],
        ),
        Record::State(state) => listed(
            "A report of the effectors",
            [
                ("What happened", words::state(state).into()),
                ("Configuration", words::settings(&state.configuration)),
            ],
        ),
        Record::Behaviour(behaviour) => listed(
            "Observed behaviour",
            [
                ("Requirement", behaviour.requirement.clone()),
                ("Predicted", words::number(behaviour.predicted)),
                (
                    "Achieved",
                    format!(
                        "{} over {} reports",
                        words::number(behaviour.achieved),
                        behaviour.reports
                    ),
                ),
                (
                    "Standard error",
                    words::rounded(behaviour.standard_error, 3),
                ),
            ],
        ),
        Record::Endorsement(answer) => listed(
            "An operator's answer",
            [
                (
                    "Answer",
                    format!("{} by {}", words::verdict(answer.approve), answer.by),
                ),
                ("Reason", answer.reason.clone()),
            ],
        ),
        Record::Halt(halt) => listed(
            "A halt before the deadline",
            [("Round", halt.round.to_string())],
        ),
        Record::Abandoned(note) => listed(
            "A decision without an outcome",
            [("Why", note.text.clone())],
        ),
        other => {
            let json = serde_json::to_string_pretty(other).map_err(Failure::other)?;
            context! { title => "A stored record", files => [[entry.kind.to_owned(), words::shorten(&json, LONGEST_FILE)]] }
        }
    };
    let is_of_decision = matches!(
        entry.record,
        Record::Plan(_) | Record::Outcome(_) | Record::Abandoned(_) | Record::Endorsement(_)
    );
    let decision = is_of_decision.then_some(entry.subject);
    Ok(context! {
        reference,
        record => entry.number,
        record_link => links.served(format!("/records/{}", entry.number)),
        date => words::date(entry.at),
        hash => entry.hash,
        decision,
        decision_link => decision.and_then(|number| links.decision(number)),
        ..body
    })
}

fn listed(title: &str, facts: impl IntoIterator<Item = Fact>) -> Value {
    context! { title, facts => Value::from_iter(facts.into_iter().map(|(name, text)| [name.to_owned(), text])) }
}

fn analysis(run: &Run, plan: &Plan, part: Option<&str>) -> Value {
    let (scenario, conditions) = (run.scenario(), &plan.verdict.start.conditions);
    let Some(found) = plan.decision() else {
        return listed(
            "An analysis without an answer",
            [("What happened", decision::intent(plan))],
        );
    };
    let (winner, kept) = match &plan.verdict.choice {
        Choice::Proposal { kept } => ("Proposed", kept.as_deref()),
        Choice::Winner | Choice::Failsafe => ("Winner", None),
    };
    let candidates = [
        ("Kept", kept),
        (winner, found.winner.as_ref()),
        ("Nearest to feasible", found.nearest.as_ref()),
    ];
    let candidates = candidates.into_iter().filter_map(|(role, candidate)| {
        Some(context! { role, ..findings(run, conditions, candidate?, part) })
    });
    let properties = scenario
        .requirements()
        .iter()
        .map(|requirement| (&requirement.id, &requirement.property));
    let mut properties =
        properties.chain([(&scenario.objective().id, &scenario.objective().property)]);
    let property = properties.find(|(id, _)| Some(id.as_str()) == part);
    context! {
        title => "Probabilistic verification",
        property => property.map(|(id, property)| conditions.amendments.get(id).unwrap_or(property)),
        candidates => Value::from_iter(candidates),
        analysis => decision::analysis(found),
        parameters => words::settings(&conditions.parameters),
    }
}

fn outcome(execution: &Execution) -> Value {
    let state = execution.acknowledged.as_ref();
    listed(
        "The effectors' acknowledgement",
        [
            (
                "Plan",
                if execution.ending == Ending::Completed {
                    "completed"
                } else {
                    "given up for the failsafe"
                }
                .into(),
            ),
            (
                "Steps acknowledged",
                execution.step_seconds.len().to_string(),
            ),
            (
                "Configuration",
                state.map_or("not acknowledged".into(), |state| {
                    words::settings(&state.configuration)
                }),
            ),
        ],
    )
}

fn verification(evidence: &ControllerEvidence) -> Value {
    let checks = evidence.properties.iter().map(|property| {
        context! {
            name => &property.id,
            text => &property.text,
            query => &property.query,
            note => format!("Assumes: {}", property.assumes),
            passed => property.passed(),
        }
    });
    let timing = evidence.timing;
    let facts = listed(
        "Model checking of the controller",
        [
            ("Controller", evidence.name.clone()),
            ("States", words::count(evidence.states)),
            (
                "Bounds",
                format!(
                    "deadline {} ms, link {} ms, lease {} ms",
                    timing.deadline_ms, timing.link_ms, timing.lease_ms
                ),
            ),
        ],
    );
    context! { checks => Value::from_iter(checks), ..facts }
}

fn self_test(evidence: &PlatformEvidence) -> Value {
    let checks = evidence.checks.iter().map(|check| {
        context! {
            name => &check.engine,
            text => words::shorten(&check.model, 200),
            query => &check.property,
            note => format!("Expected {}, computed {}", check.expected, check.computed),
            passed => check.passed,
        }
    });
    context! { checks => Value::from_iter(checks), ..listed("Self-test of the platform", [("Release", evidence.version.clone())]) }
}

fn files(bundle: &Bundle, part: Option<&str>) -> Value {
    let files = bundle
        .files()
        .filter(|(name, _)| part.is_none_or(|part| part == *name));
    let files = files.map(|(name, text)| [name.to_owned(), words::shorten(text, LONGEST_FILE)]);
    context! { title => part.map_or("The scenario's files", |_| "A file of the scenario"), files => Value::from_iter(files) }
}
