//! One decision: its cause, its winner and the rivals, its plan, and what came of it.

use entrust_actors::knowledge::Decided;
use entrust_actors::messages::{Abort, Choice, Ending, Finding, Plan};
use entrust_decision::{Candidate, Configuration, Decision, Objective};
use minijinja::{Value, context};

use super::{Links, findings, latency, page};
use crate::dashboard::history::Standing;
use crate::dashboard::run::Run;
use crate::dashboard::words;
use crate::failure::Failure;

/// Of the answers to one proposal, a page shows the latest.
const MOST_ANSWERS: usize = 20;

pub fn render(run: &Run, number: u64) -> Result<String, Failure> {
    let decision = describe(run, &run.decision(number)?, &Links::Served)?;
    page(run, "decision.html", context! { decision })
}

pub(super) fn describe(run: &Run, decided: &Decided, links: &Links) -> Result<Value, Failure> {
    let (number, plan) = (decided.number, &*decided.plan);
    let (start, found) = (&plan.verdict.start, plan.decision());
    let winner = found.and_then(|found| found.winner.as_ref());
    let kept = match &plan.verdict.choice {
        Choice::Proposal { kept } => kept.as_deref(),
        Choice::Winner | Choice::Failsafe => None,
    };
    let is_proposal = matches!(plan.verdict.choice, Choice::Proposal { .. });
    let table = |candidate: &Candidate| findings(run, &start.conditions, candidate, None);
    let acknowledged = decided
        .execution
        .as_ref()
        .and_then(|execution| execution.acknowledged.as_ref());
    Ok(context! {
        number,
        time => words::rounded(start.time, 8),
        date => words::date(start.stay.received),
        standing => Standing::of(decided).name(),
        cause => words::cause(start),
        account => intent(plan) + mishap(decided),
        is_proposal,
        draft_link => links.served(format!("/decisions/{number}/draft")).filter(|_| is_proposal),
        version => decided.version,
        version_link => decided.version.and_then(|version| links.served(format!("/versions/{version}"))),
        winner => winner.map(table),
        kept => kept.map(table),
        nearest => found.and_then(|found| found.nearest.as_ref()).map(table),
        analysis => found.map(analysis),
        rivals => found.zip(winner).map(|(found, winner)| rivals(run, found, winner, &start.conditions.current)),
        before => words::settings(&start.conditions.current),
        steps => steps(decided),
        fallback => plan.target.is_none().then(|| words::settings(&run.scenario().failsafe().set)),
        after => acknowledged.map(|state| words::settings(&state.configuration)),
        stages => latency::stages(decided),
        workers => latency::workers(&plan.verdict.shards),
        discarded => Value::from_iter(&plan.verdict.rejected),
        deadline => words::duration(run.scenario().deadline().as_secs_f64()),
        answers => answers(run, number)?,
        conditions => conditions(plan),
    })
}

/// What was chosen, and why.
pub(super) fn intent(plan: &Plan) -> String {
    match (&plan.verdict.finding, &plan.verdict.choice) {
        (Finding::Late { checked, size }, _) => format!(
            "The time ran out with {} of {} configurations checked, so the failsafe was chosen.",
            words::count(*checked),
            words::count(*size)
        ),
        (Finding::Failed(why), _) => format!("The analysis failed, so the failsafe was chosen: {why}"),
        (_, Choice::Failsafe) => "No configuration meets every requirement, so the failsafe was chosen.".into(),
        (_, Choice::Proposal { kept: Some(_) }) => {
            "The winner is a major change, which needs endorsement. The configuration in force still meets every requirement, and was kept.".into()
        }
        (_, Choice::Proposal { kept: None }) => {
            "The winner is a major change, which needs endorsement. The configuration in force could not be kept, so the failsafe was chosen.".into()
        }
        (_, Choice::Winner) if plan.steps.is_empty() => "The best configuration was in force already.".into(),
        (_, Choice::Winner) => "The best configuration that meets every requirement was chosen.".into(),
    }
}

/// What went wrong with the plan, if anything did, to follow its [`intent`].
fn mishap(decided: &Decided) -> &'static str {
    match decided.execution.as_ref().map(|execution| execution.ending) {
        None if decided.version.is_none() => " No outcome is recorded yet.",
        None => " Its outcome never came, so no argument claims it.",
        Some(Ending::Completed) => "",
        Some(Ending::Aborted(Abort::Halted)) => {
            " The deadline drew near, so the plan was given up for the failsafe."
        }
        Some(Ending::Aborted(Abort::Refused)) => {
            " The effectors refused a step, so the plan was given up for the failsafe."
        }
        Some(Ending::Aborted(Abort::Unacknowledged)) => {
            " A command was not acknowledged, so the plan was given up for the failsafe."
        }
    }
}

pub(super) fn analysis(found: &Decision) -> Value {
    let counts = &found.counts;
    let rejected = counts
        .rejected
        .iter()
        .map(|(reason, count)| [words::count(*count), reason.to_string()]);
    context! {
        space => words::count(counts.space),
        admitted => words::count(counts.admitted),
        feasible => words::count(counts.feasible),
        rejected => Value::from_iter(rejected),
        method => &found.method.name,
        why => Value::from_iter(&found.method.why),
        accuracy => words::accuracy(found.method.accuracy),
        coverage => found.coverage.as_ref().map(|coverage| format!("{}% confidence region, by {}", words::number(coverage.confidence * 100.0), coverage.how)),
    }
}

fn rivals(run: &Run, found: &Decision, winner: &Candidate, current: &Configuration) -> Value {
    let objective = run.scenario().objective();
    let rows = std::iter::once(winner).chain(&found.runners_up).map(|candidate| {
        let settings = candidate.configuration.iter().map(|(knob, value)| {
            context! { text => words::settings([(knob, value)]), differs => winner.configuration.get(knob) != Some(value) }
        });
        context! {
            settings => Value::from_iter(settings),
            values => Value::from_iter(candidate.requirements.iter().map(|finding| words::number(finding.value))),
            cost => words::number(candidate.cost),
            gap => words::rounded(gap(winner, candidate), 3),
        }
    });
    context! {
        ids => Value::from_iter(winner.requirements.iter().map(|finding| &finding.id)),
        objective => &objective.id,
        rows => Value::from_iter(rows),
        why => found.runners_up.first().map(|rival| why_it_lost(objective, winner, rival, current)),
    }
}

fn gap(winner: &Candidate, rival: &Candidate) -> f64 {
    if rival.cost == winner.cost {
        0.0
    } else {
        (rival.cost - winner.cost).abs()
    }
}

fn why_it_lost(
    objective: &Objective,
    winner: &Candidate,
    rival: &Candidate,
    current: &Configuration,
) -> String {
    let difference = words::difference(&rival.configuration, &winner.configuration);
    let [ours, theirs] = [winner.cost, rival.cost].map(words::number);
    let id = &objective.id;
    let is_worse = if objective.maximise {
        rival.cost < winner.cost
    } else {
        rival.cost > winner.cost
    };
    // The engine takes costs that agree to within their error as equal.
    let reason = match is_worse && gap(winner, rival) >= 1e-9 * winner.cost.abs() {
        true => {
            let side = if objective.maximise {
                "lower"
            } else {
                "higher"
            };
            format!(
                "its {id} is {} {side}: {theirs} against {ours}",
                words::rounded(gap(winner, rival), 3)
            )
        }
        false if winner.configuration == *current => format!(
            "it only equals the winner's {id} of {ours}, and a tie goes to the configuration in force"
        ),
        false => format!(
            "it only equals the winner's {id} of {ours}, and a tie goes to the first in the knobs' order"
        ),
    };
    format!("The runner-up has {difference}. It meets every requirement too, but {reason}.")
}

fn steps(decided: &Decided) -> Value {
    let current = &decided.plan.verdict.start.conditions.current;
    let seconds = decided
        .execution
        .as_ref()
        .map_or(&[][..], |execution| &execution.step_seconds);
    let steps = decided
        .plan
        .steps
        .iter()
        .enumerate()
        .map(|(position, step)| {
            context! {
                knob => &step.knob,
                from => current.get(&step.knob).map_or(String::new(), words::value),
                to => words::value(&step.value),
                time => seconds.get(position).copied().map(words::duration),
            }
        });
    Value::from_iter(steps)
}

fn answers(run: &Run, decision: u64) -> Result<Value, Failure> {
    let mut answers = run.repository.endorsements(decision)?;
    let surplus = answers.len().saturating_sub(MOST_ANSWERS);
    answers
        .extract_if(..surplus, |(_, answer)| answer.refused.is_some())
        .for_each(drop);
    Ok(Value::from_iter(answers.into_iter().map(|(at, answer)| {
        context! { date => words::date(at), verdict => words::verdict(answer.approve), by => answer.by, reason => answer.reason, refused => answer.refused }
    })))
}

fn conditions(plan: &Plan) -> Value {
    let start = &plan.verdict.start;
    let parameters = start.conditions.parameters.iter().map(|(name, value)| {
        let interval = start.conditions.region.as_ref().and_then(|region| region.intervals.get(name));
        let interval = interval.map_or(String::new(), |(low, high)| format!(" [{}, {}]", words::rounded(*low, 4), words::rounded(*high, 4)));
        context! { text => words::settings([(name, value)]) + &interval, differs => start.changes.iter().any(|change| change.parameter == *name) }
    });
    let amendments = start
        .conditions
        .amendments
        .iter()
        .map(|(id, property)| [id.clone(), property.clone()]);
    context! { parameters => Value::from_iter(parameters), amendments => Value::from_iter(amendments) }
}
