//! `--scheduler`: the choices that attain an optimum, as a CSV file.

use std::fs::File;
use std::path::Path;

use entrust_markov::{Checker, Model, Outcome, Value};
use entrust_text::Diagnostic;

use crate::failure::Failure;

/// Refuses, before any long work, a request that cannot be met.
pub fn admit(path: &Path, model: &Model, checks: usize) -> Result<(), Diagnostic> {
    let (problem, cure) = if model.kind.is_chain() {
        (
            format!("a {} has no choices, and so no scheduler", model.kind),
            "leave out --scheduler",
        )
    } else if checks != 1 {
        (
            "--scheduler needs exactly one property".to_owned(),
            "pick one with --select, and use no ranges",
        )
    } else if path.exists() {
        (
            format!("{} exists already", path.display()),
            "name a new file, or remove that one",
        )
    } else {
        return Ok(());
    };
    Err(Diagnostic::new(problem).help(cure))
}

pub fn write(
    path: &Path,
    model: &Model,
    checker: &Checker,
    outcome: &Outcome,
) -> Result<(), Failure> {
    let Some(choices) = checker.scheduler(outcome) else {
        let problem = Diagnostic::new("this property has no scheduler");
        return Err(problem
            .help("ask for an optimum, as in `Pmax=? [ F \"goal\" ]`")
            .into());
    };
    let file = File::create_new(path).map_err(|error| {
        let problem = Diagnostic::new(format!("cannot create {}: {error}", path.display()));
        problem.help("name a new file in a folder that you may write to")
    })?;
    let failed = |error| Failure::other(format!("cannot write {}: {error}", path.display()));
    let mut writer = csv::Writer::from_writer(file);
    let names = model
        .variables
        .iter()
        .map(|variable| variable.name.as_str());
    // No variable's name has a space or a colon.
    let columns = [":memory", ":action", ":commands", ":next memory"];
    writer.write_record(names.chain(columns)).map_err(failed)?;
    for choice in choices {
        let values = model.variables.iter().zip(&choice.state);
        let values =
            values.map(|(variable, &number)| Value::new(variable.ty, number.into()).to_string());
        let commands = choice
            .commands
            .iter()
            .map(|&(module, command)| format!("{}.{}", model.modules[module].name, command + 1));
        let cells = [
            choice.memory.to_string(),
            choice
                .action
                .map(|action| model.actions[action].clone())
                .unwrap_or_default(),
            commands.collect::<Vec<_>>().join(" "),
            choice.next_memory.to_string(),
        ];
        writer.write_record(values.chain(cells)).map_err(failed)?;
    }
    Ok(writer.flush()?)
}
