//! A parsed UPPAAL file, and the composition of one model from two files.

use std::collections::BTreeMap;
use std::ops::Range;

use entrust_text::{Diagnostic, Diagnostics};

use crate::syntax::tree::{
    Base, Binding, Declaration, Expression, Form, Initialiser, Name, Synchronisation, Variable,
};
use crate::syntax::{Fragment, Span};

/// An UPPAAL file whose syntax is right. [`Model::compile`] checks its names and types.
#[derive(Clone, Debug)]
pub struct Model {
    /// The `<nta>` element.
    pub(crate) root: Span,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) templates: Vec<Template>,
    pub(crate) system: Vec<Declaration>,
    /// Each query with its comment. They are parsed on demand, so that one that is not supported
    /// does not bar the model.
    pub(crate) queries: Vec<(Fragment, String)>,
    /// Where in the file the templates stand.
    pub(crate) templates_range: Range<usize>,
    /// The range in the file and the new value of each overridden initialiser, by its start.
    pub(crate) overrides: BTreeMap<usize, (usize, i32)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Template {
    /// The `<template>` element.
    pub element: Span,
    /// Where its `id` and `ref` attributes have their values.
    pub identifiers: Vec<(Range<usize>, String)>,
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub declarations: Vec<Declaration>,
    pub locations: Vec<LocationSyntax>,
    pub initial: usize,
    pub edges: Vec<EdgeSyntax>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Urgency {
    Normal,
    Urgent,
    Committed,
}

#[derive(Clone, Debug)]
pub(crate) struct LocationSyntax {
    pub id: String,
    pub name: Option<Name>,
    pub urgency: Urgency,
    pub invariant: Option<Expression>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct EdgeSyntax {
    pub source: usize,
    pub target: usize,
    pub select: Vec<Binding>,
    pub guard: Option<Expression>,
    pub synchronisation: Option<Synchronisation>,
    pub update: Vec<Expression>,
}

impl Model {
    /// Takes the named templates from `other`, in place of any of the same name. Nothing else of
    /// `other` is used: the templates see this model's global declarations.
    pub fn adopt(&mut self, other: &Self, templates: &[&str]) -> Result<(), Diagnostics> {
        let mut problems = Diagnostics::default();
        for &name in templates {
            let named = |template: &Template| template.name.text == name;
            let Some(adopted) = other.templates.iter().find(|template| named(template)) else {
                let problem = other.root.error(format!("there is no template `{name}`"));
                let known = other.templates.iter().map(|template| &template.name.text);
                problems.push(problem.help("add one of this name").suggest(name, known));
                continue;
            };
            match self.templates.iter().position(named) {
                Some(index) => self.templates[index] = adopted.clone(),
                None => self.templates.push(adopted.clone()),
            }
        }
        problems.into_result(())
    }

    /// Gives a global integer or boolean constant another value. Those defined from it follow.
    pub fn set_constant(&mut self, name: &str, value: i32) -> Result<(), Diagnostic> {
        let mut known = Vec::new();
        for declaration in self.declarations.iter_mut().chain(&mut self.system) {
            if let Declaration::Variable(variable) = declaration
                && variable.element.constant
                && !matches!(variable.element.base, Base::Record(_))
                && let Some(Initialiser::Value(initialiser)) = &mut variable.initialiser
            {
                if variable.name.text == name {
                    *initialiser.form = Form::Number(value);
                    let range = initialiser.span.range();
                    self.overrides.insert(range.start, (range.end, value));
                    return Ok(());
                }
                known.push(&variable.name.text);
            }
        }
        let problem = self
            .root
            .error(format!("there is no global constant `{name}`"));
        Err(problem.suggest(name, known))
    }

    /// The model as one UPPAAL file, with its layout, adopted templates and overridden constants.
    pub fn to_xml(&self) -> String {
        let mut edits: Vec<(Range<usize>, String)> = (self.overrides.iter())
            .map(|(&start, &(end, value))| (start..end, value.to_string()))
            .collect();
        // An identifier must be unique in the file, and two files may have used the same ones.
        let mut numbers = BTreeMap::new();
        let mut templates = Vec::new();
        for (index, template) in self.templates.iter().enumerate() {
            let renamed = template.identifiers.iter().map(|(range, id)| {
                let next = numbers.len();
                let number = numbers.entry((index, id)).or_insert(next);
                (range.clone(), format!("id{number}"))
            });
            templates.push(edit(&template.element, renamed.collect()));
        }
        edits.push((self.templates_range.clone(), templates.join("\n\t")));
        format!("{PROLOGUE}{}\n", edit(&self.root, edits))
    }
}

const PROLOGUE: &str = "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<!DOCTYPE nta PUBLIC \
    '-//Uppaal Team//DTD Flat System 1.1//EN' \
    'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>\n";

/// The text of `span`, with disjoint ranges of its file replaced.
fn edit(span: &Span, mut edits: Vec<(Range<usize>, String)>) -> String {
    edits.sort_by_key(|(range, _)| range.start);
    let (raw, origin) = (span.raw(), span.range().start);
    let (mut text, mut copied) = (String::new(), 0);
    for (range, replacement) in edits {
        text += &raw[copied..range.start - origin];
        text += &replacement;
        copied = range.end - origin;
    }
    text + &raw[copied..]
}
