//! Scenarios for the tests, and short ways to ask about them.

use std::ops::ControlFlow;
use std::sync::Arc;

use entrust_decision::{
    Analyst, Bundle, Candidate, Conditions, Decision, Progress, Row, Scenario, Value,
};
use entrust_text::Diagnostics;

/// (manifest, model)
pub const UUV: (&str, &str) = (
    include_str!("../../../../scenarios/uuv/scenario.toml"),
    include_str!("../../../../scenarios/uuv/model.prism"),
);
pub const FX: (&str, &str) = (
    include_str!("../../../../scenarios/fx/scenario.toml"),
    include_str!("../../../../scenarios/fx/model.prism"),
);

/// Succeeds with probability `p`, at a price of `k`.
pub const COIN: &str = "dtmc const double p; const int k;
    module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule
    rewards s=0 : k; endrewards";

pub fn load((manifest, model): (&str, &str)) -> Result<Scenario, Diagnostics> {
    Scenario::load(Bundle::new([
        ("scenario.toml", manifest),
        ("model.prism", model),
    ]))
}

pub fn analyst(files: (&str, &str)) -> Analyst {
    let scenario =
        load(files).unwrap_or_else(|problems| panic!("{problems}\n{}\n{}", files.0, files.1));
    Analyst::new(Arc::new(scenario))
}

/// A manifest with these properties as R1, R2..., after `rest`, which has the other keys. Its
/// failsafe gives the first knob its first value.
pub fn manifest(rest: &str, requirements: &[&str], objective: &str) -> String {
    let failsafe = rest.parse().map_or(String::new(), |keys: toml::Table| {
        let (knob, values) = keys["knobs"].as_table().unwrap().iter().next().unwrap();
        let value = values.get(0).or(values.get("from")).unwrap();
        format!("failsafe.set.{knob} = {value}")
    });
    let mut text = format!("format = 1\nmodel = 'model.prism'\n{failsafe}\n{rest}\n");
    for (number, property) in (1..).zip(requirements) {
        text += &format!("[[requirements]]\nid = 'R{number}'\nproperty = '{property}'\n");
    }
    text + &format!("[objective]\nminimise = '{objective}'\n")
}

/// The same scenario, by the plain path on the whole model.
pub fn plain((manifest, model): (&str, &str)) -> Analyst {
    analyst((&format!("{manifest}\n[analysis]\nmethod = 'plain'"), model))
}

/// The defaults, changed by settings such as "r2=1 r3=1". A knob's goes to the current configuration.
pub fn conditions(analyst: &Analyst, settings: &str) -> Conditions {
    let mut conditions = analyst.scenario().conditions();
    for (name, value) in settings
        .split_whitespace()
        .filter_map(|pair| pair.split_once('='))
    {
        let values = match conditions.current.contains_key(name) {
            true => &mut conditions.current,
            false => &mut conditions.parameters,
        };
        values[name] = Value::parse(value);
    }
    conditions
}

#[track_caller]
pub fn decide(analyst: &Analyst, settings: &str) -> Decision {
    let decision = analyst.decide(&conditions(analyst, settings), &Progress::default());
    decision.unwrap_or_else(|error| panic!("{error}"))
}

pub fn rows(
    analyst: &Analyst,
    conditions: &Conditions,
) -> Result<Vec<Row>, entrust_decision::Error> {
    let mut rows = Vec::new();
    let whole = 0..analyst.scenario().size();
    analyst.rows(conditions, whole, &Progress::default(), |row| {
        rows.push(row.clone());
        ControlFlow::Continue(())
    })?;
    Ok(rows)
}

/// A candidate's values, such as "false true true 2.8".
pub fn spelled(candidate: Option<&Candidate>) -> String {
    let values = candidate
        .iter()
        .flat_map(|candidate| candidate.configuration.values());
    values.map(Value::to_string).collect::<Vec<_>>().join(" ")
}

pub fn close(one: f64, other: f64) -> bool {
    one == other || ((one - other) / other).abs() <= 1e-6
}
