//! `entrust completions`.

use std::io::Write;
use std::process::ExitCode;

use clap::CommandFactory;

use crate::failure::Exit;

/// Print a completion script for your shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(entrust completions bash)")]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> Exit {
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut crate::Cli::command(),
        "entrust",
        &mut script,
    );
    std::io::stdout().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}
