//! The knowledge repository: a signed hash chain of records in one SQLite file.
//!
//! The Argument actor is its only writer. Anyone can read it through [`Repository`], while the run
//! goes on or afterwards. `docs/repository.md` gives the format.

mod chain;
mod database;
mod folder;
mod key;
mod reader;
mod record;

pub(crate) use chain::{Batch, Durability, Row, Verifier, Writer};
pub use folder::claim_folder;
pub(crate) use folder::{CaseFile, Live, Lock};
pub use key::PublicKey;
pub(crate) use key::signing_key;
pub use reader::{Decided, Entry, Head, Repository, Version};
pub use record::{
    Behaviour, Closed, Endorsement, Epoch, Execution, Kind, Opening, Record, StageLatency,
};
pub(crate) use record::{Controller, Note};

use entrust_text::{Diagnostic, Diagnostics};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A user's path, file or flag is wrong.
    #[error(transparent)]
    Input(#[from] Diagnostics),
    /// What is stored is not what a run would have stored.
    #[error("{}{problem}", record.map_or(String::new(), |number| format!("record {number}: ")))]
    Damaged {
        record: Option<u64>,
        problem: String,
    },
    #[error("{0}")]
    Storage(String),
}

impl Error {
    pub(crate) fn damaged(record: u64, problem: impl Into<String>) -> Self {
        Self::Damaged {
            record: Some(record),
            problem: problem.into(),
        }
    }

    pub(crate) fn file(path: &std::path::Path, cause: std::io::Error) -> Self {
        Self::Storage(format!("{}: {cause}", path.display()))
    }
}

impl From<Diagnostic> for Error {
    fn from(problem: Diagnostic) -> Self {
        Self::Input(problem.into())
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::Error::{FromSqlConversionFailure, InvalidColumnType, Utf8Error};
        let is_damage = matches!(
            error,
            InvalidColumnType(..) | FromSqlConversionFailure(..) | Utf8Error(..)
        ) || error.sqlite_error_code()
            == Some(rusqlite::ErrorCode::DatabaseCorrupt);
        match is_damage {
            true => Self::Damaged {
                record: None,
                problem: format!("the database is damaged: {error}"),
            },
            false => Self::Storage(error.to_string()),
        }
    }
}

impl From<Error> for crate::node::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(problems) => Self::Input(problems),
            other => Self::Other(format!("the knowledge repository: {other}")),
        }
    }
}
