//! The managed system's side of the loop: simulators and their clock, and bridges to real systems.

pub mod bridge;
mod clock;
mod course;
pub mod edge;
mod effector;
mod plant;
mod rehearsal;
mod replay;
#[cfg(test)]
pub(crate) mod samples;
mod simulator;
mod study;
#[cfg(test)]
mod tests;
mod timeline;
mod world;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use actix::{Actor, AsyncContext};
use entrust_decision::Value;
use entrust_text::{Diagnostic, Diagnostics};
use indexmap::IndexMap;
use tokio::sync::watch;

use crate::bus::{Bus, Role, Topic};
use crate::mission::Mission;
use crate::node::{Error, Wiring};
use clock::Clock;
#[cfg(test)]
pub(crate) use clock::Tick;
pub use course::{Course, Shares, Stretch};
use effector::Effector;
pub use rehearsal::{Analysis, Policy, Rehearsal, rehearse};
use simulator::{Simulator, lock};
pub use study::{Detection, Study, Trial, study};
pub use timeline::{Event, Timeline, timeline};
use world::World;

/// How to simulate a mission.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub seed: u64,
    /// True values at the start, in place of the scenario's.
    pub set: IndexMap<String, Value>,
    /// Mission seconds for each wall second. Without it, time goes as fast as the controller.
    pub pace: Option<f64>,
}

/// A simulator and its clock.
pub struct Running {
    world: Arc<Mutex<World>>,
    ended: watch::Receiver<bool>,
    buses: [Bus; 2],
}

pub(crate) fn check(mission: &Mission) -> Result<(), Diagnostics> {
    // A faulty [monitor] has been reported by its own check, and stops the simulator's.
    match crate::estimation::check(mission) {
        Ok(()) => World::new(mission, 0, &IndexMap::new()).and_then(|_| bridge::check(mission)),
        Err(_) => timeline(mission).map(drop),
    }
}

/// Starts the scenario's simulator and its clock. It must be called inside an actix system.
pub async fn start(wiring: &Wiring, options: Options) -> Result<Running, Error> {
    if let Some(pace) = options
        .pace
        .filter(|pace| !(pace.is_finite() && *pace > 0.0))
    {
        let problem = Diagnostic::new(format!("time cannot go at a pace of {pace}"));
        return Err(problem
            .help("give the mission seconds for each wall second, such as 1 or 60")
            .into());
    }
    let Wiring {
        broker,
        system,
        mission,
    } = wiring;
    let world = World::new(mission, options.seed, &options.set)?;
    let timeline = Arc::clone(world.timeline());
    let world = Arc::new(Mutex::new(world));
    // The clock subscribes first, so that it cannot miss the answer to the first observation.
    let (clock_bus, statuses) = Bus::connect(broker, Role::Clock, system, &[Topic::Status]).await?;
    let topics = [Topic::Command, Topic::Status, Topic::Tick];
    let (bus, inbox) = Bus::connect(broker, Role::Managed, system, &topics).await?;
    Simulator::create(|context| {
        context.add_stream(inbox);
        let effector = Effector::new(Arc::clone(mission.scenario()));
        Simulator::new(bus.clone(), effector, Arc::clone(&world))
    });
    let (end, ended) = watch::channel(false);
    let patience = Duration::from_millis(mission.timing().in_force_ms().into());
    Clock::create(|context| {
        context.add_stream(statuses);
        Clock::new(clock_bus.clone(), timeline, options.pace, patience, end)
    });
    Ok(Running {
        world,
        ended,
        buses: [clock_bus, bus],
    })
}

impl Running {
    /// Waits until the last observation has been dealt with. Cancelling the wait loses nothing.
    pub async fn ended(&self) -> Course {
        // An error means that the clock has been stopped, which ends the mission too.
        let _ = self.ended.clone().wait_for(|ended| *ended).await;
        self.course()
    }

    /// The mission so far.
    pub fn course(&self) -> Course {
        lock(&self.world).course().clone()
    }

    /// Whether the whole mission has been played. Its clock can end without that, if ticks are lost.
    pub fn is_played_out(&self) -> bool {
        let world = lock(&self.world);
        let reached = world.course().stretches.last().map_or(0.0, |last| last.to);
        reached >= world.timeline().duration
    }

    /// Disconnects both actors, which stops them.
    pub async fn stop(&self) {
        for bus in &self.buses {
            bus.close().await;
        }
    }
}
