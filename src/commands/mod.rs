//! One module for each subcommand, with its `Args` and its `run`.

mod audit;
mod check;
mod completions;
mod endorse;
mod export;
mod node;
mod run;
mod verify;

use crate::failure::Exit;

#[derive(clap::Subcommand)]
pub enum Command {
    Run(run::Args),
    Check(check::Args),
    Verify(verify::Args),
    Audit(audit::Args),
    Export(export::Args),
    Endorse(endorse::Args),
    Node(node::Args),
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Exit {
        match self {
            Self::Audit(args) => audit::run(args),
            Self::Check(args) => check::run(args),
            Self::Completions(args) => completions::run(args),
            Self::Endorse(args) => endorse::run(args),
            Self::Export(args) => export::run(args),
            Self::Node(args) => node::run(args),
            Self::Run(args) => run::run(args),
            Self::Verify(args) => verify::run(args),
        }
    }
}
