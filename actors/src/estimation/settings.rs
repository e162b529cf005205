//! The `[monitor]` section of a scenario.

use std::ops::Range;

use entrust_decision::{Predicate, Scenario, Value};
use entrust_text::{Diagnostic, Diagnostics};
use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::detector::Sensitivity;
use super::seconds::Seconds;
use super::tally::Quantity;
use crate::mission::Mission;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Section {
    raw: bool,
    robust: Option<Spanned<bool>>,
    confidence: Option<Spanned<f64>>,
    false_alarm: Option<Spanned<f64>>,
    tolerance: Option<Spanned<f64>>,
    batch: Option<Spanned<Seconds>>,
    probe_every: Option<Spanned<Seconds>>,
    probe_for: Option<Spanned<Seconds>>,
    sources: IndexMap<Spanned<String>, Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    estimate: Option<Quantity>,
    active: Option<Spanned<String>>,
    probe: Option<Spanned<String>>,
    range: Option<Spanned<(f64, f64)>>,
    silence: Option<Spanned<Silence>>,
}

/// What to conclude when an active source reports nothing.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Silence {
    pub after: Seconds,
    pub means: f64,
}

pub(crate) struct Settings {
    /// Sources report raw events rather than values.
    pub raw: bool,
    pub robust: bool,
    pub(super) confidence: f64,
    pub(super) sensitivity: Sensitivity,
    pub(super) batch: f64,
    pub(super) probe_every: f64,
    pub(super) probe_for: f64,
    pub sources: IndexMap<String, Source>,
}

/// Where the knowledge of one parameter comes from.
pub(crate) struct Source {
    /// `None` if the parameter is reported as a value.
    pub estimate: Option<Quantity>,
    /// When it can be observed without a probe. `None` is always.
    pub active: Option<Predicate>,
    pub(super) probe: Option<Predicate>,
    /// The values that are possible before any data.
    pub(super) range: (f64, f64),
    /// The values that the parameter can take at all.
    pub(super) limits: (f64, f64),
    pub(super) silence: Option<Silence>,
}

impl Settings {
    /// What the scenario admits of a parameter, less what its source cannot be: a negative rate,
    /// or a probability above 1.
    pub fn admit(
        &self,
        scenario: &Scenario,
        name: &str,
        value: &Value,
    ) -> Result<Value, Diagnostic> {
        let value = scenario.admit(name, value)?;
        match (
            self.sources.get(name).map(|source| source.limits),
            value.number(),
        ) {
            (Some((low, high)), Some(number)) if number < low || number > high => {
                Err(Diagnostic::new(format!(
                    "`{name}` is {number}, and not from {low} to {high}"
                ))
                .help("give it a value that its source could report"))
            }
            _ => Ok(value),
        }
    }

    pub fn read(mission: &Mission) -> Result<Self, Diagnostics> {
        let section: Section = mission.section("monitor")?.unwrap_or_default();
        let mut reader = Reader {
            scenario: mission.scenario(),
            problems: Diagnostics::default(),
        };
        let robust = section.robust.filter(|robust| *robust.get_ref());
        let mut settings = Self {
            raw: section.raw,
            robust: robust.is_some(),
            confidence: reader.number(section.confidence, 0.95, 0.5, 0.999_999_999),
            sensitivity: Sensitivity {
                false_alarm: reader.number(section.false_alarm, 1e-6, 1e-15, 0.01),
                tolerance: reader.number(section.tolerance, 0.02, 0.002, 0.5),
            },
            batch: reader.seconds(section.batch, 1.0),
            probe_every: reader.seconds(section.probe_every, 60.0),
            probe_for: reader.seconds(section.probe_for, 10.0),
            sources: IndexMap::new(),
        };
        for (name, entry) in section.sources {
            if let Some(source) = reader.source(&name, entry, &settings) {
                settings.sources.insert(name.into_inner(), source);
            }
        }
        let estimates = settings
            .sources
            .values()
            .any(|source| source.estimate.is_some());
        if let Some(robust) = robust.filter(|_| !estimates && reader.problems.is_empty()) {
            let cure = "set `raw = true`, and give `estimate` for a parameter in [monitor.sources]";
            reader.refuse(
                robust.span(),
                "nothing is estimated, so there is no confidence region",
                cure,
            );
        }
        reader.problems.into_result(settings)
    }
}

struct Reader<'a> {
    scenario: &'a Scenario,
    problems: Diagnostics,
}

impl Reader<'_> {
    fn report(&mut self, span: Range<usize>, problem: Diagnostic) {
        self.problems
            .push(problem.at(&self.scenario.bundle().manifest(), span));
    }

    fn refuse(&mut self, span: Range<usize>, problem: impl Into<String>, cure: impl Into<String>) {
        self.report(span, Diagnostic::new(problem).help(cure));
    }

    fn number(&mut self, given: Option<Spanned<f64>>, default: f64, low: f64, high: f64) -> f64 {
        let Some(given) = given else {
            return default;
        };
        if !(low..=high).contains(given.get_ref()) {
            let cure =
                format!("give a number from {low:?} to {high:?}; the default is {default:?}");
            self.refuse(given.span(), "this number is out of range", cure);
        }
        given.into_inner()
    }

    fn seconds(&mut self, given: Option<Spanned<Seconds>>, default: f64) -> f64 {
        let given = given.map(|given| Spanned::new(given.span(), given.into_inner().0));
        self.number(given, default, 0.001, Seconds::LONGEST)
    }

    fn predicate(&mut self, text: Option<Spanned<String>>) -> Option<Predicate> {
        let text = text?;
        let predicate = self.scenario.predicate_at(&text);
        predicate
            .map_err(|problems| self.problems.extend(problems))
            .ok()
    }

    fn source(
        &mut self,
        name: &Spanned<String>,
        entry: Entry,
        settings: &Settings,
    ) -> Option<Source> {
        let parameters = self.scenario.parameters();
        let Some(parameter) = parameters
            .iter()
            .find(|known| known.name == *name.get_ref())
        else {
            let problem = Diagnostic::new(format!("`{name}` is not a parameter"));
            self.report(
                name.span(),
                problem.suggest(name.get_ref(), parameters.iter().map(|known| &known.name)),
            );
            return None;
        };
        let (floor, ceiling) = match entry.estimate {
            Some(Quantity::Probability) => (0.0, 1.0),
            Some(Quantity::Rate) => (0.0, f64::INFINITY),
            Some(Quantity::Mean) | None => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let limits = (
            parameter.min.map_or(floor, |min| min.max(floor)),
            parameter.max.map_or(ceiling, |max| max.min(ceiling)),
        );
        let within = |value: f64| value.is_finite() && (limits.0..=limits.1).contains(&value);
        if entry.estimate.is_some()
            && !matches!(parameter.default, Value::Real(value) if within(value))
        {
            let cure = format!("make it a real number from {} to {}", limits.0, limits.1);
            self.refuse(
                name.span(),
                format!("`{name}` cannot be estimated like this"),
                cure,
            );
        }
        let mut range = limits;
        if let Some(given) = entry.range {
            range = *given.get_ref();
            if !(within(range.0) && within(range.1) && range.0 < range.1) {
                let cure = format!("write [low, high], between {} and {}", limits.0, limits.1);
                self.refuse(
                    given.span(),
                    format!("this is not a range of `{name}`"),
                    cure,
                );
            }
        } else if settings.robust && entry.estimate.is_some() && !(range.1 - range.0).is_finite() {
            let cure = "add `range = [low, high]`: the values that are possible before any data";
            self.refuse(
                name.span(),
                format!("`robust` needs bounds for `{name}`"),
                cure,
            );
        }
        if let Some(silence) = &entry.silence {
            let Silence { after, means } = *silence.get_ref();
            if entry.estimate.is_none() || after.0 == 0.0 || !within(means) {
                let cure =
                    "it needs `estimate`, an `after` above zero, and a possible value for `means`";
                self.refuse(
                    silence.span(),
                    "this rule for silence cannot be applied",
                    cure,
                );
            }
        }
        Some(Source {
            estimate: entry.estimate.filter(|_| settings.raw),
            active: self.predicate(entry.active),
            probe: self.predicate(entry.probe),
            range,
            limits,
            silence: entry.silence.map(Spanned::into_inner),
        })
    }
}
