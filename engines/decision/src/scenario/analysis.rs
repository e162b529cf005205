//! The `[analysis]` table: how the user wants values to be computed.

use entrust_markov::ModelKind;
use entrust_text::Diagnostic;

use super::field::Field;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Analysis {
    /// The fastest exact method that fits the model.
    Automatic,
    /// Build the whole model for each configuration, and solve it.
    Plain,
    Simulation(Simulation),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Simulation {
    /// That of all the intervals of one analysis at once.
    pub confidence: f64,
    pub paths: u64,
    pub seed: u64,
}

impl Analysis {
    pub(super) fn read(table: Field, kind: ModelKind) -> Result<Self, Diagnostic> {
        const METHODS: [&str; 3] = ["automatic", "plain", "simulation"];
        table.only(&["method", "confidence", "paths", "seed"])?;
        let method = table.require("method", "method = \"simulation\"")?;
        match method.text()? {
            "automatic" => Ok(Self::Automatic),
            "plain" => Ok(Self::Plain),
            "simulation" if kind.is_chain() => Simulation::read(table).map(Self::Simulation),
            "simulation" => Err(method
                .error(format!("a model of type {kind} cannot be simulated"))
                .help("only a dtmc or a ctmc can; use method = \"automatic\"")),
            other => Err(method
                .error(format!("unknown method `{other}`"))
                .suggest(other, METHODS)),
        }
    }
}

impl Simulation {
    fn read(table: Field) -> Result<Self, Diagnostic> {
        let number = |key: &str, default: f64, expected: &str, valid: fn(f64) -> bool| {
            let Some(field) = table.get(key) else {
                return Ok(default);
            };
            Some(field.number()?)
                .filter(|&number| valid(number))
                .ok_or_else(|| {
                    let problem = field.error(format!("`{key}` must be {expected}"));
                    problem.help(format!("for example: {key} = {default}"))
                })
        };
        let confidence = number("confidence", 0.99, "from 0.5 to 0.999999", |number| {
            (0.5..=0.999_999).contains(&number)
        })?;
        let paths = number("paths", 1e4, "an integer from 100 to 10^9", |number| {
            number.fract() == 0.0 && (1e2..=1e9).contains(&number)
        })?;
        let seed = number("seed", 0.0, "an integer from 0 to 10^15", |number| {
            number.fract() == 0.0 && (0.0..=1e15).contains(&number)
        })?;
        Ok(Self {
            confidence,
            paths: paths as u64,
            seed: seed as u64,
        })
    }
}
