//! UPPAAL's C-like language: from the text of a label or declaration to its syntax tree.

mod declarations;
mod expressions;
mod lexer;
mod parser;
mod queries;
pub(crate) mod tree;

use std::ops::Range;
use std::sync::Arc;

use entrust_text::{Diagnostic, Source};

pub(crate) use lexer::Fragment;
pub(crate) use parser::Parser;

/// The outcome of a step that stops at its first problem.
pub(crate) type Checked<T> = Result<T, Diagnostic>;

/// A place in a file. It names the file, since one network may come from several.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    source: Arc<Source>,
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        Self {
            source: source.clone(),
            start: range.start as u32,
            end: range.end as u32,
        }
    }

    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The text as it stands in the file, with any XML escapes.
    pub fn raw(&self) -> &str {
        self.source.text().get(self.range()).unwrap_or_default()
    }

    /// From the start of this span to the end of `last`.
    pub fn to(&self, last: &Self) -> Self {
        Self {
            end: last.end.max(self.start),
            ..self.clone()
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.source.error(self.range(), message)
    }

    /// Refuses a feature of UPPAAL by its name, given in the plural.
    pub fn unsupported(&self, features: &str, cure: &str) -> Diagnostic {
        self.error(format!("{features} are not supported"))
            .help(cure)
    }
}
