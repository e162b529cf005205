//! The `entrust` command line.

mod broker_flags;
mod builtin;
mod commands;
mod dashboard;
mod experiment;
mod failure;
mod hosting;
mod settings;

use std::process::ExitCode;

use clap::Parser;

/// Self-adaptive systems that justify every decision.
#[derive(Parser)]
#[command(name = "entrust", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    Cli::parse()
        .command
        .run()
        .unwrap_or_else(|failure| failure.report())
}
