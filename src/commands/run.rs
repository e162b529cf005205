//! `entrust run`: the whole system in one process.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use clap::value_parser;
use entrust_actors::bus::{Role, SystemId};
use entrust_actors::knowledge;
use entrust_actors::mission::Mission;
use entrust_actors::node::Setup;
use entrust_actors::telemetry::Telemetry;

use crate::broker_flags::BrokerFlags;
use crate::failure::{Exit, Failure};
use crate::hosting::{Cast, Reporter, SystemFlags, Venue, cores, fleet, host, unique};

/// Few workers with several threads each share more of what they compile than many with one.
const DEFAULT_WORKERS: u16 = 2;

/// Play a scenario: adapt to each change, and argue each decision
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entrust run uuv
  entrust run fx --out today --set w2=10 --json
  entrust run uuv --broker mqtt://127.0.0.1:1883 --fleet 20 --workers 0
  entrust run my-robot --external --port 1883")]
pub struct Args {
    /// A built-in name (uuv, fx, tas), a folder, or a scenario.toml
    scenario: PathBuf,
    /// Where the repository and the cases go [default: a new folder in entrust-runs]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    system: SystemFlags,
    /// Start no simulator: a real system connects to the broker. Runs until Ctrl-C
    #[arg(long, conflicts_with_all = ["pace", "seed"])]
    external: bool,
    /// Run N copies of the system, with the ids ID-1 to ID-N and seeds counted up
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1000), conflicts_with = "moves")]
    fleet: Option<u16>,
    /// Workers in this process; 0 leaves the work to `entrust node worker`
    #[arg(long, value_name = "N", default_value_t = DEFAULT_WORKERS, value_parser = value_parser!(u16).range(..=256))]
    workers: u16,
    /// Threads of each worker [default: the cores, shared out]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The embedded broker's port on 127.0.0.1 [default: any free one]
    #[arg(long, conflicts_with = "broker", help_heading = "Broker")]
    port: Option<u16>,
    #[command(flatten)]
    broker: BrokerFlags,
}

pub fn run(args: Args) -> Exit {
    let _telemetry = Telemetry::start("entrust")?;
    let given = args.broker.optional()?;
    let mission = Mission::load(crate::builtin::bundle(&args.scenario)?)?;
    let simulator = (!args.external).then_some(Role::Managed);
    let mut setup = args.system.setup(
        &mission,
        Setup::CONTROLLER.into_iter().chain(simulator).collect(),
    )?;
    let assured = args.system.assure(mission)?;

    let is_shared = given.is_some();
    let venue = Venue::open(given, args.port.unwrap_or(0))?;
    let broker = venue.broker();
    setup.folder = match &args.out {
        Some(folder) => folder.clone(),
        None => new_folder(&setup.system)?,
    };
    if is_shared && !args.external && args.system.system.is_none() {
        setup.system = unique(&setup.system);
    }

    let scenario = assured.mission().scenario();
    let controller = assured.controller();
    let mut greeting = format!(
        "{}: {} on {broker}, with {} combinations of knobs\nthe {} controller has {} verified properties{}",
        setup.system,
        args.fleet.map_or("running".into(), |size| format!(
            "running a fleet of {size}"
        )),
        scenario.size(),
        controller.name,
        controller.properties.len(),
        if assured.was_cached() {
            " (cached)"
        } else {
            ""
        },
    );
    if args.workers == 0 {
        greeting +=
            &format!("\nnothing is analysed without `entrust node worker --broker {broker}`");
    }
    let reporter = Reporter {
        mission: Some(assured.mission().clone()),
        json: args.system.json,
        is_fleet: args.fleet.is_some(),
        greeting,
    };
    let workers = usize::from(args.workers);
    let threads = args
        .threads
        .map_or(cores().div_ceil(workers.max(1)), usize::from);
    let folder = setup.folder.clone();
    let setups = match args.fleet {
        Some(size) => fleet(&setup, size)?,
        None => vec![setup],
    };
    let systems = setups.into_iter().map(|setup| (&assured, setup)).collect();
    let exit = host(
        broker,
        Cast {
            workers: vec![threads; workers],
            systems,
        },
        reporter,
    );
    if exit.is_err() && args.out.is_none() {
        // This removes only a folder that is still empty, and so is no loss.
        let _ = std::fs::remove_dir(&folder).and_then(|()| std::fs::remove_dir(RUNS));
    }
    exit
}

pub(super) const RUNS: &str = "entrust-runs";

fn new_folder(system: &SystemId) -> Result<PathBuf, Failure> {
    let stamp = humantime::format_rfc3339_seconds(SystemTime::now())
        .to_string()
        .replace(['-', ':'], "");
    Ok(knowledge::claim_folder(
        &Path::new(RUNS).join(format!("{system}-{stamp}")),
    )?)
}
