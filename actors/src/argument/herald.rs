//! Draws each decision's case into the folder and tells the starter, on a thread that no round
//! waits for.

use std::path::PathBuf;
use std::sync::mpsc::Receiver;

use entrust_assurance::Argument;
use tokio::sync::mpsc::Sender;

use super::ledger::{self, Issued};
use super::{Closed, Event};
use crate::knowledge::{CaseFile, Repository};
use crate::messages::Outcome;

/// How much may wait to be drawn before the writer of the repository waits too.
pub(super) const BACKLOG: usize = 64;

pub(super) enum News {
    /// A decision is closed, with its outcome or without.
    Decision {
        number: u64,
        outcome: Option<Box<Outcome>>,
        issued: Issued,
    },
    /// Files may be missing: the run has just begun or resumed, or the disk has room again.
    Restore,
    Event(Event),
}

pub(super) struct Herald {
    folder: PathBuf,
    events: Sender<Event>,
    missed: u64,
    has_complained: bool,
}

impl Herald {
    pub fn new(folder: PathBuf, events: Sender<Event>) -> Self {
        Self {
            folder,
            events,
            missed: 0,
            has_complained: false,
        }
    }

    pub fn serve(mut self, news: Receiver<News>) {
        for item in news {
            match item {
                News::Decision {
                    number,
                    outcome,
                    issued,
                } => self.close(number, outcome, &issued),
                News::Restore => {
                    if let Err(error) = Repository::open(&self.folder)
                        .and_then(|stored| ledger::restore_files(&stored))
                    {
                        self.complain(&error);
                    }
                }
                News::Event(event) => self.tell(event),
            }
        }
    }

    fn close(&mut self, decision: u64, outcome: Option<Box<Outcome>>, issued: &Issued) {
        let draft = issued
            .draft
            .as_ref()
            .and_then(|draft| self.draw(CaseFile::Draft(decision), draft));
        let file = self.draw(CaseFile::Decision(decision), &issued.argument);
        let (version, status) = (issued.version, issued.argument.status());
        self.tell(match outcome {
            Some(outcome) => Event::Closed(Box::new(Closed {
                decision,
                outcome: *outcome,
                version,
                status,
                file,
                draft,
            })),
            None => Event::Abandoned { decision },
        });
    }

    fn draw(&mut self, file: CaseFile, argument: &Argument) -> Option<PathBuf> {
        let written = file.write(&self.folder, argument);
        match &written {
            Ok(_) => self.has_complained = false,
            Err(error) => self.complain(error),
        }
        written.ok()
    }

    fn complain(&mut self, error: &crate::knowledge::Error) {
        if !std::mem::replace(&mut self.has_complained, true) {
            self.tell(Event::Trouble(format!(
                "cannot write a case's files: {error}\nhelp: the case is in the repository, and `entrust export` draws it"
            )));
        }
    }

    /// A starter that does not listen must not stop the system.
    fn tell(&mut self, event: Event) {
        if self.missed > 0 && self.events.try_send(Event::Missed(self.missed)).is_ok() {
            self.missed = 0;
        }
        if self.events.try_send(event).is_err() {
            self.missed += 1;
        }
    }
}
