//! `--const`: values and ranges for undefined constants.

use std::ops::Range;

use entrust_markov::{Constant, Expr, Kind, Model, Property, Scope, Type, Value};
use entrust_text::{Diagnostic, Diagnostics, Source};

const MAX_RUNS: usize = 1_000_000;

/// Every combination of the values. The last constant varies fastest; the model's come first, so
/// that it is explored as seldom as possible.
pub struct Experiment {
    /// Each constant and its values: only NaN if it was given none.
    axes: Vec<(Constant, Vec<f64>)>,
}

impl Experiment {
    pub fn new(
        flags: &[String],
        model: &Model,
        scope: &Scope,
        properties: &[Property],
    ) -> Result<Self, Diagnostics> {
        let axes = scope
            .constants()
            .iter()
            .map(|constant| (constant.clone(), vec![f64::NAN]));
        let mut experiment = Self {
            axes: axes.collect(),
        };
        for flag in flags {
            let source = Source::new("--const", flag);
            for span in split(&source, 0..source.text().len(), ',') {
                if !source.text()[span.clone()].trim().is_empty() {
                    experiment.assign(&source, span, scope)?;
                }
            }
        }
        experiment.require(model, properties)?;
        Ok(experiment)
    }

    fn assign(
        &mut self,
        source: &Source,
        span: Range<usize>,
        scope: &Scope,
    ) -> Result<(), Diagnostics> {
        let refuse = |problem: String, cure: &str| source.error(span.clone(), problem).help(cure);
        let Some((name, value)) = source.text()[span.clone()].split_once('=') else {
            let cure = "separate pairs with commas, and write decimals with a point: a=1,b=0.5";
            return Err(refuse("expected NAME=VALUE".into(), cure).into());
        };
        let (name, value) = (name.trim(), span.end - value.len()..span.end);
        let Some(axis) = self
            .axes
            .iter()
            .position(|(constant, _)| constant.name == name)
        else {
            if scope.meaning(name).is_some() {
                let cure =
                    format!("to set it here, declare it without a value: `const int {name};`");
                return Err(refuse(format!("`{name}` is not an undefined constant"), &cure).into());
            }
            let names = self.axes.iter().map(|(constant, _)| &constant.name);
            let problem = source.error(span, format!("unknown constant `{name}`"));
            return Err(problem.suggest(name, names).into());
        };
        let room = MAX_RUNS / self.runs();
        let (constant, values) = &mut self.axes[axis];
        if !values[0].is_nan() {
            return Err(refuse(format!("`{name}` is given twice"), "remove one").into());
        }
        let numbers = split(source, value, ':').into_iter();
        let numbers = numbers.map(|span| number(source, span, constant, scope));
        let (from, step, to) = match numbers.collect::<Result<Vec<_>, _>>()?[..] {
            [only] => (only, 1.0, only),
            [from, to] if constant.ty != Type::Bool => (from, 1.0, to),
            [from, step, to] if constant.ty != Type::Bool => (from, step, to),
            _ => {
                return Err(refuse(
                    "this is not a range of numbers".into(),
                    "write FROM:TO or FROM:STEP:TO",
                )
                .into());
            }
        };
        if step <= 0.0 || to < from {
            return Err(refuse("this range is empty".into(), "write FROM:STEP:TO, upwards").into());
        }
        // The end is included even if rounding leaves it a hair short.
        let steps = ((to - from) / step + 1e-9).floor();
        if steps >= room as f64 {
            let problem = format!("the ranges are over the limit of {MAX_RUNS} combinations");
            return Err(refuse(problem, "take longer steps").into());
        }
        let decimals = decimals(from).max(decimals(step));
        let at = |index: usize| {
            let drifted = from + index as f64 * step;
            format!("{drifted:.decimals$}").parse().unwrap_or(drifted)
        };
        *values = (0..=steps as usize).map(at).collect();
        Ok(())
    }

    /// Reports, all at once and before any long work, the constants that are read but have no value.
    fn require(&self, model: &Model, properties: &[Property]) -> Result<(), Diagnostics> {
        let mut missing = vec![false; self.axes.len()];
        let mut read = |expr: &Expr| {
            expr.visit(&mut |part| {
                if let Kind::Constant(index) = *part.kind() {
                    missing[index] = self.axes[index].1[0].is_nan();
                }
            });
        };
        for variable in &model.variables {
            read(&variable.initial);
            variable
                .range
                .iter()
                .flat_map(|(low, high)| [low, high])
                .for_each(&mut read);
        }
        for command in model.modules.iter().flat_map(|module| &module.commands) {
            read(&command.guard);
            for update in &command.updates {
                read(&update.weight);
                update.assignments.iter().for_each(|(_, value)| read(value));
            }
        }
        properties.iter().for_each(|property| read(&property.expr));
        let missing = self
            .axes
            .iter()
            .zip(missing)
            .filter(|(_, missing)| *missing);
        let mut problems = Diagnostics::default();
        problems.extend(missing.map(|((Constant { name, place, .. }, _), _)| {
            let problem = place.error(format!("the constant `{name}` has no value"));
            problem.help(format!("give it one: --const {name}=..."))
        }));
        problems.into_result(())
    }

    pub fn runs(&self) -> usize {
        self.axes.iter().map(|(_, values)| values.len()).product()
    }

    pub fn values(&self, mut run: usize) -> Vec<f64> {
        let mut chosen = vec![f64::NAN; self.axes.len()];
        for (value, (_, values)) in chosen.iter_mut().zip(&self.axes).rev() {
            *value = values[run % values.len()];
            run /= values.len();
        }
        chosen
    }

    /// Those of `values` that differ from run to run, with their names.
    pub fn varied(&self, values: &[f64]) -> Vec<(String, Value)> {
        let varied = self
            .axes
            .iter()
            .zip(values)
            .filter(|((_, all), _)| all.len() > 1);
        let named = varied
            .map(|((constant, _), &value)| (constant.name.clone(), Value::new(constant.ty, value)));
        named.collect()
    }
}

/// The parts of `span` between those separators that are outside brackets.
fn split(source: &Source, span: Range<usize>, separator: char) -> Vec<Range<usize>> {
    let (mut parts, mut start, mut depth) = (Vec::new(), span.start, 0);
    for (offset, character) in source.text()[span.clone()].char_indices() {
        depth += i32::from(character == '(') - i32::from(character == ')');
        if character == separator && depth == 0 {
            parts.push(start..span.start + offset);
            start = span.start + offset + 1;
        }
    }
    parts.push(start..span.end);
    parts
}

fn number(
    source: &Source,
    span: Range<usize>,
    constant: &Constant,
    scope: &Scope,
) -> Result<f64, Diagnostics> {
    let Constant { name, ty, .. } = constant;
    let wrong = || -> Diagnostic {
        let example = match ty {
            Type::Bool => "true or false",
            Type::Int => "a whole number",
            Type::Real => "a finite number",
        };
        let problem = source.error(span.clone(), format!("`{name}` is of type {ty}"));
        problem.help(format!("give it {example}"))
    };
    let expr = scope.property(source, span.clone())?;
    let same_kind = (expr.ty() == Type::Bool) == (*ty == Type::Bool);
    let value = expr
        .literal()
        .filter(|&value| same_kind && value.is_finite() && ty.admits(value));
    Ok(value.ok_or_else(wrong)?)
}

/// The digits after the point in the shortest decimal form of a number.
fn decimals(number: f64) -> usize {
    number
        .to_string()
        .split_once('.')
        .map_or(0, |(_, fraction)| fraction.len())
}
