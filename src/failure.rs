//! Why a command did not finish, and the exit code that says so.

use std::fmt;
use std::process::ExitCode;

use entrust_actors::{knowledge, node};
use entrust_text::{Diagnostic, Diagnostics};

/// What every command returns. `Ok` carries exit code 0, or 1 for a negative verdict.
pub type Exit = Result<ExitCode, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// A file or flag is wrong: exit code 2.
    Input(Diagnostics),
    /// Anything else: exit code 3.
    Other(String),
    /// The reader of our output has gone, as `head` does.
    OutputClosed,
}

impl Failure {
    pub fn other(problem: impl fmt::Display) -> Self {
        Self::Other(problem.to_string())
    }

    /// Tells the user, and gives the exit code.
    pub fn report(&self) -> ExitCode {
        match self {
            Self::Input(problems) => {
                eprintln!("{problems}");
                ExitCode::from(2)
            }
            Self::Other(problem) => {
                eprintln!("error: {}", problem.trim_start_matches("error: "));
                ExitCode::from(3)
            }
            Self::OutputClosed => ExitCode::from(3),
        }
    }
}

impl From<Diagnostics> for Failure {
    fn from(problems: Diagnostics) -> Self {
        Self::Input(problems)
    }
}

impl From<Diagnostic> for Failure {
    fn from(problem: Diagnostic) -> Self {
        Self::Input(problem.into())
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Self::OutputClosed,
            _ => Self::other(error),
        }
    }
}

impl From<node::Error> for Failure {
    fn from(error: node::Error) -> Self {
        match error {
            node::Error::Input(problems) => Self::Input(problems),
            other => Self::other(other),
        }
    }
}

impl From<knowledge::Error> for Failure {
    fn from(error: knowledge::Error) -> Self {
        node::Error::from(error).into()
    }
}
