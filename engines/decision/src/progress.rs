//! Watching and stopping an analysis from another thread, and the ways it can fail.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use entrust_text::{Diagnostic, Diagnostics};

/// Shared between an analysis and whoever waits for it. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    cancelled: Arc<AtomicBool>,
    done: Arc<AtomicU64>,
}

impl Progress {
    /// Makes the analysis stop soon, with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// How many configurations have been dealt with.
    pub fn done(&self) -> u64 {
        self.done.load(Ordering::Relaxed)
    }

    pub(crate) fn advance(&self, configurations: u64) {
        self.done.fetch_add(configurations, Ordering::Relaxed);
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.is_cancelled() {
            true => Err(Error::Cancelled),
            false => Ok(()),
        }
    }
}

impl entrust_markov::Watch for Progress {
    fn cancelled(&self) -> bool {
        self.is_cancelled()
    }
}

/// Why an analysis gave no decision.
#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// The conditions are wrong, or the model is under them.
    Input(Diagnostics),
    Cancelled,
    /// Summaries or a decision are malformed, or a second computation contradicts them.
    Refuted(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(problems) => problems.fmt(f),
            Self::Cancelled => f.write_str("the analysis was cancelled"),
            Self::Refuted(problem) => f.write_str(problem),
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
