//! `entrust serve`: the dashboard of a finished or a live run.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use entrust_actors::knowledge::Repository;

use crate::broker_flags::BrokerFlags;
use crate::dashboard::Dashboard;
use crate::failure::Exit;
use crate::hosting::stop_requested;

/// Show a run in the browser: its timeline, its decisions and its assurance case
#[derive(clap::Args)]
#[command(after_help = "Examples:
  entrust serve runs/uuv
  entrust serve runs/uuv --port 8080

It prints the address to open, which ends with the token that endorsing needs, and runs until Ctrl-C.
It listens on 127.0.0.1 only: from another machine, use an SSH tunnel. The broker is the run's own,
and is used only to send an endorsement.")]
pub struct Args {
    /// A run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// The port on 127.0.0.1; 0 takes any [default: 7878, or any if that is in use]
    #[arg(long)]
    port: Option<u16>,

    #[command(flatten)]
    broker: BrokerFlags,
}

pub fn run(args: Args) -> Exit {
    let dashboard = Dashboard::open(Repository::open(&args.folder)?, args.port, args.broker)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let url = dashboard.url();
    let serving = async {
        writeln!(io::stdout(), "{url}")?;
        dashboard.serve().await
    };
    let outcome = runtime.block_on(async {
        // In this order, Ctrl-C is ours to handle by the time that the address is printed.
        tokio::select! {
            biased;
            () = stop_requested() => Ok(()),
            outcome = serving => outcome,
        }
    });
    // A figure that is still being drawn has no reader left.
    runtime.shutdown_background();
    outcome?;
    Ok(ExitCode::SUCCESS)
}
