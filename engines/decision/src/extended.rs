//! Serialisation of reals that may be infinite, for which JSON has no number.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Value;

/// A real that JSON holds as `"Infinity"`, `"-Infinity"` or `"NaN"` when it is not finite.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Extended(#[serde(with = "self")] pub f64);

pub(crate) fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    match *value {
        value if value.is_finite() || !serializer.is_human_readable() => {
            serializer.serialize_f64(value)
        }
        f64::INFINITY => serializer.serialize_str("Infinity"),
        f64::NEG_INFINITY => serializer.serialize_str("-Infinity"),
        _ => serializer.serialize_str("NaN"),
    }
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    if !deserializer.is_human_readable() {
        return f64::deserialize(deserializer);
    }
    let number = match Value::deserialize(deserializer)? {
        Value::Name(text) => text.parse().ok().filter(|value: &f64| !value.is_finite()),
        value => value.number(),
    };
    number.ok_or_else(|| de::Error::custom("expected a number or \"Infinity\""))
}

pub(crate) mod optional {
    use super::*;

    pub(crate) fn serialize<S: Serializer>(
        value: &Option<f64>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        value.map(Extended).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<f64>, D::Error> {
        Ok(Option::<Extended>::deserialize(deserializer)?.map(|value| value.0))
    }
}
