//! `entrust node`: some of the actors, in this process.

use std::path::PathBuf;

use clap::value_parser;
use entrust_actors::bus::Role;
use entrust_actors::mission::Mission;
use entrust_actors::telemetry::Telemetry;
use entrust_text::Diagnostic;

use crate::broker_flags::BrokerFlags;
use crate::failure::Exit;
use crate::hosting::{Cast, Reporter, SystemFlags, cores, host};

/// Run some of the actors, on any host that reaches the broker
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entrust node worker --broker mqtt://127.0.0.1:1883
  entrust node monitor analyzer planner executor --scenario uuv --broker mqtt://127.0.0.1:1883
  entrust node argument --scenario uuv --out knowledge --broker mqtt://127.0.0.1:1883
  entrust node simulator --scenario uuv --pace 10 --broker mqtt://127.0.0.1:1883")]
pub struct Args {
    /// The actors to run; each `worker` is one more worker
    #[arg(required = true, value_name = "ROLE")]
    roles: Vec<Actor>,
    /// A built-in name, a folder, or a scenario.toml. Every role but `worker` needs the same one
    #[arg(long, value_name = "SCENARIO")]
    scenario: Option<PathBuf>,
    /// The argument actor's folder. It goes on with a repository that is there already
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    system: SystemFlags,
    /// Threads of each worker [default: the cores, shared out]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    broker: BrokerFlags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Actor {
    Monitor,
    Analyzer,
    Planner,
    Executor,
    /// Keeps the repository and issues the assurance cases
    Argument,
    /// Checks configurations for every system on the broker
    Worker,
    /// The simulated system, with its clock
    #[value(alias = "clock")]
    Simulator,
}

impl Actor {
    fn role(self) -> Role {
        match self {
            Self::Monitor => Role::Monitor,
            Self::Analyzer => Role::Analyzer,
            Self::Planner => Role::Planner,
            Self::Executor => Role::Executor,
            Self::Argument => Role::Argument,
            Self::Worker => Role::Worker,
            Self::Simulator => Role::Managed,
        }
    }
}

pub fn run(args: Args) -> Exit {
    let (workers, roles): (Vec<Role>, Vec<Role>) = args
        .roles
        .iter()
        .map(|actor| actor.role())
        .partition(|role| *role == Role::Worker);
    let mut names: Vec<&str> = args.roles.iter().map(|actor| actor.role().name()).collect();
    names.dedup();
    let _telemetry = Telemetry::start(&format!("entrust-{}", names.join("-")))?;
    let broker = args.broker.required()?;
    let system = match (&args.scenario, roles.first()) {
        (_, None) => None,
        (None, Some(role)) => {
            let problem = Diagnostic::new(format!("the {role} actor needs a scenario"));
            return Err(problem
                .help("add --scenario, with a built-in name or a folder")
                .into());
        }
        (Some(scenario), Some(_)) => {
            let mission = Mission::load(crate::builtin::bundle(scenario)?)?;
            let mut setup = args.system.setup(&mission, roles)?;
            if setup.roles.contains(&Role::Argument) {
                let missing =
                    || Diagnostic::new("the argument actor needs a folder").help("add --out DIR");
                setup.folder = args.out.ok_or_else(missing)?;
                setup.resume = true;
            }
            Some((args.system.assure(mission)?, setup))
        }
    };
    let reporter = Reporter {
        mission: system
            .as_ref()
            .map(|(assured, _)| assured.mission().clone()),
        json: args.system.json,
        is_fleet: false,
        greeting: format!("ready: {} on {broker}", names.join(", ")),
    };
    let threads = args
        .threads
        .map_or(cores().div_ceil(workers.len().max(1)), usize::from);
    let systems = system
        .iter()
        .map(|(assured, setup)| (assured, setup.clone()))
        .collect();
    host(
        &broker,
        Cast {
            workers: vec![threads; workers.len()],
            systems,
        },
        reporter,
    )
}
