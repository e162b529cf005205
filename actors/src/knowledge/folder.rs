//! What a run's folder holds beside the database.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use entrust_assurance::Argument;
use entrust_text::{Diagnostic, Source};
use serde::{Deserialize, Serialize};

use super::{Error, database};
use crate::bus::SystemId;
use crate::managed::edge::Format;

const LOCK_FILE: &str = ".lock";
const LIVE_FILE: &str = "live.json";

/// Makes a new folder for a run: `wanted`, or else the first of `wanted-2`, `wanted-3` and so on
/// that does not exist. Two processes never get the same one.
pub fn claim_folder(wanted: &Path) -> Result<PathBuf, Error> {
    let wanted: PathBuf = wanted.components().collect();
    if let Some(parent) = wanted.parent() {
        fs::create_dir_all(parent).map_err(|cause| unusable(&wanted, &cause))?;
    }
    let mut folder = wanted.clone();
    for number in 2_u64.. {
        match fs::create_dir(&folder) {
            Ok(()) => break,
            Err(cause) if cause.kind() != ErrorKind::AlreadyExists => {
                return Err(unusable(&folder, &cause));
            }
            Err(_) => folder.clone_from(&wanted),
        }
        folder.as_mut_os_string().push(format!("-{number}"));
    }
    Ok(folder)
}

fn unusable(folder: &Path, cause: &io::Error) -> Error {
    if cause.kind() == ErrorKind::StorageFull {
        return Error::Storage(format!("{}: {cause}", folder.display()));
    }
    let problem = format!("cannot use {} for a run: {cause}", folder.display());
    Diagnostic::new(problem)
        .help("give --out a folder that you may write to")
        .into()
}

/// The sole right to write to a folder. The operating system takes it back from a killed process.
pub(crate) struct Lock {
    folder: PathBuf,
    _file: File,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self, Error> {
        let open = || {
            fs::create_dir_all(folder)?;
            File::options()
                .create(true)
                .append(true)
                .open(folder.join(LOCK_FILE))
        };
        let file = open().map_err(|cause| unusable(folder, &cause))?;
        // A reader holds the lock for a moment, to see whether the run is live.
        for _ in 0..20 {
            match file.try_lock() {
                Ok(()) => {
                    return Ok(Self {
                        folder: folder.into(),
                        _file: file,
                    });
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
                Err(TryLockError::Error(cause)) => return Err(unusable(folder, &cause)),
            }
        }
        let problem = format!("another run is writing to {}", folder.display());
        Err(Diagnostic::new(problem)
            .help("stop it, or choose another folder")
            .into())
    }

    pub(super) fn is_held(folder: &Path) -> bool {
        let file = File::open(folder.join(LOCK_FILE));
        file.is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Whether the folder has a database that anything was written to.
    pub fn guards_a_database(&self) -> bool {
        fs::metadata(self.folder.join(database::FILE)).is_ok_and(|file| file.len() > 0)
    }

    /// Says where the run can be reached, and makes the folder's own name survive a loss of power,
    /// which SQLite leaves to us.
    pub fn announce(&self, live: &Live) -> Result<(), Error> {
        let json =
            serde_json::to_string(live).map_err(|error| Error::Storage(error.to_string()))?;
        write_whole(&self.folder.join(LIVE_FILE), &json)?;
        for folder in [self.folder.join(".."), self.folder.clone()] {
            // Not every system can sync a folder; those that cannot, need not.
            File::open(folder).and_then(|folder| folder.sync_all()).ok();
        }
        Ok(())
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // One that is left behind does no harm: the lock says whether a run is live.
        fs::remove_file(self.folder.join(LIVE_FILE)).ok();
    }
}

/// Where a live run can be reached. A broker's URL never holds a secret.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Live {
    pub format: Format,
    pub broker: String,
    pub system: SystemId,
}

impl Live {
    pub fn read(folder: &Path) -> Result<Self, Diagnostic> {
        let source = Source::read(&folder.join(LIVE_FILE))?;
        serde_json::from_str(source.text()).map_err(|error| {
            Diagnostic::new(format!("{} cannot be read: {error}", source.name()))
                .help("the run writes this file when it starts: restart it")
        })
    }
}

/// An argument that the folder also holds as JSON and SVG.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CaseFile {
    Design,
    Decision(u64),
    Draft(u64),
}

impl CaseFile {
    pub fn folder(run: &Path) -> PathBuf {
        run.join("cases")
    }

    pub fn path(self, folder: &Path, extension: &str) -> PathBuf {
        Self::folder(folder).join(match self {
            Self::Design => format!("design.{extension}"),
            Self::Decision(number) => format!("decision-{number:05}.{extension}"),
            Self::Draft(number) => format!("decision-{number:05}-draft.{extension}"),
        })
    }

    /// Gives the path of the SVG, which is written last.
    pub fn write(self, folder: &Path, argument: &Argument) -> Result<PathBuf, Error> {
        let cases = Self::folder(folder);
        fs::create_dir_all(&cases).map_err(|cause| Error::file(&cases, cause))?;
        write_whole(&self.path(folder, "json"), &argument.to_json())?;
        let picture = self.path(folder, "svg");
        write_whole(&picture, &argument.to_svg())?;
        Ok(picture)
    }
}

/// A reader sees all of the file or none of it.
fn write_whole(path: &Path, text: &str) -> Result<(), Error> {
    let partial = path.with_added_extension("part");
    fs::write(&partial, text)
        .and_then(|()| fs::rename(&partial, path))
        .map_err(|cause| {
            fs::remove_file(&partial).ok();
            Error::file(path, cause)
        })
}
