//! One module for each subcommand, with its `Args` and its `run`.

mod completions;
mod verify;

use crate::failure::Exit;

#[derive(clap::Subcommand)]
pub enum Command {
    Completions(completions::Args),
    Verify(verify::Args),
}

impl Command {
    pub fn run(self) -> Exit {
        match self {
            Self::Completions(args) => completions::run(args),
            Self::Verify(args) => verify::run(args),
        }
    }
}
