//! What each page says, as values for its template.

pub mod argument;
pub mod decision;
mod evidence;
mod latency;
pub mod overview;
pub mod report;
pub mod space;

use std::collections::BTreeSet;

use entrust_actors::knowledge::Kind;
use entrust_decision::{Candidate, Conditions, Verdict};
use minijinja::{Value, context};

use super::run::Run;
use super::{templates, words};
use crate::failure::Failure;

/// Where things can be found: on the server, or in a report that details only some decisions.
pub enum Links {
    Served,
    Report(BTreeSet<u64>),
}

impl Links {
    fn decision(&self, number: u64) -> Option<String> {
        match self {
            Self::Served => Some(format!("/decisions/{number}")),
            Self::Report(detailed) => detailed
                .contains(&number)
                .then(|| format!("#decision-{number}")),
        }
    }

    fn served(&self, path: String) -> Option<String> {
        matches!(self, Self::Served).then_some(path)
    }
}

/// Changes whenever a page might.
pub fn stamp(run: &Run) -> Result<String, Failure> {
    Ok(format!(
        "{}-{}",
        run.repository.head()?.records,
        phase(run)?
    ))
}

fn phase(run: &Run) -> Result<&'static str, Failure> {
    if run.repository.is_live() {
        return Ok("live");
    }
    let (closed, head) = (run.repository.latest(Kind::Closed)?, run.repository.head()?);
    Ok(
        if closed.is_some_and(|closed| closed.number == head.records) {
            "finished"
        } else {
            "interrupted"
        },
    )
}

/// What heads every page.
fn heading(run: &Run) -> Result<Value, Failure> {
    Ok(context! {
        system => run.repository.opening()?.system,
        scenario => run.scenario().name(),
        phase => phase(run)?,
        waiting => run.repository.awaiting_endorsement()?,
        decisions => run.history.count(),
    })
}

fn page(run: &Run, template: &str, values: Value) -> Result<String, Failure> {
    templates::render(template, context! { run => heading(run)?, ..values })
}

/// A candidate's value for each requirement, or for the one that `only` names.
fn findings(
    run: &Run,
    conditions: &Conditions,
    candidate: &Candidate,
    only: Option<&str>,
) -> Value {
    let findings = candidate
        .requirements
        .iter()
        .zip(run.scenario().requirements());
    let rows = findings.filter(|(finding, _)| only.is_none_or(|only| only == finding.id));
    let rows = rows.map(|(finding, requirement)| {
        context! {
            id => &finding.id,
            text => words::requirement(requirement, conditions),
            value => words::number(finding.value),
            bound => format!("{} {}", words::relation(finding.relation), words::number(finding.bound)),
            margin => words::rounded(finding.margin, 4),
            worst => finding.worst.map(words::number),
            verdict => finding.verdict.to_string(),
            is_met => finding.verdict == Verdict::Met,
        }
    });
    let objective = run.scenario().objective();
    let objective = only.is_none_or(|only| only == objective.id).then(|| {
        context! { id => &objective.id, text => &objective.text, value => words::number(candidate.cost), maximise => objective.maximise }
    });
    context! { settings => words::settings(&candidate.configuration), rows => Value::from_iter(rows), objective }
}
