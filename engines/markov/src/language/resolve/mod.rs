//! Gives names their meaning and expressions their types.
//!
//! A function that returns `None` has reported why, or met something that was reported earlier.

mod model;
mod query;
mod system;
mod term;

use std::ops::Range;

use entrust_text::{Diagnostic, Diagnostics, Source};
use rustc_hash::FxHashMap;

use super::lexer::Token;
use super::syntax::{Definition, Role, Term};
use super::{MAX_DEPTH, MAX_ERRORS, MAX_TERMS};
use crate::expression::{Expr, Kind, Place};
use crate::model::{Constant, ModelKind};
use crate::operator::Type;
pub use model::model;
pub use term::FUNCTIONS;

/// Names and labels do not collide; a property's name counts as a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Name,
    Label,
}

pub type Meanings = FxHashMap<(Space, String), Expr>;

/// What a property may refer to.
#[derive(Clone, Debug)]
pub(crate) struct Symbols {
    pub(super) kind: ModelKind,
    pub(super) meanings: Meanings,
    pub(super) rewards: Vec<Option<String>>,
    pub(super) players: Vec<String>,
}

#[derive(Clone)]
enum Entry<'a> {
    Pending(&'a Definition<'a>),
    Resolving,
    Resolved(Option<Expr>),
}

pub struct Resolver<'a> {
    source: &'a Source,
    outer: &'a Symbols,
    entries: FxHashMap<(Space, &'a str), Entry<'a>>,
    formulas: FxHashMap<&'a str, &'a Term<'a>>,
    /// In force inside a copied module.
    renaming: FxHashMap<&'a str, &'a str>,
    /// A formula is expanded before its module is renamed, so each copy has its own.
    renamed_formulas: FxHashMap<&'a str, Option<Expr>>,
    depth: usize,
    terms: usize,
    problems: Vec<Diagnostic>,
}

impl<'a> Resolver<'a> {
    pub fn new(source: &'a Source, outer: &'a Symbols) -> Self {
        Self {
            source,
            outer,
            entries: FxHashMap::default(),
            formulas: FxHashMap::default(),
            renaming: FxHashMap::default(),
            renamed_formulas: FxHashMap::default(),
            depth: 0,
            terms: 0,
            problems: Vec::new(),
        }
    }

    /// The result, with the meanings that this text has added.
    pub fn finish<T>(self, result: Option<T>) -> Result<(T, Meanings), Diagnostics> {
        let Some(result) = result.filter(|_| self.problems.is_empty()) else {
            let mut problems = Diagnostics::default();
            problems.extend(self.problems);
            return Err(problems);
        };
        let meanings = self.entries.into_iter().filter_map(|entry| match entry {
            ((space, name), Entry::Resolved(Some(expr))) => Some(((space, name.to_owned()), expr)),
            _ => None,
        });
        Ok((result, meanings.collect()))
    }

    fn report<T>(&mut self, problem: Diagnostic) -> Option<T> {
        // Each copy of a module would repeat the errors of the original.
        if self.problems.len() < MAX_ERRORS && !self.problems.contains(&problem) {
            self.problems.push(problem);
        }
        None
    }

    fn refuse<T>(&mut self, span: &Range<usize>, message: &str, cure: &str) -> Option<T> {
        self.report(self.source.error(span.clone(), message).help(cure))
    }

    fn unknown<T, S: AsRef<str>>(
        &mut self,
        what: &str,
        name: &str,
        span: &Range<usize>,
        known: impl IntoIterator<Item = S>,
    ) -> Option<T> {
        let problem = self
            .source
            .error(span.clone(), format!("unknown {what} `{name}`"));
        self.report(problem.suggest(name, known))
    }

    fn place(&self, span: &Range<usize>) -> Place {
        Place::new(self.source, span.clone())
    }

    fn literal(&self, ty: Type, number: f64, span: &Range<usize>) -> Expr {
        Expr::new(Kind::Literal(number), ty, self.place(span))
    }

    /// Counts work against the limit, which stops a short file from expanding without end.
    fn charge(&mut self, terms: usize, span: &Range<usize>) -> Option<()> {
        if self.terms > MAX_TERMS || self.problems.len() >= MAX_ERRORS {
            return None;
        }
        self.terms = self.terms.saturating_add(terms);
        if self.terms > MAX_TERMS {
            let message = format!("this expands to more than the limit of {MAX_TERMS} terms");
            return self.refuse(
                span,
                &message,
                "look for formulas that use one another many times",
            );
        }
        Some(())
    }

    fn too_deep<T>(&mut self, span: &Range<usize>) -> Option<T> {
        let message = format!("this expands to more than the limit of {MAX_DEPTH} nested levels");
        self.refuse(
            span,
            &message,
            "shorten the chain of conditions or definitions",
        )
    }

    fn renamed(&self, name: &'a str) -> &'a str {
        self.renaming.get(name).unwrap_or(&name)
    }

    fn enter(&mut self, space: Space, name: &'a str, span: Range<usize>, entry: Entry<'a>) {
        let built_in = space == Space::Label && matches!(name, "init" | "deadlock");
        let outer = self.outer.meanings.contains_key(&(space, name.to_owned()));
        if built_in || outer || self.entries.contains_key(&(space, name)) {
            let message = format!("`{name}` is already defined");
            self.refuse::<()>(&span, &message, "give one of them another name");
        } else {
            self.entries.insert((space, name), entry);
        }
    }

    /// Makes definitions known, so that they can refer to one another in any order.
    pub fn declare(&mut self, definitions: &'a [Definition<'a>], constants: &mut Vec<Constant>) {
        for definition in definitions {
            let (name, span) = (definition.name.name(), definition.name.span());
            let entry = match (definition.role, &definition.value) {
                (Role::Constant(ty), None) => {
                    let place = self.place(&span);
                    let expr = Expr::new(Kind::Constant(constants.len()), ty, place.clone());
                    let name = name.to_owned();
                    constants.push(Constant { name, ty, place });
                    Entry::Resolved(Some(expr))
                }
                (Role::Formula, Some(value)) => {
                    self.formulas.insert(name, value);
                    Entry::Pending(definition)
                }
                _ => Entry::Pending(definition),
            };
            if let Some(space) = space_of(definition.role) {
                self.enter(space, name, span, entry);
            }
        }
    }

    /// The meaning of something that was declared.
    pub fn define(&mut self, definition: &'a Definition<'a>) -> Option<Expr> {
        match space_of(definition.role) {
            Some(space) => self.look_up(space, definition.name.name(), &definition.name.span()),
            None => self.body(definition),
        }
    }

    fn body(&mut self, definition: &'a Definition<'a>) -> Option<Expr> {
        let value = definition.value.as_ref()?;
        match definition.role {
            Role::Constant(ty) => Some(self.constant(value, ty)?.widened(ty)),
            Role::Label => self.typed(value, Type::Bool),
            Role::Formula | Role::Property { .. } => self.whole(value),
        }
    }

    fn name(&mut self, name: &'a str, span: &Range<usize>) -> Option<Expr> {
        let formula = self.formulas.get(name).copied();
        let Some(formula) = formula.filter(|_| !self.renaming.is_empty()) else {
            return self.look_up(Space::Name, self.renamed(name), span);
        };
        // Without the renaming it must be sound, which rules out a cycle.
        self.look_up(Space::Name, name, span)?;
        if let Some(known) = self.renamed_formulas.get(name) {
            return known.clone();
        }
        let expr = self.term(formula);
        self.renamed_formulas.insert(name, expr.clone());
        expr
    }

    fn look_up(&mut self, space: Space, name: &'a str, span: &Range<usize>) -> Option<Expr> {
        match self.entries.get(&(space, name)).cloned() {
            Some(Entry::Resolved(expr)) => expr,
            Some(Entry::Resolving) => {
                let message = format!("`{name}` is defined in terms of itself");
                self.refuse(span, &message, "break the cycle of definitions")
            }
            Some(Entry::Pending(definition)) => {
                self.entries.insert((space, name), Entry::Resolving);
                let expr = self.body(definition);
                self.entries
                    .insert((space, name), Entry::Resolved(expr.clone()));
                expr
            }
            None => self.outer_meaning(space, name, span),
        }
    }

    fn outer_meaning(&mut self, space: Space, name: &str, span: &Range<usize>) -> Option<Expr> {
        if let Some(expr) = self.outer.meanings.get(&(space, name.to_owned())) {
            return Some(expr.clone());
        }
        let (what, mut known) = match (space, name) {
            (Space::Label, "init") => return self.node(Kind::Initial, Type::Bool, span),
            (Space::Label, "deadlock") => return self.node(Kind::Deadlock, Type::Bool, span),
            (Space::Label, _) => ("label", vec!["init", "deadlock"]),
            (Space::Name, _) => ("name", Vec::new()),
        };
        let outer = self
            .outer
            .meanings
            .keys()
            .map(|key| (key.0, key.1.as_str()));
        let all = outer.chain(self.entries.keys().copied());
        known.extend(all.filter(|key| key.0 == space).map(|key| key.1));
        known.sort_unstable();
        self.unknown(what, name, span, known)
    }

    /// The position of `name` among `known`.
    fn position(&mut self, what: &str, name: Token<'a>, known: &Positions<'a>) -> Option<usize> {
        known.get(name.text).copied().or_else(|| {
            let mut names: Vec<&str> = known.keys().copied().collect();
            names.sort_unstable();
            self.unknown(what, name.text, &name.span(), names)
        })
    }
}

type Positions<'a> = FxHashMap<&'a str, usize>;

fn space_of(role: Role) -> Option<Space> {
    match role {
        Role::Constant(_) | Role::Formula => Some(Space::Name),
        Role::Label | Role::Property { named: true } => Some(Space::Label),
        Role::Property { named: false } => None,
    }
}

/// Unlike `collect`, goes on after a failure, so that every item's errors are reported.
fn all<T>(items: impl Iterator<Item = Option<T>>) -> Option<Vec<T>> {
    items.collect::<Vec<_>>().into_iter().collect()
}
