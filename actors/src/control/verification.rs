//! Model checks the network, and shapes the verdicts as evidence.

use entrust_automata::{Error, Limits, Model, Network, Report};
use entrust_text::{Diagnostic, Diagnostics, Source};

use super::Automata;
use super::evidence::{ControllerEvidence, PropertyEvidence};
use crate::mission::Mission;

pub struct Verification {
    pub evidence: ControllerEvidence,
    /// Two verdicts for each of the evidence's properties: its own, then its premise's.
    pub report: Report,
}

/// Verifies the mission's controller afresh.
pub fn verify(mission: &Mission) -> Result<ControllerEvidence, Diagnostics> {
    Ok(Automata::compose(mission)?.verify()?.evidence)
}

/// Verifies a network that [`Automata::xml`] wrote, in this release or an earlier one.
pub fn verify_network(xml: &str) -> Result<Vec<PropertyEvidence>, Diagnostics> {
    Ok(check(&Model::parse(&Source::new("the stored network", xml))?.compile()?)?.0)
}

impl Automata {
    pub fn verify(&self) -> Result<Verification, Diagnostics> {
        let (properties, report) = check(&self.network)?;
        let evidence = ControllerEvidence {
            name: self.name.clone(),
            hash: self.hash(),
            timing: self.timing,
            states: report.states as u64,
            properties,
        };
        Ok(Verification { evidence, report })
    }

    /// Checks other queries than the generic ones on the same network.
    pub fn network(&self) -> &Network {
        &self.network
    }
}

/// The queries come in pairs: a property, with the comment `ID: text` and `Assumes: ...` below
/// it, and then its premise.
fn check(network: &Network) -> Result<(Vec<PropertyEvidence>, Report), Diagnostics> {
    let queries = network.queries()?;
    let report = network
        .check(&queries, &Limits::default())
        .map_err(diagnose)?;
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
    let properties = properties
        .collect::<Option<_>>()
        .ok_or_else(|| Diagnostic::new("the network's queries are not those of a controller"))?;
    Ok((properties, report))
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
