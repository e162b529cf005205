//! What the controller decides.

use entrust_markov::{MAX_INTEGER, Type};
use entrust_text::Diagnostic;
use rustc_hash::FxHashSet;

use super::field::Field;
use super::parameter::{convert, numeric};
use crate::Value;

/// The most values that one knob may have.
const MAX_VALUES: usize = 1_000_000;

const EXAMPLE: &str = "[false, true], [\"a\", \"b\"] or { from = 2.0, to = 4.0, step = 0.1 }";

/// A setting, and the values among which an analysis chooses.
#[derive(Clone, Debug, PartialEq)]
pub struct Knob {
    pub name: String,
    pub values: Vec<Value>,
    /// Its position among the constants.
    pub(crate) slot: usize,
    /// The position of the constant that holds its value in the current configuration.
    pub(crate) previous: Option<usize>,
    pub(crate) ty: Type,
    /// A name that only the failsafe gives it.
    pub(super) spare: Option<String>,
}

impl Knob {
    /// `declared` is the type of the model's constant of that name.
    pub(super) fn read(field: Field, declared: Option<Type>) -> Result<Self, Diagnostic> {
        let (values, ty) = match field.is_table() {
            true => read_range(field, declared)?,
            false => read_list(field, declared)?,
        };
        Ok(Self {
            name: field.key.to_owned(),
            values,
            slot: 0,
            previous: None,
            ty,
            spare: None,
        })
    }

    /// Whether `value` is in the knob's list.
    pub fn admits(&self, value: &Value) -> bool {
        self.position(value).is_some()
    }

    pub(crate) fn position(&self, value: &Value) -> Option<usize> {
        self.values.iter().position(|listed| listed == value)
    }

    pub(super) fn has_names(&self) -> bool {
        matches!(self.values.first(), Some(Value::Name(_)))
    }

    /// The listed names, then the failsafe's own. The model sees a name's position here.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let listed = self.values.iter().map_while(|value| match value {
            Value::Name(name) => Some(name.as_str()),
            _ => None,
        });
        listed.chain(self.spare.as_deref())
    }

    /// `value` in the knob's own type. A number need not be in the list; a name must be known.
    pub(super) fn admit(&self, value: &Value) -> Result<Value, Diagnostic> {
        if !self.has_names() {
            return convert(&self.name, value, self.ty);
        }
        let text = value.to_string();
        if self.names().any(|name| name == text) {
            return Ok(Value::Name(text));
        }
        let problem = Diagnostic::new(format!("the knob `{}` has no value `{text}`", self.name));
        Err(problem.suggest(&text, self.names()))
    }

    /// What the model sees of `value`.
    pub(super) fn number(&self, value: &Value) -> Result<f64, Diagnostic> {
        Ok(match self.admit(value)? {
            Value::Name(text) => self.names().take_while(|name| *name != text).count() as f64,
            value => numeric(&value),
        })
    }

    /// What the model sees of the value at `position` in the list.
    pub(crate) fn number_at(&self, position: usize) -> f64 {
        match &self.values[position] {
            Value::Name(_) => position as f64,
            value => numeric(value),
        }
    }
}

fn too_many(field: Field) -> Diagnostic {
    let problem = format!("`{}` has over {MAX_VALUES} values", field.key);
    field
        .error(problem)
        .help("take fewer values, or a larger step")
}

fn read_list(field: Field, declared: Option<Type>) -> Result<(Vec<Value>, Type), Diagnostic> {
    let items = field.items(EXAMPLE)?;
    if items.len() > MAX_VALUES {
        return Err(too_many(field));
    }
    let mut values = (items.iter().map(Field::value)).collect::<Result<Vec<_>, _>>()?;
    let Some(first) = values.first() else {
        let problem = field.error(format!("the knob `{}` has no values", field.key));
        return Err(problem.help(format!("for example: {EXAMPLE}")));
    };
    let named = matches!(first, Value::Name(_));
    let ty = declared.unwrap_or(match first {
        Value::Bool(_) => Type::Bool,
        _ if values.iter().any(|value| matches!(value, Value::Real(_))) => Type::Real,
        _ => Type::Int,
    });
    if named && ty == Type::Bool {
        let problem = format!(
            "the model declares `{}` as a bool, but these are names",
            field.key
        );
        return Err(field
            .error(problem)
            .help("write [false, true], without quotes"));
    }
    let mut seen = FxHashSet::default();
    for (value, item) in values.iter_mut().zip(&items) {
        if named != matches!(value, Value::Name(_)) {
            let problem = item.error(format!("`{}` mixes names with other values", field.key));
            return Err(problem.help("put quotes around all the values, or around none"));
        }
        // The model would silently see 0, 1, 2... where the user meant these numbers.
        if named && ty == Type::Real && value.to_string().replace(',', ".").parse::<f64>().is_ok() {
            let problem = item.error("this number is in quotes, which makes it a name");
            return Err(problem.help("write it without quotes, and its decimals after a point"));
        }
        if !named {
            *value = convert(field.key, value, ty).map_err(|problem| item.locate(problem))?;
        }
        if !seen.insert(value.to_string()) {
            let problem = item.error(format!("`{}` lists {value} twice", field.key));
            return Err(problem.help("remove one"));
        }
    }
    Ok((values, ty))
}

/// Counts in units of the last decimal place, so that no value drifts.
fn read_range(field: Field, declared: Option<Type>) -> Result<(Vec<Value>, Type), Diagnostic> {
    field.only(&["from", "to", "step"])?;
    let ends = [
        field.require("from", "from = 2.0")?,
        field.require("to", "to = 4.0")?,
    ];
    let whole = |end: &Field| matches!(end.value(), Ok(Value::Int(_)));
    let integers = ends.iter().chain(&field.get("step")).all(whole);
    let step = match field.get("step") {
        None if integers => 1.0,
        _ => field.require("step", "step = 0.1")?.number()?,
    };
    let numbers = [ends[0].number()?, ends[1].number()?, step];
    let exact = |scale: &f64| {
        let fits = |&number: &f64| {
            let units = (number * scale).round();
            units.abs() <= MAX_INTEGER && units / scale == number
        };
        numbers.iter().all(fits)
    };
    let mut scales = std::iter::successors(Some(1.0), |scale| Some(scale * 10.0)).take(23);
    let Some(scale) = scales.find(exact) else {
        let problem = field.error("this range needs more than 15 digits");
        return Err(problem.help("round its ends and its step, or list the values"));
    };
    let [from, to, step] = numbers.map(|number| (number * scale).round() as i64);
    if step == 0 || (to - from).signum() * step.signum() < 0 {
        let problem = field.error("this step does not lead from `from` to `to`");
        return Err(problem.help("make `from` the smaller end, and the step positive"));
    }
    let steps = (to - from) / step;
    if steps >= MAX_VALUES as i64 {
        return Err(too_many(field));
    }
    let value = |count: i64| (from + count * step) as f64 / scale;
    if from + steps * step != to {
        let (below, above) = (value(steps), value(steps + 1));
        let problem = ends[1].error("both ends are included, but the steps miss this one");
        return Err(problem.help(format!("end at {below} or {above}, or change the step")));
    }
    let ty = declared.unwrap_or(if integers { Type::Int } else { Type::Real });
    let values = (0..=steps).map(|count| convert(field.key, &Value::Real(value(count)), ty));
    let values = values.collect::<Result<_, _>>();
    Ok((values.map_err(|problem| field.locate(problem))?, ty))
}
