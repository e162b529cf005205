//! Resolves names, checks types and instantiates templates.
//!
//! Each process is compiled on its own, with its parameters known, and so is each choice of a
//! selection or quantifier. Most indices and clock bounds thereby fold to constants.

mod conditions;
mod declarations;
mod expressions;
mod functions;
mod processes;
mod queries;
mod system;
mod terms;
mod types;

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::code::Function;
use crate::network::Layout;
use crate::syntax::tree::Name;
use crate::syntax::{Checked, Span};
pub use queries::Query;
use terms::Place;
pub(crate) use types::Type;

/// The size of a model with every selection, quantifier and process written out.
const MAX_SIZE: usize = 5_000_000;
/// How deep evaluation may recurse, through expressions, statements and calls together.
const MAX_DEPTH: usize = 600;

/// After so many problems, looking for more only takes time.
const MAX_PROBLEMS: usize = 100;

pub(crate) type Scope = FxHashMap<String, Symbol>;

#[derive(Clone, Debug)]
pub(crate) enum Symbol {
    Number(i32),
    Place(Place),
    Type(Arc<Type>),
    Function(Arc<Signature>),
    /// The slot of its process, and its own number.
    Location(usize, i32),
    /// The names inside each process that one entry of the system line made, by its arguments.
    Processes(Arc<FxHashMap<Vec<i32>, Arc<Scope>>>),
}

#[derive(Debug)]
pub(crate) struct Signature {
    function: Arc<Function>,
    /// Each parameter's type, and whether it is a reference.
    parameters: Vec<(Arc<Type>, bool)>,
    result: Option<Arc<Type>>,
    effects: Effects,
}

/// What some code may do when it runs.
#[derive(Clone, Debug, Default)]
struct Effects {
    /// Whether its value is unknown until it runs.
    varies: bool,
    /// Whether that is owed to the state, not merely to a function's own variables.
    uses_state: bool,
    writes_state: bool,
    /// The reference parameters that it writes through.
    written_parameters: BTreeSet<usize>,
    shared_variables: BTreeSet<Arc<str>>,
    shared_clocks: BTreeSet<Arc<str>>,
    depth: usize,
}

/// The function that is being compiled.
struct Frame {
    name: String,
    size: usize,
    result: Option<Arc<Type>>,
}

#[derive(Default)]
struct Compiler {
    layout: Arc<Layout>,
    scopes: Vec<Arc<Scope>>,
    /// The process whose declarations these are, if they are not global.
    owner: Option<String>,
    frame: Option<Frame>,
    effects: Effects,
    in_query: bool,
    in_quantifier: bool,
    depth: usize,
    size: usize,
}

impl Compiler {
    fn lookup(&self, name: &str, span: &Span) -> Checked<Symbol> {
        if let Some(symbol) = self.find(name) {
            return Ok(symbol.clone());
        }
        if self.frame.as_ref().is_some_and(|frame| frame.name == name) {
            return Err(span.unsupported("recursive functions", "use a loop"));
        }
        let mut known: Vec<&String> = self.scopes.iter().flat_map(|scope| scope.keys()).collect();
        known.sort();
        let cure = match self.in_query {
            true => "name a global, a process of the system line, or a local as `Process.name`",
            false => "declare it before its first use",
        };
        let problem = span.error(format!("unknown name `{name}`"));
        Err(problem.help(cure).suggest(name, known))
    }

    fn find(&self, name: &str) -> Option<&Symbol> {
        self.scopes.iter().rev().find_map(|scope| scope.get(name))
    }

    fn define(&mut self, name: &Name, symbol: Symbol) -> Checked<()> {
        let scope = self.scopes.last_mut().expect("a scope is always open");
        match Arc::make_mut(scope).insert(name.text.clone(), symbol) {
            None => Ok(()),
            Some(_) => Err((name.span)
                .error(format!("`{}` is declared twice", name.text))
                .help("rename one of the two")),
        }
    }

    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        self.scopes.push(Arc::default());
        let result = inside(self);
        self.scopes.pop();
        result
    }

    /// Counts towards [`MAX_SIZE`], before the memory is taken.
    fn grow(&mut self, amount: usize, span: &Span) -> Checked<()> {
        self.size = self.size.saturating_add(amount);
        if self.size <= MAX_SIZE {
            return Ok(());
        }
        Err(span
            .error(format!(
                "written out, the model is over the limit of {MAX_SIZE} terms"
            ))
            .help("narrow the ranges of its arrays, selections, quantifiers or parameters"))
    }

    /// Notes that evaluation goes `further` levels below the present one.
    fn reach(&mut self, further: usize, span: &Span) -> Checked<()> {
        if self.depth + further > MAX_DEPTH {
            let problem =
                format!("calls and expressions nest over the limit of {MAX_DEPTH} levels");
            return Err(span.error(problem).help("shorten the chain of calls"));
        }
        self.effects.depth = self.effects.depth.max(self.depth + further);
        Ok(())
    }

    /// Compiles something that may not change the state, such as a guard.
    fn pure<T>(
        &mut self,
        role: &str,
        span: &Span,
        inside: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let before = std::mem::take(&mut self.effects.writes_state);
        let result = inside(self);
        if std::mem::replace(&mut self.effects.writes_state, before) && result.is_ok() {
            return Err(span
                .error(format!("{role} may not change the state"))
                .help("write `==` to compare, and keep assignments in updates"));
        }
        result
    }
}

fn over_limit(span: &Span, limit: usize, things: &str) -> entrust_text::Diagnostic {
    span.error(format!("this is over the limit of {limit} {things}"))
        .help("make the model smaller")
}
