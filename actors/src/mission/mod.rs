//! A scenario as the running system sees it: the decision problem, and how to control it.

mod controller;
mod section;

use std::sync::Arc;

use entrust_decision::{Bundle, Scenario};
use entrust_text::{Diagnostic, Diagnostics};
use serde::de::DeserializeOwned;

use crate::control::evidence::Timing;
pub(crate) use controller::Controller;

type Check = fn(&Mission) -> Result<(), Diagnostics>;

/// Each part of the running system reads its own tables.
const CHECKS: &[Check] = &[
    crate::estimation::check,
    crate::managed::check,
    crate::analyzer::check,
    crate::planner::check,
    crate::argument::check,
];

/// A scenario whose every section has been read and found sound.
pub struct Mission {
    scenario: Arc<Scenario>,
    hash: String,
    controller: Controller,
}

impl Mission {
    pub fn load(bundle: Bundle) -> Result<Self, Diagnostics> {
        let hash = bundle.hash();
        let scenario = Arc::new(Scenario::load(bundle)?);
        let controller = Controller::read(&scenario)?;
        let mission = Self {
            scenario,
            hash,
            controller,
        };
        let mut problems = Diagnostics::default();
        for check in CHECKS {
            problems.extend(check(&mission).err().into_iter().flatten());
        }
        problems.into_result(mission)
    }

    pub fn scenario(&self) -> &Arc<Scenario> {
        &self.scenario
    }

    /// The hash of the scenario's files.
    pub fn hash(&self) -> &str {
        &self.hash
    }

    pub fn timing(&self) -> Timing {
        self.controller.timing
    }

    pub(crate) fn controller(&self) -> &Controller {
        &self.controller
    }

    /// A top-level key of `scenario.toml`, if it is there.
    pub(crate) fn section<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>, Diagnostic> {
        section::read(&self.scenario.bundle().manifest(), key)
    }
}
