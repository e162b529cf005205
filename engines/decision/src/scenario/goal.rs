//! What a configuration is judged by, and what to do when none will serve.

use std::ops::Range;

use entrust_markov::{Binary, Expr, Kind, Measure, Scope, Type};
use entrust_text::{Diagnostics, Source};

use crate::{Configuration, Relation};

/// A bounded property that the chosen configuration must meet.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub id: String,
    pub text: String,
    pub property: String,
    pub(crate) comparison: Comparison,
}

/// What is best among the feasible configurations.
#[derive(Clone, Debug)]
pub struct Objective {
    pub id: String,
    pub text: String,
    pub property: String,
    pub maximise: bool,
    pub(crate) expr: Expr,
}

/// What applies when no configuration is feasible, or none is found in time.
#[derive(Clone, Debug, PartialEq)]
pub struct Failsafe {
    pub id: String,
    pub text: String,
    /// The knobs that it sets. It leaves the rest.
    pub set: Configuration,
}

impl Failsafe {
    /// `configuration` once the failsafe has acted on it.
    pub fn apply(&self, configuration: &Configuration) -> Configuration {
        let mut configuration = configuration.clone();
        configuration.extend(self.set.clone());
        configuration
    }
}

/// A condition without which a configuration is not considered.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub text: String,
    pub expr: Expr,
}

/// A requirement's property, taken apart.
#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    pub value: Expr,
    pub relation: Relation,
    /// Over constants.
    pub bound: Expr,
    /// Whether the value is a single probability, for which 0 and 1 are matters of the graph.
    pub probability: bool,
}

impl Comparison {
    /// Reads `P>=0.9 [ ... ]`, or any number compared with a bound: `R=? [ ... ] / n <= 5`.
    pub fn parse(scope: &Scope, source: &Source, span: Range<usize>) -> Result<Self, Diagnostics> {
        let expr = scope.property(source, span.clone())?;
        let parts = expr.split_threshold().or_else(|| match expr.kind() {
            Kind::Binary(operator, left, right) if !right.reads_state() => {
                Some((left.clone(), *operator, right.clone()))
            }
            Kind::Binary(operator, left, right) if !left.reads_state() => {
                Some((right.clone(), mirrored(*operator), left.clone()))
            }
            _ => None,
        });
        let comparison = parts.and_then(|(value, operator, bound)| {
            let relation = match operator {
                Binary::Less => Relation::Below,
                Binary::LessOrEqual => Relation::AtMost,
                Binary::GreaterOrEqual => Relation::AtLeast,
                Binary::Greater => Relation::Above,
                _ => return None,
            };
            let probability = matches!(value.kind(), Kind::Query(query)
                if matches!(query.measure, Measure::Probability(_) | Measure::SteadyState(_)));
            Some(Self {
                probability,
                value,
                relation,
                bound,
            })
        });
        comparison.ok_or_else(|| {
            let problem = source.error(span, "a requirement must compare one number with a bound");
            let cure = "write it like P>=0.9 [ F \"done\" ], with one requirement for each bound";
            problem.help(cure).into()
        })
    }
}

fn mirrored(operator: Binary) -> Binary {
    match operator {
        Binary::Less => Binary::Greater,
        Binary::LessOrEqual => Binary::GreaterOrEqual,
        Binary::Greater => Binary::Less,
        Binary::GreaterOrEqual => Binary::LessOrEqual,
        other => other,
    }
}

/// Reads a condition over parameters and knobs.
pub(super) fn condition(
    scope: &Scope,
    source: &Source,
    span: Range<usize>,
) -> Result<Expr, Diagnostics> {
    let expr = scope.property(source, span.clone())?;
    let (problem, cure) = if expr.reads_state() || expr.needs_checker() {
        (
            "this condition reads the model's state",
            "use only parameters and knobs here; a property belongs in a requirement",
        )
    } else if expr.ty() != Type::Bool {
        (
            "this is a number, where a condition is needed",
            "compare it with something, as in `speed <= 3`",
        )
    } else {
        return Ok(expr);
    };
    Err(source.error(span, problem).help(cure).into())
}
