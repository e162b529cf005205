//! What is simulated: the two case studies, and any other scenario by its model.

pub(super) mod fx;
pub(super) mod generic;
pub(super) mod uuv;

use entrust_decision::{Configuration, Value};
use entrust_text::Diagnostics;
use indexmap::IndexMap;
use rand_distr::{Binomial, Distribution, Gamma, Poisson};
use rand_pcg::Pcg64;

use super::edge::Sample;
use super::timeline::Section;
use crate::estimation::Settings;
use crate::mission::Mission;

/// The most measurements in one observation, which keeps it under the limit on a message's size.
const MOST_MEASUREMENTS: f64 = 50_000.0;

/// A stretch of time in which nothing changes.
pub(super) struct Step<'a> {
    pub seconds: f64,
    pub truth: &'a IndexMap<String, Value>,
    pub configuration: &'a Configuration,
    pub probes: &'a [String],
    pub monitor: &'a Settings,
}

impl Step<'_> {
    fn number(&self, parameter: &str) -> f64 {
        self.truth
            .get(parameter)
            .and_then(Value::number)
            .unwrap_or(0.0)
    }

    fn is_probed(&self, parameter: &str) -> bool {
        self.probes.iter().any(|probed| probed == parameter)
    }
}

/// What happened during a [`Step`].
#[derive(Default)]
pub(super) struct Report {
    pub samples: IndexMap<String, Sample>,
    pub achieved: IndexMap<String, f64>,
}

pub(super) trait Plant: Send {
    fn run(&mut self, step: &Step, random: &mut Pcg64) -> Report;

    /// Whether the true value of `parameter` can be seen during `step`.
    fn shows(&self, parameter: &str, step: &Step) -> bool;
}

/// The simulator that `[managed]` has a table for, or else the generic one.
pub(super) fn choose(
    mission: &Mission,
    step: f64,
    monitor: &Settings,
) -> Result<Box<dyn Plant>, Diagnostics> {
    let section: Section = mission.section("managed")?.unwrap_or_default();
    let scenario = mission.scenario();
    Ok(match (section.uuv, section.fx, section.generic) {
        (Some(settings), None, None) => {
            Box::new(uuv::Vehicle::new(settings.into_inner(), scenario)?)
        }
        (None, Some(settings), None) => Box::new(fx::Workflow::new(settings, scenario, step)?),
        (None, None, settings) => Box::new(generic::Sampler::new(settings, scenario, monitor)?),
        (_, fx, generic) => {
            let span = fx
                .map(|table| table.span())
                .or(generic.map(|table| table.span()));
            let problem = scenario
                .bundle()
                .manifest()
                .error(span.unwrap_or_default(), "a scenario has one simulator");
            return Err(problem
                .help("keep one of [managed.uuv], [managed.fx] and [managed.generic]")
                .into());
        }
    })
}

/// A mean that is not positive gives no events.
fn events(mean: f64, random: &mut Pcg64) -> u64 {
    Poisson::new(mean.min(1e15)).map_or(0, |events| events.sample(random) as u64)
}

fn successes(trials: u64, chance: f64, random: &mut Pcg64) -> u64 {
    Binomial::new(trials, chance.clamp(0.0, 1.0)).map_or(0, |successes| successes.sample(random))
}

/// Skewed as response times are, with a standard deviation of half the mean, and about as many
/// digits as a real probe would give.
fn measurement(mean: f64, random: &mut Pcg64) -> f64 {
    let relative = Gamma::new(4.0, 0.25).map_or(1.0, |spread| spread.sample(random));
    let scale = if mean.abs() < 0.1 { 1e12 } else { 1e4 };
    (mean * relative * scale).round() / scale
}
