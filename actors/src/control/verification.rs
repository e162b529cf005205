//! Model checks the network, and shapes the verdicts as evidence.

use entrust_automata::{Error, Limits, Model, Network, Query, Report};
use entrust_text::{Diagnostic, Diagnostics, Source};

use super::Automata;
use super::evidence::{ControllerEvidence, PropertyEvidence};

/// A controller whose rounds overlap has a vast graph. Past this many states, violations are
/// sought before the search goes on.
const SUSPICIOUS_STATES: usize = 1_000_000;
/// What each query then gets by itself.
const EAGER_STATES: usize = 200_000;

pub struct Verification {
    pub evidence: ControllerEvidence,
    /// Two verdicts for each of the evidence's properties: its own, then its premise's.
    pub report: Report,
    /// The properties that the evidence leaves out. There are some only if another is violated.
    pub undecided: Vec<String>,
}

/// Verifies a network that [`Automata::xml`] wrote, in this release or an earlier one.
pub fn verify_network(xml: &str) -> Result<Vec<PropertyEvidence>, Diagnostics> {
    let network = Model::parse(&Source::new("the stored network", xml))?.compile()?;
    let queries = network.queries()?;
    let report = network
        .check(&queries, &Limits::default())
        .map_err(diagnose)?;
    properties(&queries, &report)
}

impl Automata {
    pub fn verify(&self) -> Result<Verification, Diagnostics> {
        let all = self.network.queries()?;
        let (queries, report) = check(&self.network, &all).map_err(diagnose)?;
        let evidence = ControllerEvidence {
            name: self.name.clone(),
            hash: self.hash(),
            timing: self.timing,
            states: report.states as u64,
            properties: properties(&queries, &report)?,
        };
        let undecided = all
            .iter()
            .step_by(2)
            .filter_map(|query| Some(query.comment().split_once(": ")?.0.to_owned()))
            .filter(|id| evidence.properties.iter().all(|decided| decided.id != *id))
            .collect();
        Ok(Verification {
            evidence,
            report,
            undecided,
        })
    }

    /// Checks other queries than the generic ones on the same network.
    pub fn network(&self) -> &Network {
        &self.network
    }
}

fn within(states: usize) -> Limits {
    Limits {
        states,
        ..Limits::default()
    }
}

/// The queries that were decided, and their verdicts: all, or those of some violated properties.
fn check(network: &Network, queries: &[Query]) -> Result<(Vec<Query>, Report), Error> {
    match network.check(queries, &within(SUSPICIOUS_STATES)) {
        Err(Error::Limit(_)) => {}
        report => return Ok((queries.to_vec(), report?)),
    }
    let eagerly = |query| match network.check_eagerly(query, &within(EAGER_STATES)) {
        Err(Error::Limit(_)) => Ok(None),
        verdict => verdict.map(Some),
    };
    let (mut violated, mut verdicts) = (Vec::new(), Vec::new());
    for pair in queries.chunks_exact(2) {
        if let Some(own) = eagerly(&pair[0])?.filter(|verdict| !verdict.satisfied)
            && let Some(premise) = eagerly(&pair[1])?
        {
            violated.extend_from_slice(pair);
            verdicts.extend([own, premise]);
        }
    }
    if violated.is_empty() {
        return Ok((
            queries.to_vec(),
            network.check(queries, &Limits::default())?,
        ));
    }
    let states = SUSPICIOUS_STATES;
    Ok((violated, Report { states, verdicts }))
}

/// The queries come in pairs: a property, with the comment `ID: text` and `Assumes: ...` below
/// it, and then its premise.
fn properties(queries: &[Query], report: &Report) -> Result<Vec<PropertyEvidence>, Diagnostics> {
    let properties = queries
        .chunks(2)
        .zip(report.verdicts.chunks(2))
        .map(|(queries, verdicts)| {
            let ([query, premise], [holds, reachable]) = (queries, verdicts) else {
                return None;
            };
            let (id, rest) = query.comment().split_once(": ")?;
            let (text, assumes) = rest.split_once("\nAssumes: ")?;
            Some(PropertyEvidence {
                id: id.into(),
                text: text.into(),
                assumes: assumes.into(),
                query: query.text().into(),
                holds: holds.satisfied,
                premise: premise.text().into(),
                premise_reachable: reachable.satisfied,
            })
        });
    properties.collect::<Option<_>>().ok_or_else(|| {
        Diagnostic::new("the network's queries are not those of a controller").into()
    })
}

/// Whatever stops the checker on this network is the fault of the controller in it.
pub(super) fn diagnose(error: Error) -> Diagnostics {
    match error {
        Error::Input(problems) => problems,
        Error::Invalid { problem, trace } => {
            let mut problems = Diagnostics::from(problem);
            problems.extend(trace.map(|trace| {
                Diagnostic::new(format!("the controller gets there by this run:\n{trace}"))
            }));
            problems
        }
        Error::Limit(problem) => Diagnostic::new(problem)
            .help("give the controller fewer clocks and variables")
            .into(),
    }
}
