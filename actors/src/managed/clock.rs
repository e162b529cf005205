//! Simulated time: held until the Monitor has dealt with the last observation, and then moved on
//! at once, or at a pace.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::{Actor, AsyncContext, Context, StreamHandler};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::edge::Status;
use super::timeline::Timeline;
use crate::bus::{Bus, Incoming, Topic};

/// How long a tick waits for its status before it is taken for lost.
const REPEAT_AFTER: Duration = Duration::from_millis(500);

/// Clock to simulator: make the observation with this sequence number, or repeat it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tick {
    pub sequence: u64,
    /// From the status of the observation before. They come this way, and not straight from the
    /// Monitor, so that they cannot be overtaken by the tick.
    pub probes: Vec<String>,
}

pub(super) struct Clock {
    bus: Bus,
    timeline: Arc<Timeline>,
    /// Mission seconds for each wall second.
    pace: Option<f64>,
    /// How long a paced clock holds before it takes the controller for dead.
    patience: Duration,
    is_controller_dead: bool,
    /// The observation that the last status named.
    dealt_with: Option<u64>,
    tick: Tick,
    time: f64,
    ticked_at: Instant,
    is_holding: bool,
    probes: Vec<String>,
    ended: watch::Sender<bool>,
}

impl Clock {
    pub fn new(
        bus: Bus,
        timeline: Arc<Timeline>,
        pace: Option<f64>,
        patience: Duration,
        ended: watch::Sender<bool>,
    ) -> Self {
        Self {
            bus,
            timeline,
            pace,
            patience,
            is_controller_dead: false,
            dealt_with: None,
            tick: Tick::default(),
            time: 0.0,
            ticked_at: Instant::now(),
            is_holding: true,
            probes: Vec::new(),
            ended,
        }
    }

    /// Stops holding, and ticks when the pace allows.
    fn release(&mut self, context: &mut Context<Self>) {
        self.is_holding = false;
        let Some(next) = self.timeline.after(self.time) else {
            self.ended.send_replace(true);
            return;
        };
        let length = self
            .pace
            .map_or(0.0, |pace| ((next - self.time) / pace).min(1e9));
        let due = self.ticked_at + Duration::from_secs_f64(length);
        match due.checked_duration_since(Instant::now()) {
            // Counting from when it was due keeps the timers' lateness from adding up.
            Some(wait) => drop(context.run_later(wait, move |clock, context| {
                clock.advance(next, due, context)
            })),
            None => self.advance(next, Instant::now(), context),
        }
    }

    fn advance(&mut self, time: f64, now: Instant, context: &mut Context<Self>) {
        self.tick = Tick {
            sequence: self.tick.sequence + 1,
            probes: self.probes.clone(),
        };
        (self.time, self.ticked_at, self.is_holding) = (time, now, true);
        self.bus.send(Topic::Tick, &self.tick);
        if self.is_controller_dead {
            // Through the timer, so that a fast pace neither recurses nor starves the inbox.
            context.run_later(Duration::from_millis(1), |clock, context| {
                if clock.is_controller_dead && clock.is_holding {
                    clock.release(context);
                }
            });
        }
    }

    fn review(&mut self, context: &mut Context<Self>) {
        let held = self.ticked_at.elapsed();
        if !self.is_holding || held < REPEAT_AFTER {
            return;
        }
        self.bus.send(Topic::Tick, &self.tick);
        if self.pace.is_some() && held >= self.patience {
            tracing::warn!(
                "the controller has not dealt with the last observation, and simulated time goes on"
            );
            self.is_controller_dead = true;
            self.probes.clear();
            self.release(context);
        }
    }
}

impl Actor for Clock {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.run_interval(REPEAT_AFTER, Self::review);
    }
}

impl StreamHandler<Incoming> for Clock {
    fn handle(&mut self, incoming: Incoming, context: &mut Context<Self>) {
        let Incoming::Message(delivery) = incoming else {
            return self.bus.send(Topic::Tick, &self.tick);
        };
        let Some(status) = delivery.json::<Status>() else {
            return;
        };
        // A Monitor whose loop is broken still repeats its status.
        if std::mem::replace(&mut self.dealt_with, status.observation) != status.observation {
            self.is_controller_dead = false;
        }
        if !status.sync && self.is_holding && status.observation >= Some(self.tick.sequence) {
            self.probes = status.probes;
            self.release(context);
        }
    }
}
