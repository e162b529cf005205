//! The read-only face of a repository.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use entrust_assurance::Argument;
use entrust_decision::Bundle;
use rusqlite::{Connection, OptionalExtension, Params};
use serde::Serialize;

use super::{CaseFile, Endorsement, Error, Execution, Kind, Lock, Opening, Record, Row, database};
use crate::messages::{Plan, WallTime};

/// A repository, finished or live. Each call sees what is committed by then, finds it by an index,
/// and never holds up the run. It believes what it reads: only an audit checks it.
///
/// Records, decisions and versions are each numbered from 1 without gaps, and never change, except
/// that the latest decision gains its outcome and endorsements. So a viewer can keep what it has
/// read, and ask for what comes after it.
pub struct Repository {
    connection: Connection,
    folder: PathBuf,
}

/// The end of the chain. Its hash stands for every record so far.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Head {
    pub records: u64,
    pub hash: String,
}

#[derive(Clone, Debug, Serialize)]
pub struct Entry {
    pub number: u64,
    pub kind: &'static str,
    /// The number of the decision, or of the argument's version, that it is about; otherwise 0.
    pub subject: u64,
    pub at: WallTime,
    pub hash: String,
    pub record: Record,
}

/// A decision, and what came of it.
#[derive(Clone, Debug, Serialize)]
pub struct Decided {
    pub number: u64,
    pub plan: Arc<Plan>,
    /// `None` while the plan is under way, and if the outcome never came.
    pub execution: Option<Execution>,
    /// The version of the argument that closed it, with or without an outcome.
    pub version: Option<u64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Version {
    pub number: u64,
    pub at: WallTime,
    pub argument: Arc<Argument>,
}

impl Repository {
    pub fn open(folder: &Path) -> Result<Self, Error> {
        // People also give the database itself.
        let folder = match folder.parent() {
            Some(parent) if folder.ends_with(database::FILE) && folder.is_file() => parent,
            _ => folder,
        };
        Ok(Self {
            connection: database::open_to_read(folder)?,
            folder: folder.into(),
        })
    }

    /// Whether `path` names a run rather than, say, a scenario.
    pub fn is_at(path: &Path) -> bool {
        path.join(database::FILE).is_file() || path.ends_with(database::FILE)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether a process is writing to it now.
    pub fn is_live(&self) -> bool {
        Lock::is_held(&self.folder)
    }

    /// It changes whenever anything is stored.
    pub fn head(&self) -> Result<Head, Error> {
        let mut query = self
            .connection
            .prepare_cached("SELECT number, hash FROM records ORDER BY number DESC LIMIT 1")?;
        let last = query
            .query_row([], |row| Ok((row.get(0)?, row.get(1)?)))
            .optional()?;
        let (records, hash): (i64, Vec<u8>) = last.unwrap_or_default();
        Ok(Head {
            records: records.cast_unsigned(),
            hash: hex::encode(hash),
        })
    }

    /// The system's name, and the release and public key that began the run.
    pub fn opening(&self) -> Result<Opening, Error> {
        match self.entry(1)?.map(|entry| entry.record) {
            Some(Record::Opened(opening)) => Ok(opening),
            _ => Err(Error::damaged(1, "it should open the run")),
        }
    }

    /// The scenario's files.
    pub fn bundle(&self) -> Result<Bundle, Error> {
        match self.entry(2)?.map(|entry| entry.record) {
            Some(Record::Scenario(bundle)) => Ok(Arc::unwrap_or_clone(bundle)),
            _ => Err(Error::damaged(2, "it should hold the scenario")),
        }
    }

    pub fn entry(&self, number: u64) -> Result<Option<Entry>, Error> {
        Ok(self
            .select("WHERE number = ?", [number.cast_signed()])?
            .pop())
    }

    /// Up to `limit` records of one kind whose numbers follow `after`, in order. It is meant for
    /// the rare kinds, such as states, halts and endorsements, and reads the index of the whole kind.
    pub fn entries(&self, kind: Kind, after: u64, limit: u32) -> Result<Vec<Entry>, Error> {
        self.select(
            "WHERE number IN (SELECT number FROM records INDEXED BY by_subject
                WHERE kind = ? AND number > ? ORDER BY number LIMIT ?) ORDER BY number",
            (kind.name(), after.cast_signed(), limit),
        )
    }

    /// The last record of a kind about its greatest subject.
    pub fn latest(&self, kind: Kind) -> Result<Option<Entry>, Error> {
        let clause = "WHERE kind = ? ORDER BY subject DESC, number DESC LIMIT 1";
        Ok(self.select(clause, [kind.name()])?.pop())
    }

    /// The record that a solution cites. A reference is `record/N`, and perhaps `#` and the
    /// requirement or file within it.
    pub fn evidence(&self, reference: &str) -> Result<Option<Entry>, Error> {
        let record = reference
            .split('#')
            .next()
            .and_then(|record| record.strip_prefix("record/"));
        record
            .and_then(|number| number.parse().ok())
            .map_or(Ok(None), |number| self.entry(number))
    }

    pub fn decision_count(&self) -> Result<u64, Error> {
        self.greatest_subject(Kind::Plan)
    }

    pub fn decision(&self, number: u64) -> Result<Option<Decided>, Error> {
        let Some(Entry {
            record: Record::Plan(plan),
            ..
        }) = self.about(Kind::Plan, number)?.pop()
        else {
            return Ok(None);
        };
        let closing = match self.about(Kind::Outcome, number)?.pop() {
            None => self.about(Kind::Abandoned, number)?.pop(),
            outcome => outcome,
        };
        let version = closing
            .as_ref()
            .map(|entry| self.version_after(entry.number))
            .transpose()?
            .flatten();
        let execution = match closing.map(|entry| entry.record) {
            Some(Record::Outcome(execution)) => Some(execution),
            _ => None,
        };
        Ok(Some(Decided {
            number,
            plan,
            execution,
            version,
        }))
    }

    /// The decisions that follow number `after`, read one at a time.
    pub fn decisions(&self, after: u64) -> impl Iterator<Item = Result<Decided, Error>> {
        (after..u64::MAX).map_while(|before| self.decision(before + 1).transpose())
    }

    pub fn version_count(&self) -> Result<u64, Error> {
        self.greatest_subject(Kind::Argument)
    }

    /// Version 1 is the partial argument with which the run began.
    pub fn version(&self, number: u64) -> Result<Option<Version>, Error> {
        Ok(match self.about(Kind::Argument, number)?.pop() {
            Some(Entry {
                at,
                record: Record::Argument(argument),
                ..
            }) => Some(Version {
                number,
                at,
                argument,
            }),
            _ => None,
        })
    }

    /// The case for a decision's winner, if that had to be endorsed.
    pub fn draft(&self, decision: u64) -> Result<Option<Arc<Argument>>, Error> {
        Ok(
            match self
                .about(Kind::Draft, decision)?
                .pop()
                .map(|entry| entry.record)
            {
                Some(Record::Draft(draft)) => Some(draft),
                _ => None,
            },
        )
    }

    /// Where the run draws that case.
    pub fn draft_drawing(&self, decision: u64) -> PathBuf {
        CaseFile::Draft(decision).path(&self.folder, "svg")
    }

    /// Every answer given to a decision, refused ones too, with the time of each.
    pub fn endorsements(&self, decision: u64) -> Result<Vec<(WallTime, Endorsement)>, Error> {
        let entries = self.about(Kind::Endorsement, decision)?.into_iter();
        let answers = entries.filter_map(|entry| match entry.record {
            Record::Endorsement(endorsement) => Some((entry.at, endorsement)),
            _ => None,
        });
        Ok(answers.collect())
    }

    /// The decision that awaits an operator now, if the run is live.
    pub fn awaiting_endorsement(&self) -> Result<Option<u64>, Error> {
        let Some(draft) = self.latest(Kind::Draft)?.filter(|_| self.is_live()) else {
            return Ok(None);
        };
        let mut later = self.connection.prepare_cached(
            "SELECT 1 FROM records WHERE number > ? AND +kind IN ('start', 'plan', 'halt', 'epoch')",
        )?;
        let is_overtaken = later.exists([draft.number.cast_signed()])?;
        let answers = self.endorsements(draft.subject)?;
        let is_answered = answers.iter().any(|(_, answer)| answer.refused.is_none());
        Ok((!is_overtaken && !is_answered).then_some(draft.subject))
    }

    /// Gives `visit` every record up to number `last`, in order. It reads a few at a time, because
    /// one long read would keep a live run from reusing its log.
    pub(crate) fn scan(
        &self,
        last: u64,
        mut visit: impl FnMut(&Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut from = i64::MIN;
        loop {
            let rows = self.rows(
                "WHERE number BETWEEN ? AND ? ORDER BY number LIMIT 32",
                [from, last.cast_signed()],
            )?;
            rows.iter().try_for_each(&mut visit)?;
            match rows
                .last()
                .and_then(|row| row.number.cast_signed().checked_add(1))
            {
                Some(next) => from = next,
                None => return Ok(()),
            }
        }
    }

    /// SQLite's own check, which also shows that the index agrees with the records.
    pub(crate) fn check_integrity(&self) -> Result<(), Error> {
        let report: String = self
            .connection
            .query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
        match report.as_str() {
            "ok" => Ok(()),
            _ => Err(Error::Damaged {
                record: None,
                problem: format!("the database is damaged: {report}"),
            }),
        }
    }

    fn about(&self, kind: Kind, subject: u64) -> Result<Vec<Entry>, Error> {
        self.select(
            "WHERE kind = ? AND subject = ? ORDER BY number",
            (kind.name(), subject.cast_signed()),
        )
    }

    fn greatest_subject(&self, kind: Kind) -> Result<u64, Error> {
        let greatest = self.number(
            "SELECT max(subject) FROM records WHERE kind = ?",
            [kind.name()],
        )?;
        Ok(greatest.unwrap_or(0))
    }

    fn version_after(&self, record: u64) -> Result<Option<u64>, Error> {
        // The `+` keeps SQLite from the index: the version is a record or two further on.
        let query = "SELECT subject FROM records WHERE number > ? AND +kind = 'argument' ORDER BY number LIMIT 1";
        self.number(query, [record.cast_signed()])
    }

    fn number(&self, query: &str, parameters: impl Params) -> Result<Option<u64>, Error> {
        let mut query = self.connection.prepare_cached(query)?;
        let found: Option<Option<i64>> =
            query.query_row(parameters, |row| row.get(0)).optional()?;
        Ok(found.flatten().map(i64::cast_unsigned))
    }

    fn rows(&self, clause: &str, parameters: impl Params) -> Result<Vec<Row>, Error> {
        let mut query = self
            .connection
            .prepare_cached(&format!("SELECT {} FROM records {clause}", Row::COLUMNS))?;
        Ok(query
            .query_map(parameters, Row::read)?
            .collect::<Result<_, _>>()?)
    }

    fn select(&self, clause: &str, parameters: impl Params) -> Result<Vec<Entry>, Error> {
        let entry = |row: Row| {
            let record = row.record()?;
            let Row {
                number,
                subject,
                at,
                ..
            } = row;
            Ok(Entry {
                number,
                kind: record.kind().name(),
                subject,
                at,
                hash: hex::encode(row.hash),
                record,
            })
        };
        self.rows(clause, parameters)?
            .into_iter()
            .map(entry)
            .collect()
    }
}
