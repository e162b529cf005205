//! From a bundle to a checked scenario.

use std::time::Duration;

use entrust_markov::{Model, Scope, Type};
use entrust_text::{Diagnostic, Diagnostics, Source};
use toml::Spanned;
use toml::de::DeValue;

use super::binding::Binding;
use super::field::{Field, embedded};
use super::goal::{self, Comparison, Constraint};
use super::{Analysis, Failsafe, Knob, Objective, Requirement, Scenario};
use crate::{Bundle, Configuration, Value, bundle};

const FORMAT: i64 = 1;
const MAX_CONSTRAINTS: usize = 1000;
const MAX_REQUIREMENTS: usize = 100;

const KEYS: [&str; 20] = [
    "format",
    "name",
    "model",
    "deadline",
    "constraints",
    "parameters",
    "knobs",
    "initial",
    "requirements",
    "objective",
    "failsafe",
    "analysis",
    // The running system reads the rest.
    "timeline",
    "managed",
    "monitor",
    "plan",
    "controller",
    "assurance",
    "supervision",
    "bridge",
];

impl Scenario {
    /// Reads and checks a scenario and its model, and reports all the errors that it can.
    pub fn load(bundle: Bundle) -> Result<Self, Diagnostics> {
        let manifest = bundle.manifest();
        let tree = bundle::parse(&manifest)?;
        let tree = Spanned::new(0..0, DeValue::Table(tree.into_inner()));
        let root = Field::root(&manifest, &tree);
        // A newer format may have keys that this one does not know.
        if let Some(format) = root.get("format") {
            check_format(format)?;
        }
        let mut problems = Diagnostics::default();
        problems.extend(root.strangers(&KEYS));
        problems.into_result(())?;
        root.require("format", "format = 1")?;

        let model = read_model(root, &bundle)?;
        let mut binding = Binding::read(root, &model)?;
        let failsafe = read_failsafe(root, &mut binding.knobs)?;
        binding.add_names(&root.key_place());

        let mut reader = Reader {
            manifest: &manifest,
            scope: &binding.scope,
            problems: Diagnostics::default(),
        };
        let name = reader.keep(root.text_or("name", "scenario"));
        let deadline = reader.keep(read_deadline(root));
        let analysis = root
            .get("analysis")
            .map(|table| Analysis::read(table, model.kind));
        let analysis = reader.keep(analysis.unwrap_or(Ok(Analysis::Automatic)));
        let initial = reader.keep(read_initial(root, &binding.knobs));
        let constraints = reader.list(root.get("constraints"), MAX_CONSTRAINTS, Reader::constraint);
        let requirements = reader.list(
            root.get("requirements"),
            MAX_REQUIREMENTS,
            Reader::requirement,
        );
        let objective = reader.objective(root);
        let objective = reader.keep(objective);
        reader.problems.extend(check_ids(root).err());

        match (name, deadline, analysis, initial, objective) {
            (Some(name), Some(deadline), Some(analysis), Some(initial), Some(objective))
                if reader.problems.is_empty() =>
            {
                Ok(Self {
                    bundle,
                    manifest: manifest.clone(),
                    name,
                    deadline,
                    model,
                    binding,
                    constraints,
                    requirements,
                    objective,
                    initial: failsafe.apply(&initial),
                    failsafe,
                    analysis,
                })
            }
            _ => Err(reader.problems),
        }
    }
}

/// Reads the parts that hold expressions, and gathers their problems.
struct Reader<'a> {
    manifest: &'a Source,
    scope: &'a Scope,
    problems: Diagnostics,
}

impl Reader<'_> {
    fn keep<T>(&mut self, result: Result<T, impl Into<Diagnostics>>) -> Option<T> {
        result
            .map_err(|problems| self.problems.extend(problems.into()))
            .ok()
    }

    fn list<T>(
        &mut self,
        list: Option<Field>,
        limit: usize,
        read: fn(&Self, Field) -> Result<T, Diagnostics>,
    ) -> Vec<T> {
        let items = list.map(|list| match list.key {
            "requirements" => list.items("[[requirements]], in double brackets"),
            _ => list.items("constraints = [\"x1 | x2\"]"),
        });
        let items = items.and_then(|items| self.keep(items)).unwrap_or_default();
        if let Some(item) = items.get(limit) {
            let problem = item.error(format!("there are over {limit} {}, the limit", item.key));
            self.problems.push(problem.help("join some of them"));
            return Vec::new();
        }
        let results: Vec<_> = items.into_iter().map(|item| read(self, item)).collect();
        results
            .into_iter()
            .filter_map(|result| self.keep(result))
            .collect()
    }

    fn constraint(&self, field: Field) -> Result<Constraint, Diagnostics> {
        let text = field.text()?;
        let (source, span) = embedded(self.manifest, field.span(), text);
        Ok(Constraint {
            expr: goal::condition(self.scope, &source, span)?,
            text: text.trim().to_owned(),
        })
    }

    fn requirement(&self, table: Field) -> Result<Requirement, Diagnostics> {
        table.only(&["id", "text", "property"])?;
        let id = table.require("id", "id = \"R1\"")?.text()?;
        let field = table.require("property", "property = 'P>=0.9 [ F \"done\" ]'")?;
        let property = field.text()?;
        let (source, span) = embedded(self.manifest, field.span(), property);
        Ok(Requirement {
            id: id.to_owned(),
            text: table.text_or("text", property.trim())?,
            property: property.trim().to_owned(),
            comparison: Comparison::parse(self.scope, &source, span)?,
        })
    }

    fn objective(&self, root: Field) -> Result<Objective, Diagnostics> {
        const EXAMPLE: &str = "minimise = 'R=? [ F \"done\" ]'";
        let table = root.require("objective", &format!("[objective]\n{EXAMPLE}"))?;
        table.only(&["id", "text", "minimise", "maximise"])?;
        let field = match (table.get("minimise"), table.get("maximise")) {
            (Some(_), Some(second)) => {
                let problem = second.key_place().error("there can be only one objective");
                return Err(problem.help("weigh the two in one expression").into());
            }
            (None, Some(field)) => field,
            _ => table.require("minimise", EXAMPLE)?,
        };
        let property = field.text()?;
        let (source, span) = embedded(self.manifest, field.span(), property);
        let expr = self.scope.property(&source, span)?;
        if expr.ty() == Type::Bool {
            let problem = field.error("the objective must be a number, but this is true or false");
            return Err(problem.help("write =? in place of the bound").into());
        }
        Ok(Objective {
            id: table.text_or("id", "objective")?,
            text: table.text_or("text", &format!("{} {}", field.key, property.trim()))?,
            property: property.trim().to_owned(),
            maximise: field.key == "maximise",
            expr,
        })
    }
}

fn check_format(field: Field) -> Result<(), Diagnostic> {
    let format = field.number()?;
    if format > FORMAT as f64 {
        let problem = format!("this scenario has format {format}, and this release reads {FORMAT}");
        Err(field.error(problem).help("install a newer entrust"))
    } else if format != FORMAT as f64 {
        let problem = field.error(format!("there is no format {format}"));
        Err(problem.help(format!("write: format = {FORMAT}")))
    } else {
        Ok(())
    }
}

fn read_model(root: Field, bundle: &Bundle) -> Result<Model, Diagnostics> {
    let field = root.require("model", "model = \"model.prism\"")?;
    let name = field.text()?;
    let source = bundle.source(name).ok_or_else(|| {
        let problem = field.error(format!("the scenario has no file `{name}`"));
        problem.suggest(name, bundle.files().map(|(name, _)| name))
    })?;
    Model::parse(&source)
}

fn read_deadline(root: Field) -> Result<Duration, Diagnostic> {
    let Some(field) = root.get("deadline") else {
        return Ok(Duration::from_secs(2));
    };
    let deadline = match field.value()? {
        Value::Name(text) => humantime::parse_duration(&text).ok(),
        _ => None,
    };
    let sensible = |deadline: &Duration| Scenario::DEADLINES.contains(deadline);
    deadline.filter(sensible).ok_or_else(|| {
        field
            .error("the deadline must be a time with its unit, from 10ms to 1h")
            .help("for example: deadline = \"2s\" or \"500ms\"")
    })
}

fn find_knob(knobs: &[Knob], field: Field) -> Result<usize, Diagnostic> {
    let names = || knobs.iter().map(|knob| &knob.name);
    names().position(|name| name == field.key).ok_or_else(|| {
        let problem = field
            .key_place()
            .error(format!("there is no knob `{}`", field.key));
        problem.suggest(field.key, names())
    })
}

fn read_failsafe(root: Field, knobs: &mut [Knob]) -> Result<Failsafe, Diagnostic> {
    const EXAMPLE: &str = "set = { speed = 0 }";
    let table = root.require("failsafe", &format!("[failsafe]\n{EXAMPLE}"))?;
    table.only(&["id", "text", "set"])?;
    let mut set = Configuration::new();
    for field in table.require("set", EXAMPLE)?.fields()? {
        let knob = &mut knobs[find_knob(knobs, field)?];
        let value = field.value()?;
        if let Value::Name(name) = &value
            && knob.has_names()
            && !knob.admits(&value)
        {
            knob.spare = Some(name.clone());
        }
        let value = knob
            .admit(&value)
            .map_err(|problem| field.locate(problem))?;
        set.insert(knob.name.clone(), value);
    }
    if set.is_empty() {
        let problem = table
            .require("set", EXAMPLE)?
            .error("this failsafe sets no knob, so it would leave a broken configuration in force");
        return Err(problem.help(format!(
            "name the knobs that make the system safe, as in {EXAMPLE}"
        )));
    }
    Ok(Failsafe {
        id: table.text_or("id", "failsafe")?,
        text: table.text_or(
            "text",
            "Enter the failsafe when no configuration is found in time",
        )?,
        set,
    })
}

fn read_initial(root: Field, knobs: &[Knob]) -> Result<Configuration, Diagnostic> {
    let firsts = knobs
        .iter()
        .map(|knob| (knob.name.clone(), knob.values[0].clone()));
    let mut initial: Configuration = firsts.collect();
    for field in root
        .get("initial")
        .map_or(Ok(Vec::new()), |table| table.fields())?
    {
        let index = find_knob(knobs, field)?;
        let value = knobs[index].admit(&field.value()?);
        initial[index] = value.map_err(|problem| field.locate(problem))?;
    }
    Ok(initial)
}

/// Evidence and arguments refer to requirements by id, so each must have its own.
fn check_ids(root: Field) -> Result<(), Diagnostic> {
    let requirements = root
        .get("requirements")
        .and_then(|list| list.items("").ok());
    let tables = requirements.into_iter().flatten().take(MAX_REQUIREMENTS);
    let mut seen = Vec::new();
    for table in tables
        .chain(root.get("objective"))
        .chain(root.get("failsafe"))
    {
        let Some(field) = table.get("id") else {
            seen.push(table.key);
            continue;
        };
        let Ok(id) = field.text() else { continue };
        if id.trim().is_empty() || id.chars().any(char::is_control) || id.len() > 100 {
            let problem = field.error("an id must be one short line of text");
            return Err(problem.help("for example: id = \"R1\""));
        }
        if seen.contains(&id) {
            let problem = field.error(format!("the id `{id}` is used twice"));
            return Err(problem.help("give each its own id"));
        }
        seen.push(id);
    }
    Ok(())
}
