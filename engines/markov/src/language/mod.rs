//! From text to the typed form: `lexer`, then `parse` into `syntax`, then `resolve`.

mod lexer;
mod parse;
mod resolve;
mod scope;
mod syntax;

use entrust_text::{Diagnostics, Source};

use crate::model::Model;
pub(crate) use resolve::Symbols;
pub use scope::Scope;

/// Brackets and prefix operators inside one another.
const MAX_NESTING: usize = 128;
/// The depth of an expression once formulas and constants are expanded.
const MAX_DEPTH: usize = 500;
/// The terms in a file once formulas, constants and renamings are expanded.
const MAX_TERMS: usize = 5_000_000;
/// The operators and state formulas of one path formula.
const MAX_PATH: usize = 300;
/// Modules in a model.
const MAX_MODULES: usize = 5_000;
/// The errors after which reading stops.
const MAX_ERRORS: usize = 50;

pub(crate) fn model(source: &Source) -> Result<Model, Diagnostics> {
    resolve::model(source, &parse::model(source)?)
}
