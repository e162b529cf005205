//! Conditions over parameters and knobs, for those who act on a scenario.

use std::ops::Range;

use entrust_markov::{Expr, Kind};
use entrust_text::{Diagnostic, Diagnostics, Source};
use indexmap::IndexMap;
use toml::Spanned;

use super::field::embedded;
use super::{Knob, Parameter, Scenario, goal, lookup, parameter};
use crate::{Configuration, Value};

/// A PRISM condition over a scenario's parameters and knobs.
#[derive(Clone, Debug)]
pub struct Predicate {
    expr: Expr,
    /// The constants' values as far as they never change.
    fixed: Vec<f64>,
    /// Those that it reads.
    parameters: Vec<Parameter>,
    knobs: Vec<Knob>,
}

impl Scenario {
    pub fn predicate(&self, text: &str) -> Result<Predicate, Diagnostics> {
        let source = Source::new("the condition", text);
        self.predicate_in(&source, 0..source.text().len())
    }

    /// As [`predicate`](Self::predicate), for a string of the manifest, whose line errors show.
    pub fn predicate_at(&self, text: &Spanned<String>) -> Result<Predicate, Diagnostics> {
        let (source, span) = embedded(&self.manifest, text.span(), text.get_ref());
        self.predicate_in(&source, span)
    }

    fn predicate_in(&self, source: &Source, span: Range<usize>) -> Result<Predicate, Diagnostics> {
        let expr = goal::condition(self.scope(), source, span)?;
        let mut read = vec![false; self.scope().constants().len()];
        expr.visit(&mut |part| {
            if let Kind::Constant(slot) = part.kind() {
                read[*slot] = true;
            }
        });
        let mut fixed = vec![f64::NAN; read.len()];
        for &(slot, position) in &self.binding.names {
            fixed[slot] = position;
        }
        let reads = |knob: &&Knob| read[knob.slot] || knob.previous.is_some_and(|slot| read[slot]);
        let parameters = self.parameters().iter().filter(|known| read[known.slot]);
        Ok(Predicate {
            expr,
            fixed,
            parameters: parameters.cloned().collect(),
            knobs: self.knobs().iter().filter(reads).cloned().collect(),
        })
    }
}

impl Predicate {
    /// Whether it holds in `configuration`, which may be the failsafe's.
    pub fn holds(
        &self,
        parameters: &IndexMap<String, Value>,
        configuration: &Configuration,
    ) -> Result<bool, Diagnostic> {
        self.holds_of_move(parameters, configuration, configuration)
    }

    /// Whether it holds in `to`, where `previous_KNOB` is the knob's value in `from`.
    pub fn holds_of_move(
        &self,
        parameters: &IndexMap<String, Value>,
        from: &Configuration,
        to: &Configuration,
    ) -> Result<bool, Diagnostic> {
        let mut constants = self.fixed.clone();
        for parameter in &self.parameters {
            constants[parameter.slot] = parameter::numeric(lookup(parameters, &parameter.name)?);
        }
        for knob in &self.knobs {
            constants[knob.slot] = knob.number(lookup(to, &knob.name)?)?;
            if let Some(slot) = knob.previous {
                constants[slot] = knob.number(lookup(from, &knob.name)?)?;
            }
        }
        Ok(self.expr.evaluate(&constants, &[])? != 0.0)
    }
}
