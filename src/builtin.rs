//! The scenarios inside the binary.

mod sizes;

use std::path::Path;

use entrust_decision::Bundle;
use entrust_text::{Diagnostic, Diagnostics};

pub const NAMES: [&str; 7] = [
    "uuv",
    "fx",
    "tas",
    "uuv-raw",
    "fx-raw",
    "uuv-robust",
    "fx-robust",
];

/// The model's name in every built-in scenario.
const MODEL: &str = "model.prism";

/// The scenario that a user means by a built-in name, a folder or a manifest.
///
/// A built-in name wins over a folder of that name, which `./uuv` still reaches.
pub fn bundle(scenario: &Path) -> Result<Bundle, Diagnostics> {
    let name = scenario.to_string_lossy();
    if let Some(bundle) = named(&name) {
        return Ok(bundle);
    }
    if matches!(scenario.try_exists(), Ok(false)) {
        let cure = "name a folder, a scenario.toml or a built-in scenario: uuv, fx or tas";
        let problem = Diagnostic::new(format!("there is no scenario `{name}`")).help(cure);
        return Err(problem.suggest(&name, NAMES).into());
    }
    Bundle::read(scenario)
}

/// A small scenario to start from.
pub fn starter() -> Bundle {
    let manifest = include_str!("../scenarios/starter/scenario.toml");
    in_mode(
        "",
        manifest,
        include_str!("../scenarios/starter/model.prism"),
    )
}

/// A built-in scenario at `size`, or at its usual one.
pub fn sized(name: &str, size: Option<usize>) -> Result<Bundle, Diagnostic> {
    match named(name) {
        Some(usual) if size.is_none() => Ok(usual),
        _ => varied(name, size, &mut |_, usual| usual),
    }
}

/// As [`sized`], with each figure of a sensor or provider passed through `figure`.
pub fn varied(
    name: &str,
    size: Option<usize>,
    figure: sizes::Figure,
) -> Result<Bundle, Diagnostic> {
    let family = family(name).ok_or_else(|| {
        Diagnostic::new(format!("`{name}` is not a built-in scenario")).suggest(name, NAMES)
    })?;
    let [manifest, model] = sizes::render(family, size.unwrap_or(sizes::usual(family)), figure)?;
    Ok(in_mode(name, &manifest, &model))
}

/// The built-in scenario of this name.
fn named(name: &str) -> Option<Bundle> {
    let (manifest, model) = match family(name)? {
        "uuv" => (
            include_str!("../scenarios/uuv/scenario.toml"),
            include_str!("../scenarios/uuv/model.prism"),
        ),
        "fx" => (
            include_str!("../scenarios/fx/scenario.toml"),
            include_str!("../scenarios/fx/model.prism"),
        ),
        _ => (
            include_str!("../scenarios/tas/scenario.toml"),
            include_str!("../scenarios/tas/model.prism"),
        ),
    };
    Some(in_mode(name, manifest, model))
}

/// `uuv` for `uuv-raw`.
fn family(name: &str) -> Option<&str> {
    NAMES.contains(&name).then(|| name.split('-').next())?
}

/// Turns on the switches of `[monitor]` that the end of `name` asks for.
fn in_mode(name: &str, manifest: &str, model: &str) -> Bundle {
    let switches: &[&str] = match name.split_once('-') {
        Some((_, "raw")) => &["raw"],
        Some((_, "robust")) => &["raw", "robust"],
        _ => &[],
    };
    let manifest = switches.iter().fold(manifest.to_owned(), |text, switch| {
        text.replace(
            &format!("\n{switch} = false"),
            &format!("\n{switch} = true"),
        )
    });
    Bundle::new([(Bundle::MANIFEST, manifest.as_str()), (MODEL, model)])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After a change to a template: `entrust new DIR --from uuv --size 3`, and copy the files.
    #[test]
    fn the_shipped_files_are_the_templates_at_the_papers_sizes() {
        for (name, size) in [("uuv", 3), ("fx", 2)] {
            assert_eq!(sized(name, Some(size)).ok(), named(name));
        }
    }
}
