//! The `--set NAME=VALUE` flag.

use entrust_decision::{Scenario, Value};
use entrust_text::{Diagnostic, Diagnostics};
use indexmap::IndexMap;

#[derive(clap::Args)]
pub struct Settings {
    /// Give a parameter another value; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

impl Settings {
    pub fn parameters(&self, scenario: &Scenario) -> Result<IndexMap<String, Value>, Diagnostics> {
        let mut problems = Diagnostics::default();
        let mut parameters = IndexMap::new();
        for setting in &self.set {
            let admitted = match setting.split_once('=') {
                Some((name, value)) => scenario
                    .admit(name.trim(), &Value::parse(value))
                    .map(|value| (name.trim(), value)),
                None => Err(Diagnostic::new(format!("--set {setting} gives no value"))
                    .help("write --set NAME=VALUE")),
            };
            match admitted {
                Ok((name, value)) => drop(parameters.insert(name.to_owned(), value)),
                Err(problem) => problems.push(problem),
            }
        }
        problems.into_result(parameters)
    }
}
