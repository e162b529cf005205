//! The repository and the case that it makes, changed together or not at all.

use std::sync::Arc;

use entrust_assurance::{Argument, STANDARD_PATTERN};
use entrust_text::Diagnostic;

use super::case::Case;
use super::latency::Latencies;
use super::settings::Settings;
use super::{Closing, Grounds, Options};
use crate::bus::SystemId;
use crate::knowledge::{
    Batch, CaseFile, Closed, Controller, Durability, Error, Kind, Lock, Note, Opening, Record,
    Repository, Verifier, Writer, signing_key,
};
use crate::mission::Mission;

/// A stored version of the argument.
#[derive(Clone)]
pub(super) struct Issued {
    pub version: u64,
    pub argument: Arc<Argument>,
    pub draft: Option<Arc<Argument>>,
}

pub(super) struct Ledger {
    pub case: Case,
    pub writer: Writer,
    latest: Option<Arc<Argument>>,
    latencies: Latencies,
    /// Last, so that it is given up after the database is closed.
    pub lock: Lock,
}

/// What a restart learns from the records.
#[derive(Default)]
struct Past {
    verifier: Verifier,
    case: Option<Case>,
    latest: Option<Arc<Argument>>,
    latencies: Latencies,
}

impl Ledger {
    /// Begins a repository, or with `resume` continues the one that is there.
    pub fn open(
        mission: &Arc<Mission>,
        system: &SystemId,
        options: Options,
    ) -> Result<Self, Error> {
        let folder = &options.folder;
        let key = signing_key(options.key.as_deref(), folder)?;
        let lock = Lock::take(folder)?;
        let mut past = Past::default();
        if lock.guards_a_database() {
            if !options.resume {
                let problem = format!("{} holds an earlier run", folder.display());
                return Err(Diagnostic::new(problem)
                    .help("give --out a new folder")
                    .into());
            }
            // Opening it to write undoes or completes whatever a crash left half done.
            drop(Writer::open(folder, key.clone(), &past.verifier)?);
            past.replay(&Repository::open(folder)?, mission, system)?;
        }
        let writer = Writer::open(folder, key, &past.verifier)?;
        let release = env!("CARGO_PKG_VERSION").into();
        let opening = Opening {
            system: system.to_string(),
            release,
            estimation: crate::estimation::METHOD.into(),
            public_key: writer.public_key(),
        };
        let mut records = vec![Record::Opened(opening)];
        let case = match past.case {
            Some(case) => case,
            None => {
                records.extend(preamble(mission));
                Case::new(mission.clone(), Settings::read(mission, STANDARD_PATTERN)?)
            }
        };
        records.extend(options.grounds.records());
        let mut ledger = Self {
            case,
            writer,
            latest: past.latest,
            latencies: past.latencies,
            lock,
        };
        ledger.write(records, Durability::Synced)?;
        Ok(ledger)
    }

    /// Stores one record without arguing it. The next [`Ledger::write`] does that.
    pub fn write_alone(&mut self, record: &Record) -> Result<(), Error> {
        let (mut case, mut batch) = (self.case.clone(), self.writer.batch());
        append(&mut case, &mut batch, record)?;
        self.writer.commit(batch, Durability::Synced)?;
        self.case = case;
        Ok(())
    }

    /// Stores records, and with them a new version of the argument if they close a decision or
    /// change what it says.
    pub fn write(
        &mut self,
        records: Vec<Record>,
        durability: Durability,
    ) -> Result<Option<Issued>, Error> {
        let (mut case, mut batch) = (self.case.clone(), self.writer.batch());
        let (mut closes_a_decision, mut executed) = (false, None);
        for record in &records {
            if let (Record::Outcome(execution), Some(open)) = (record, &case.open) {
                executed = Some((open.plan.clone(), execution));
            }
            closes_a_decision |= matches!(record.kind(), Kind::Outcome | Kind::Abandoned);
            append(&mut case, &mut batch, record)?;
        }
        let argument = Arc::new(case.argument()?);
        let mut issued = None;
        if closes_a_decision
            || self
                .latest
                .as_ref()
                .is_none_or(|latest| latest.elements() != argument.elements())
        {
            append(&mut case, &mut batch, &Record::Argument(argument.clone()))?;
            let proposal = case.proposal.as_ref().filter(|_| executed.is_some());
            let draft = proposal
                .map(|proposal| case.draft(proposal))
                .transpose()?
                .map(Arc::new);
            if let Some(draft) = &draft {
                append(&mut case, &mut batch, &Record::Draft(draft.clone()))?;
            }
            issued = Some(Issued {
                version: case.versions,
                argument,
                draft,
            });
        }
        self.writer.commit(batch, durability)?;
        self.case = case;
        if let Some(issued) = &issued {
            self.latest = Some(issued.argument.clone());
        }
        if let Some((plan, execution)) = executed {
            self.latencies.add(&plan, execution);
        }
        Ok(issued)
    }

    pub fn close(mut self) -> Result<Closing, Error> {
        let (decisions, latency) = (self.case.decisions, self.latencies.summary());
        let closed = Closed {
            decisions,
            latency: latency.clone(),
        };
        self.write(vec![Record::Closed(closed)], Durability::Synced)?;
        let closing = Closing {
            head: self.writer.head().hash,
            public_key: self.writer.public_key(),
            decisions,
            latency,
        };
        self.writer.close();
        Ok(closing)
    }
}

fn append(case: &mut Case, batch: &mut Batch, record: &Record) -> Result<(), Error> {
    let number = batch.push(case.subject(record), record)?;
    case.apply(number, record)
        .map_err(|problem| Error::damaged(number, problem))
}

/// The records that follow the first opening.
pub(super) fn preamble(mission: &Mission) -> [Record; 2] {
    let bundle = Arc::new(mission.scenario().bundle().clone());
    [
        Record::Scenario(bundle),
        Record::Pattern(Note {
            text: STANDARD_PATTERN.into(),
        }),
    ]
}

impl Grounds {
    pub(super) fn records(self) -> [Record; 2] {
        let controller = Controller {
            evidence: self.controller,
            network: self.network,
        };
        [
            Record::Controller(Arc::new(controller)),
            Record::Platform(Arc::new(self.platform)),
        ]
    }
}

impl Past {
    /// Checks the chain as it goes: to sign after a changed record would be to vouch for it.
    fn replay(
        &mut self,
        repository: &Repository,
        mission: &Arc<Mission>,
        system: &SystemId,
    ) -> Result<(), Error> {
        let last = repository.head()?.records;
        if last == 0 {
            return Ok(());
        }
        let recorded = repository.opening()?.system;
        if recorded != system.as_str() || repository.bundle()?.hash() != mission.hash() {
            let what = if recorded == system.as_str() {
                "another version of the scenario".into()
            } else {
                format!("the system {recorded:?}")
            };
            let problem = format!("{} holds a run of {what}", repository.folder().display());
            return Err(Diagnostic::new(problem)
                .help("give --out a new folder")
                .into());
        }
        repository.scan(last, |row| {
            self.verifier.link(row)?;
            // The last signature vouches for every record; an audit checks the others too.
            if row.number == last {
                self.verifier.authenticate(row)?;
            }
            match &mut self.case {
                // Most of the bytes are arguments, and only the latest matters here.
                Some(case) if row.kind == Kind::Argument.name() => case.versions += 1,
                Some(case) => {
                    let record = row.record()?;
                    if let (Record::Outcome(execution), Some(open)) = (&record, &case.open) {
                        self.latencies.add(&open.plan, execution);
                    }
                    case.apply(row.number, &record)
                        .map_err(|problem| Error::damaged(row.number, problem))?;
                }
                None => {
                    if let Record::Pattern(standard) = row.record()? {
                        self.case = Some(Case::new(
                            mission.clone(),
                            Settings::read(mission, &standard.text)?,
                        ));
                    }
                }
            }
            Ok(())
        })?;
        self.verifier.finish()?;
        self.latest = repository
            .version(repository.version_count()?)?
            .map(|version| version.argument);
        Ok(())
    }
}

/// Writes the files of the latest cases, if a crash or a full disk left them unwritten.
pub(super) fn restore_files(repository: &Repository) -> Result<(), Error> {
    let folder = repository.folder();
    let is_missing = |file: CaseFile| !file.path(folder, "svg").exists();
    let restore = |file: CaseFile, version: Option<u64>| match version
        .map(|number| repository.version(number))
        .transpose()?
    {
        Some(Some(version)) => file.write(folder, &version.argument).map(drop),
        _ => Ok(()),
    };
    if is_missing(CaseFile::Design) {
        restore(CaseFile::Design, Some(1))?;
    }
    let unwritten = 2 * super::herald::BACKLOG as u64;
    for decided in repository.decisions(repository.decision_count()?.saturating_sub(unwritten)) {
        let decided = decided?;
        if is_missing(CaseFile::Decision(decided.number)) {
            if let Some(draft) = repository.draft(decided.number)? {
                CaseFile::Draft(decided.number).write(folder, &draft)?;
            }
            restore(CaseFile::Decision(decided.number), decided.version)?;
        }
    }
    Ok(())
}
