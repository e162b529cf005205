//! The experiment file, and the trials that it stands for.

mod checks;

use std::path::{Path, PathBuf};

use entrust_decision::{Bundle, Value};
use entrust_text::{Diagnostic, Diagnostics, Source};
use indexmap::IndexMap;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use crate::builtin;

const FORMAT: u32 = 1;
const MOST_TRIALS: usize = 100_000;
/// The figures of a built-in vehicle's sensors that can be drawn, beside any parameter.
const FIGURES: [&str; 3] = ["energy", "on", "off"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// [`Head`] has read it.
    #[serde(rename = "format")]
    _format: u32,
    scenario: Spanned<String>,
    deadline: Option<Spanned<String>>,
    pace: Option<Spanned<f64>>,
    threads: Option<Spanned<u16>>,
    #[serde(default)]
    sweep: Sweep,
    #[serde(default)]
    draw: IndexMap<Spanned<String>, Spanned<[f64; 2]>>,
    #[serde(default)]
    plots: Vec<Plot>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Sweep {
    size: Option<Spanned<Vec<usize>>>,
    workers: Option<Spanned<Vec<usize>>>,
    fleet: Option<Spanned<Vec<usize>>>,
    seeds: Option<Spanned<usize>>,
    #[serde(default)]
    parameters: IndexMap<Spanned<String>, Spanned<Vec<Value>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plot {
    pub x: Spanned<String>,
    pub y: Vec<Spanned<String>>,
    #[serde(default)]
    pub log: bool,
}

/// One combination of the swept values. Trials that differ only in their seed share it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub size: Option<usize>,
    pub workers: usize,
    pub fleet: u16,
    pub parameters: IndexMap<String, Value>,
}

pub struct Trial {
    pub number: usize,
    pub point: Point,
    pub seed: u64,
}

/// A trial's scenario, with the values drawn for it.
pub struct Instance {
    pub bundle: Bundle,
    pub drawn: IndexMap<String, f64>,
    pub set: IndexMap<String, Value>,
}

pub struct Design {
    pub source: Source,
    file: File,
    folder: PathBuf,
    pub trials: Vec<Trial>,
}

impl Design {
    pub fn read(path: &Path) -> Result<Self, Diagnostics> {
        let source = Source::read(path)?;
        let diagnose = |error: toml::de::Error| source.table_error(error.span(), error.message());
        // The format comes first, since a newer file may have keys that are unknown here.
        let format = toml::from_str::<Head>(source.text())
            .map_err(diagnose)?
            .format;
        if *format.get_ref() != FORMAT {
            let problem = source.error(
                format.span(),
                format!("this release reads experiments of format {FORMAT}"),
            );
            return Err(problem.help("use a newer entrust").into());
        }
        let file: File = toml::from_str(source.text()).map_err(diagnose)?;
        let trials = file.trials(&source)?;
        let design = Self {
            folder: path.parent().unwrap_or(Path::new("")).to_owned(),
            source,
            file,
            trials,
        };
        design.check()?;
        Ok(design)
    }

    pub fn pace(&self) -> Option<f64> {
        self.file.pace.as_ref().map(|pace| *pace.get_ref())
    }

    pub fn threads(&self) -> usize {
        self.file
            .threads
            .as_ref()
            .map_or(1, |threads| usize::from(*threads.get_ref()))
    }

    pub fn plots(&self) -> &[Plot] {
        &self.file.plots
    }

    /// The names of the columns that say which point a row is of.
    pub fn axes(&self) -> Vec<String> {
        let parameters = self
            .file
            .sweep
            .parameters
            .keys()
            .map(|name| name.get_ref().as_str());
        ["size", "workers", "fleet"]
            .into_iter()
            .chain(parameters)
            .map(String::from)
            .collect()
    }

    pub fn instance(&self, trial: &Trial) -> Result<Instance, Diagnostics> {
        let mut random = Pcg64::seed_from_u64(trial.seed);
        let mut drawn = IndexMap::new();
        let mut draw = |kind: &str, column: String| {
            let [low, high] = *self
                .file
                .draw
                .iter()
                .find(|(name, _)| name.get_ref() == kind)?
                .1
                .get_ref();
            Some(
                *drawn
                    .entry(column)
                    .or_insert(low + (high - low) * random.random::<f64>()),
            )
        };
        let mut set = trial.point.parameters.clone();
        for name in self
            .file
            .draw
            .keys()
            .map(Spanned::get_ref)
            .filter(|name| !self.is_figure(name))
        {
            set.extend(draw(name, name.clone()).map(|value| (name.clone(), Value::Real(value))));
        }
        let scenario = self.file.scenario.get_ref();
        let bundle = if self.is_built_in() {
            let mut counts = IndexMap::<String, usize>::new();
            builtin::varied(scenario, trial.point.size, &mut |kind, usual| {
                let count = counts.entry(kind.to_owned()).or_default();
                *count += 1;
                self.is_figure(kind)
                    .then(|| draw(kind, format!("{kind}{count}")))
                    .flatten()
                    .unwrap_or(usual)
            })?
        } else {
            builtin::bundle(&self.folder.join(scenario))?
        };
        Ok(Instance {
            bundle: self.with_deadline(bundle)?,
            drawn,
            set,
        })
    }

    fn is_built_in(&self) -> bool {
        builtin::sized(self.file.scenario.get_ref(), None).is_ok()
    }

    fn is_figure(&self, name: &str) -> bool {
        FIGURES.contains(&name)
            && self.file.scenario.get_ref().starts_with("uuv")
            && self.is_built_in()
    }

    fn with_deadline(&self, bundle: Bundle) -> Result<Bundle, Diagnostic> {
        let Some(deadline) = &self.file.deadline else {
            return Ok(bundle);
        };
        let manifest = bundle.manifest();
        let mut table: toml::Table = toml::from_str(manifest.text())
            .map_err(|error| manifest.table_error(error.span(), error.message()))?;
        table.insert("deadline".into(), deadline.get_ref().as_str().into());
        let edited = table.to_string();
        Ok(Bundle::new(bundle.files().map(|(name, text)| {
            (
                name,
                if name == Bundle::MANIFEST {
                    &edited
                } else {
                    text
                },
            )
        })))
    }
}

#[derive(Deserialize)]
struct Head {
    format: Spanned<u32>,
}

impl File {
    /// Every combination, with the seed varying fastest.
    fn trials(&self, source: &Source) -> Result<Vec<Trial>, Diagnostic> {
        let counts = |list: &Option<Spanned<Vec<usize>>>,
                      usual: usize,
                      allowed: std::ops::RangeInclusive<usize>| match list {
            None => Ok(vec![usual]),
            Some(list)
                if !list.get_ref().is_empty()
                    && list.get_ref().iter().all(|count| allowed.contains(count)) =>
            {
                Ok(list.get_ref().clone())
            }
            Some(list) => Err(source
                .error(list.span(), "these values cannot be swept")
                .help(format!(
                    "list numbers from {} to {}",
                    allowed.start(),
                    allowed.end()
                ))),
        };
        let sweep = &self.sweep;
        let sizes = counts(&sweep.size, 0, 1..=1000)?;
        let (workers, fleets) = (
            counts(&sweep.workers, 2, 0..=256)?,
            counts(&sweep.fleet, 1, 1..=1000)?,
        );
        let seeds = sweep.seeds.as_ref().map_or(1, |seeds| *seeds.get_ref());
        let lengths = sweep
            .parameters
            .values()
            .map(|values| values.get_ref().len());
        let total = [sizes.len(), workers.len(), fleets.len(), seeds]
            .into_iter()
            .chain(lengths)
            .fold(1, usize::saturating_mul);
        if !(1..=MOST_TRIALS).contains(&total) {
            let empty = sweep
                .parameters
                .values()
                .find(|values| values.get_ref().is_empty());
            let place = empty
                .map(Spanned::span)
                .or(sweep.seeds.as_ref().map(Spanned::span));
            let place = place.unwrap_or(self.scenario.span());
            let problem = source.error(place, format!("the sweep has {total} trials"));
            return Err(problem.help(format!(
                "give it from 1 to {MOST_TRIALS}: no list may be empty, nor `seeds` 0"
            )));
        }
        let mut settings = vec![IndexMap::new()];
        for (name, values) in &sweep.parameters {
            let extend = |setting: &IndexMap<_, _>, value: &Value| {
                setting
                    .clone()
                    .into_iter()
                    .chain([(name.get_ref().clone(), value.clone())])
                    .collect()
            };
            settings = settings
                .iter()
                .flat_map(|setting| values.get_ref().iter().map(|value| extend(setting, value)))
                .collect();
        }
        let mut trials = Vec::new();
        for size in sizes {
            for (&workers, &fleet) in workers
                .iter()
                .flat_map(|workers| fleets.iter().map(move |fleet| (workers, fleet)))
            {
                for (parameters, seed) in settings
                    .iter()
                    .flat_map(|setting| (1..=seeds as u64).map(move |seed| (setting, seed)))
                {
                    let point = Point {
                        size: (size > 0).then_some(size),
                        workers,
                        fleet: fleet as u16,
                        parameters: parameters.clone(),
                    };
                    trials.push(Trial {
                        number: trials.len() + 1,
                        point,
                        seed,
                    });
                }
            }
        }
        Ok(trials)
    }
}
