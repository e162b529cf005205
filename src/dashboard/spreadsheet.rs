//! Every decision as a row of CSV.

use super::run::Run;
use crate::failure::Failure;

pub fn decisions(run: &Run) -> Result<String, Failure> {
    let scenario = run.scenario();
    let mut table = csv::Writer::from_writer(Vec::new());
    let names = ["decision", "time", "outcome", "cause", "latency_seconds"]
        .into_iter()
        .chain(
            scenario
                .parameters()
                .iter()
                .map(|parameter| parameter.name.as_str()),
        )
        .chain(scenario.knobs().iter().map(|knob| knob.name.as_str()))
        .chain(
            scenario
                .requirements()
                .iter()
                .map(|requirement| requirement.id.as_str()),
        )
        .chain([scenario.objective().id.as_str()]);
    table
        .write_record(names.map(inert))
        .map_err(Failure::other)?;
    let number = |value: Option<f64>| value.map_or(String::new(), |value| value.to_string());
    for (moment, decision) in run
        .history
        .decisions(&run.history.everything())
        .iter()
        .zip(1_u64..)
    {
        let setting = |knob| match moment.settings.get(knob) {
            Some(entrust_decision::Value::Name(name)) => inert(name),
            other => other.map_or(String::new(), ToString::to_string),
        };
        let reading = |requirement: usize| {
            number(
                moment
                    .readings
                    .get(requirement)
                    .map(|reading| reading.value),
            )
        };
        let row = [
            decision.to_string(),
            moment.time.to_string(),
            moment.standing.name().into(),
            inert(&moment.cause),
            number(moment.latency()),
        ]
        .into_iter()
        .chain(moment.parameters.iter().map(f64::to_string))
        .chain((0..scenario.knobs().len()).map(setting))
        .chain((0..scenario.requirements().len()).map(reading))
        .chain([number(moment.cost)]);
        table.write_record(row).map_err(Failure::other)?;
    }
    String::from_utf8(table.into_inner().map_err(Failure::other)?).map_err(Failure::other)
}

/// Spreadsheets run a cell that begins like a formula, quoted or not, unless an apostrophe leads it.
fn inert(text: &str) -> String {
    match text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        true => format!("'{text}"),
        false => text.into(),
    }
}
