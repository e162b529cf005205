//! Reads the parts of `scenario.toml` that belong to the running system.

use entrust_text::{Diagnostic, Source};
use serde::de::DeserializeOwned;
use toml::de::{DeTable, ValueDeserializer};

/// The top-level `key` of `manifest`, if it is there.
pub fn read<T: DeserializeOwned>(manifest: &Source, key: &str) -> Result<Option<T>, Diagnostic> {
    let table = DeTable::parse(manifest.text()).map_err(|error| diagnose(manifest, &error))?;
    let Some(value) = table.into_inner().remove(key) else {
        return Ok(None);
    };
    T::deserialize(ValueDeserializer::from(value))
        .map(Some)
        .map_err(|error| diagnose(manifest, &error))
}

fn diagnose(manifest: &Source, error: &toml::de::Error) -> Diagnostic {
    let span = error.span().unwrap_or_default();
    let message = error.message();
    // serde says: unknown field `a`, expected one of `b`, `c`
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next() {
        Some(name) if message.starts_with("unknown field") => manifest
            .error(span, format!("unknown key `{name}`"))
            .suggest(name, quoted),
        Some(name) if message.starts_with("unknown variant") => manifest
            .error(span, format!("unknown name `{name}`"))
            .suggest(name, quoted),
        Some(name) if message.starts_with("missing field") => manifest
            .error(span, format!("the key `{name}` is missing"))
            .help(format!("add `{name} = ...` to this table")),
        _ => manifest
            .error(span, message)
            .help("docs/scenario.md gives the form of each key"),
    }
}
