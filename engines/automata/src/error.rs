//! Why a check, a replay or an interpreter could not go on.

use std::fmt;

use entrust_text::{Diagnostic, Diagnostics};

use crate::machine::Fault;
use crate::trace::Trace;

#[derive(Debug)]
pub enum Error {
    /// A file, a query or an argument is wrong.
    Input(Diagnostics),
    /// The model did something that has no meaning, such as storing a value out of range.
    Invalid {
        problem: Diagnostic,
        /// How the checker got there.
        trace: Option<Box<Trace>>,
    },
    /// The search outgrew its [`Limits`](crate::Limits).
    Limit(String),
}

pub(crate) type Outcome<T> = Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(problems) => problems.fmt(f),
            Self::Invalid { problem, trace } => {
                problem.fmt(f)?;
                trace.iter().try_for_each(|trace| write!(f, "\n\n{trace}"))
            }
            Self::Limit(problem) => f.write_str(problem),
        }
    }
}

impl std::error::Error for Error {}

impl From<Diagnostics> for Error {
    fn from(problems: Diagnostics) -> Self {
        Self::Input(problems)
    }
}

impl From<Diagnostic> for Error {
    fn from(problem: Diagnostic) -> Self {
        Self::Input(problem.into())
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Invalid {
            problem: *fault,
            trace: None,
        }
    }
}
