//! Evidence in words.
//!
//! An audit words each stored argument again and compares, so these sentences are part of the
//! repository's format.

use entrust_decision::{Accuracy, Candidate, Decision, Region, Relation, Value, Verdict};
use indexmap::IndexMap;

use crate::control::evidence::{ControllerEvidence, PlatformEvidence, PropertyEvidence, Timing};
use crate::knowledge::{Behaviour, Endorsement, Execution};
use crate::managed::edge::Cause;
use crate::messages::{Abort, Amendment, Choice, Ending, Finding, Plan, Start, Trigger};

/// Six significant digits, which is what the values are good for.
pub(super) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match rounded.abs() {
        f64::INFINITY => if value > 0.0 { "infinity" } else { "-infinity" }.into(),
        0.0 => "0".into(),
        1e-5..1e12 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

fn value(value: &Value) -> String {
    match value {
        Value::Real(real) => number(*real),
        other => other.to_string(),
    }
}

pub(super) fn duration(milliseconds: u32) -> String {
    match milliseconds {
        ..1000 => format!("{milliseconds} ms"),
        _ => format!("{} s", f64::from(milliseconds) / 1000.0),
    }
}

pub(super) fn assignments(values: &IndexMap<String, Value>) -> String {
    list(
        values
            .iter()
            .map(|(name, setting)| format!("{name} = {}", value(setting))),
        200,
    )
}

/// The first `limit` items, and a count of the rest.
pub(super) fn list(items: impl IntoIterator<Item = String>, limit: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(limit).collect();
    match items.count() {
        _ if shown.is_empty() => "none".into(),
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

pub(super) fn result(finding: &entrust_decision::Finding) -> String {
    let relation = match finding.relation {
        Relation::Below => "<",
        Relation::AtMost => "≤",
        Relation::AtLeast => "≥",
        Relation::Above => ">",
    };
    let [value, bound, margin] = [finding.value, finding.bound, finding.margin].map(number);
    let worst = finding.worst.map_or(String::new(), |worst| {
        format!("; at worst {}", number(worst))
    });
    match finding.verdict {
        Verdict::Met => {
            format!("Computed {value} {relation} {bound}, with a margin of {margin}{worst}")
        }
        verdict => format!("Computed {value}, required {relation} {bound}: {verdict}{worst}"),
    }
}

pub(super) fn optimality(decision: &Decision, chosen: &Candidate, is_held: bool) -> String {
    let (cost, counts) = (number(chosen.cost), &decision.counts);
    match (&decision.winner, decision.runners_up.first()) {
        (Some(winner), _) if is_held => {
            format!(
                "This one has {cost}. One with {} is held back for endorsement",
                number(winner.cost)
            )
        }
        (_, next) => {
            let next = next.map_or(String::new(), |next| {
                format!("; the next has {}", number(next.cost))
            });
            format!(
                "{cost} is the best of {} feasible among {}{next}",
                counts.feasible, counts.admitted
            )
        }
    }
}

pub(super) fn method(decision: &Decision) -> String {
    let name = &decision.method.name;
    let method = match decision.method.accuracy {
        Accuracy::Exact { relative_error } => {
            format!("Model checking by {name}, to a relative error of {relative_error:e}")
        }
        Accuracy::Statistical { confidence, paths } => {
            format!(
                "Statistical evidence, not proof: {name}, {paths} paths for each value, with confidence {confidence}"
            )
        }
    };
    match &decision.coverage {
        Some(coverage) => format!("{method}; over the whole region by {}", coverage.how),
        None => method,
    }
}

pub(super) fn region(region: &Region) -> String {
    let intervals = region.intervals.iter();
    let intervals = intervals
        .map(|(name, (low, high))| format!("{name} in [{}, {}]", number(*low), number(*high)));
    format!(
        "With confidence {}, the true values lie in the estimated region: {}",
        region.confidence,
        list(intervals, 6)
    )
}

pub(super) fn change(start: &Start) -> String {
    let changes = start.changes.iter();
    let changes = changes.map(|change| {
        format!(
            "{} from {} to {}",
            change.parameter,
            value(&change.from),
            value(&change.to)
        )
    });
    let what = match start.triggers.first() {
        _ if !start.changes.is_empty() => list(changes, 3),
        Some(Trigger::Startup) => "the Monitor started".into(),
        Some(Trigger::Effectors) => "the effectors' state changed".into(),
        Some(Trigger::Silence) => "the effectors fell silent".into(),
        Some(Trigger::Retry) => "the last round gave no answer".into(),
        Some(Trigger::Amendment(_)) => "an amendment came".into(),
        Some(Trigger::Endorsement(_)) => "an operator answered".into(),
        Some(Trigger::Observation) | None => "new observations came".into(),
    };
    format!("Not yet analysed: at {} s, {what}", number(start.time))
}

pub(super) fn failsafe_cause(plan: &Plan, ending: Ending) -> String {
    match (ending, &plan.verdict.finding, &plan.verdict.choice) {
        (Ending::Aborted(Abort::Halted), ..) => {
            "The plan was halted as the deadline drew near".into()
        }
        (Ending::Aborted(Abort::Refused), ..) => {
            "The plan was given up: the effectors refused a step".into()
        }
        (Ending::Aborted(Abort::Unacknowledged), ..) => {
            "The plan was given up: a step was not acknowledged".into()
        }
        (_, Finding::Late { checked, size }, _) => {
            format!("The analysis ran out of time, with {checked} of {size} configurations checked")
        }
        (_, Finding::Failed(why), _) => format!("The analysis failed: {why}"),
        (_, _, Choice::Proposal { .. }) => {
            "The best configuration is held back for endorsement, and the one before cannot be kept"
                .into()
        }
        (_, Finding::Decided(decision), _) if decision.winner.is_some() => {
            "The failsafe was chosen although a configuration was feasible".into()
        }
        (_, Finding::Decided(decision), _) => {
            let counts = &decision.counts;
            let reasons = counts
                .rejected
                .iter()
                .map(|(reason, count)| format!("{count} {reason}"));
            format!(
                "None of {} configurations is feasible: {}",
                counts.space,
                list(reasons, 6)
            )
        }
    }
}

/// Whether it was the Monitor's halt that caused it, and the cause in words.
pub(super) fn effectors_cause(cause: Cause, after_halt: bool) -> (bool, &'static str) {
    match cause {
        Cause::Start => (
            false,
            "The system has started, and no decision is in force yet",
        ),
        Cause::Lease => (
            false,
            "The lease lapsed: the controller stopped renewing it",
        ),
        Cause::Commanded if after_halt => (
            true,
            "The Monitor halted the loop: a change was about to miss its deadline",
        ),
        Cause::Commanded => (false, "The Executor commanded the failsafe"),
    }
}

/// The slowest link of a round, if it was slower than the controller's verification assumes.
pub(super) fn late_message(plan: &Plan, execution: &Execution, timing: Timing) -> Option<String> {
    let verdict = &plan.verdict;
    let hops = [
        (
            "Monitor to Analyzer",
            verdict.stay.received.seconds_since(verdict.start.stay.sent),
            1.0,
        ),
        (
            "Analyzer to Planner",
            plan.stay.received.seconds_since(verdict.stay.sent),
            1.0,
        ),
        (
            "Planner to Executor",
            execution.stay.received.seconds_since(plan.stay.sent),
            1.0,
        ),
        (
            "Executor to Argument",
            execution.received.seconds_since(execution.stay.sent),
            1.0,
        ),
    ];
    let steps = execution
        .step_seconds
        .iter()
        .map(|&seconds| ("Executor to effectors and back", seconds, 2.0));
    let (link, seconds, crossings) = hops
        .into_iter()
        .chain(steps)
        .max_by(|a, b| (a.1 / a.2).total_cmp(&(b.1 / b.2)))?;
    let milliseconds = seconds * 1000.0;
    (milliseconds > crossings * f64::from(timing.link_ms))
        .then(|| format!("{link} took {milliseconds:.1} ms"))
}

pub(super) fn failed_step(plan: &Plan, execution: &Execution) -> Option<String> {
    let what = match execution.ending {
        Ending::Aborted(Abort::Refused) => "was refused",
        Ending::Aborted(Abort::Unacknowledged) => "was not acknowledged",
        _ if execution.acknowledged.is_none() => {
            return Some("The last command was not acknowledged".into());
        }
        _ => return None,
    };
    Some(match plan.steps.get(execution.step_seconds.len()) {
        Some(step) => format!("The step to {} = {} {what}", step.knob, value(&step.value)),
        None => format!("A command {what}"),
    })
}

pub(super) fn deviation(behaviour: &Behaviour) -> String {
    let Behaviour {
        requirement,
        reports,
        ..
    } = behaviour;
    let [achieved, predicted] = [behaviour.achieved, behaviour.predicted].map(number);
    format!(
        "{requirement} averaged {achieved} over {reports} reports; the model predicts {predicted}"
    )
}

pub(super) fn amendments(latest: &Amendment, standing: &[Amendment]) -> String {
    let latest = format!("Last amended {}", amendment(latest));
    if standing.is_empty() {
        return latest;
    }
    // Each may be long, and an element's text has a limit.
    let earlier = standing
        .iter()
        .rev()
        .map(|earlier| format!("{:.400}", amendment(earlier)));
    format!("{latest}. Earlier {}", list(earlier, 8))
}

fn amendment(amendment: &Amendment) -> String {
    let parameters = amendment
        .parameters
        .iter()
        .map(|(name, setting)| format!("{name} = {}", value(setting)));
    let requirements = amendment
        .requirements
        .iter()
        .map(|(id, property)| format!("{id} is {property}"));
    let changes = list(parameters.chain(requirements), 20);
    format!("by {} ({}): {changes}", amendment.by, amendment.reason)
}

pub(super) fn endorsement(answer: &Endorsement) -> String {
    let verb = if answer.approve {
        "endorsed"
    } else {
        "rejected"
    };
    format!(
        "Decision {} was {verb} by {}: {}",
        answer.decision, answer.by, answer.reason
    )
}

/// The result for some of the controller's properties, and whether they all passed.
pub(super) fn verification(
    controller: &ControllerEvidence,
    properties: &[&PropertyEvidence],
) -> (String, bool) {
    let failed: Vec<String> = properties
        .iter()
        .filter(|property| !property.passed())
        .map(|property| property.id.clone())
        .collect();
    let automata = format!(
        "the {} automata {}",
        controller.name,
        abbreviated(&controller.hash)
    );
    let passed = failed.is_empty() && !properties.is_empty();
    let text = match passed {
        true => format!(
            "{} properties hold of {automata}, none vacuously",
            properties.len()
        ),
        false => format!("Not shown of {automata}: {}", list(failed, 12)),
    };
    (text, passed)
}

pub(super) fn self_test(platform: &PlatformEvidence) -> String {
    let right = platform.checks.iter().filter(|check| check.passed).count();
    format!(
        "This binary gave {right} of {} known answers",
        platform.checks.len()
    )
}

pub(super) fn abbreviated(hash: &str) -> String {
    hash.chars().take(12).collect()
}
