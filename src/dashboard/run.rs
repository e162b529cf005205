//! A repository, with what every page needs of it at hand.

use std::sync::Arc;

use entrust_actors::knowledge::{Decided, Repository, Version};
use entrust_actors::managed::{self, Event};
use entrust_actors::mission::Mission;
use entrust_decision::{Analyst, Scenario};
use entrust_text::Diagnostic;

use super::history::History;
use crate::failure::Failure;

pub struct Run {
    pub repository: Repository,
    pub history: History,
    pub analyst: Arc<Analyst>,
    /// The scenario's named events.
    pub events: Vec<Event>,
}

impl Run {
    pub fn open(repository: Repository) -> Result<Self, Failure> {
        let mission = Mission::load(repository.bundle()?)?;
        let mut events = managed::timeline(&mission)?.events;
        events.retain(|event| event.name.is_some());
        let mut run = Self {
            repository,
            history: History::default(),
            analyst: Arc::new(Analyst::new(mission.scenario().clone())),
            events,
        };
        run.catch_up()?;
        Ok(run)
    }

    /// Reads what has been stored since the last call.
    pub fn catch_up(&mut self) -> Result<(), Failure> {
        Ok(self
            .history
            .catch_up(&self.repository, self.analyst.scenario())?)
    }

    pub fn scenario(&self) -> &Scenario {
        self.analyst.scenario()
    }

    pub fn decision(&self, number: u64) -> Result<Decided, Failure> {
        let found = self.repository.decision(number)?;
        found.ok_or_else(|| Diagnostic::new(format!("there is no decision {number}")).into())
    }

    pub fn version(&self, number: u64) -> Result<Version, Failure> {
        let found = self.repository.version(number)?;
        found.ok_or_else(|| Diagnostic::new(format!("there is no version {number}")).into())
    }

    pub fn latest_version(&self) -> Result<Version, Failure> {
        self.version(self.repository.version_count()?)
    }
}
