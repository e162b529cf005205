//! The actor that makes a [`World`] a managed system like any other, on the JSON topics.

use std::time::Instant;

use actix::{Actor, ActorFutureExt, AsyncContext, Context, SpawnHandle, StreamHandler, WrapFuture};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tracing::info_span;

use super::clock::Tick;
use super::edge::{Action, Command, Observation, Status};
use super::effector::Effector;
use super::world::{Orders, World};
use crate::bus::{Bus, Delivery, Incoming, Topic};

pub(super) struct Simulator {
    bus: Bus,
    effector: Effector,
    /// Stepped on another thread, so that a slow step delays no command and no failsafe.
    world: Arc<Mutex<World>>,
    is_stepping: bool,
    /// The last observation, with every known value, for when it has to be sent again.
    last: Observation,
    expiry: Option<SpawnHandle>,
}

pub(super) fn lock(world: &Mutex<World>) -> MutexGuard<'_, World> {
    world.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Simulator {
    pub fn new(bus: Bus, effector: Effector, world: Arc<Mutex<World>>) -> Self {
        let last = lock(&world).recapitulate();
        Self {
            bus,
            effector,
            world,
            is_stepping: false,
            last,
            expiry: None,
        }
    }

    fn time(&self) -> f64 {
        self.last.time.unwrap_or_default()
    }

    fn report_all(&self) {
        self.bus.send_json(Topic::Observation, &self.last);
        self.bus
            .send_json(Topic::State, &self.effector.state(self.time(), None));
    }

    fn obey(&mut self, command: &Command, delivery: &Delivery, context: &mut Context<Self>) {
        let _span = (command.action != Action::Renew)
            .then(|| delivery.span(info_span!("effect")).entered());
        let ack = self.effector.obey(command, Instant::now());
        self.bus
            .send_json(Topic::State, &self.effector.state(self.time(), Some(ack)));
        self.watch_lease(context);
    }

    fn watch_lease(&mut self, context: &mut Context<Self>) {
        if let Some(timer) = self.expiry.take() {
            context.cancel_future(timer);
        }
        self.expiry = self.effector.expiry().map(|until| {
            context.run_later(
                until.saturating_duration_since(Instant::now()),
                |simulator, _| {
                    if simulator.effector.expire(Instant::now()) {
                        let state = simulator.effector.state(simulator.time(), None);
                        simulator.bus.send_json(Topic::State, &state);
                    }
                },
            )
        });
    }

    fn tick(&mut self, tick: Tick, context: &mut Context<Self>) {
        if Some(tick.sequence) <= self.last.sequence {
            return self.report_all();
        }
        if std::mem::replace(&mut self.is_stepping, true) {
            return;
        }
        let orders = Orders {
            configuration: self.effector.configuration().clone(),
            is_in_failsafe: self.effector.is_in_failsafe(),
            probes: tick.probes,
        };
        let world = Arc::clone(&self.world);
        let step = tokio::task::spawn_blocking(move || {
            catch_up(&mut lock(&world), tick.sequence, &orders)
        });
        context.spawn(step.into_actor(self).map(|observations, simulator, _| {
            simulator.is_stepping = false;
            if let Ok(Some((news, whole))) = observations {
                let _span = (!news.values.is_empty() || !news.samples.is_empty())
                    .then(|| info_span!("observe").entered());
                simulator.bus.send_json(Topic::Observation, &news);
                simulator.last = whole;
            }
        }));
    }
}

/// The observation numbered `sequence`, and the same with every known value. That is the next one,
/// unless ticks were lost.
fn catch_up(
    world: &mut World,
    sequence: u64,
    orders: &Orders,
) -> Option<(Observation, Observation)> {
    let mut news = world.advance(orders)?;
    while world.sequence() < sequence
        && let Some(later) = world.advance(orders)
    {
        news = Observation {
            values: world.recapitulate().values,
            ..later
        };
    }
    let whole = Observation {
        values: world.recapitulate().values,
        ..news.clone()
    };
    Some((news, whole))
}

impl Actor for Simulator {
    type Context = Context<Self>;
}

impl StreamHandler<Incoming> for Simulator {
    fn handle(&mut self, incoming: Incoming, context: &mut Context<Self>) {
        let Incoming::Message(delivery) = incoming else {
            return self.report_all();
        };
        match delivery.topic() {
            Topic::Command => {
                if let Some(command) = delivery.json() {
                    self.obey(&command, &delivery, context);
                }
            }
            Topic::Tick => {
                if let Some(tick) = delivery.decode() {
                    self.tick(tick, context);
                }
            }
            _ => {
                if delivery.json::<Status>().is_some_and(|status| status.sync) {
                    self.report_all();
                }
            }
        }
    }
}
