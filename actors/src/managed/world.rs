//! A simulated managed system with its timeline. It does no input or output, and its observations
//! depend only on the seed and on the configuration and probes of each step.

use std::collections::HashSet;
use std::sync::Arc;

use entrust_decision::{Configuration, Value};
use entrust_text::{Diagnostic, Diagnostics};
use indexmap::IndexMap;
use rand::SeedableRng;
use rand_pcg::Pcg64;

use super::course::Course;
use super::edge::Observation;
use super::plant::{self, Plant, Step};
use super::timeline::{Timeline, timeline};
use crate::estimation::Settings;
use crate::mission::Mission;

/// What the effectors and the Monitor want of the next step.
pub(super) struct Orders {
    pub configuration: Configuration,
    pub is_in_failsafe: bool,
    pub probes: Vec<String>,
}

pub(super) struct World {
    timeline: Arc<Timeline>,
    monitor: Settings,
    plant: Box<dyn Plant>,
    seed: u64,
    sequence: u64,
    time: f64,
    /// How many events have happened.
    happened: usize,
    truth: IndexMap<String, Value>,
    /// The values that the Monitor has been told.
    shown: IndexMap<String, Value>,
    course: Course,
}

impl World {
    /// `set` replaces true values at the start.
    pub fn new(
        mission: &Mission,
        seed: u64,
        set: &IndexMap<String, Value>,
    ) -> Result<Self, Diagnostics> {
        let timeline = Arc::new(timeline(mission)?);
        let monitor = Settings::read(mission)?;
        let mut world = Self {
            plant: plant::choose(mission, timeline.step, &monitor)?,
            timeline,
            monitor,
            seed,
            sequence: 0,
            time: 0.0,
            happened: 0,
            truth: mission.scenario().conditions().parameters,
            shown: IndexMap::new(),
            course: Course::default(),
        };
        for event in &world.timeline.events {
            for (name, value) in &event.set {
                let at_event = |problem: Diagnostic| {
                    problem.help(format!("correct the event at {} s", event.at))
                };
                world
                    .monitor
                    .admit(mission.scenario(), name, value)
                    .map_err(at_event)?;
            }
        }
        world.let_events_happen();
        for (name, value) in set {
            let value = world.monitor.admit(mission.scenario(), name, value)?;
            world.truth.insert(name.clone(), value);
        }
        // All that can vary is measured before the mission, sensors that are off included. The
        // rest is never reported, since that could undo an operator's amendment of a weight.
        let events = world
            .timeline
            .events
            .iter()
            .flat_map(|event| event.set.keys());
        let varying: HashSet<&String> = events
            .chain(set.keys())
            .chain(world.monitor.sources.keys())
            .collect();
        let known = world
            .truth
            .iter()
            .filter(|(name, _)| varying.contains(name) && !is_estimated(&world.monitor, name));
        world.shown = known
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect();
        Ok(world)
    }

    pub fn timeline(&self) -> &Arc<Timeline> {
        &self.timeline
    }

    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn truth(&self) -> &IndexMap<String, Value> {
        &self.truth
    }

    pub fn course(&self) -> &Course {
        &self.course
    }

    /// All that is known now, under the present sequence number.
    pub fn recapitulate(&self) -> Observation {
        Observation {
            sequence: Some(self.sequence),
            time: Some(self.time),
            values: self.shown.clone(),
            ..Observation::default()
        }
    }

    /// Simulates until the next observation. There is none after the mission's end.
    pub fn advance(&mut self, orders: &Orders) -> Option<Observation> {
        let until = self.timeline.after(self.time)?;
        self.sequence += 1;
        // A stream for each step, so that one different step does not change all later draws.
        let mut random =
            Pcg64::seed_from_u64(self.seed ^ self.sequence.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let seconds = until - self.time;
        let mut report = self.plant.run(
            &orders.step(seconds, &self.truth, &self.monitor),
            &mut random,
        );
        report
            .samples
            .retain(|name, _| is_estimated(&self.monitor, name));
        report.achieved.retain(|_, value| value.is_finite());
        self.course.extend(self.time, until, &self.truth, orders);
        self.time = until;
        self.let_events_happen();

        let step = orders.step(seconds, &self.truth, &self.monitor);
        let mut values = IndexMap::new();
        for (name, shown) in &mut self.shown {
            if *shown != self.truth[name] && self.plant.shows(name, &step) {
                *shown = self.truth[name].clone();
                values.insert(name.clone(), shown.clone());
            }
        }
        Some(Observation {
            sequence: Some(self.sequence),
            time: Some(self.time),
            values,
            samples: report.samples,
            achieved: report.achieved,
            ..Observation::default()
        })
    }

    fn let_events_happen(&mut self) {
        while let Some(event) = self
            .timeline
            .events
            .get(self.happened)
            .filter(|event| event.at <= self.time)
        {
            self.truth.extend(event.set.clone());
            self.happened += 1;
        }
    }
}

impl Orders {
    fn step<'a>(
        &'a self,
        seconds: f64,
        truth: &'a IndexMap<String, Value>,
        monitor: &'a Settings,
    ) -> Step<'a> {
        Step {
            seconds,
            truth,
            configuration: &self.configuration,
            probes: &self.probes,
            monitor,
        }
    }
}

fn is_estimated(monitor: &Settings, parameter: &str) -> bool {
    monitor
        .sources
        .get(parameter)
        .is_some_and(|source| source.estimate.is_some())
}
