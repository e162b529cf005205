//! The `[bridge]` section: which of a robot's variables or topics stands for what.

use std::time::Duration;

use entrust_decision::{Scenario, Value};
use entrust_text::{Diagnostic, Diagnostics};
use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use toml::Spanned;

use super::Middleware;
use crate::estimation::{Quantity, Seconds, Settings};
use crate::mission::Mission;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Section {
    moos: Option<Spanned<Mapping>>,
    ros2: Option<Spanned<Mapping>>,
}

type Entries = IndexMap<Spanned<String>, Written>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Mapping {
    period: Option<Spanned<Seconds>>,
    values: Entries,
    samples: Entries,
    achieved: Entries,
    knobs: Entries,
    probes: Entries,
}

/// An [`Entry`], or only its name.
struct Written(Entry);

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    name: String,
    #[serde(rename = "type")]
    kind: Option<Kind>,
    #[serde(default)]
    best_effort: bool,
}

impl<'de> Deserialize<'de> for Written {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameOrTable).map(Self)
    }
}

struct NameOrTable;

impl<'de> serde::de::Visitor<'de> for NameOrTable {
    type Value = Entry;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a name, or { name = \"...\", type = \"Float64\" }")
    }

    fn visit_str<E>(self, name: &str) -> Result<Entry, E> {
        Ok(Entry {
            name: name.to_owned(),
            ..Entry::default()
        })
    }

    fn visit_map<A: serde::de::MapAccess<'de>>(self, table: A) -> Result<Entry, A::Error> {
        Entry::deserialize(MapAccessDeserializer::new(table))
    }
}

/// The types of ROS 2's `std_msgs`. To MOOS every number is a double, and a `Bool` is text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub(super) enum Kind {
    Bool,
    Float32,
    Float64,
    Int8,
    Int16,
    Int32,
    Int64,
    UInt8,
    UInt16,
    UInt32,
    UInt64,
    String,
    Empty,
}

impl Kind {
    fn of(value: &Value) -> Self {
        match value {
            Value::Bool(_) => Self::Bool,
            Value::Int(_) => Self::Int64,
            Value::Real(_) => Self::Float64,
            Value::Name(_) => Self::String,
        }
    }

    /// Whether `value` can be sent as this type without becoming another value.
    fn carries(self, value: &Value) -> bool {
        let number = match value {
            Value::Bool(truth) => Some(f64::from(*truth)),
            _ => value.number(),
        };
        let whole = |low: f64, bits: i32| {
            number.is_some_and(|number| {
                number.fract() == 0.0 && (low..low + 2f64.powi(bits)).contains(&number)
            })
        };
        let signed = |bits| whole(-(2f64.powi(bits - 1)), bits);
        match self {
            Self::String => true,
            Self::Empty => false,
            Self::Bool => matches!(value, Value::Bool(_)),
            Self::Float32 | Self::Float64 => number.is_some(),
            Self::Int8 => signed(8),
            Self::Int16 => signed(16),
            Self::Int32 => signed(32),
            Self::Int64 => signed(64),
            Self::UInt8 => whole(0.0, 8),
            Self::UInt16 => whole(0.0, 16),
            Self::UInt32 => whole(0.0, 32),
            Self::UInt64 => whole(0.0, 64),
        }
    }
}

/// A MOOS variable or a ROS 2 topic, and the parameter, knob or figure that it stands for.
#[derive(Clone, Debug)]
pub(super) struct Channel {
    pub name: String,
    pub kind: Kind,
    #[cfg_attr(
        not(feature = "ros2"),
        expect(dead_code, reason = "MOOS has no such choice")
    )]
    pub best_effort: bool,
    pub subject: String,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    Value,
    /// Each message is one event, outcome or measurement.
    Sample(Quantity),
    Achieved,
    Knob,
    Probe,
}

impl Channel {
    pub fn is_output(&self) -> bool {
        matches!(self.purpose, Purpose::Knob | Purpose::Probe)
    }
}

pub(super) struct Table {
    /// Between observations, and between repeats of the knobs' values.
    pub period: Duration,
    pub channels: Vec<Channel>,
}

impl Table {
    pub fn read(mission: &Mission, middleware: Middleware) -> Result<Option<Self>, Diagnostics> {
        let section: Section = mission.section("bridge")?.unwrap_or_default();
        let Some(mapping) = (match middleware {
            Middleware::Moos => section.moos,
            Middleware::Ros2 => section.ros2,
        }) else {
            return Ok(None);
        };
        let scenario = mission.scenario();
        let manifest = scenario.bundle().manifest();
        let monitor = Settings::read(mission)?;
        let (span, mapping) = (mapping.span(), mapping.into_inner());
        let mut problems = Diagnostics::default();
        for knob in scenario.knobs() {
            if !mapping
                .knobs
                .keys()
                .any(|name| *name.get_ref() == knob.name)
            {
                let problem = manifest.error(
                    span.clone(),
                    format!("the knob `{}` is not mapped", knob.name),
                );
                problems.push(problem.help("add it to this bridge's `knobs`"));
            }
        }
        let mut period = 1.0;
        if let Some(given) = mapping.period {
            period = given.get_ref().0;
            if !(0.01..=3600.0).contains(&period) {
                problems.push(
                    manifest
                        .error(given.span(), "this period is out of range")
                        .help("give 10ms to 1h"),
                );
            }
        }
        let mut channels: Vec<Channel> = Vec::new();
        for (entries, purpose) in [
            (mapping.values, Purpose::Value),
            (mapping.samples, Purpose::Sample(Quantity::Mean)),
            (mapping.achieved, Purpose::Achieved),
            (mapping.knobs, Purpose::Knob),
            (mapping.probes, Purpose::Probe),
        ] {
            for (subject, Written(entry)) in entries {
                let channel = channel(subject.get_ref(), entry, purpose, scenario, &monitor);
                match channel.and_then(|channel| {
                    channel
                        .map(|new| fits(new, &channels, middleware))
                        .transpose()
                }) {
                    Ok(channel) => channels.extend(channel),
                    Err(problem) => problems.push(problem.at(&manifest, subject.span())),
                }
            }
        }
        problems.into_result(Some(Self {
            period: Duration::from_secs_f64(period.min(3600.0)),
            channels,
        }))
    }
}

/// `None` for the samples of a parameter that is not estimated, and the value of one that is, so
/// that one table serves with `raw` on and off.
fn channel(
    subject: &str,
    entry: Entry,
    mut purpose: Purpose,
    scenario: &Scenario,
    monitor: &Settings,
) -> Result<Option<Channel>, Diagnostic> {
    let conditions = scenario.conditions();
    let (known, what) = match purpose {
        Purpose::Knob => (&conditions.current, "knob"),
        _ => (&conditions.parameters, "parameter"),
    };
    let example = match known.get(subject) {
        _ if purpose == Purpose::Achieved => &Value::Real(0.0),
        Some(value) => value,
        None => {
            return Err(Diagnostic::new(format!("`{subject}` is not a {what}"))
                .suggest(subject, known.keys()));
        }
    };
    let estimate = monitor
        .sources
        .get(subject)
        .and_then(|source| source.estimate);
    let mut usual = Kind::of(example);
    let mut sent = Vec::new();
    match (purpose, estimate) {
        (Purpose::Value, Some(_)) | (Purpose::Sample(_), None) => return Ok(None),
        (Purpose::Sample(_), Some(quantity)) => {
            purpose = Purpose::Sample(quantity);
            if quantity == Quantity::Probability {
                usual = Kind::Bool;
            }
        }
        (Purpose::Knob, _) => {
            let knobs = scenario.knobs().iter().filter(|knob| knob.name == subject);
            sent.extend(knobs.flat_map(|knob| &knob.values).chain([example]));
        }
        (Purpose::Probe, _) => {
            usual = Kind::Bool;
            sent.push(&Value::Bool(true));
        }
        (Purpose::Value | Purpose::Achieved, _) => {}
    }
    let kind = entry.kind.unwrap_or(usual);
    let says_nothing = kind == Kind::Empty && purpose != Purpose::Sample(Quantity::Rate);
    if let Some(value) = sent
        .into_iter()
        .find(|value| !kind.carries(value))
        .or(says_nothing.then_some(example))
    {
        let problem = Diagnostic::new(format!(
            "the type {kind:?} cannot carry `{subject}` = {value}"
        ));
        return Err(problem.help(format!("use {usual:?}, which is the default here")));
    }
    Ok(Some(Channel {
        name: entry.name,
        kind,
        best_effort: entry.best_effort,
        subject: subject.to_owned(),
        purpose,
    }))
}

/// `new`, if its name is valid and does not clash with the earlier ones.
fn fits(new: Channel, earlier: &[Channel], middleware: Middleware) -> Result<Channel, Diagnostic> {
    let name = &new.name;
    let is_word = |part: &str| {
        part.starts_with(|first: char| first.is_ascii_alphabetic())
            && part
                .chars()
                .all(|next| next.is_ascii_alphanumeric() || next == '_')
            && !part.contains("__")
    };
    let (is_valid, cure) = match middleware {
        Middleware::Moos => (
            name.chars().all(|next| next.is_ascii_graphic()),
            "write it like DESIRED_SPEED",
        ),
        Middleware::Ros2 => (
            name.strip_prefix('/')
                .unwrap_or(name)
                .split('/')
                .all(is_word),
            "write it like /uuv/speed",
        ),
    };
    if !is_valid || !(1..=200).contains(&name.len()) {
        return Err(Diagnostic::new(format!("{name:?} is not a name in {middleware}")).help(cure));
    }
    let clashes = |old: &&Channel| {
        old.name == *name && (old.is_output() || new.is_output() || old.kind != new.kind)
    };
    match earlier.iter().find(clashes) {
        Some(old) => {
            let problem = Diagnostic::new(format!("`{name}` stands for `{}` already", old.subject));
            Err(problem.help("only inputs of one type can share a name"))
        }
        None => Ok(new),
    }
}
