//! One module for each subcommand, with its `Args` and its `run`.

mod audit;
mod bridge;
mod check;
mod completions;
mod decide;
mod endorse;
mod experiment;
mod export;
mod new;
mod node;
mod run;
mod serve;
mod study;
mod verify;

use crate::failure::Exit;

#[derive(clap::Subcommand)]
pub enum Command {
    Run(run::Args),
    Decide(decide::Args),
    Check(check::Args),
    Serve(serve::Args),
    Verify(verify::Args),
    Audit(audit::Args),
    Export(export::Args),
    Endorse(endorse::Args),
    Node(node::Args),
    New(new::Args),
    Bridge(bridge::Args),
    Study(study::Args),
    Experiment(experiment::Args),
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Exit {
        match self {
            Self::Audit(args) => audit::run(args),
            Self::Check(args) => check::run(args),
            Self::New(args) => new::run(args),
            Self::Bridge(args) => bridge::run(args),
            Self::Study(args) => study::run(args),
            Self::Completions(args) => completions::run(args),
            Self::Decide(args) => decide::run(args),
            Self::Endorse(args) => endorse::run(args),
            Self::Experiment(args) => experiment::run(args),
            Self::Export(args) => export::run(args),
            Self::Node(args) => node::run(args),
            Self::Run(args) => run::run(args),
            Self::Serve(args) => serve::run(args),
            Self::Verify(args) => verify::run(args),
        }
    }
}
