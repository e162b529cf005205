//! `entrust experiment`.

use std::io;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::process::ExitCode;

use entrust_actors::node;
use entrust_actors::telemetry::Telemetry;
use entrust_text::Diagnostic;
use indicatif::ProgressBar;

use crate::broker_flags::BrokerFlags;
use crate::experiment::{Bench, Design, Store, write_results};
use crate::failure::{Exit, Failure};
use crate::hosting::{Venue, stop_requested};

/// Sweep sizes, workers, fleets, seeds and weights, into CSV and plots
#[derive(clap::Args)]
#[command(after_help = "\
The summary goes to stdout. Run the same command again to resume.

Examples:
  entrust experiment experiments/rq1.toml
  entrust experiment experiments/fleet.toml --out fleet --broker mqtt://127.0.0.1:1883")]
pub struct Args {
    /// The experiment's TOML file
    file: PathBuf,
    /// Where the results go [default: the file's name, in entrust-runs]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    broker: BrokerFlags,
}

pub fn run(args: Args) -> Exit {
    let _telemetry = Telemetry::start("entrust-experiment")?;
    let design = Design::read(&args.file)?;
    let given = args.broker.optional()?;
    if given.is_none() && design.trials.iter().any(|trial| trial.point.workers == 0) {
        let problem = Diagnostic::new(
            "`workers = 0` leaves the work to remote workers, and they need a broker",
        );
        return Err(problem.help("add --broker URL").into());
    }
    let venue = Venue::open(given, 0)?;
    let folder = args.out.unwrap_or_else(|| {
        Path::new(super::run::RUNS).join(args.file.file_stem().unwrap_or_default())
    });
    let store = Store::open(&folder, &design)?;
    let bench = Bench {
        design: &design,
        broker: venue.broker(),
    };

    let progress = ProgressBar::new(design.trials.len() as u64);
    let stored = design.trials.iter().map(|trial| store.load(&design, trial));
    let mut results = stored.collect::<Result<Vec<_>, _>>()?;
    let resumed = results.iter().flatten().count();
    let swept = node::block_on(async {
        let mut interrupted = pin!(stop_requested());
        for (trial, result) in design.trials.iter().zip(&mut results) {
            if result.is_none() {
                let measured = bench
                    .run(trial, &store.repositories(trial), &mut interrupted)
                    .await?
                    .ok_or_else(|| {
                        Failure::other("interrupted: run the same command again to resume")
                    })?;
                store.save(&design, trial, &measured)?;
                *result = Some(measured);
            }
            progress.inc(1);
        }
        Ok(())
    });
    progress.finish_and_clear();
    let results: Vec<_> = results.into_iter().flatten().collect();
    if !results.is_empty() {
        write_results(&design, &results, store.folder(), &mut io::stdout().lock())?;
    }
    eprintln!(
        "{} of {} trials are in {} ({resumed} from before)",
        results.len(),
        design.trials.len(),
        folder.display()
    );
    swept.map(|()| ExitCode::SUCCESS)
}
