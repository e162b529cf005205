//! Stored evidence as files that other tools can run.

use std::collections::HashSet;

use entrust_decision::{Candidate, Conditions};
use entrust_markov::{Constant, Type};
use entrust_text::Diagnostic;

use super::queries::{one_line, split};
use crate::knowledge::{Error, Record, Repository};
use crate::messages::{Choice, Plan};
use crate::mission::Mission;

#[derive(Clone, Debug)]
pub struct ExportedFile {
    /// A plain name, with no folder in it.
    pub name: String,
    pub text: String,
}

fn file(name: &str, text: impl Into<String>) -> ExportedFile {
    ExportedFile {
        name: name.into(),
        text: text.into(),
    }
}

/// What a solution cites: PRISM files for a computed value, the UPPAAL file for the controller, a
/// user's own file as it is, and otherwise the record as JSON.
pub fn evidence_files(
    repository: &Repository,
    reference: &str,
) -> Result<Vec<ExportedFile>, Error> {
    let missing = || {
        Error::from(Diagnostic::new(format!(
            "the repository has no {reference}"
        )))
    };
    let entry = repository.evidence(reference)?.ok_or_else(missing)?;
    let part = reference.split_once('#').map(|(_, part)| part);
    // A name in a bundle is the user's, and may lead anywhere.
    let plain = |name: &str| {
        let last = name.rsplit(['/', '\\', ':']).next().unwrap_or_default();
        if last.trim_matches('.').is_empty() {
            "evidence.txt".to_owned()
        } else {
            last.to_owned()
        }
    };
    match &entry.record {
        Record::Plan(plan) if evidenced(plan).is_some() => {
            prism_files(repository, entry.subject, plan, evidenced(plan), part)
        }
        Record::Controller(controller) => Ok(vec![file("controller.xml", &controller.network)]),
        Record::Scenario(bundle) if part.is_some() => {
            let (name, text) = bundle
                .files()
                .find(|(name, _)| Some(*name) == part)
                .ok_or_else(missing)?;
            Ok(vec![file(&plain(name), text)])
        }
        _ => {
            let json = serde_json::to_string_pretty(&entry)
                .map_err(|error| Error::Storage(error.to_string()))?;
            Ok(vec![file(
                &format!("record-{}.json", entry.number),
                json + "\n",
            )])
        }
    }
}

/// A decision's values as a model, its constants and its properties. They are those of the
/// configuration that it chose or, if none was feasible, of the one that came nearest. With
/// `is_draft` they are the winner's, even if that was held back. `only` names one requirement.
pub fn decision_files(
    repository: &Repository,
    decision: u64,
    is_draft: bool,
    only: Option<&str>,
) -> Result<Vec<ExportedFile>, Error> {
    let decided = repository
        .decision(decision)?
        .ok_or_else(|| Diagnostic::new(format!("there is no decision {decision}")))?;
    let winner = decided
        .plan
        .decision()
        .and_then(|found| found.winner.as_ref());
    let candidate = if is_draft {
        winner
    } else {
        evidenced(&decided.plan)
    };
    prism_files(repository, decision, &decided.plan, candidate, only)
}

fn evidenced(plan: &Plan) -> Option<&Candidate> {
    let decision = plan.decision()?;
    match &plan.verdict.choice {
        Choice::Proposal { kept: Some(kept) } => Some(kept),
        _ => decision.winner.as_ref().or(decision.nearest.as_ref()),
    }
}

fn prism_files(
    repository: &Repository,
    number: u64,
    plan: &Plan,
    candidate: Option<&Candidate>,
    only: Option<&str>,
) -> Result<Vec<ExportedFile>, Error> {
    let candidate = candidate.ok_or_else(|| {
        Diagnostic::new(format!("decision {number} has no computed values"))
            .help("its analysis gave no answer, or the constraints admitted no configuration")
    })?;
    let mission = Mission::load(repository.bundle()?)?;
    let (scenario, conditions) = (mission.scenario(), &plan.verdict.start.conditions);
    let model = mission
        .section::<String>("model")?
        .and_then(|name| scenario.bundle().source(&name));
    let model = model.ok_or_else(|| Error::damaged(2, "it holds no model"))?;

    let constants = scenario.scope().constants();
    let mut values = scenario.constants(&conditions.parameters, &candidate.configuration)?;
    let current = scenario.constants(&conditions.parameters, &conditions.current)?;
    let is_own = |name: &str| {
        conditions.parameters.contains_key(name) || conditions.current.contains_key(name)
    };
    for ((constant, value), before) in constants.iter().zip(&mut values).zip(current) {
        // What is neither parameter nor knob is a name's position, or a knob's previous value.
        if !is_own(&constant.name) {
            *value = before;
        }
    }
    let mut bound = constants
        .iter()
        .zip(values)
        .map(|(constant, value)| (constant, literal(constant, value)));
    let of_model = bound.by_ref().take(scenario.model().constants.len());
    let of_model: Vec<String> = of_model
        .map(|(constant, value)| format!("{}={value}", constant.name))
        .collect();

    let (single, combined) = properties(&mission, conditions, candidate, only);
    let text = format!("{single}{combined}");
    let words: HashSet<&str> = text
        .split(|c: char| !(c.is_ascii_alphanumeric() || c == '_'))
        .collect();
    let used = bound.filter(|(constant, _)| words.contains(constant.name.as_str()));
    let declared: String = used
        .map(|(constant, value)| format!("const {} {} = {value};\n", constant.ty, constant.name))
        .collect();
    let region = match conditions.region {
        Some(_) => {
            "// These are the values at the estimates. The decision also covers a region around them.\n"
        }
        None => "",
    };
    let heading = format!(
        "// Decision {number}. Each comment gives the value that the run recorded.\n{region}\
         //   prism model.prism properties.props -const \"$(cat constants.txt)\"\n\
         //   storm --prismcompat --prism model.prism --prop properties.props --constants \"$(cat constants.txt)\"\n\n\
         {declared}"
    );
    let mut files = vec![
        file("model.prism", model.text()),
        file("constants.txt", of_model.join(",") + "\n"),
        file("properties.props", format!("{heading}{single}")),
    ];
    if !combined.is_empty() {
        let heading = format!(
            "// Decision {number}: arithmetic over queries, which PRISM has and Storm lacks.\n\n{declared}"
        );
        files.push(file("combined.props", heading + &combined));
    }
    Ok(files)
}

/// The single queries, and the properties that combine them.
fn properties(
    mission: &Mission,
    conditions: &Conditions,
    candidate: &Candidate,
    only: Option<&str>,
) -> (String, String) {
    let scenario = mission.scenario();
    let requirements = scenario
        .requirements()
        .iter()
        .zip(&candidate.requirements)
        .map(|(requirement, finding)| {
            let property = conditions
                .amendments
                .get(&requirement.id)
                .unwrap_or(&requirement.property);
            (
                &requirement.id,
                property,
                finding.value,
                Some(finding.relation.holds(finding.value, finding.bound)),
            )
        });
    let objective = scenario.objective();
    let all = requirements.chain([(&objective.id, &objective.property, candidate.cost, None)]);
    let (mut single, mut combined) = (String::new(), String::new());
    let mut names = HashSet::new();
    for (id, property, value, holds) in all.filter(|(id, ..)| only.is_none_or(|only| only == *id)) {
        let mut name = id.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        while !name.starts_with(|c: char| c.is_ascii_alphabetic()) || !names.insert(name.clone()) {
            name.insert(0, 'q');
        }
        let (parts, property) = (split(property), one_line(property));
        let recorded = holds.map_or_else(|| value.to_string(), |holds| holds.to_string());
        let whole = format!("\n// {recorded}\n\"{name}\": {property};\n");
        if parts.is_single {
            single += &whole;
            if let Some(query) = parts
                .queries
                .first()
                .filter(|query| holds.is_some() && **query != property)
            {
                single += &format!("\n// {value}\n\"{name}_value\": {query};\n");
            }
        } else {
            combined += &whole;
            for (query, index) in parts.queries.iter().zip(1..) {
                single += &format!(
                    "\n// Part {index} of {property}, whose value is {value}\n\"{name}_{index}\": {query};\n"
                );
            }
        }
    }
    (single, combined)
}

fn literal(constant: &Constant, value: f64) -> String {
    match constant.ty {
        Type::Bool => (value != 0.0).to_string(),
        Type::Int => value.to_string(),
        Type::Real => format!("{value:?}"),
    }
}
