//! The results of `check`, as text, JSON or CSV.

use std::io::{Write, stdout};

use entrust_markov::{Checker, Estimate, ModelKind, Outcome, Property, Sampling, Value};
use serde_json::json;

use crate::failure::{Exit, Failure};

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Text,
    Json,
    Csv,
}

pub enum Answer {
    Checked(Outcome),
    Estimated(Estimate),
}

/// Text and CSV are printed as they come. A property that fails does not stop the others.
pub struct Report {
    format: Format,
    sampling: Option<Sampling>,
    /// The values, in this run, of the constants that have ranges.
    varied: Vec<(String, Value)>,
    /// States and transitions.
    size: Option<(usize, usize)>,
    results: Vec<serde_json::Value>,
    has_header: bool,
    exit_code: u8,
}

impl Answer {
    /// The value, the greatest value if there are several, and the bounds.
    fn numbers(&self) -> (Value, Option<Value>, [Value; 2]) {
        match self {
            Self::Checked(it) => (it.value, it.greatest, [it.lower, it.upper].map(Value::Real)),
            Self::Estimated(it) => (it.value, None, [it.lower, it.upper].map(Value::Real)),
        }
    }

    fn text(&self) -> String {
        match self.numbers() {
            (least, Some(greatest), _) => format!("[{least}, {greatest}]"),
            (value, ..) => value.to_string(),
        }
    }

    /// The bounds on a number. Those on an exact verdict would only repeat it.
    fn bounds(&self) -> Option<[Value; 2]> {
        let (value, _, bounds) = self.numbers();
        (matches!(self, Self::Estimated(_)) || !matches!(value, Value::Bool(_))).then_some(bounds)
    }

    fn method(&self) -> String {
        match self {
            Self::Checked(outcome) if outcome.methods.is_empty() => "evaluation".to_owned(),
            Self::Checked(outcome) => outcome.methods.join(", "),
            Self::Estimated(estimate) => estimate.method.to_owned(),
        }
    }
}

fn json_value(value: Value) -> serde_json::Value {
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Int(whole) => json!(whole),
        Value::Real(real) if real.is_finite() => json!(real),
        infinite => json!(infinite.to_string()),
    }
}

/// Keeps a spreadsheet from taking a user's text for a formula.
fn inert(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t']) {
        "'"
    } else {
        ""
    };
    format!("{guard}{text}")
}

impl Report {
    pub fn new(format: Format, sampling: Option<Sampling>) -> Self {
        Self {
            format,
            sampling,
            varied: Vec::new(),
            size: None,
            results: Vec::new(),
            has_header: false,
            exit_code: 0,
        }
    }

    pub fn begin(&mut self, varied: Vec<(String, Value)>) {
        self.varied = varied;
    }

    fn prefix(&self) -> String {
        self.varied
            .iter()
            .map(|(name, value)| format!("{name}={value}  "))
            .collect()
    }

    /// Notes a new state space. If it is `alone`, its size is the run's result.
    pub fn explored(
        &mut self,
        kind: ModelKind,
        checker: &Checker,
        alone: bool,
    ) -> Result<(), Failure> {
        let (states, transitions) = (checker.states(), checker.transitions());
        self.size = Some((states, transitions));
        match self.format {
            Format::Text => {
                let prefix = if alone { self.prefix() } else { String::new() };
                let deadlocks = match checker.deadlocks() {
                    0 => String::new(),
                    count => format!(", {count} deadlocked and given a loop"),
                };
                writeln!(
                    stdout(),
                    "{prefix}{kind}: {states} states, {transitions} transitions{deadlocks}"
                )?;
            }
            Format::Csv if alone => {
                self.row(&[
                    ("states", states.to_string()),
                    ("transitions", transitions.to_string()),
                ])?;
            }
            Format::Json if alone && !self.varied.is_empty() => self.push(json!({})),
            _ => {}
        }
        Ok(())
    }

    pub fn add(
        &mut self,
        property: &Property,
        answer: Result<Answer, Failure>,
    ) -> Result<(), Failure> {
        let answer = answer.map_err(|failure| {
            failure.report();
            let (code, message) = match failure {
                Failure::Input(problems) => (
                    2,
                    problems
                        .iter()
                        .next()
                        .map(|first| first.message().to_owned()),
                ),
                Failure::Other(message) => (3, Some(message)),
                Failure::OutputClosed => (3, None),
            };
            self.exit_code = if self.exit_code == 2 { 2 } else { code };
            message.unwrap_or_default()
        });
        match self.format {
            Format::Text => self.print(property, answer.ok())?,
            Format::Json => self.record(property, answer),
            Format::Csv => self.tabulate(property, answer.ok())?,
        }
        Ok(())
    }

    fn print(&self, property: &Property, answer: Option<Answer>) -> std::io::Result<()> {
        let mut out = stdout().lock();
        let name = property
            .name
            .as_ref()
            .map_or(String::new(), |name| format!("\"{name}\": "));
        let value = answer.as_ref().map_or("no result".to_owned(), Answer::text);
        writeln!(out, "{}{name}{}  =  {value}", self.prefix(), property.text)?;
        match (answer, self.sampling) {
            (Some(Answer::Checked(outcome)), _) => {
                if outcome.tied {
                    writeln!(
                        out,
                        "  a tie: numbers that agree to 11 digits were taken as equal"
                    )?;
                }
                let mut printed = outcome.printed.iter();
                printed.try_for_each(|(state, value)| writeln!(out, "  {state}  {value}"))
            }
            (Some(Answer::Estimated(estimate)), Some(Sampling { confidence, .. })) => {
                let Estimate {
                    lower,
                    upper,
                    samples,
                    method,
                    ..
                } = estimate;
                let [lower, upper] = [lower, upper].map(Value::Real);
                writeln!(
                    out,
                    "  in [{lower}, {upper}] with confidence {confidence}: {samples} paths, {method}"
                )
            }
            _ => Ok(()),
        }
    }

    fn record(&mut self, property: &Property, answer: Result<Answer, String>) {
        let mut result = json!({ "property": property.text });
        if let Some(name) = &property.name {
            result["name"] = json!(name);
        }
        let answer = match answer {
            Ok(answer) => answer,
            Err(message) => {
                result["error"] = json!(message);
                return self.push(result);
            }
        };
        result["value"] = match answer.numbers() {
            (least, Some(greatest), _) => json!([json_value(least), json_value(greatest)]),
            (value, ..) => json_value(value),
        };
        if let Some(bounds) = answer.bounds() {
            result["bounds"] = json!(bounds.map(json_value));
        }
        result["method"] = json!(answer.method());
        match answer {
            Answer::Checked(outcome) => {
                if outcome.tied {
                    result["tied"] = json!(true);
                }
                if !outcome.printed.is_empty() {
                    let printed = outcome.printed.into_iter();
                    let printed = printed.map(
                        |(state, value)| json!({ "state": state, "value": json_value(value) }),
                    );
                    result["printed"] = printed.collect();
                }
            }
            Answer::Estimated(estimate) => {
                result["confidence"] = json!(self.sampling.map(|sampling| sampling.confidence));
                result["paths"] = json!(estimate.samples);
            }
        }
        self.push(result);
    }

    fn push(&mut self, mut result: serde_json::Value) {
        if !self.varied.is_empty() {
            let pairs = self
                .varied
                .iter()
                .map(|(name, value)| (name.clone(), json_value(*value)));
            result["constants"] = pairs.collect::<serde_json::Map<_, _>>().into();
            result["states"] = json!(self.size.map(|(states, _)| states));
        }
        self.results.push(result);
    }

    fn tabulate(&mut self, property: &Property, answer: Option<Answer>) -> std::io::Result<()> {
        let bounds = answer.as_ref().and_then(Answer::bounds);
        let [lower, upper] = bounds
            .map(|pair| pair.map(|bound| bound.to_string()))
            .unwrap_or_default();
        self.row(&[
            (
                "states",
                self.size
                    .map_or(String::new(), |(states, _)| states.to_string()),
            ),
            (
                "property",
                inert(property.name.as_ref().unwrap_or(&property.text)),
            ),
            (
                "value",
                answer.as_ref().map(Answer::text).unwrap_or_default(),
            ),
            ("lower", lower),
            ("upper", upper),
            (
                "method",
                answer.as_ref().map(Answer::method).unwrap_or_default(),
            ),
        ])
    }

    /// Prints the varied constants and then `cells`, under a header if this is the first row.
    fn row(&mut self, cells: &[(&str, String)]) -> std::io::Result<()> {
        let varied = self
            .varied
            .iter()
            .map(|(name, value)| (name.as_str(), value.to_string()));
        let (header, row): (Vec<_>, Vec<_>) = varied.chain(cells.iter().cloned()).unzip();
        let mut writer = csv::Writer::from_writer(stdout().lock());
        if !std::mem::replace(&mut self.has_header, true) {
            writer.write_record(header)?;
        }
        writer.write_record(row)?;
        writer.flush()
    }

    /// Gives the exit code.
    pub fn finish(self) -> Result<u8, Failure> {
        if self.format == Format::Json {
            let (states, transitions) = self.size.unzip();
            let object =
                json!({ "states": states, "transitions": transitions, "results": self.results });
            writeln!(stdout(), "{object}")?;
        }
        Ok(self.exit_code)
    }

    /// Stops early, but keeps the results that there are.
    pub fn abandon(self, failure: Failure) -> Exit {
        if !self.varied.is_empty() {
            eprintln!("stopped at {}", self.prefix().trim_end());
        }
        if !self.results.is_empty() {
            self.finish()?;
        }
        Err(failure)
    }
}
