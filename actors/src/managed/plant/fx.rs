//! A trading workflow whose every invocation goes to the chosen provider, takes time and may fail.

use entrust_decision::Scenario;
use entrust_text::Diagnostics;
use rand::RngExt;
use rand_pcg::Pcg64;
use serde::Deserialize;
use toml::Spanned;

use super::{MOST_MEASUREMENTS, Plant, Report, Step, events, measurement};
use crate::managed::edge::Sample;

/// The operations' knobs, in the order of [`Operation`].
const KNOBS: [&str; 6] = ["MW", "TA", "FA", "Al", "Or", "No"];
/// More invocations than an average workflow has.
const INVOCATIONS: f64 = 8.0;

#[derive(Clone, Copy)]
enum Operation {
    MarketWatch,
    TechnicalAnalysis,
    FundamentalAnalysis,
    Alarm,
    Order,
    Notification,
}

/// Each for one second.
#[derive(Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    workflows: f64,
    probes: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            workflows: 20.0,
            probes: 10.0,
        }
    }
}

pub(super) struct Workflow {
    settings: Settings,
    providers: Vec<String>,
}

/// One provider during one step.
struct Provider {
    reliability: f64,
    mean_time: f64,
    failures: u64,
    times: Vec<f64>,
}

impl Provider {
    /// Whether it succeeded, and how long it took.
    fn invoke(&mut self, random: &mut Pcg64) -> (bool, f64) {
        let succeeded = random.random::<f64>() < self.reliability;
        let time = measurement(self.mean_time, random);
        self.failures += u64::from(!succeeded);
        self.times.push(time);
        (succeeded, time)
    }
}

impl Workflow {
    pub fn new(
        settings: Spanned<Settings>,
        scenario: &Scenario,
        step: f64,
    ) -> Result<Self, Diagnostics> {
        let refuse = |problem: String, cure: &str| {
            scenario
                .bundle()
                .manifest()
                .error(settings.span(), problem)
                .help(cure)
        };
        let needs = |what| {
            let cure = "start from `entrust new DIR --from fx`, or remove this table";
            refuse(format!("the FX simulator needs the {what}"), cure)
        };
        let mut providers = Vec::new();
        for name in KNOBS {
            let knob = scenario.knobs().iter().find(|knob| knob.name == name);
            let knob = knob.ok_or_else(|| needs(format!("knob `{name}`")))?;
            providers.extend(knob.values.iter().map(ToString::to_string));
        }
        for name in providers
            .iter()
            .flat_map(|name| [format!("p_{name}"), format!("time_{name}")])
        {
            if !scenario.parameters().iter().any(|known| known.name == name) {
                return Err(needs(format!("parameter `{name}`")).into());
            }
        }
        let Settings { workflows, probes } = *settings.get_ref();
        let invocations = step * (workflows * INVOCATIONS + probes * providers.len() as f64);
        if !(workflows >= 0.0 && probes >= 0.0 && invocations <= MOST_MEASUREMENTS) {
            let problem = format!(
                "a step may have 0 to {MOST_MEASUREMENTS} invocations: these are too many or too few"
            );
            return Err(
                refuse(problem, "change `workflows` or `probes`, or shorten `step`").into(),
            );
        }
        Ok(Self {
            settings: settings.into_inner(),
            providers,
        })
    }
}

/// Runs one workflow, and gives whether it succeeded and how long it took. An operation with no
/// provider is bypassed, and the workflow ends there.
fn trade(
    providers: &mut [Provider],
    chosen: &[Option<usize>; 6],
    random: &mut Pcg64,
) -> (bool, f64) {
    use Operation::*;
    let start = |random: &mut Pcg64| {
        if random.random_bool(0.66) {
            MarketWatch
        } else {
            FundamentalAnalysis
        }
    };
    let mut operation = start(random);
    let mut total = 0.0;
    while let Some(provider) = chosen[operation as usize] {
        let (succeeded, time) = providers[provider].invoke(random);
        total += time;
        operation = match (operation, random.random::<f64>()) {
            _ if !succeeded => break,
            (MarketWatch, _) => TechnicalAnalysis,
            (TechnicalAnalysis, ..0.61) => MarketWatch,
            (TechnicalAnalysis, ..0.89) => Order,
            (TechnicalAnalysis, _) => Alarm,
            (FundamentalAnalysis, ..0.53) => start(random),
            (FundamentalAnalysis, ..0.80) => Order,
            (FundamentalAnalysis, _) => FundamentalAnalysis,
            (Alarm | Order, _) => Notification,
            (Notification, _) => return (true, total),
        };
    }
    (false, total)
}

impl Plant for Workflow {
    fn run(&mut self, step: &Step, random: &mut Pcg64) -> Report {
        let names = self
            .providers
            .iter()
            .map(|name| (format!("p_{name}"), format!("time_{name}")));
        let names: Vec<(String, String)> = names.collect();
        let provider = |(reliability, time): &(String, String)| Provider {
            reliability: step.number(reliability),
            mean_time: step.number(time),
            failures: 0,
            times: Vec::new(),
        };
        let mut providers: Vec<Provider> = names.iter().map(provider).collect();
        let chosen = KNOBS.map(|knob| {
            let name = step.configuration.get(knob)?.to_string();
            self.providers.iter().position(|provider| *provider == name)
        });
        let workflows = events(self.settings.workflows * step.seconds, random);
        let (mut completed, mut seconds) = (0.0, 0.0);
        for _ in 0..workflows {
            let (succeeded, time) = trade(&mut providers, &chosen, random);
            completed += f64::from(succeeded);
            seconds += time;
        }
        let mut report = Report::default();
        if workflows > 0 {
            report
                .achieved
                .insert("R1".into(), completed / workflows as f64);
            report
                .achieved
                .insert("R2".into(), seconds / workflows as f64);
        }
        for (mut provider, (reliability, time)) in providers.into_iter().zip(names) {
            if step.is_probed(&reliability) || step.is_probed(&time) {
                for _ in 0..(self.settings.probes * step.seconds).ceil() as u64 {
                    provider.invoke(random);
                }
            }
            let Provider {
                failures, times, ..
            } = provider;
            if !times.is_empty() {
                let successes = times.len() as u64 - failures;
                report.samples.insert(
                    reliability,
                    Sample::Trials {
                        successes,
                        failures,
                    },
                );
                report.samples.insert(
                    time,
                    Sample::Measurements {
                        measurements: times,
                    },
                );
            }
        }
        report
    }

    /// Providers announce their qualities, whether they are in use or not.
    fn shows(&self, _: &str, _: &Step) -> bool {
        true
    }
}
