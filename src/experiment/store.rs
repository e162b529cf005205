//! An experiment's folder. Each finished trial is a file there, which is what lets it resume.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use entrust_text::{Diagnostic, Source};
use serde::{Deserialize, Serialize};

use super::design::{Design, Trial};
use super::trial::Measured;
use crate::failure::Failure;

const FORMAT: u32 = 1;
const DESIGN: &str = "experiment.toml";
const LOCK: &str = ".lock";

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u32,
    /// The hash of the scenario's files, so that a changed scenario is not mixed into old results.
    scenario: String,
    measured: T,
}

pub struct Store {
    folder: PathBuf,
    /// Held while the experiment runs.
    _lock: fs::File,
}

impl Store {
    /// Makes the folder, or opens one that this same design began.
    pub fn open(folder: &Path, design: &Design) -> Result<Self, Failure> {
        let copy = folder.join(DESIGN);
        let refusal = |why: &str| {
            Diagnostic::new(format!("{} {why}", folder.display()))
                .help("give another folder with --out")
        };
        let trials = folder.join("trials");
        let is_other =
            |entry: io::Result<fs::DirEntry>| !entry.is_ok_and(|it| it.file_name() == LOCK);
        if !copy.exists() && fs::read_dir(folder).is_ok_and(|mut entries| entries.any(is_other)) {
            return Err(refusal("holds other files").into());
        }
        let lock = fs::create_dir_all(folder)
            .and_then(|()| fs::File::create(folder.join(LOCK)))
            .map_err(|error| refusal(&format!("cannot be written: {error}")))?;
        lock.try_lock()
            .map_err(|_| refusal("is in use by another process"))?;
        let is_result = |entry: fs::DirEntry| entry.path().extension() == Some("json".as_ref());
        let has_results =
            fs::read_dir(&trials).is_ok_and(|entries| entries.flatten().any(is_result));
        if has_results && substance(&Source::read(&copy)?) != substance(&design.source) {
            return Err(refusal("holds the results of another experiment").into());
        }
        write_whole(&copy, design.source.text().as_bytes())?;
        fs::create_dir_all(trials)?;
        Ok(Self {
            folder: folder.to_owned(),
            _lock: lock,
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn repositories(&self, trial: &Trial) -> PathBuf {
        self.folder.join("trials").join(trial.number.to_string())
    }

    /// The trial's result, if it has been finished.
    pub fn load(&self, design: &Design, trial: &Trial) -> Result<Option<Measured>, Failure> {
        let path = self.repositories(trial).with_extension("json");
        if !path.exists() {
            return Ok(None);
        }
        let unusable = |why: String| {
            Diagnostic::new(format!("{} {why}", path.display()))
                .help("remove that file to run the trial again, or give another folder with --out")
        };
        let stored: Stored<serde_json::Value> =
            serde_json::from_str(Source::read(&path)?.text())
                .map_err(|error| unusable(format!("is damaged: {error}")))?;
        if stored.format != FORMAT {
            return Err(unusable(format!(
                "has format {}, and this release reads format {FORMAT}",
                stored.format
            ))
            .into());
        }
        if stored.scenario != design.instance(trial)?.bundle.hash() {
            return Err(
                unusable("was measured on a scenario that has changed since".into()).into(),
            );
        }
        Ok(serde_json::from_value(stored.measured)
            .map_err(|error| unusable(format!("is damaged: {error}")))?)
    }

    pub fn save(&self, design: &Design, trial: &Trial, measured: &Measured) -> Result<(), Failure> {
        let stored = Stored {
            format: FORMAT,
            scenario: design.instance(trial)?.bundle.hash(),
            measured,
        };
        Ok(write_whole(
            &self.repositories(trial).with_extension("json"),
            &serde_json::to_vec(&stored).map_err(io::Error::from)?,
        )?)
    }
}

/// What in a design bears on its trials. The order of its keys does, since it numbers them.
fn substance(design: &Source) -> Option<String> {
    let table: toml::Table = design.text().parse().ok()?;
    let keys = table.into_iter().filter(|(key, _)| key != "plots");
    Some(keys.collect::<toml::Table>().to_string())
}

/// After a crash the file is whole or absent.
fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = path.with_extension("part");
    let mut file = fs::File::create(&draft)?;
    file.write_all(bytes)?;
    file.sync_all()?;
    fs::rename(draft, path)
}
