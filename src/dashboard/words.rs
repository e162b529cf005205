//! Numbers, settings and causes as people read them. None of it is escaped yet.

use std::time::{Duration, SystemTime};

use entrust_actors::managed::edge::{Cause, State};
use entrust_actors::messages::{Start, Trigger, WallTime};
use entrust_decision::{Accuracy, Conditions, Configuration, Relation, Requirement, Value};

/// The last second that RFC 3339 can write.
const LAST_SECOND: u64 = 253_402_300_799;

/// The scenario's own words for an amended requirement would state the old bound.
pub fn requirement(requirement: &Requirement, conditions: &Conditions) -> String {
    match conditions.amendments.get(&requirement.id) {
        Some(property) if *property != requirement.property => format!("As amended: {property}"),
        _ => requirement.text.clone(),
    }
}

/// To six significant digits, which is as far as the engines vouch for.
pub fn number(value: f64) -> String {
    rounded(value, 6)
}

pub fn rounded(value: f64, digits: usize) -> String {
    if value.is_infinite() {
        return if value > 0.0 { "∞" } else { "−∞" }.into();
    }
    let scientific = format!("{value:.*e}", digits.saturating_sub(1));
    let value: f64 = scientific.parse().unwrap_or(value);
    match value.abs() {
        0.0 => "0".into(),
        1e-4..1e9 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// `1234567` as `1,234,567`.
pub fn count(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", self::count(count / 1000), count % 1000),
    }
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{} s", rounded(seconds, 3)),
        _ => format!("{} ms", rounded(seconds * 1e3, 3)),
    }
}

pub fn date(at: WallTime) -> String {
    let since = Duration::from_secs((at.0 / 1_000_000).min(LAST_SECOND));
    let stamp = humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + since).to_string();
    stamp.replace('T', " ").replace('Z', " UTC")
}

pub fn shorten(text: &str, most: usize) -> String {
    match text.chars().nth(most) {
        None => text.into(),
        Some(_) => text
            .chars()
            .take(most.saturating_sub(1))
            .chain(['…'])
            .collect(),
    }
}

pub fn value(value: &Value) -> String {
    match value {
        Value::Real(real) => number(*real),
        other => other.to_string(),
    }
}

pub fn relation(relation: Relation) -> &'static str {
    match relation {
        Relation::Below => "<",
        Relation::AtMost => "≤",
        Relation::AtLeast => "≥",
        Relation::Above => ">",
    }
}

pub fn settings<'a>(settings: impl IntoIterator<Item = (&'a String, &'a Value)>) -> String {
    let pairs = settings
        .into_iter()
        .map(|(name, setting)| format!("{name}={}", value(setting)));
    pairs.collect::<Vec<_>>().join(" ")
}

/// The settings of `configuration` that `other` lacks.
pub fn difference(configuration: &Configuration, other: &Configuration) -> String {
    settings(
        configuration
            .iter()
            .filter(|(knob, setting)| other.get(*knob) != Some(setting)),
    )
}

pub fn accuracy(accuracy: Accuracy) -> String {
    match accuracy {
        Accuracy::Exact { relative_error } => {
            format!("every value within {relative_error:e} relative")
        }
        Accuracy::Statistical { confidence, paths } => {
            format!(
                "statistical: {} paths a value, {}% confidence",
                count(paths),
                number(confidence * 100.0)
            )
        }
    }
}

/// Why a round was started.
pub fn cause(start: &Start) -> String {
    let triggers = start.triggers.iter().filter_map(|trigger| match trigger {
        Trigger::Startup => Some("start".into()),
        Trigger::Observation => start.changes.is_empty().then(|| "new observations".into()),
        Trigger::Effectors => Some("the effectors' state changed".into()),
        Trigger::Silence => Some("the effectors fell silent".into()),
        Trigger::Retry => Some("the round before gave no answer".into()),
        Trigger::Amendment(amendment) => Some(format!(
            "amended by {} ({})",
            amendment.by, amendment.reason
        )),
        Trigger::Endorsement(answer) => Some(format!(
            "{} by {} ({})",
            verdict(answer.approved),
            answer.by,
            answer.reason
        )),
    });
    let changes = start.changes.iter();
    let changes = changes.map(|change| {
        format!(
            "{}: {} → {}",
            change.parameter,
            value(&change.from),
            value(&change.to)
        )
    });
    triggers.chain(changes).collect::<Vec<String>>().join(", ")
}

pub fn verdict(is_approved: bool) -> &'static str {
    if is_approved { "endorsed" } else { "rejected" }
}

pub fn state(state: &State) -> &'static str {
    match state.failsafe {
        Some(Cause::Start) => "the effectors started, in the failsafe",
        Some(Cause::Commanded) => "the failsafe was commanded",
        Some(Cause::Lease) => "the lease lapsed, so the effectors entered the failsafe",
        None => "the effectors reported a state that no decision asked for",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_size_are_short() {
        let shown = [
            147.760_81,
            2.800_000_000_000_000_3,
            -0.0,
            1.5e-7,
            3e12,
            f64::INFINITY,
        ]
        .map(number);
        assert_eq!(shown, ["147.761", "2.8", "0", "1.5e-7", "3e12", "∞"]);
        assert_eq!(
            [0, 999, 1000, 1_002_003].map(count),
            ["0", "999", "1,000", "1,002,003"]
        );
        assert_eq!([0.000_25, 2.5].map(duration), ["0.25 ms", "2.5 s"]);
        assert_eq!(date(WallTime(u64::MAX)), "9999-12-31 23:59:59 UTC");
        assert_eq!([shorten("née", 3), shorten("nées", 3)], ["née", "né…"]);
    }
}
