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
        assignments("--set", "NAME=VALUE", &self.set, |name, value| {
            scenario.admit(name, &Value::parse(value))
        })
    }
}

/// Reads each use of a flag of the `form` NAME=SOMETHING. The last use of a name wins.
pub fn assignments<T>(
    flag: &str,
    form: &str,
    uses: &[String],
    read: impl Fn(&str, &str) -> Result<T, Diagnostic>,
) -> Result<IndexMap<String, T>, Diagnostics> {
    let mut problems = Diagnostics::default();
    let mut values = IndexMap::new();
    for text in uses {
        let Some((name, value)) = text.split_once('=') else {
            let problem = Diagnostic::new(format!("{flag} {text} gives no value"));
            problems.push(problem.help(format!("write {flag} {form}")));
            continue;
        };
        match read(name.trim(), value) {
            Ok(value) => drop(values.insert(name.trim().to_owned(), value)),
            Err(problem) => problems.push(problem),
        }
    }
    problems.into_result(values)
}
