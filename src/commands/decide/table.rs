//! Every configuration as a row of CSV.

use std::fmt::{Display, Write as _};
use std::io::Write;
use std::ops::ControlFlow;

use entrust_decision::{Analyst, Conditions, Progress, Row, Value};
use entrust_markov::Value::Real;

use crate::failure::Failure;

pub fn write(
    out: impl Write,
    analyst: &Analyst,
    conditions: &Conditions,
    progress: &Progress,
) -> Result<(), Failure> {
    let scenario = analyst.scenario();
    scenario.validate(conditions)?;
    let mut table = Table {
        writer: csv::Writer::from_writer(out),
        cell: String::new(),
        requirements: scenario.requirements().len(),
        with_worst: conditions.region.is_some(),
    };
    let knobs = scenario.knobs().iter().map(|knob| knob.name.clone());
    let mut header: Vec<String> = knobs.collect();
    for requirement in scenario.requirements() {
        header.push(requirement.id.clone());
        header.extend(
            table
                .with_worst
                .then(|| format!("{} at worst", requirement.id)),
        );
    }
    header.extend(["cost", "status"].map(str::to_owned));

    let mut written =
        (header.iter().try_for_each(|name| table.text(name))).and_then(|()| table.end());
    let rows = analyst.rows(conditions, 0..scenario.size(), progress, |row| {
        if written.is_ok() {
            written = table.row(row);
        }
        match written {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    });
    written.map_err(|error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error.into(),
        other => Failure::other(format!("cannot write CSV: {other:?}")),
    })?;
    table.writer.flush()?;
    rows.map_err(super::failure)
}

struct Table<W: Write> {
    writer: csv::Writer<W>,
    cell: String,
    requirements: usize,
    with_worst: bool,
}

impl<W: Write> Table<W> {
    fn row(&mut self, row: &Row) -> csv::Result<()> {
        for value in row.configuration.values() {
            match value {
                Value::Name(name) => self.text(name),
                value => self.plain(Some(value)),
            }?;
        }
        for position in 0..self.requirements {
            let finding = row.requirements.get(position);
            self.plain(finding.map(|finding| Real(finding.value)))?;
            if self.with_worst {
                self.plain(finding.and_then(|finding| finding.worst).map(Real))?;
            }
        }
        self.plain(row.cost.map(Real))?;
        match &row.rejection {
            Some(reason) => self.text(&reason.to_string()),
            None => self.text("feasible"),
        }?;
        self.end()
    }

    fn plain(&mut self, value: Option<impl Display>) -> csv::Result<()> {
        self.cell.clear();
        if let Some(value) = value {
            write!(self.cell, "{value}").map_err(std::io::Error::other)?;
        }
        self.writer.write_field(&self.cell)
    }

    /// A spreadsheet would run text that starts like a formula.
    fn text(&mut self, text: &str) -> csv::Result<()> {
        match text.trim_start().starts_with(['=', '+', '-', '@']) {
            true => self.writer.write_field(format!("'{text}")),
            false => self.writer.write_field(text),
        }
    }

    fn end(&mut self) -> csv::Result<()> {
        self.writer.write_record(None::<&[u8]>)
    }
}
