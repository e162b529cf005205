//! An underwater vehicle whose sensors measure at random times, less accurately the faster it goes.

use entrust_decision::{Scenario, Value};
use entrust_text::Diagnostics;
use rand_pcg::Pcg64;
use serde::Deserialize;
use toml::Spanned;

use super::{Plant, Report, Step, events, successes};
use crate::managed::edge::Sample;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    speed: Spanned<String>,
    sensors: Vec<Sensor>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sensor {
    knob: Spanned<String>,
    rate: Spanned<String>,
    /// Joules for a measurement, for switching on, and for switching off.
    energy: f64,
    on: f64,
    off: f64,
    /// Percent of accuracy lost for each m/s.
    blur: f64,
    #[serde(skip)]
    is_powered: bool,
}

pub(super) struct Vehicle {
    speed: String,
    sensors: Vec<Sensor>,
}

impl Vehicle {
    pub fn new(settings: Settings, scenario: &Scenario) -> Result<Self, Diagnostics> {
        let manifest = scenario.bundle().manifest();
        let conditions = scenario.conditions();
        let mut problems = Diagnostics::default();
        let is_number: fn(&Value) -> bool = |value| value.number().is_some();
        let is_switch: fn(&Value) -> bool = |value| matches!(value, Value::Bool(_));
        let mut needed = vec![(
            &settings.speed,
            &conditions.current,
            is_number,
            "numeric knob",
        )];
        for sensor in &settings.sensors {
            needed.push((&sensor.knob, &conditions.current, is_switch, "boolean knob"));
            needed.push((
                &sensor.rate,
                &conditions.parameters,
                is_number,
                "numeric parameter",
            ));
            if ![sensor.energy, sensor.on, sensor.off, sensor.blur]
                .iter()
                .all(|x| (0.0..1e12).contains(x))
            {
                let problem = manifest.error(
                    sensor.knob.span(),
                    "a number of this sensor is out of range",
                );
                problems.push(problem.help("`energy`, `on`, `off` and `blur` are zero or more"));
            }
        }
        for (name, values, fits, kind) in needed {
            if !values.get(name.get_ref()).is_some_and(fits) {
                let fitting = values
                    .iter()
                    .filter(|(_, value)| fits(value))
                    .map(|(name, _)| name);
                let problem = manifest.error(name.span(), format!("`{name}` is not a {kind}"));
                problems.push(problem.suggest(name.get_ref(), fitting));
            }
        }
        problems.into_result(Self {
            speed: settings.speed.into_inner(),
            sensors: settings.sensors,
        })
    }
}

impl Sensor {
    fn is_selected(&self, step: &Step) -> bool {
        step.configuration.get(self.knob.get_ref()) == Some(&Value::Bool(true))
    }

    fn needs_power(&self, step: &Step) -> bool {
        self.is_selected(step) || step.is_probed(self.rate.get_ref())
    }
}

impl Plant for Vehicle {
    fn run(&mut self, step: &Step, random: &mut Pcg64) -> Report {
        let speed = step
            .configuration
            .get(&self.speed)
            .and_then(Value::number)
            .unwrap_or(0.0);
        let mut report = Report::default();
        let (mut accurate, mut joules) = (0, 0.0);
        for sensor in &mut self.sensors {
            if sensor.is_powered != sensor.needs_power(step) {
                sensor.is_powered = !sensor.is_powered;
                joules += if sensor.is_powered {
                    sensor.on
                } else {
                    sensor.off
                };
            }
            if !sensor.is_powered {
                continue;
            }
            let rate = sensor.rate.get_ref();
            let events = events(step.number(rate) * step.seconds, random);
            joules += events as f64 * sensor.energy;
            let is_selected = sensor.is_selected(step);
            if is_selected {
                accurate += successes(events, 1.0 - sensor.blur * speed / 100.0, random);
            }
            // A dead sensor sends nothing, whereas a probe says how long it listened.
            if events > 0 || !is_selected {
                let seconds = (!is_selected).then_some(step.seconds);
                report
                    .samples
                    .insert(rate.clone(), Sample::Events { events, seconds });
            }
        }
        let lengths = speed * step.seconds / 10.0;
        if lengths > 0.0 {
            report
                .achieved
                .insert("R1".into(), accurate as f64 / lengths);
            report.achieved.insert("R2".into(), joules / lengths);
        }
        report
    }

    fn shows(&self, parameter: &str, step: &Step) -> bool {
        let sensor = self
            .sensors
            .iter()
            .find(|sensor| sensor.rate.get_ref() == parameter);
        sensor.is_none_or(|sensor| sensor.needs_power(step))
    }
}
