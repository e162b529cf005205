//! The `[controller]` table: which automata run, and under which bounds.

use std::time::Duration;

use entrust_decision::Scenario;
use entrust_text::{Diagnostic, Source};
use serde::Deserialize;
use toml::Spanned;

use super::section;
use crate::control::evidence::Timing;

const BUILT_IN: [(&str, &str); 2] = [
    (
        "event-triggered",
        include_str!("../../controllers/event-triggered.xml"),
    ),
    (
        "time-triggered",
        include_str!("../../controllers/time-triggered.xml"),
    ),
];

/// The automata count in milliseconds, and their sums must fit the checker's integers.
const SHORTEST: Duration = Duration::from_millis(10);
const LONGEST: Duration = Duration::from_secs(3600);

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    trigger: Option<Spanned<String>>,
    file: Option<Spanned<String>>,
    link: Option<Spanned<String>>,
    lease: Option<Spanned<String>>,
}

pub struct Controller {
    pub name: String,
    pub source: Source,
    pub timing: Timing,
}

impl Controller {
    pub fn read(scenario: &Scenario) -> Result<Self, Diagnostic> {
        let manifest = scenario.bundle().manifest();
        let table: Table = section::read(&manifest, "controller")?.unwrap_or_default();
        let timing = table.timing(scenario.deadline(), &manifest)?;
        let (name, source) = match (&table.file, &table.trigger) {
            (Some(_), Some(trigger)) => {
                let problem = manifest.error(
                    trigger.span(),
                    "a controller has a `trigger` or a `file`, not both",
                );
                return Err(
                    problem.help("remove `trigger`: the file's Monitor decides when it looks")
                );
            }
            (Some(file), None) => {
                let missing = || {
                    manifest
                        .error(file.span(), "the scenario has no such file")
                        .help("name a file beside scenario.toml")
                };
                (
                    file.get_ref().clone(),
                    scenario
                        .bundle()
                        .source(file.get_ref())
                        .ok_or_else(missing)?,
                )
            }
            (None, trigger) => {
                let (name, text) = match trigger {
                    None => BUILT_IN[0],
                    Some(trigger) => *BUILT_IN
                        .iter()
                        .find(|(name, _)| {
                            name.strip_suffix("-triggered") == Some(trigger.get_ref())
                        })
                        .ok_or_else(|| {
                            manifest
                                .error(trigger.span(), "unknown trigger")
                                .suggest(trigger.get_ref(), ["event", "time"])
                        })?,
                };
                (name.to_owned(), Source::new(format!("{name}.xml"), text))
            }
        };
        Ok(Self {
            name,
            source,
            timing,
        })
    }
}

impl Table {
    fn timing(&self, deadline: Duration, manifest: &Source) -> Result<Timing, Diagnostic> {
        let read =
            |text: &Option<Spanned<String>>, default: Duration, least: Duration, most: Duration| {
                let Some(text) = text else {
                    return Ok(default.as_millis() as u32);
                };
                match humantime::parse_duration(text.get_ref()) {
                    Ok(time) if (least..=most).contains(&time) => Ok(time.as_millis() as u32),
                    _ => {
                        let [least, most] = [least, most].map(humantime::format_duration);
                        Err(manifest
                            .error(text.span(), "this is not a usable time")
                            .help(format!("give one from \"{least}\" to \"{most}\"")))
                    }
                }
            };
        Ok(Timing {
            deadline_ms: deadline.as_millis() as u32,
            // The analysis gets the deadline less two links, and that must leave it something.
            link_ms: read(
                &self.link,
                deadline / 10,
                Duration::from_millis(1),
                deadline / 4,
            )?,
            lease_ms: read(&self.lease, deadline, SHORTEST, LONGEST)?,
        })
    }
}
