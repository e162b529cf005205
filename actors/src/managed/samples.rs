//! The built-in scenarios, with edits, for tests.

use entrust_decision::{Bundle, Configuration};
use entrust_text::Diagnostics;

use crate::mission::Mission;

pub fn bundle(name: &str, edits: &[(&str, &str)], more: &[(&str, &str)]) -> Bundle {
    let read = |file| {
        let path = format!("{}/../scenarios/{name}/{file}", env!("CARGO_MANIFEST_DIR"));
        std::fs::read_to_string(path).unwrap()
    };
    let manifest = edits
        .iter()
        .fold(read(Bundle::MANIFEST), |text, (old, new)| {
            assert!(text.contains(old), "the scenario has no `{old}`");
            text.replace(old, new)
        });
    let model = read("model.prism");
    let files = [
        (Bundle::MANIFEST, manifest.as_str()),
        ("model.prism", &model),
    ];
    Bundle::new(files.into_iter().chain(more.iter().copied()))
}

pub fn edited(name: &str, edits: &[(&str, &str)]) -> Result<Mission, Diagnostics> {
    Mission::load(bundle(name, edits, &[]))
}

pub fn uuv(edits: &[(&str, &str)]) -> Mission {
    edited("uuv", edits).unwrap()
}

pub fn configuration(json: serde_json::Value) -> Configuration {
    serde_json::from_value(json).unwrap()
}
