//! `entrust verify SCENARIO`: the controller's generic properties, and the replay of a run.

use std::io::{self, Write};
use std::path::Path;

use entrust_actors::control::{Automata, Verification};
use entrust_text::Source;
use serde_json::json;

use super::{to_json, verdict_code};
use crate::failure::Exit;

pub fn verify(automata: &Automata, json: bool, witnesses: bool) -> Exit {
    let mut verification = automata.verify()?;
    for verdict in &mut verification.report.verdicts {
        verdict.trace.take_if(|_| verdict.satisfied && !witnesses);
    }
    let mut out = io::BufWriter::new(io::stdout().lock());
    match json {
        true => writeln!(out, "{}", labelled_json(&verification))?,
        false => print(&mut out, &verification)?,
    }
    out.flush()?;
    Ok(verdict_code(verification.evidence.passed()))
}

fn labelled_json(verification: &Verification) -> serde_json::Value {
    let Verification {
        evidence,
        report,
        undecided,
    } = verification;
    let mut json = to_json(report);
    for (index, property) in evidence.properties.iter().enumerate() {
        let own = &mut json["results"][2 * index];
        own["id"] = json!(property.id);
        own["text"] = json!(property.text);
        own["assumes"] = json!(property.assumes);
        json["results"][2 * index + 1]["id"] = json!(format!("{} premise", property.id));
    }
    if !undecided.is_empty() {
        json["undecided"] = json!(undecided);
    }
    json["controller"] = json!(evidence.name);
    json["hash"] = json!(evidence.hash);
    json["timing"] = json!(evidence.timing);
    json["timing"]["in_force_ms"] = json!(evidence.timing.in_force_ms());
    json
}

fn print(out: &mut impl Write, verification: &Verification) -> io::Result<()> {
    let Verification {
        evidence,
        report,
        undecided,
    } = verification;
    for (property, verdicts) in evidence.properties.iter().zip(report.verdicts.chunks(2)) {
        let word = match (property.holds, property.premise_reachable) {
            (false, _) => "VIOLATED",
            (true, false) => "VACUOUS",
            (true, true) => "satisfied",
        };
        let reachable = if property.premise_reachable {
            "reachable"
        } else {
            "NOT REACHABLE"
        };
        writeln!(out, "{word:<10}{:<5}{}", property.id, property.text)?;
        writeln!(out, "{:15}query    {}", "", property.query)?;
        writeln!(out, "{:15}premise  {} ({reachable})", "", property.premise)?;
        writeln!(out, "{:15}assumes  {}", "", property.assumes)?;
        for trace in verdicts.iter().filter_map(|verdict| verdict.trace.as_ref()) {
            writeln!(out, "\n{trace}\n")?;
        }
    }
    let passed = evidence
        .properties
        .iter()
        .filter(|property| property.passed())
        .count();
    let timing = evidence.timing;
    match undecided.is_empty() {
        true => writeln!(
            out,
            "\n{passed} of {} properties hold of {}; symbolic states: {}",
            evidence.properties.len(),
            evidence.name,
            evidence.states
        )?,
        false => writeln!(
            out,
            "\n{} fails, so the search was stopped at {} symbolic states; undecided: {}",
            evidence.name,
            evidence.states,
            undecided.join(", ")
        )?,
    }
    writeln!(
        out,
        "DEADLINE {} ms, LINK {} ms, LEASE {} ms; the bound of R4b is {} ms\nnetwork sha256 {}",
        timing.deadline_ms,
        timing.link_ms,
        timing.lease_ms,
        timing.in_force_ms(),
        evidence.hash
    )
}

pub fn replay(automata: &Automata, moves: &Path, json: bool) -> Exit {
    let replay = automata.replay(&Source::read(moves)?)?;
    let mut out = io::stdout().lock();
    match &replay.divergence {
        _ if json => writeln!(
            out,
            "{}",
            json!({"moves": replay.moves, "divergence": replay.divergence})
        )?,
        None => writeln!(
            out,
            "these {} moves are a run of the verified network",
            replay.moves
        )?,
        Some(divergence) => writeln!(out, "the moves leave the verified network: {divergence}")?,
    }
    Ok(verdict_code(replay.divergence.is_none()))
}
