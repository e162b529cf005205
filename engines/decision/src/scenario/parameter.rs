//! What the world decides.

use entrust_markov::{MAX_INTEGER, Type};
use entrust_text::Diagnostic;

use super::field::Field;
use crate::Value;

/// A quantity that is observed. Its type is that of its default.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub default: Value,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// Its position among the constants.
    pub(crate) slot: usize,
    pub(crate) ty: Type,
}

impl Parameter {
    /// Reads `name = 5.0` or `name = { default = 5.0, min = 0, max = 12 }`. `declared` is the type
    /// of the model's constant of that name.
    pub(super) fn read(field: Field, declared: Option<Type>) -> Result<Self, Diagnostic> {
        let default = if field.is_table() {
            field.only(&["default", "min", "max"])?;
            field.require("default", "default = 1.0")?
        } else {
            field
        };
        let value = default.value()?;
        let limit = |key| field.get(key).map(|limit| limit.number()).transpose();
        let mut parameter = Self {
            name: field.key.to_owned(),
            // A weight written as 200 may later be set to 0.5.
            ty: declared.unwrap_or(match value {
                Value::Bool(_) => Type::Bool,
                _ => Type::Real,
            }),
            default: value,
            min: limit("min")?,
            max: limit("max")?,
            slot: 0,
        };
        parameter.default =
            (parameter.admit(&parameter.default)).map_err(|problem| default.locate(problem))?;
        Ok(parameter)
    }

    /// `value` in the parameter's own type, if it has one there and lies within its limits.
    pub(crate) fn admit(&self, value: &Value) -> Result<Value, Diagnostic> {
        let name = &self.name;
        let value = convert(name, value, self.ty)?;
        let beyond = |word: &str, limit: f64| {
            let problem = format!("`{name}` is {value}, beyond its {word} of {limit}");
            Diagnostic::new(problem).help(format!("give a value within it, or change the {word}"))
        };
        match (value.number(), self.min, self.max) {
            (Some(number), Some(min), _) if number < min => Err(beyond("min", min)),
            (Some(number), _, Some(max)) if number > max => Err(beyond("max", max)),
            _ => Ok(value),
        }
    }
}

/// `value` as a finite value of type `ty`. An integer may stand for a real, and 2.0 for 2.
pub(super) fn convert(name: &str, value: &Value, ty: Type) -> Result<Value, Diagnostic> {
    let expected = match (ty, value, value.number()) {
        (Type::Bool, Value::Bool(_), _) => return Ok(value.clone()),
        (Type::Real, _, Some(number)) if number.is_finite() => {
            // Adding zero turns -0 into 0, which must not give another decision.
            return Ok(Value::Real(number + 0.0));
        }
        (Type::Int, _, Some(number)) if number.fract() == 0.0 && number.abs() <= MAX_INTEGER => {
            return Ok(Value::Int(number as i64));
        }
        (Type::Bool, ..) => "true or false",
        (Type::Int, ..) => "an integer",
        (Type::Real, ..) => "a finite number",
    };
    let cure = match value {
        Value::Name(text) if ty != Type::Bool && text.replace(',', ".").parse::<f64>().is_ok() => {
            "write a number without quotes, and its decimals after a point".to_owned()
        }
        _ => format!("give it {expected}"),
    };
    let shown: String = value.to_string().chars().take(60).collect();
    Err(Diagnostic::new(format!("`{name}` must be {expected}, not `{shown}`")).help(cure))
}

/// The form in which a boolean or a number is computed with. A name has none of its own.
pub(super) fn numeric(value: &Value) -> f64 {
    match value {
        Value::Bool(truth) => f64::from(*truth),
        _ => value.number().unwrap_or(f64::NAN),
    }
}
