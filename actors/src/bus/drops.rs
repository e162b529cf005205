//! Counts of the messages that were dropped, by reason.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex};

use super::{Topic, lock};

/// Why a message was dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    /// It does not decode.
    Malformed,
    /// It is past the size limit.
    Oversized,
    /// It is of another format's version.
    Format,
    /// It has been seen already.
    Repeated,
    /// It was overtaken, or belongs to a past epoch or round.
    Stale,
    /// It decodes, but says something impossible, such as a value out of range.
    Invalid,
    /// A queue was full, and it was the oldest there.
    Overflow,
    /// There was no connection to send it on, or the connection died before it was acknowledged.
    Offline,
    /// The broker would not take it.
    Refused,
}

impl Reason {
    pub fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::Oversized => "oversized",
            Self::Format => "format",
            Self::Repeated => "repeated",
            Self::Stale => "stale",
            Self::Invalid => "invalid",
            Self::Overflow => "overflow",
            Self::Offline => "offline",
            Self::Refused => "refused",
        }
    }
}

/// Shared counters. `Display` gives, for instance, `2 malformed, 1 stale`.
#[derive(Clone, Debug, Default)]
pub struct Drops(Arc<Mutex<BTreeMap<Reason, u64>>>);

impl Drops {
    /// The reasons that have occurred, each with its count.
    pub fn counts(&self) -> BTreeMap<Reason, u64> {
        lock(&self.0).clone()
    }

    pub fn count(&self, reason: Reason) -> u64 {
        lock(&self.0).get(&reason).copied().unwrap_or(0)
    }

    pub fn total(&self) -> u64 {
        lock(&self.0).values().sum()
    }

    /// Counts one message, exports the count, and says why in the log.
    pub fn record(&self, topic: Topic, reason: Reason, detail: impl fmt::Display) {
        let count = {
            let mut counts = lock(&self.0);
            let count = counts.entry(reason).or_default();
            *count += 1;
            *count
        };
        crate::telemetry::count_drop(topic, reason);
        // A flood of bad messages must not become a flood of log lines.
        if count > 8 && !count.is_power_of_two() {
            return;
        }
        let (name, detail) = (reason.name(), printable(&detail.to_string()));
        match reason {
            // These are part of normal service, or of an outage that has a warning of its own.
            Reason::Repeated | Reason::Stale | Reason::Offline => {
                tracing::debug!("dropped a message on `{topic}`: {detail} ({count} {name} so far)");
            }
            _ => tracing::warn!("dropped a message on `{topic}`: {detail} ({count} {name} so far)"),
        }
    }
}

/// A detail may quote the message, whose sender must not get to write lines of our log.
fn printable(detail: &str) -> String {
    let plain = |character: char| {
        if character.is_control() {
            ' '
        } else {
            character
        }
    };
    detail.chars().take(300).map(plain).collect()
}

impl fmt::Display for Drops {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<String> = self
            .counts()
            .iter()
            .map(|(reason, count)| format!("{count} {}", reason.name()))
            .collect();
        if parts.is_empty() {
            formatter.write_str("none")
        } else {
            formatter.write_str(&parts.join(", "))
        }
    }
}
