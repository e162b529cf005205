//! Checks a run from its repository alone, and hands its evidence to other tools.
//!
//! `docs/repository.md` says what an audit shows, and what it cannot.

mod decisions;
mod evidence;
mod queries;
mod replay;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::Serialize;

pub use evidence::{ExportedFile, decision_files, evidence_files};

use crate::knowledge::{Error, Head, Kind, PublicKey, Record, Repository, Verifier};
use replay::Replay;

/// What the auditor knows from elsewhere than the folder.
#[derive(Clone, Debug, Default)]
pub struct Expectations {
    /// If there are any, every key that has signed must be one of them.
    pub keys: Vec<PublicKey>,
    /// The hash of the last record, in hexadecimal.
    pub head: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    pub format: crate::managed::edge::Format,
    pub passed: bool,
    /// The first thing that is wrong. The audit stops there.
    pub problem: Option<Problem>,
    pub head: Option<Head>,
    /// In the order of their use. A run that resumes without a key file makes a new one.
    pub keys: Vec<PublicKey>,
    /// How many were checked.
    pub decisions: u64,
    pub versions: u64,
    /// What was found to be right, a sentence each.
    pub findings: Vec<String>,
    /// What the audit could not establish.
    pub caveats: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Problem {
    pub record: Option<u64>,
    pub text: String,
}

impl std::fmt::Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.record {
            Some(record) => write!(f, "record {record}: {}", self.text),
            None => f.write_str(&self.text),
        }
    }
}

/// Audits the run in `folder`, or as much of a live one as is stored now. `progress` is told how
/// many records of how many have been replayed.
///
/// Whatever is wrong with the repository is in the report. An error means that it could not be read.
pub fn audit(
    folder: &Path,
    expectations: &Expectations,
    progress: &mut dyn FnMut(u64, u64),
) -> Result<Report, Error> {
    let mut report = Report::default();
    match examine(folder, expectations, progress, &mut report) {
        Ok(()) => report.passed = true,
        Err(Error::Damaged { record, problem }) => {
            report.problem = Some(Problem {
                record,
                text: problem,
            })
        }
        Err(other) => return Err(other),
    }
    Ok(report)
}

fn examine(
    folder: &Path,
    expectations: &Expectations,
    progress: &mut dyn FnMut(u64, u64),
    report: &mut Report,
) -> Result<(), Error> {
    let repository = Repository::open(folder)?;
    let head = check_chain(&repository, expectations, report)?;
    repository.check_integrity()?;
    let mut replay = Replay::new(&repository)?;
    let mut verifier = Verifier::default();
    let replayed = repository.scan(head.records, |row| {
        progress(row.number, head.records);
        verifier.link(row)?;
        replay.take(row)
    });
    (report.decisions, report.versions) = replay.counts();
    replayed?;
    if verifier.finish()? != head {
        return Err(Error::damaged(
            head.records,
            "the records changed during the audit",
        ));
    }
    replay.check_folder()?;
    replay.finish(report);
    Ok(())
}

fn check_chain(
    repository: &Repository,
    expectations: &Expectations,
    report: &mut Report,
) -> Result<Head, Error> {
    let mut verifier = Verifier::default();
    let mut expected_at = None;
    let expected_head = expectations
        .head
        .as_ref()
        .and_then(|head| hex::decode(head).ok());
    repository.scan(repository.head()?.records, |row| {
        verifier.link(row)?;
        if row.kind == Kind::Opened.name()
            && let Record::Opened(opening) = row.record()?
            && !report.keys.contains(&opening.public_key)
        {
            let key = opening.public_key;
            if !expectations.keys.is_empty() && !expectations.keys.contains(&key) {
                return Err(Error::damaged(
                    row.number,
                    format!("from here on the key is {key}, which is not an expected one"),
                ));
            }
            report.keys.push(key);
        }
        if expected_head.as_ref() == Some(&row.hash) {
            expected_at = Some(row.number);
        }
        verifier.authenticate(row)
    })?;
    let head = verifier.finish()?;
    report.head = Some(head.clone());
    match expected_at {
        _ if expectations.head.is_none() => report
            .caveats
            .push("no head was given, so records cut from the end would not show".into()),
        Some(record) if record == head.records => {
            report.findings.push("the head is the expected one".into())
        }
        Some(record) => {
            return Err(Error::damaged(
                record + 1,
                "this record follows the expected head",
            ));
        }
        None => {
            let problem = "no record has the expected head's hash: the end was cut off, or this is another chain".into();
            return Err(Error::Damaged {
                record: None,
                problem,
            });
        }
    }
    let whose = match (expectations.keys.is_empty(), report.keys.len()) {
        (false, _) => "an expected key".into(),
        (true, count) => {
            report.caveats.push(
                "no public key was given, so the signatures do not show who wrote the records"
                    .into(),
            );
            if count == 1 {
                "the key that they name".into()
            } else {
                format!("the {count} keys that they name")
            }
        }
    };
    report.findings.push(format!(
        "{} records form one chain, signed by {whose}",
        head.records
    ));
    Ok(head)
}
