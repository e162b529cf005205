//! One module for each subcommand, with its `Args` and its `run`.

mod completions;

use crate::failure::Exit;

#[derive(clap::Subcommand)]
pub enum Command {
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Exit {
        match self {
            Self::Completions(args) => completions::run(args),
        }
    }
}
