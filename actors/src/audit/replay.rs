//! Goes through the records as the run did, and works out again all that each one states.

use std::collections::{BTreeSet, HashSet};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;

use entrust_assurance::Argument;
use entrust_text::{Diagnostic, Diagnostics, Source};
use sha2::{Digest, Sha256};

use super::Report;
use super::decisions::Examiner;
use crate::argument::{Case, Latencies, Settings};
use crate::control::{self, Automata};
use crate::knowledge::{CaseFile, Controller, Error, Kind, Record, Repository, Row};
use crate::mission::Mission;

/// The records before this one are read to set the replay up.
const FIRST_REPLAYED: u64 = 4;

pub(super) struct Replay<'a> {
    repository: &'a Repository,
    case: Case,
    examiner: Examiner,
    latencies: Latencies,
    latest: Option<Arc<Argument>>,
    /// The file that the next version of the argument was drawn to.
    due: Option<CaseFile>,
    /// A controller that has been verified again.
    verified: Option<Arc<Controller>>,
    /// Another release may draw the same argument differently.
    is_this_release: bool,
    is_closed: bool,
    /// Those of `cases/` that a record accounts for, be they there or not.
    copies: HashSet<PathBuf>,
    files: u64,
    missing: u64,
    caveats: BTreeSet<String>,
}

pub(super) fn first_message(problems: &Diagnostics) -> &str {
    problems.iter().next().map_or("", Diagnostic::message)
}

impl<'a> Replay<'a> {
    pub fn new(repository: &'a Repository) -> Result<Self, Error> {
        let opening = repository.opening()?;
        let is_this_release = opening.release == env!("CARGO_PKG_VERSION");
        let unusable = |record| {
            move |problems| {
                Error::damaged(
                    record,
                    format!("it does not load: {}", first_message(&problems)),
                )
            }
        };
        let mission = Arc::new(Mission::load(repository.bundle()?).map_err(unusable(2))?);
        let Some(Record::Pattern(standard)) = repository.entry(3)?.map(|entry| entry.record) else {
            return Err(Error::damaged(3, "it should hold the argument pattern"));
        };
        let settings = Settings::read(&mission, &standard.text).map_err(unusable(3))?;
        let mut caveats = BTreeSet::new();
        if standard.text != entrust_assurance::STANDARD_PATTERN {
            caveats.insert(
                "the run's standard pattern (record 3) is not this release's: read it".into(),
            );
        }
        if !control::self_test().passed() {
            return Err(Error::Storage(
                "this binary fails its own self-test, so it cannot audit".into(),
            ));
        }
        let examiner = Examiner::new(&mission).map_err(unusable(2))?;
        let mut case = Case::new(mission, settings);
        let opened = case.apply(1, &Record::Opened(opening));
        opened.map_err(|problem| Error::damaged(1, problem))?;
        Ok(Self {
            repository,
            examiner,
            case,
            latencies: Latencies::default(),
            latest: None,
            due: Some(CaseFile::Design),
            verified: None,
            is_this_release,
            is_closed: false,
            copies: HashSet::new(),
            files: 0,
            missing: 0,
            caveats,
        })
    }

    pub fn counts(&self) -> (u64, u64) {
        (self.case.decisions, self.case.versions)
    }

    pub fn take(&mut self, row: &Row) -> Result<(), Error> {
        if row.number < FIRST_REPLAYED {
            return Ok(());
        }
        let record = row.record()?;
        let mut check = || {
            self.check(row, &record)?;
            self.case.apply(row.number, &record)?;
            // Only a plan is stored ahead of the argument that it calls for.
            match record.kind() {
                Kind::Plan | Kind::Argument | Kind::Draft => Ok(()),
                _ if row.signature.is_some() => self.check_currency(),
                _ => Ok(()),
            }
        };
        check().map_err(|problem: String| Error::damaged(row.number, problem))
    }

    fn check(&mut self, row: &Row, record: &Record) -> Result<(), String> {
        if row.subject != self.case.subject(record) {
            return Err(format!(
                "this {} is filed under {}, not {}",
                row.kind,
                row.subject,
                self.case.subject(record)
            ));
        }
        if std::mem::replace(&mut self.is_closed, record.kind() == Kind::Closed)
            && record.kind() != Kind::Opened
        {
            return Err("it follows the closing of the run".into());
        }
        match record {
            Record::Opened(opening) => {
                self.is_this_release &= opening.release == env!("CARGO_PKG_VERSION")
            }
            Record::Scenario(_) | Record::Pattern(_) => {
                return Err("a run has one scenario and one pattern".into());
            }
            Record::Controller(controller) => self.check_controller(controller)?,
            Record::Platform(platform) if !platform.passed() => {
                return Err("the platform failed its self-test".into());
            }
            Record::Start(start) => self.examiner.note_amendments(start),
            Record::Endorsement(answer) => self.examiner.note_answer(answer, &self.case),
            Record::Plan(_) if self.verified.is_none() => {
                return Err("a decision comes before any verified controller".into());
            }
            Record::Plan(plan) => {
                let examined = self.examiner.examine(plan, &self.case, &mut self.caveats);
                examined.map_err(|problem| format!("decision {}: {problem}", row.subject))?;
            }
            Record::Outcome(_) | Record::Abandoned(_) => {
                if let (Record::Outcome(execution), Some(open)) = (record, &self.case.open) {
                    self.latencies.add(&open.plan, execution);
                }
                self.due = Some(CaseFile::Decision(row.subject));
            }
            Record::Argument(stored) => {
                let problem =
                    |problem| format!("version {} of the argument {problem}", row.subject);
                compare(stored, self.case.argument()).map_err(problem)?;
                self.latest = Some(stored.clone());
                if let Some(file) = self.due.take() {
                    self.check_files(file, stored)?;
                }
            }
            Record::Draft(stored) => {
                let proposal = self
                    .case
                    .proposal
                    .as_ref()
                    .ok_or("there is no proposal for this draft")?;
                compare(stored, self.case.draft(proposal))
                    .map_err(|problem| format!("the draft {problem}"))?;
                self.check_files(CaseFile::Draft(row.subject), stored)?;
            }
            Record::Closed(closed)
                if (closed.decisions, &closed.latency)
                    != (self.case.decisions, &self.latencies.summary()) =>
            {
                return Err("the closing summary is not that of the decisions".into());
            }
            _ => {}
        }
        Ok(())
    }

    /// A version that was left out would leave a claim standing that the evidence has overtaken.
    fn check_currency(&self) -> Result<(), String> {
        let due = self
            .case
            .argument()
            .map_err(|problems| first_message(&problems).to_owned())?;
        match &self.latest {
            Some(latest) if latest.elements() == due.elements() && self.due.is_none() => Ok(()),
            _ => Err("it calls for a new version of the argument, and none follows".into()),
        }
    }

    fn check_controller(&mut self, controller: &Arc<Controller>) -> Result<(), String> {
        if self.verified.as_ref() == Some(controller) {
            return Ok(());
        }
        let (Controller { evidence, network }, mission) = (&**controller, &self.case.mission);
        if hex::encode(Sha256::digest(network)) != evidence.hash
            || evidence.timing != mission.timing()
        {
            return Err(
                "the controller's evidence is of other automata, or other time bounds".into(),
            );
        }
        let found = control::verify_network(network);
        let found = found.map_err(|problems| {
            format!(
                "the controller cannot be verified: {}",
                first_message(&problems)
            )
        })?;
        if let Some(failed) = found.iter().find(|property| !property.passed()) {
            return Err(format!(
                "the controller does not have property {}",
                failed.id
            ));
        }
        if found != evidence.properties || found.is_empty() {
            return Err(
                "verifying the controller again gives other results than those stored".into(),
            );
        }
        if !Automata::compose(mission).is_ok_and(|automata| automata.xml() == network) {
            self.caveats.insert("the stored automata are not those that this release makes of the scenario: read them".into());
        }
        self.verified = Some(controller.clone());
        Ok(())
    }

    /// The files are copies, and may be missing, but they are what most people will look at.
    fn check_files(&mut self, file: CaseFile, stored: &Argument) -> Result<(), String> {
        for extension in ["json", "svg"] {
            let path = file.path(self.repository.folder(), extension);
            self.copies.insert(path.clone());
            if path
                .metadata()
                .is_err_and(|cause| cause.kind() == ErrorKind::NotFound)
            {
                self.missing += 1;
                continue;
            }
            let copy = Source::read(&path).map_err(|problem| problem.message().to_owned())?;
            let is_true = match extension {
                "json" => Argument::from_json(copy.text()).is_ok_and(|copy| copy == *stored),
                _ if self.is_this_release => copy.text() == stored.to_svg(),
                _ => {
                    self.caveats.insert("the drawings are another release's, and were not checked: export them again".into());
                    continue;
                }
            };
            if !is_true {
                return Err(format!(
                    "{} is not the stored argument; `entrust export` writes a true copy",
                    path.display()
                ));
            }
            self.files += 1;
        }
        Ok(())
    }

    /// Looks for a file that is named like a decision's copy, and is none.
    pub fn check_folder(&mut self) -> Result<(), Error> {
        let Ok(entries) = CaseFile::folder(self.repository.folder()).read_dir() else {
            return Ok(());
        };
        let stray = entries
            .flatten()
            .filter(|entry| entry.file_name().to_string_lossy().starts_with("decision-"))
            .map(|entry| entry.path())
            .filter(|path| {
                path.extension()
                    .is_some_and(|it| it == "svg" || it == "json")
            })
            .filter(|path| !self.copies.contains(path))
            .min();
        if self.is_closed && self.missing > 0 {
            self.caveats.insert(format!(
                "{} files of cases are missing: `entrust export` writes them again",
                self.missing
            ));
        }
        let Some(stray) = stray else {
            return Ok(());
        };
        let problem = format!("no record accounts for {}", stray.display());
        // A run that is not closed may have written it after the last record that was read.
        if self.is_closed {
            return Err(Error::Damaged {
                record: None,
                problem,
            });
        }
        self.caveats.insert(problem);
        Ok(())
    }

    pub fn finish(self, report: &mut Report) {
        let properties = self
            .verified
            .map_or(0, |controller| controller.evidence.properties.len());
        report.findings.push(format!(
            "the controller has all its {properties} properties, verified again"
        ));
        report.findings.push(self.examiner.finding());
        report.findings.push(format!(
            "{} versions of the argument say what their evidence says",
            self.case.versions
        ));
        if self.files > 0 {
            report
                .findings
                .push(format!("{} files of cases are true copies", self.files));
        }
        if !self.is_closed {
            let why = if self.repository.is_live() {
                "it is still going on"
            } else {
                "it was killed, or its end was cut off"
            };
            report.caveats.push(format!("the run is not closed: {why}"));
        }
        report.caveats.extend(self.caveats);
    }
}

fn compare(stored: &Argument, due: Result<Argument, Diagnostics>) -> Result<(), String> {
    let due =
        due.map_err(|problems| format!("cannot be made again: {}", first_message(&problems)))?;
    match stored.changes_since(&due).first() {
        _ if *stored == due => Ok(()),
        Some(difference) => Err(format!("does not say what its evidence says: {difference}")),
        None => Err(format!(
            "is not the one that its evidence gives, which is headed {:?}",
            due.title()
        )),
    }
}
