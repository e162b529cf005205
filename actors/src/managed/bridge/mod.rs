//! Bridges between the JSON topics and a robot's own middleware.
//!
//! A bridge runs on the robot and keeps the lease there, so the failsafe needs no network.

mod moos;
mod moos_wire;
mod relay;
#[cfg(feature = "ros2")]
mod ros2;
mod table;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use entrust_text::{Diagnostic, Diagnostics};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{MissedTickBehavior, interval, sleep_until};
use tracing::info_span;

use super::edge::{Action, Command};
use crate::bus::{Bus, Incoming, Reason, Role, Topic};
use crate::mission::Mission;
use crate::node::{Error, Wiring};
use relay::{Batch, News, Output, Relay};
use table::{Channel, Table};

/// How many readings may wait. A link stops reading beyond that.
const BACKLOG: usize = 4096;
/// How long a stopping bridge waits for the robot to take the failsafe.
const FAREWELL: Duration = Duration::from_secs(2);
const LINGER: Duration = Duration::from_millis(300);

/// Where the robot is.
#[derive(Clone, Debug)]
pub enum Robot {
    /// A MOOSDB at `host:port`, and the name to have in its community.
    Moos { address: String, name: String },
    /// A ROS 2 domain, and the node's name in it. It needs the cargo feature `ros2`.
    Ros2 { domain: u16, name: String },
}

#[derive(Clone, Copy, Debug)]
enum Middleware {
    Moos,
    Ros2,
}

impl fmt::Display for Middleware {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Moos => "MOOS",
            Self::Ros2 => "ROS 2",
        })
    }
}

/// A link's ends of the two queues between it and the relay. It ends when they close.
struct Ends {
    channels: Arc<[Channel]>,
    batches: mpsc::UnboundedReceiver<Batch>,
    news: mpsc::Sender<News>,
}

pub(super) fn check(mission: &Mission) -> Result<(), Diagnostics> {
    Table::read(mission, Middleware::Moos)?;
    Table::read(mission, Middleware::Ros2).map(drop)
}

/// Relays until `stop` is ready, and then leaves the robot in the failsafe.
pub async fn run(
    wiring: &Wiring,
    robot: Robot,
    stop: impl Future<Output = ()>,
) -> Result<(), Error> {
    let (middleware, key) = match robot {
        Robot::Moos { .. } => (Middleware::Moos, "moos"),
        Robot::Ros2 { .. } => (Middleware::Ros2, "ros2"),
    };
    let table = Table::read(&wiring.mission, middleware)?.ok_or_else(|| {
        Diagnostic::new(format!(
            "the scenario does not say how it maps to {middleware}"
        ))
        .help(format!(
            "add a [bridge.{key}] table; `entrust new DIR --from uuv` writes an example"
        ))
    })?;
    let channels: Arc<[Channel]> = table.channels.into();
    let (batches, link_batches) = mpsc::unbounded_channel();
    let (link_news, mut news) = mpsc::channel(BACKLOG);
    let _link = open(
        robot,
        Ends {
            channels: Arc::clone(&channels),
            batches: link_batches,
            news: link_news,
        },
    )?;
    let topics = [Topic::Command, Topic::Status];
    let (bus, mut inbox) =
        Bus::connect(&wiring.broker, Role::Managed, &wiring.system, &topics).await?;
    let mut relay = Relay::new(Arc::clone(wiring.mission.scenario()), channels);
    let mut beats = interval(table.period);
    beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut stop = std::pin::pin!(stop);
    let mut leaving: Option<Instant> = None;
    while leaving.is_none_or(|limit| !relay.is_settled() && Instant::now() < limit) {
        let alarm = leaving.or(relay.expiry());
        let mut span = tracing::Span::none();
        tokio::select! {
            () = &mut stop, if leaving.is_none() => {
                leaving = Some(Instant::now() + FAREWELL);
                relay.stop();
            }
            () = sleep_until(alarm.unwrap_or_else(Instant::now).into()), if alarm.is_some() => {
                relay.expire(Instant::now());
            }
            _ = beats.tick(), if leaving.is_none() => relay.beat(),
            Some(incoming) = inbox.next(), if leaving.is_none() => span = take(&mut relay, incoming),
            heard = news.recv() => {
                let heard = heard.ok_or_else(|| Error::Other(format!("the link to {middleware} has failed")))?;
                if let Err(reason) = relay.hear(heard) {
                    bus.drops().record(Topic::Observation, Reason::Invalid, reason);
                }
            }
        }
        let _span = span.entered();
        for output in relay.outputs.drain(..) {
            match output {
                Output::Observation(observation) => bus.send_json(Topic::Observation, &observation),
                Output::State(state) => bus.send_json(Topic::State, &state),
                Output::Batch(batch) => drop(batches.send(batch)),
            }
        }
    }
    bus.close().await;
    if matches!(middleware, Middleware::Ros2) {
        // DDS sends from a thread of its own, and does not say when it has.
        tokio::time::sleep(LINGER).await;
    }
    Ok(())
}

/// Gives the span in which to send what comes of it.
fn take(relay: &mut Relay, incoming: Incoming) -> tracing::Span {
    match incoming {
        Incoming::Connected => relay.report_all(),
        Incoming::Message(delivery) if delivery.topic() == Topic::Command => {
            if let Some(command) = delivery.json::<Command>() {
                relay.obey(&command, Instant::now());
                if command.action != Action::Renew {
                    return delivery.span(info_span!("effect"));
                }
            }
        }
        Incoming::Message(delivery) => delivery
            .json()
            .into_iter()
            .for_each(|status| relay.heed(status)),
    }
    tracing::Span::none()
}

fn open(robot: Robot, ends: Ends) -> Result<JoinHandle<()>, Error> {
    match robot {
        Robot::Moos { address, name } => Ok(tokio::spawn(moos::serve(address, name, ends))),
        #[cfg(feature = "ros2")]
        Robot::Ros2 { domain, name } => ros2::open(domain, &name, ends),
        #[cfg(not(feature = "ros2"))]
        Robot::Ros2 { .. } => {
            let problem = Diagnostic::new("this build of entrust has no ROS 2 bridge");
            Err(problem
                .help("install it again with `--features ros2`")
                .into())
        }
    }
}
