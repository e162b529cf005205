//! What the Monitor knows of the managed system, and of what is asked of it.

use std::sync::Arc;
use std::time::Instant;

use entrust_decision::{Conditions, Configuration, Scenario, Value};
use entrust_text::Diagnostics;
use indexmap::IndexMap;

use crate::estimation::{Estimator, Update};
use crate::managed::edge::{Amend, Cause, Observation, State};
use crate::messages::{Acknowledged, Amendment, Change, Start};
use crate::mission::Mission;

/// What a system achieved is only recorded, so there is no need to keep any number of figures.
const MOST_ACHIEVED: usize = 64;

pub struct View {
    scenario: Arc<Scenario>,
    estimator: Estimator,
    born: Instant,
    amendments: IndexMap<String, String>,
    /// The parameters of the latest round.
    analysed: IndexMap<String, Value>,
    pub effectors: Option<Acknowledged>,
    pub achieved: IndexMap<String, f64>,
    pub sequence: Option<u64>,
}

impl View {
    pub fn new(mission: &Mission, set: &IndexMap<String, Value>) -> Result<Self, Diagnostics> {
        let mut estimator = Estimator::new(mission)?;
        estimator.restore(set);
        Ok(Self {
            scenario: mission.scenario().clone(),
            analysed: estimator.parameters().clone(),
            estimator,
            born: Instant::now(),
            amendments: IndexMap::new(),
            effectors: None,
            achieved: IndexMap::new(),
            sequence: None,
        })
    }

    /// Goes on from the last round of an earlier Monitor.
    pub fn restore(&mut self, last: Start) {
        self.estimator.restore(&last.conditions.parameters);
        self.analysed = last.conditions.parameters;
        self.amendments = last.conditions.amendments;
    }

    fn current(&self) -> &Configuration {
        self.effectors
            .as_ref()
            .map_or(self.scenario.initial(), |state| &state.configuration)
    }

    pub fn observe(&mut self, observation: Observation) -> Update {
        let current = self.current().clone();
        let update =
            self.estimator
                .observe(&observation, &current, self.born.elapsed().as_secs_f64());
        self.sequence = observation.sequence.or(self.sequence);
        if !observation.achieved.is_empty() {
            self.achieved = observation
                .achieved
                .into_iter()
                .filter(|(_, value)| value.is_finite())
                .take(MOST_ACHIEVED)
                .collect();
        }
        update
    }

    /// Lets time pass for a system that has fallen silent.
    pub fn idle(&mut self) -> Update {
        let current = self.current().clone();
        self.estimator
            .idle(&current, self.born.elapsed().as_secs_f64())
    }

    /// Takes the effectors' report, unless it is impossible. One that was overtaken changes nothing.
    pub fn report(&mut self, state: &State) -> Result<(), String> {
        let mut configuration = Configuration::new();
        for knob in self.scenario.knobs() {
            let value = state
                .configuration
                .get(&knob.name)
                .ok_or_else(|| format!("the state lacks the knob `{}`", knob.name))?;
            let value = self
                .scenario
                .admit_setting(&knob.name, value)
                .map_err(|problem| problem.message().to_owned())?;
            configuration.insert(knob.name.clone(), value);
        }
        let restarted = state.failsafe == Some(Cause::Start);
        if restarted
            || self
                .effectors
                .as_ref()
                .is_none_or(|known| state.version >= known.version)
        {
            self.effectors = Some(Acknowledged {
                version: state.version,
                configuration,
            });
        }
        Ok(())
    }

    /// Takes the state that the Executor was shown, in case the effectors' own report was lost.
    pub fn catch_up_with(&mut self, acknowledged: &Acknowledged) {
        if self
            .effectors
            .as_ref()
            .is_none_or(|known| known.version < acknowledged.version)
        {
            self.effectors = Some(acknowledged.clone());
        }
    }

    /// Applies all of an amendment or none of it. `Ok(None)` if it changes nothing.
    pub fn amend(&mut self, amend: Amend) -> Result<Option<Amendment>, Diagnostics> {
        let before = self.conditions();
        let mut after = before.clone();
        let mut parameters = IndexMap::new();
        for (name, value) in &amend.parameters {
            parameters.insert(name.clone(), self.scenario.admit(name, value)?);
        }
        after.parameters.extend(parameters.clone());
        after.amendments.extend(amend.requirements.clone());
        if after == before {
            return Ok(None);
        }
        // The region belongs to the estimates, which the amendment may replace.
        after.region = None;
        self.scenario.validate(&after)?;
        self.estimator.restore(&parameters);
        self.amendments = after.amendments;
        Ok(Some(Amendment {
            by: amend.by,
            reason: amend.reason,
            parameters,
            requirements: amend.requirements,
        }))
    }

    pub fn conditions(&self) -> Conditions {
        Conditions {
            parameters: self.estimator.parameters().clone(),
            current: self.current().clone(),
            region: self.estimator.region(),
            amendments: self.amendments.clone(),
        }
    }

    /// The parameters that have changed since this was last called.
    pub fn take_changes(&mut self) -> Vec<Change> {
        let before = std::mem::replace(&mut self.analysed, self.estimator.parameters().clone());
        let changed = before.into_iter().filter_map(|(parameter, from)| {
            let to = self
                .analysed
                .get(&parameter)
                .filter(|to| **to != from)?
                .clone();
            Some(Change {
                parameter,
                from,
                to,
            })
        });
        changed.collect()
    }

    pub fn time(&self) -> f64 {
        self.estimator.time()
    }

    pub fn probes(&mut self) -> Vec<String> {
        let current = self.current().clone();
        self.estimator.probes(&current)
    }
}
