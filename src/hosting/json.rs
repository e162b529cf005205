//! The line that `run --json` prints for each analysis.

use entrust_actors::argument::Closed;
use entrust_actors::bus::SystemId;
use entrust_actors::messages::{Abort, Choice, Ending, Finding, Outcome};
use entrust_decision::{Decision, Scenario};
use serde_json::{Value, json};

/// Why the decision's winner is not what is in force, if it is not.
pub fn cause(outcome: &Outcome) -> Option<&'static str> {
    let verdict = &outcome.plan.verdict;
    Some(match (outcome.ending, &verdict.finding, &verdict.choice) {
        (_, Finding::Late { .. }, _) | (Ending::Aborted(Abort::Halted), ..) => "deadline",
        (_, Finding::Failed(_), _) => "error",
        (Ending::Aborted(Abort::Refused), ..) => "refused",
        (Ending::Aborted(Abort::Unacknowledged), ..) => "unacknowledged",
        (_, _, Choice::Proposal { .. }) => "endorsement",
        (_, _, Choice::Failsafe) => "infeasible",
        (_, _, Choice::Winner) => return None,
    })
}

pub fn outcome_name(outcome: &Outcome) -> &'static str {
    match (outcome.ending, &outcome.plan.verdict.choice) {
        (Ending::Completed, Choice::Winner) => "optimal",
        (Ending::Completed, Choice::Proposal { kept: Some(_) }) => "kept",
        _ => "failsafe",
    }
}

/// The fields of `decide --json`, for the configuration that the round left in force.
pub fn line(scenario: &Scenario, system: &SystemId, closed: &Closed) -> Value {
    let outcome = &closed.outcome;
    let verdict = &outcome.plan.verdict;
    let failsafe = match &outcome.acknowledged {
        Some(state) => state.configuration.clone(),
        None => scenario.failsafe().apply(&verdict.start.conditions.current),
    };
    let seconds = verdict.stay.seconds();
    let mut line = match outcome.plan.decision() {
        Some(decision) => {
            let winner = match (outcome.ending, &verdict.choice) {
                (Ending::Completed, Choice::Winner) => decision.winner.clone(),
                (Ending::Completed, Choice::Proposal { kept }) => kept.as_deref().cloned(),
                _ => None,
            };
            json!(
                Decision {
                    winner,
                    ..decision.clone()
                }
                .report(&failsafe, seconds)
            )
        }
        None => json!({
            "outcome": "failsafe", "configuration": failsafe, "requirements": {},
            "configurations": null, "feasible": null, "analysis_seconds": seconds,
        }),
    };
    line["outcome"] = json!(outcome_name(outcome));
    if let Some(cause) = cause(outcome) {
        line["cause"] = json!(cause);
    }
    line["time"] = json!(verdict.start.time);
    line["latency_seconds"] = json!(outcome.latency_seconds());
    line["acknowledged"] = json!(outcome.acknowledged.is_some());
    line["system"] = json!(system);
    line["decision"] = json!(closed.decision);
    line
}
