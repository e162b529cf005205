//! A decision in words.

use std::io::{Result, Write};

use entrust_decision::{Accuracy, Candidate, Configuration, Decision, Scenario, Verdict};
use indicatif::HumanCount;

pub fn decision(
    out: &mut impl Write,
    scenario: &Scenario,
    decision: &Decision,
    failsafe: &Configuration,
    seconds: f64,
) -> Result<()> {
    match &decision.winner {
        Some(winner) => {
            writeln!(out, "Best: {}", settings(&winner.configuration))?;
            values(out, scenario, winner)?;
        }
        None => {
            writeln!(out, "Failsafe: {}", settings(failsafe))?;
            match &decision.nearest {
                Some(nearest) => {
                    let nearest_settings = settings(&nearest.configuration);
                    writeln!(
                        out,
                        "No configuration is feasible. The nearest is {nearest_settings}"
                    )?;
                    values(out, scenario, nearest)?;
                }
                None => writeln!(out, "The constraints admit no configuration.")?,
            }
        }
    }
    if let Accuracy::Statistical { confidence, .. } = decision.method.accuracy {
        writeln!(
            out,
            "The values are estimates; the verdicts have a confidence of {confidence}."
        )?;
    }
    let [feasible, admitted] = [decision.counts.feasible, decision.counts.admitted].map(HumanCount);
    let time = match seconds < 1.0 {
        true => format!("{:.1} ms", seconds * 1e3),
        false => format!("{seconds:.1} s"),
    };
    writeln!(
        out,
        "{feasible} of {admitted} configurations are feasible; analysed in {time}."
    )
}

pub fn evidence(out: &mut impl Write, decision: &Decision) -> Result<()> {
    writeln!(out, "\nMethod: {}", decision.method.name)?;
    for reason in &decision.method.why {
        writeln!(out, "  {reason}")?;
    }
    if let Some(coverage) = &decision.coverage {
        writeln!(out, "  The intervals are covered by {}.", coverage.how)?;
    }
    if !decision.counts.rejected.is_empty() {
        let space = HumanCount(decision.counts.space).to_string();
        writeln!(out, "\nRejected, of {space}, each for its first reason:")?;
        for (reason, count) in &decision.counts.rejected {
            let count = HumanCount(*count).to_string();
            writeln!(out, "  {count:>0$}  {reason}", space.len())?;
        }
    }
    list(out, "Runners-up:", &decision.runners_up)?;
    list(
        out,
        "Pareto front of cost against the least margin:",
        &decision.front,
    )
}

fn values(out: &mut impl Write, scenario: &Scenario, candidate: &Candidate) -> Result<()> {
    let objective = scenario.objective();
    let ids = candidate.requirements.iter().map(|finding| &finding.id);
    let width = ids
        .chain([&objective.id])
        .map(|id| id.chars().count())
        .max()
        .unwrap_or(0);
    for finding in &candidate.requirements {
        let [value, bound, margin] = [finding.value, finding.bound, finding.margin].map(brief);
        write!(
            out,
            "  {:width$}  {value} {} {bound}, ",
            finding.id, finding.relation
        )?;
        match finding.verdict {
            Verdict::Met => write!(out, "met by {margin}")?,
            verdict => write!(out, "{verdict}")?,
        }
        match finding.worst {
            Some(worst) => writeln!(out, "; at worst {}", brief(worst))?,
            None => writeln!(out)?,
        }
    }
    let aim = if objective.maximise {
        "maximised"
    } else {
        "minimised"
    };
    writeln!(
        out,
        "  {:width$}  {}, {aim}",
        objective.id,
        brief(candidate.cost)
    )
}

fn list(out: &mut impl Write, title: &str, candidates: &[Candidate]) -> Result<()> {
    if !candidates.is_empty() {
        writeln!(
            out,
            "\n{title}\n  {:>10}  {:>8}  configuration",
            "cost", "margin"
        )?;
    }
    for candidate in candidates {
        let margin = match candidate.slack() {
            slack if slack.is_finite() => format!("{:.2}%", 100.0 * slack),
            _ => "-".to_owned(),
        };
        let (cost, settings) = (brief(candidate.cost), settings(&candidate.configuration));
        writeln!(out, "  {cost:>10}  {margin:>8}  {settings}")?;
    }
    Ok(())
}

fn settings(configuration: &Configuration) -> String {
    let pairs = configuration
        .iter()
        .map(|(knob, value)| format!("{knob}={value}"));
    pairs.collect::<Vec<_>>().join(" ")
}

/// A number to six significant digits.
fn brief(number: f64) -> String {
    let rounded = format!("{number:.5e}").parse().unwrap_or(number);
    entrust_markov::Value::Real(rounded).to_string()
}
