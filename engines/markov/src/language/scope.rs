//! The names that properties may use.

use std::ops::Range;
use std::sync::Arc;

use entrust_text::{Diagnostic, Diagnostics, Source};

use super::parse;
use super::resolve::{Resolver, Space, Symbols};
use super::syntax::Role;
use crate::expression::{Expr, Kind, Place};
use crate::model::{Constant, Model};
use crate::operator::Type;
use crate::property::Property;

/// A model's names, and those that properties files and callers add to them.
#[derive(Clone, Debug)]
pub struct Scope {
    symbols: Arc<Symbols>,
    constants: Vec<Constant>,
}

impl Scope {
    pub fn new(model: &Model) -> Self {
        Self {
            symbols: Arc::clone(&model.symbols),
            constants: model.constants.clone(),
        }
    }

    /// The undefined constants, the model's first. Their values are given in this order.
    pub fn constants(&self) -> &[Constant] {
        &self.constants
    }

    /// What a constant, formula or variable stands for.
    pub fn meaning(&self, name: &str) -> Option<&Expr> {
        self.symbols.meanings.get(&(Space::Name, name.to_owned()))
    }

    /// Adds an undefined constant that the model lacks, and gives its position.
    pub fn declare(&mut self, name: &str, ty: Type, place: Place) -> Result<usize, Diagnostic> {
        if self.meaning(name).is_some() {
            let problem = place.error(format!("`{name}` is already defined in the model"));
            return Err(
                problem.help("choose another name, or leave the model's constant undefined")
            );
        }
        let (position, name) = (self.constants.len(), name.to_owned());
        let expr = Expr::new(Kind::Constant(position), ty, place.clone());
        let meanings = &mut Arc::make_mut(&mut self.symbols).meanings;
        meanings.insert((Space::Name, name.clone()), expr);
        self.constants.push(Constant { name, ty, place });
        Ok(position)
    }

    /// The one expression or property that fills `span` of `source`.
    pub fn property(&self, source: &Source, span: Range<usize>) -> Result<Expr, Diagnostics> {
        let term = parse::property(source, span)?;
        let mut resolver = Resolver::new(source, &self.symbols);
        let expr = resolver.whole(&term);
        Ok(resolver.finish(expr)?.0)
    }

    /// Reads a properties file, whose constants, labels and named properties join the scope.
    pub fn properties(&mut self, source: &Source) -> Result<Vec<Property>, Diagnostics> {
        let definitions = parse::properties(source)?;
        let mut constants = self.constants.clone();
        let mut resolver = Resolver::new(source, &self.symbols);
        resolver.declare(&definitions, &mut constants);
        let mut properties = Vec::new();
        for definition in &definitions {
            let expr = resolver.define(definition);
            if let (Role::Property { named }, Some(expr), Some(term)) =
                (definition.role, expr, &definition.value)
            {
                properties.push(Property {
                    name: named.then(|| definition.name.name().to_owned()),
                    text: parse::one_line(source, term.span.clone()),
                    expr,
                });
            }
        }
        let (properties, meanings) = resolver.finish(Some(properties))?;
        Arc::make_mut(&mut self.symbols).meanings.extend(meanings);
        self.constants = constants;
        Ok(properties)
    }
}
