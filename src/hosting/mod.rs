//! What `run` and `node` share: their flags, and the life of the actors in this process.

pub mod json;
mod narration;
mod reporter;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use entrust_actors::bus::{Broker, EmbeddedBroker, Role, SystemId};
use entrust_actors::control::MoveLog;
use entrust_actors::messages::WallTime;
use entrust_actors::mission::Mission;
use entrust_actors::node::{self, Assured, Node, Setup};
use entrust_text::Diagnostic;

use crate::failure::{Exit, Failure};
use crate::settings::Settings;
pub use reporter::Reporter;

#[derive(clap::Args)]
pub struct SystemFlags {
    /// The system's name in topics, entrust/ID/...
    #[arg(long, value_name = "ID")]
    pub system: Option<String>,
    /// Fixes everything that the simulator draws
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    settings: Settings,
    /// Simulated seconds for each wall second [default: as fast as the controller]
    #[arg(long, value_name = "RATE")]
    pace: Option<f64>,
    /// Sign the repository with this secret Ed25519 key [default: a new one, kept only in memory]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// Append the automata's moves to FILE, for `verify --replay`
    #[arg(long, value_name = "FILE")]
    moves: Option<PathBuf>,
    /// Print one line of JSON for each analysis
    #[arg(long)]
    pub json: bool,
}

impl SystemFlags {
    /// The system that these flags describe, with no folder yet.
    pub fn setup(&self, mission: &Mission, roles: Vec<Role>) -> Result<Setup, Failure> {
        let system = match &self.system {
            Some(id) => id.parse()?,
            None => SystemId::from_name(mission.scenario().name()),
        };
        let set = self.settings.parameters(mission.scenario())?;
        Ok(Setup {
            system,
            roles,
            folder: PathBuf::new(),
            resume: false,
            key: self.key.clone(),
            set,
            seed: self.seed,
            pace: self.pace,
        })
    }

    pub fn assure(&self, mission: Mission) -> Result<Assured, Failure> {
        let assured = Assured::establish(Arc::new(mission))?;
        let Some(path) = &self.moves else {
            return Ok(assured);
        };
        let log = MoveLog::open(path).map_err(|error| {
            Diagnostic::new(format!("cannot write {}: {error}", path.display()))
                .help("give --moves a file in a folder that exists")
        })?;
        Ok(assured.logging_to(log))
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The broker that the user gave, or else an embedded one, which lives as long as this does.
pub enum Venue {
    Given(Broker),
    Embedded(EmbeddedBroker),
}

impl Venue {
    /// Port 0 is any free one.
    pub fn open(given: Option<Broker>, port: u16) -> Result<Self, Failure> {
        match given {
            Some(broker) => Ok(Self::Given(broker)),
            None => EmbeddedBroker::start(port)
                .map(Self::Embedded)
                .map_err(Failure::other),
        }
    }

    pub fn broker(&self) -> &Broker {
        match self {
            Self::Given(broker) => broker,
            Self::Embedded(embedded) => embedded.broker(),
        }
    }
}

/// Two simulations of one scenario on one broker must not steer each other's vehicle.
pub fn unique(system: &SystemId) -> SystemId {
    let tag = (WallTime::now().0 ^ (u64::from(std::process::id()) << 12)) & 0xff_ffff;
    SystemId::from_name(&format!("{:.48}-{tag:06x}", system.as_str()))
}

/// `size` copies of a system, each with its own id, folder and seed.
pub fn fleet(first: &Setup, size: u16) -> Result<Vec<Setup>, Diagnostic> {
    let member = |number: u16| {
        Ok(Setup {
            system: format!("{}-{number}", first.system).parse()?,
            folder: first.folder.join(number.to_string()),
            seed: first.seed.wrapping_add(u64::from(number) - 1),
            ..first.clone()
        })
    };
    (1..=size).map(member).collect()
}

/// The actors that one process is to host.
pub struct Cast<'a> {
    /// Each worker's number of threads.
    pub workers: Vec<usize>,
    pub systems: Vec<(&'a Assured, Setup)>,
}

/// Runs the actors until their missions end or the process is asked to stop.
pub fn host(broker: &Broker, cast: Cast<'_>, mut reporter: Reporter) -> Exit {
    node::block_on(async {
        let mut node = Node::new(broker.clone());
        let served = tokio::select! {
            biased;
            () = stop_requested() => Ok(false),
            served = serve(&mut node, cast, &mut reporter) => served.map(|()| true),
        };
        let is_unfinished = node.is_unfinished();
        let mut reported = Ok(());
        let ended = node
            .close(|system, event| {
                if reported.is_ok() && served.is_ok() {
                    reported = reporter.event(&system, &event);
                }
            })
            .await;
        let is_time_up = served?;
        reported?;
        reporter.end(ended, broker.drops())?;
        if is_time_up && is_unfinished && broker.outages() > 0 {
            return Err(Failure::other(
                "the broker was lost, so the mission was not played to its end",
            ));
        }
        Ok(ExitCode::SUCCESS)
    })
}

async fn serve(node: &mut Node, cast: Cast<'_>, reporter: &mut Reporter) -> Result<(), Failure> {
    for threads in cast.workers {
        node.add_worker(threads).await?;
    }
    for (assured, setup) in cast.systems {
        node.add_system(assured, setup).await?;
    }
    reporter.ready()?;
    while let Some((system, event)) = node.next_event().await {
        reporter.event(&system, &event)?;
    }
    Ok(())
}

/// Ctrl-C, or the signal with which a container is stopped.
pub async fn stop_requested() {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        if let (Ok(mut interrupt), Ok(mut terminate)) = (
            signal(SignalKind::interrupt()),
            signal(SignalKind::terminate()),
        ) {
            return tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            };
        }
    }
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending().await
    }
}
