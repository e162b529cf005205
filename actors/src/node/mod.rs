//! Starts actors in this process, and stops them.

mod assured;
mod running;

use std::sync::Arc;

use entrust_text::{Diagnostic, Diagnostics};

use crate::bus::{self, Broker, SystemId};
use crate::mission::Mission;
pub use assured::Assured;
pub use running::{Ended, Node, Setup};

/// Runs `work` in a new actix system on this thread.
pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    actix::System::new().block_on(work)
}

/// What every actor of one system needs to know.
#[derive(Clone)]
pub struct Wiring {
    pub broker: Broker,
    pub system: SystemId,
    pub mission: Arc<Mission>,
}

/// Why actors could not be started, or could not go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A user's file or flag is wrong.
    #[error(transparent)]
    Input(#[from] Diagnostics),
    #[error(transparent)]
    Bus(#[from] bus::Error),
    #[error("{0}")]
    Other(String),
}

impl From<Diagnostic> for Error {
    fn from(problem: Diagnostic) -> Self {
        Self::Input(problem.into())
    }
}
