//! What a caller may choose about a check, and how it can go wrong.

use std::fmt;

use entrust_text::{Diagnostic, Diagnostics};

/// Follows a long computation, and can stop it.
pub trait Watch: Sync {
    /// Asked every few milliseconds.
    fn cancelled(&self) -> bool {
        false
    }

    /// Told as often: `done` of `total` units of the `stage` are finished.
    fn progress(&self, _stage: &'static str, _done: u64, _total: Option<u64>) {}
}

impl Watch for () {}

/// Cancels once it is set.
impl Watch for std::sync::atomic::AtomicBool {
    fn cancelled(&self) -> bool {
        self.load(std::sync::atomic::Ordering::Relaxed)
    }
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// The largest relative error of a value.
    pub precision: f64,
    /// A model with more states is refused.
    pub max_states: usize,
    /// Whether to keep the scheduler that attains a minimum or maximum.
    pub scheduler: bool,
    pub watch: &'a dyn Watch,
}

impl Settings<'_> {
    pub const PRECISION: f64 = 1e-6;
    pub const MAX_STATES: usize = 10_000_000;

    /// Reports progress, and fails if the caller has lost interest.
    pub(crate) fn tick(
        &self,
        stage: &'static str,
        done: u64,
        total: Option<u64>,
    ) -> Result<(), Error> {
        self.watch.progress(stage, done, total);
        if self.watch.cancelled() {
            return Err(Error::Cancelled);
        }
        Ok(())
    }
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self {
            precision: Self::PRECISION,
            max_states: Self::MAX_STATES,
            scheduler: false,
            watch: &(),
        }
    }
}

/// Why there is no answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// The model or property is wrong, unsupported, or past a stated limit.
    Input(Diagnostics),
    /// No method could vouch for the precision that was asked for.
    Imprecise(String),
    Cancelled,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(problems) => problems.fmt(f),
            Self::Imprecise(reason) => f.write_str(reason),
            Self::Cancelled => f.write_str("the check was cancelled"),
        }
    }
}

impl std::error::Error for Error {}

impl From<Diagnostic> for Error {
    fn from(problem: Diagnostic) -> Self {
        Self::Input(problem.into())
    }
}

impl From<Diagnostics> for Error {
    fn from(problems: Diagnostics) -> Self {
        Self::Input(problems)
    }
}
