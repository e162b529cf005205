//! Any scenario: what it achieves is sampled from its own model, at the true parameters.

use std::sync::Arc;

use entrust_decision::Scenario;
use entrust_markov::{Sampling, simulate};
use entrust_text::{Diagnostic, Diagnostics};
use indexmap::IndexMap;
use rand::RngExt;
use rand_pcg::Pcg64;
use serde::Deserialize;
use toml::Spanned;

use super::{MOST_MEASUREMENTS, Plant, Report, Step, events, measurement, successes};
use crate::estimation::{self, Quantity};
use crate::managed::edge::Sample;

const MOST_PATHS: u32 = 100_000;

/// Each for one step.
#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Random paths through the model.
    paths: u32,
    /// Trials or measurements of each source that is active or probed.
    samples: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            paths: 20,
            samples: 100,
        }
    }
}

pub(super) struct Sampler {
    settings: Settings,
    scenario: Arc<Scenario>,
}

impl Sampler {
    pub fn new(
        given: Option<Spanned<Settings>>,
        scenario: &Arc<Scenario>,
        monitor: &estimation::Settings,
    ) -> Result<Self, Diagnostics> {
        let span = given.as_ref().map_or(0..0, Spanned::span);
        let settings = given.map(Spanned::into_inner).unwrap_or_default();
        let means = monitor
            .sources
            .values()
            .filter(|source| source.estimate == Some(Quantity::Mean));
        if settings.paths > MOST_PATHS
            || f64::from(settings.samples) * means.count() as f64 > MOST_MEASUREMENTS
        {
            let problem =
                format!("a step may have {MOST_PATHS} paths and {MOST_MEASUREMENTS} measurements");
            let problem =
                Diagnostic::new(problem).help("lower `paths` or `samples` in [managed.generic]");
            return Err(problem.at(&scenario.bundle().manifest(), span).into());
        }
        Ok(Self {
            settings,
            scenario: Arc::clone(scenario),
        })
    }

    /// The mean of each requirement's quantity over random paths. One that cannot be sampled is
    /// left out, as all are under a failsafe that the model does not describe.
    fn walk(&self, step: &Step, seed: u64) -> IndexMap<String, f64> {
        let scenario = &self.scenario;
        let mut knobs = scenario.knobs().iter();
        let is_modelled = knobs.all(|knob| {
            step.configuration
                .get(&knob.name)
                .is_some_and(|value| knob.admits(value))
        });
        let constants = scenario.constants(step.truth, step.configuration).ok();
        let Some(constants) = constants.filter(|_| is_modelled && self.settings.paths > 0) else {
            return IndexMap::new();
        };
        let sampling = Sampling {
            seed,
            paths: Some(self.settings.paths.into()),
            ..Sampling::default()
        };
        let means = scenario.measures().filter_map(|(id, measure)| {
            let estimate = simulate(
                scenario.model(),
                &constants,
                measure,
                &sampling,
                &Default::default(),
            );
            Some((id.to_owned(), estimate.ok()?.value.number()))
        });
        means.collect()
    }
}

impl Plant for Sampler {
    fn run(&mut self, step: &Step, random: &mut Pcg64) -> Report {
        let mut report = Report::default();
        for (name, source) in &step.monitor.sources {
            let Some(quantity) = source.estimate.filter(|_| self.shows(name, step)) else {
                continue;
            };
            let (truth, size) = (step.number(name), u64::from(self.settings.samples));
            let sample = match quantity {
                Quantity::Rate => Sample::Events {
                    events: events(truth * step.seconds, random),
                    seconds: Some(step.seconds),
                },
                Quantity::Probability => {
                    let successes = successes(size, truth, random);
                    Sample::Trials {
                        successes,
                        failures: size - successes,
                    }
                }
                Quantity::Mean => Sample::Measurements {
                    measurements: (0..size).map(|_| measurement(truth, random)).collect(),
                },
            };
            report.samples.insert(name.clone(), sample);
        }
        report.achieved = self.walk(step, random.random());
        report
    }

    fn shows(&self, parameter: &str, step: &Step) -> bool {
        let source = step.monitor.sources.get(parameter);
        source.is_none_or(|source| source.is_active(step.truth, step.configuration))
            || step.is_probed(parameter)
    }
}
