//! `entrust bridge`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::value_parser;
use entrust_actors::bus::SystemId;
use entrust_actors::managed::bridge::{self, Robot};
use entrust_actors::mission::Mission;
use entrust_actors::node::{self, Wiring};
use entrust_actors::telemetry::Telemetry;

use crate::broker_flags::BrokerFlags;
use crate::failure::Exit;
use crate::hosting::stop_requested;

/// Connect a robot to a controller, and keep its failsafe lease
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entrust run uuv --external --port 1883
  entrust bridge moos uuv --broker mqtt://127.0.0.1:1883 --moosdb localhost:9000
  entrust bridge ros2 uuv --broker mqtt://127.0.0.1:1883 --domain 0")]
pub struct Args {
    #[command(subcommand)]
    middleware: Middleware,
}

#[derive(clap::Subcommand)]
enum Middleware {
    /// Map the variables of a MOOSDB, by the scenario's [bridge.moos] table
    Moos {
        /// Where the MOOSDB listens
        #[arg(long, value_name = "HOST:PORT", default_value = "localhost:9000", value_parser = address)]
        moosdb: String,
        #[command(flatten)]
        shared: Shared,
    },
    /// Map ROS 2 topics, by the scenario's [bridge.ros2] table (needs the cargo feature ros2)
    Ros2 {
        /// The ROS 2 domain
        #[arg(long, value_name = "ID", env = "ROS_DOMAIN_ID", default_value_t = 0, value_parser = value_parser!(u16).range(..=232))]
        domain: u16,
        #[command(flatten)]
        shared: Shared,
    },
}

#[derive(clap::Args)]
struct Shared {
    /// A built-in name, a folder, or a scenario.toml
    scenario: PathBuf,
    /// The system's name in topics, entrust/ID/... [default: the scenario's name]
    #[arg(long, value_name = "ID")]
    system: Option<String>,
    /// The bridge's name as a MOOS client or a ROS 2 node
    #[arg(long, default_value = "entrust", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: String,
    #[command(flatten)]
    broker: BrokerFlags,
}

pub fn run(args: Args) -> Exit {
    let _telemetry = Telemetry::start("entrust-bridge")?;
    let (robot, shared) = match args.middleware {
        Middleware::Moos { moosdb, shared } => (
            Robot::Moos {
                address: moosdb,
                name: shared.name.clone(),
            },
            shared,
        ),
        Middleware::Ros2 { domain, shared } => (
            Robot::Ros2 {
                domain,
                name: shared.name.clone(),
            },
            shared,
        ),
    };
    let mission = Arc::new(Mission::load(crate::builtin::bundle(&shared.scenario)?)?);
    let system = match &shared.system {
        Some(id) => id.parse()?,
        None => SystemId::from_name(mission.scenario().name()),
    };
    let wiring = Wiring {
        broker: shared.broker.required()?,
        system,
        mission,
    };
    node::block_on(bridge::run(&wiring, robot, stop_requested()))?;
    Ok(ExitCode::SUCCESS)
}

fn address(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port))
            if !host.is_empty() && !host.contains('/') && port.parse::<u16>().is_ok() =>
        {
            Ok(text.to_owned())
        }
        _ => Err("write a host and a port, like localhost:9000"),
    }
}
