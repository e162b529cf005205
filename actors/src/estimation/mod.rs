//! From observations to parameters: what the Monitor believes, and when that calls for an analysis.

mod detector;
mod seconds;
mod settings;
mod tally;
#[cfg(test)]
mod tests;
mod timekeeper;
mod track;

use std::sync::Arc;

use entrust_decision::{Configuration, Predicate, Region, Scenario, Value};
use entrust_text::Diagnostics;
use indexmap::IndexMap;

use crate::managed::edge::Observation;
use crate::mission::Mission;
pub(crate) use seconds::Seconds;
pub(crate) use settings::{Settings, Source};
pub(crate) use tally::Quantity;
use timekeeper::{Passage, Timekeeper};
use track::{Exposure, Track};

/// How a [`Region`] is established, in words for an argument.
pub(crate) const METHOD: &str = "Each interval is a confidence sequence over the raw events since \
    the parameter's last detected change, and the risk is divided equally among the intervals. It \
    assumes Poisson events, independent trials, near-normal measurements and no undetected change";

/// A new region is worth an analysis once some interval has shrunk to this share of its width.
const NARROWER: f64 = 0.6;

pub(crate) fn check(mission: &Mission) -> Result<(), Diagnostics> {
    Settings::read(mission).map(drop)
}

/// What came of an observation.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Update {
    /// The parameters or the region have changed.
    pub analyse: bool,
    /// One reason for each part that was left out. The other parts were used.
    pub refused: Vec<String>,
}

pub(crate) struct Estimator {
    scenario: Arc<Scenario>,
    settings: Settings,
    parameters: IndexMap<String, Value>,
    /// What the managed system last said. Saying it again does not undo an amendment.
    reported: IndexMap<String, Value>,
    tracks: IndexMap<String, Track>,
    region: Option<Region>,
    timekeeper: Timekeeper,
    /// When the latest round of probes began.
    probed_at: Option<f64>,
}

impl Estimator {
    pub fn new(mission: &Mission) -> Result<Self, Diagnostics> {
        let settings = Settings::read(mission)?;
        let parameters = mission.scenario().conditions().parameters;
        let tracks = settings.sources.iter().filter_map(|(name, source)| {
            let nominal = parameters.get(name)?.number()?;
            Some((name.clone(), Track::new(source.estimate?, nominal)))
        });
        let mut estimator = Self {
            scenario: Arc::clone(mission.scenario()),
            tracks: tracks.collect(),
            settings,
            parameters,
            reported: IndexMap::new(),
            region: None,
            timekeeper: Timekeeper::default(),
            probed_at: None,
        };
        estimator.region = estimator.present_region();
        Ok(estimator)
    }

    /// Takes values that were known before a restart, or that an operator has amended.
    pub fn restore(&mut self, parameters: &IndexMap<String, Value>) {
        for (name, value) in parameters {
            if let Ok(value) = self.admit(name, value) {
                self.set(name, value);
            }
        }
        self.region = self.present_region();
    }

    /// `configuration` was in force since the observation before. `wall_seconds` stands in for the
    /// mission's time as long as the managed system gives none.
    pub fn observe(
        &mut self,
        observation: &Observation,
        configuration: &Configuration,
        wall_seconds: f64,
    ) -> Update {
        let mut update = Update::default();
        let stamp = observation
            .time
            .filter(|time| (0.0..=Seconds::LONGEST).contains(time));
        if stamp != observation.time {
            update
                .refused
                .push(format!("`time` is not from 0 to {:e}", Seconds::LONGEST));
        }
        let probes = self.probes(configuration);
        let passage = self
            .timekeeper
            .pass(observation.sequence, stamp, wall_seconds);
        if passage != Passage::Repeat {
            self.take_samples(observation, configuration, &probes, &passage, &mut update);
        }
        for (name, value) in &observation.values {
            match self.admit(name, value) {
                Ok(value) if self.reported.get(name) == Some(&value) => {}
                Ok(value) => {
                    self.reported.insert(name.clone(), value.clone());
                    update.analyse |= self.set(name, value);
                }
                Err(reason) => update.refused.push(reason),
            }
        }
        let region = self.present_region();
        if update.analyse || self.is_narrower(region.as_ref()) {
            (self.region, update.analyse) = (region, true);
        }
        // Rounds begin at multiples of the period, so that sources are probed together.
        let round = |time: f64| (time / self.settings.probe_every).floor();
        if self.probed_at.map(round) != Some(round(self.time())) {
            self.probed_at = Some(self.time());
        }
        update
    }

    /// Lets time pass for a managed system that has fallen silent and never stamped a time.
    pub fn idle(&mut self, configuration: &Configuration, wall_seconds: f64) -> Update {
        if self.timekeeper.follows_the_wall() {
            self.observe(&Observation::default(), configuration, wall_seconds)
        } else {
            Update::default()
        }
    }

    /// Mission seconds.
    pub fn time(&self) -> f64 {
        self.timekeeper.time()
    }

    pub fn parameters(&self) -> &IndexMap<String, Value> {
        &self.parameters
    }

    /// Present only if the scenario asks for robust decisions.
    pub fn region(&self) -> Option<Region> {
        self.region.clone()
    }

    /// The parameters whose sources are inactive and should be tested now.
    pub fn probes(&self, configuration: &Configuration) -> Vec<String> {
        let settings = &self.settings;
        let is_due = self
            .probed_at
            .is_some_and(|began| self.time() < began + settings.probe_for);
        let wanted = settings.sources.iter().filter(|(name, source)| {
            let Some(condition) = &source.probe else {
                return false;
            };
            // Nothing is robust without data, so those are gathered whatever the condition, and
            // at first without a pause.
            let is_wanted = match self.tracks.get(*name).filter(|_| settings.robust) {
                Some(track) => is_due || track.watched() < settings.probe_every,
                None => is_due && holds(condition, &self.parameters, configuration),
            };
            is_wanted && !source.is_active(&self.parameters, configuration)
        });
        wanted.map(|(name, _)| name.clone()).collect()
    }

    fn take_samples(
        &mut self,
        observation: &Observation,
        configuration: &Configuration,
        probes: &[String],
        passage: &Passage,
        update: &mut Update,
    ) {
        for name in observation
            .samples
            .keys()
            .filter(|name| !self.tracks.contains_key(*name))
        {
            update.refused.push(format!(
                "{name:.80?} is not estimated: that needs `raw = true` and an `estimate` in [monitor]"
            ));
        }
        for (name, track) in &mut self.tracks {
            let source = &self.settings.sources[name];
            let mut exposure = match *passage {
                Passage::Seconds(seconds) if source.is_active(&self.parameters, configuration) => {
                    Exposure::Active(seconds)
                }
                Passage::Seconds(seconds) if probes.contains(name) => Exposure::Probed(seconds),
                _ => Exposure::Unknown,
            };
            let mut sample = observation.samples.get(name);
            if let Some(objection) = sample.and_then(|sample| track.objection(sample)) {
                update.refused.push(format!("`{name}`: {objection}"));
                (sample, exposure) = (None, Exposure::Unknown);
            }
            if track.take(sample, exposure, source, &self.settings) {
                let value = Value::Real(track.value(source));
                update.analyse |= self.settings.robust || self.parameters[name] != value;
                self.parameters[name] = value;
            }
        }
    }

    fn admit(&self, name: &str, value: &Value) -> Result<Value, String> {
        self.settings
            .admit(&self.scenario, name, value)
            .map_err(|problem| problem.message().to_owned())
    }

    /// Says whether that was a change.
    fn set(&mut self, name: &str, value: Value) -> bool {
        if self.parameters[name] == value {
            return false;
        }
        if let (Some(track), Some(number)) = (self.tracks.get_mut(name), value.number()) {
            track.assume(number);
        }
        self.parameters[name] = value;
        true
    }

    fn present_region(&self) -> Option<Region> {
        let confidence = self.settings.robust.then_some(self.settings.confidence)?;
        let risk = (1.0 - confidence) / self.tracks.len() as f64;
        let intervals = self.tracks.iter().map(|(name, track)| {
            (
                name.clone(),
                track.interval(&self.settings.sources[name], risk),
            )
        });
        Some(Region {
            confidence,
            intervals: intervals.collect(),
        })
    }

    fn is_narrower(&self, region: Option<&Region>) -> bool {
        let (Some(old), Some(new)) = (&self.region, region) else {
            return false;
        };
        let mut pairs = old.intervals.values().zip(new.intervals.values());
        pairs.any(|(old, new)| new.1 - new.0 < NARROWER * (old.1 - old.0))
    }
}

impl Source {
    pub fn is_active(
        &self,
        parameters: &IndexMap<String, Value>,
        configuration: &Configuration,
    ) -> bool {
        self.active
            .as_ref()
            .is_none_or(|active| holds(active, parameters, configuration))
    }
}

/// A condition that cannot be evaluated does not hold.
fn holds(
    condition: &Predicate,
    parameters: &IndexMap<String, Value>,
    configuration: &Configuration,
) -> bool {
    condition.holds(parameters, configuration).unwrap_or(false)
}
