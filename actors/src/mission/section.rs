//! Reads the parts of `scenario.toml` that belong to the running system.

use entrust_text::{Diagnostic, Source};
use serde::de::DeserializeOwned;
use toml::de::{DeTable, ValueDeserializer};

/// The top-level `key` of `manifest`, if it is there.
pub fn read<T: DeserializeOwned>(manifest: &Source, key: &str) -> Result<Option<T>, Diagnostic> {
    let diagnose = |error: toml::de::Error| manifest.table_error(error.span(), error.message());
    let table = DeTable::parse(manifest.text()).map_err(diagnose)?;
    let Some(value) = table.into_inner().remove(key) else {
        return Ok(None);
    };
    T::deserialize(ValueDeserializer::from(value))
        .map(Some)
        .map_err(diagnose)
}
