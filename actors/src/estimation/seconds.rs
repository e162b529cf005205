//! A length of mission time in a scenario file.

use entrust_decision::Value;
use serde::Deserialize;

/// Written as `"90s"` or `"2min"`, or as a number of seconds.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct Seconds(pub f64);

impl Seconds {
    /// About three centuries. An `f64` still tells milliseconds apart there.
    pub const LONGEST: f64 = 1e10;
}

impl TryFrom<Value> for Seconds {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let seconds = match &value {
            Value::Name(text) => humantime::parse_duration(text)
                .ok()
                .map(|time| time.as_secs_f64()),
            _ => value.number(),
        };
        seconds
            .filter(|seconds| (0.0..=Self::LONGEST).contains(seconds))
            .map(Self)
            .ok_or_else(|| format!("{value} is not a length of time, such as \"90s\" or \"2min\""))
    }
}
