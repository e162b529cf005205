//! An adaptation in words.

use std::io::{self, Write};

use entrust_actors::argument::Closed;
use entrust_actors::messages::{Abort, Choice, Ending, Finding, Outcome, Start, Trigger};
use entrust_decision::{Candidate, Configuration, Decision, Value};

/// More changed parameters than this are only counted.
const CHANGES_SHOWN: usize = 8;

pub fn adaptation(out: &mut impl Write, heading: &str, closed: &Closed) -> io::Result<()> {
    let outcome = &closed.outcome;
    let verdict = &outcome.plan.verdict;
    writeln!(
        out,
        "\n{:>7.0} s  {heading}{}",
        verdict.start.time,
        printable(&reasons(&verdict.start).join("; "))
    )?;
    let mut row = |name: &str, text: String| writeln!(out, "{name:>19}  {}", printable(&text));
    match (&verdict.finding, &verdict.choice) {
        (Finding::Late { checked, size }, _) if checked == size => row(
            "failsafe",
            "the winner could not be checked again in time".into(),
        )?,
        (Finding::Late { checked, size }, _) => row(
            "failsafe",
            format!("the workers checked {checked} of {size} configurations in time"),
        )?,
        (Finding::Failed(why), _) => row(
            "failsafe",
            format!(
                "the analysis failed: {}",
                why.lines().next().unwrap_or_default()
            ),
        )?,
        (Finding::Decided(decision), Choice::Proposal { kept }) => {
            row("proposed", best(decision))?;
            row(
                "endorsement",
                format!(
                    "awaited for decision {}; see `entrust endorse --help`",
                    closed.decision
                ),
            )?;
            match kept {
                Some(kept) => row(
                    "kept",
                    format!(
                        "{}, with {}",
                        configuration(&kept.configuration),
                        margins(kept)
                    ),
                )?,
                None => row(
                    "failsafe",
                    "the current configuration does not meet the requirements".into(),
                )?,
            }
        }
        (Finding::Decided(decision), _) => match &decision.winner {
            Some(winner) => {
                row("chose", best(decision))?;
                row("margins", margins(winner))?;
            }
            None => row(
                "failsafe",
                format!(
                    "none of {} configurations meets the requirements",
                    decision.counts.admitted
                ),
            )?,
        },
    }
    row("effectors", effect(outcome))?;
    row(
        "latency",
        format!("{:.1} ms", outcome.latency_seconds() * 1e3),
    )?;
    match closed.draft.as_ref().or(closed.file.as_ref()) {
        Some(file) => row("case", file.display().to_string()),
        None => Ok(()),
    }
}

/// Messages can hold anything, and a terminal obeys control characters.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|character| {
            if character.is_control() {
                ' '
            } else {
                character
            }
        })
        .collect()
}

fn reasons(start: &Start) -> Vec<String> {
    let triggers = start.triggers.iter().filter_map(|trigger| match trigger {
        Trigger::Startup => Some("the controller has started".into()),
        Trigger::Observation => start
            .changes
            .is_empty()
            .then(|| "the estimates have changed".into()),
        Trigger::Effectors => Some("the effectors' state has changed".into()),
        Trigger::Silence => Some("the effectors have fallen silent".into()),
        Trigger::Retry => Some("trying again".into()),
        Trigger::Amendment(amendment) => {
            Some(format!("amended by {}: {}", amendment.by, amendment.reason))
        }
        Trigger::Endorsement(endorsed) => Some(format!("endorsed by {}", endorsed.by)),
    });
    let shown = |value: &Value| match value {
        Value::Real(real) => number(*real),
        other => other.to_string(),
    };
    let changes = start.changes.iter().take(CHANGES_SHOWN);
    let changes = changes.map(|change| {
        format!(
            "{} {} -> {}",
            change.parameter,
            shown(&change.from),
            shown(&change.to)
        )
    });
    let more = start
        .changes
        .len()
        .checked_sub(CHANGES_SHOWN)
        .filter(|more| *more > 0);
    triggers
        .chain(changes)
        .chain(more.map(|more| format!("and {more} more")))
        .collect()
}

fn best(decision: &Decision) -> String {
    decision.winner.as_ref().map_or_else(String::new, |winner| {
        let counts = &decision.counts;
        format!(
            "{}  (cost {}; {} of {} feasible)",
            configuration(&winner.configuration),
            number(winner.cost),
            counts.feasible,
            counts.admitted
        )
    })
}

fn margins(candidate: &Candidate) -> String {
    let each = candidate.requirements.iter().map(|finding| {
        format!(
            "{} {} {} {} by {}",
            finding.id,
            number(finding.value),
            finding.relation,
            number(finding.bound),
            number(finding.margin)
        )
    });
    each.collect::<Vec<_>>().join(", ")
}

fn effect(outcome: &Outcome) -> String {
    let steps = &outcome.plan.steps;
    let progress = match steps.len() {
        0 => "before their state was confirmed".into(),
        all => format!("after {} of {all} steps", outcome.step_seconds.len()),
    };
    match (outcome.ending, &outcome.acknowledged) {
        (_, None) => "do not answer, so the failsafe is left to their lease".into(),
        (Ending::Completed, Some(state)) if outcome.plan.target.is_none() => {
            format!("in the failsafe: {}", configuration(&state.configuration))
        }
        (Ending::Completed, Some(_)) if steps.is_empty() => {
            "confirmed, with nothing to change".into()
        }
        (Ending::Completed, Some(_)) => {
            let steps: Vec<String> = steps
                .iter()
                .map(|step| format!("{}={}", step.knob, step.value))
                .collect();
            format!("acknowledged {}", steps.join(", then "))
        }
        (Ending::Aborted(Abort::Halted), Some(_)) => {
            format!("in the failsafe: the deadline came {progress}")
        }
        (Ending::Aborted(Abort::Refused), Some(_)) => {
            format!("in the failsafe: they refused the plan {progress}")
        }
        (Ending::Aborted(Abort::Unacknowledged), Some(_)) => {
            format!("in the failsafe: they fell silent {progress}")
        }
    }
}

fn configuration(configuration: &Configuration) -> String {
    configuration
        .iter()
        .map(|(knob, value)| format!("{knob}={value}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Six significant digits, which is what the engines guarantee.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded != 0.0 && !(1e-4..1e9).contains(&rounded.abs()) {
        format!("{rounded:e}")
    } else {
        rounded.to_string()
    }
}
