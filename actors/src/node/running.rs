//! The actors that one process hosts.

use std::path::PathBuf;

use entrust_decision::Value;
use indexmap::IndexMap;
use tokio::sync::mpsc;

use super::{Assured, Error, Wiring};
use crate::argument::{self, Closing, Event};
use crate::bus::{Broker, Bus, Role, SystemId};
use crate::managed::{self, Course};
use crate::{analyzer, estimation, executor, monitor, planner, worker};

/// Events wait here for their reader; the Argument actor counts those that a slow one misses.
const WAITING_EVENTS: usize = 256;

/// Which actors of one system to start, and how.
#[derive(Clone)]
pub struct Setup {
    pub system: SystemId,
    /// Any of [`Setup::CONTROLLER`], and [`Role::Managed`] for the simulator with its clock.
    pub roles: Vec<Role>,
    /// Where the Argument actor keeps the repository.
    pub folder: PathBuf,
    /// Whether it may go on with a repository that is there already.
    pub resume: bool,
    pub key: Option<PathBuf>,
    /// Parameters' values at the start.
    pub set: IndexMap<String, Value>,
    pub seed: u64,
    pub pace: Option<f64>,
}

impl Setup {
    /// In the order of starting: each actor listens before the one that talks to it.
    pub const CONTROLLER: [Role; 5] = [
        Role::Argument,
        Role::Executor,
        Role::Planner,
        Role::Analyzer,
        Role::Monitor,
    ];
}

/// What is left of a system when its actors have stopped.
pub struct Ended {
    pub system: SystemId,
    pub folder: PathBuf,
    /// If the Argument actor was here.
    pub closing: Option<Result<Closing, Error>>,
    /// If the simulator was here.
    pub course: Option<Course>,
}

/// Use it inside an actix system, as [`super::block_on`] gives.
pub struct Node {
    broker: Broker,
    workers: Vec<Bus>,
    systems: Vec<System>,
    sender: mpsc::Sender<(SystemId, Event)>,
    events: mpsc::Receiver<(SystemId, Event)>,
}

struct System {
    id: SystemId,
    folder: PathBuf,
    /// In the order of starting.
    actors: Vec<Bus>,
    argument: Option<argument::Handle>,
    simulator: Option<managed::Running>,
}

impl Node {
    pub fn new(broker: Broker) -> Self {
        let (sender, events) = mpsc::channel(WAITING_EVENTS);
        Self {
            broker,
            workers: Vec::new(),
            systems: Vec::new(),
            sender,
            events,
        }
    }

    pub async fn add_worker(&mut self, threads: usize) -> Result<(), Error> {
        self.workers
            .push(worker::start(&self.broker, threads).await?);
        Ok(())
    }

    /// After an error, [`Node::close`] still stops whatever had been started.
    pub async fn add_system(&mut self, assured: &Assured, setup: Setup) -> Result<(), Error> {
        let Setup {
            system: id,
            roles,
            folder,
            resume,
            key,
            set,
            seed,
            pace,
        } = setup;
        let wiring = Wiring {
            broker: self.broker.clone(),
            system: id.clone(),
            mission: assured.mission.clone(),
        };
        let sources = estimation::Settings::read(&assured.mission)?;
        for (name, value) in &set {
            sources.admit(assured.mission.scenario(), name, value)?;
        }
        let automata = &assured.automata;
        let system = self.systems.push_mut(System {
            id,
            folder,
            actors: Vec::new(),
            argument: None,
            simulator: None,
        });
        // First, so that a timeline or a value that cannot be simulated leaves no folder behind.
        if roles.contains(&Role::Managed) {
            system.simulator = Some(
                managed::start(
                    &wiring,
                    managed::Options {
                        seed,
                        set: set.clone(),
                        pace,
                    },
                )
                .await?,
            );
        }
        for role in Setup::CONTROLLER
            .into_iter()
            .filter(|role| roles.contains(role))
        {
            match role {
                Role::Monitor => system
                    .actors
                    .push(monitor::start(&wiring, automata, &set).await?),
                Role::Analyzer => system
                    .actors
                    .push(analyzer::start(&wiring, automata).await?),
                Role::Planner => system.actors.push(planner::start(&wiring, automata).await?),
                Role::Executor => system
                    .actors
                    .push(executor::start(&wiring, automata).await?),
                _ => {
                    let grounds = assured.grounds.clone();
                    let options = argument::Options {
                        folder: system.folder.clone(),
                        resume,
                        key: key.clone(),
                        grounds,
                    };
                    let (handle, mut events) = argument::start(&wiring, options).await?;
                    system.argument = Some(handle);
                    let (id, sender) = (system.id.clone(), self.sender.clone());
                    actix::spawn(async move {
                        while let Some(event) = events.recv().await
                            && sender.send((id.clone(), event)).await.is_ok()
                        {
                        }
                    });
                }
            }
        }
        Ok(())
    }

    /// What the repositories record next. `None` once every simulated mission has ended, which is
    /// never if there is none. Cancelling the wait loses nothing.
    pub async fn next_event(&mut self) -> Option<(SystemId, Event)> {
        let simulators: Vec<_> = self
            .systems
            .iter()
            .filter_map(|system| system.simulator.as_ref())
            .collect();
        let all_ended = async {
            for simulator in &simulators {
                simulator.ended().await;
            }
        };
        tokio::select! {
            biased;
            event = self.events.recv() => event,
            () = all_ended, if !simulators.is_empty() => None,
        }
    }

    /// Whether a simulator here has not reached its mission's end.
    pub fn is_unfinished(&self) -> bool {
        let mut simulators = self.systems.iter().flat_map(|system| &system.simulator);
        simulators.any(|simulator| !simulator.is_played_out())
    }

    /// Stops every actor and seals the repositories. `last` gets the events that were still to come.
    pub async fn close(self, mut last: impl FnMut(SystemId, Event)) -> Vec<Ended> {
        let Self {
            workers,
            systems,
            sender,
            mut events,
            ..
        } = self;
        drop(sender);
        let closing = async {
            let tasks: Vec<_> = systems
                .into_iter()
                .map(|system| actix::spawn(system.close()))
                .collect();
            let mut ended = Vec::new();
            for task in tasks {
                ended.extend(task.await);
            }
            for worker in workers {
                worker.close().await;
            }
            ended
        };
        let draining = async {
            while let Some((system, event)) = events.recv().await {
                last(system, event);
            }
        };
        tokio::join!(closing, draining).0
    }
}

impl System {
    /// In the order of the ring, so that a round which is under way can run ahead to its end.
    async fn close(self) -> Ended {
        for actor in self.actors.iter().rev() {
            actor.close().await;
        }
        if let Some(simulator) = &self.simulator {
            simulator.stop().await;
        }
        let closing = match self.argument {
            Some(argument) => Some(argument.close().await.map_err(Error::from)),
            None => None,
        };
        Ended {
            system: self.id,
            folder: self.folder,
            closing,
            course: self.simulator.map(|simulator| simulator.course()),
        }
    }
}
