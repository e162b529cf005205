//! What the Monitor knows of the managed system, and of what is asked of it.

use std::sync::Arc;
use std::time::Instant;

use entrust_decision::{Conditions, Configuration, Value};
use entrust_text::{Diagnostic, Diagnostics};
use indexmap::IndexMap;

use super::overtaken::{Readings, Suspect};
use crate::bus::Reason;
use crate::estimation::{Estimator, Update};
use crate::managed::edge::{Amend, Observation, State};
use crate::messages::{Acknowledged, Amendment, Change, Start};
use crate::mission::Mission;

/// What a system achieved is only recorded, so there is no need to keep any number of figures.
const MOST_ACHIEVED: usize = 64;

pub struct View {
    mission: Arc<Mission>,
    estimator: Estimator,
    born: Instant,
    amendments: IndexMap<String, String>,
    /// The parameters of the latest round.
    analysed: IndexMap<String, Value>,
    readings: Readings,
    pub effectors: Option<Acknowledged>,
    older_state: Suspect<Acknowledged>,
    /// Whether an Executor held the effectors' lease when they last reported.
    pub is_leased: bool,
    pub achieved: IndexMap<String, f64>,
    pub sequence: Option<u64>,
}

impl View {
    pub fn new(mission: &Arc<Mission>, set: &IndexMap<String, Value>) -> Result<Self, Diagnostics> {
        let mut estimator = Estimator::new(mission)?;
        estimator.restore(set);
        Ok(Self {
            mission: mission.clone(),
            analysed: estimator.parameters().clone(),
            estimator,
            born: Instant::now(),
            amendments: IndexMap::new(),
            readings: Readings::new(
                mission
                    .scenario()
                    .parameters()
                    .iter()
                    .map(|it| it.name.clone()),
            ),
            effectors: None,
            older_state: Suspect::default(),
            is_leased: false,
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
            .map_or(self.mission.scenario().initial(), |state| {
                &state.configuration
            })
    }

    /// `None` if a later observation has overtaken it.
    pub fn observe(&mut self, observation: Observation) -> Option<Update> {
        self.sequence = observation.sequence.or(self.sequence);
        let observation = self.readings.admit(observation, Instant::now())?;
        Some(self.take(observation))
    }

    fn take(&mut self, observation: Observation) -> Update {
        let current = self.current().clone();
        let update =
            self.estimator
                .observe(&observation, &current, self.born.elapsed().as_secs_f64());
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

    /// Lets time pass, and says whether that calls for an analysis. A system may have fallen
    /// silent, or a report that seemed overtaken may have proved to be a restarted system's.
    pub fn idle(&mut self) -> bool {
        let now = Instant::now();
        if let Some(state) = self.older_state.vindicated(now) {
            self.effectors = Some(state);
        }
        let restarted = self.readings.vindicated(now);
        let has_changed = restarted.is_some_and(|observation| self.take(observation).analyse);
        let current = self.current().clone();
        let silence = self
            .estimator
            .idle(&current, self.born.elapsed().as_secs_f64());
        has_changed || silence.analyse
    }

    /// Whether a report has contradicted a later one, and the system has not yet said which holds.
    pub fn is_in_doubt(&self) -> bool {
        self.older_state.is_held() || self.readings.is_in_doubt()
    }

    pub fn version(&self) -> Option<u64> {
        self.effectors.as_ref().map(|state| state.version)
    }

    /// Takes the effectors' report, unless it is impossible or overtaken.
    pub fn report(&mut self, state: &State) -> Result<(), (Reason, String)> {
        let reported = self.read(state).map_err(|why| (Reason::Invalid, why))?;
        if let Some(known) = self.version().filter(|known| state.version < *known) {
            self.older_state.hold(reported, Instant::now());
            let why = format!("version {} came after version {known}", state.version);
            return Err((Reason::Stale, why));
        }
        self.older_state.dismiss();
        self.effectors = Some(reported);
        self.is_leased = state.holder.is_some();
        Ok(())
    }

    fn read(&self, state: &State) -> Result<Acknowledged, String> {
        let mut configuration = Configuration::new();
        for knob in self.mission.scenario().knobs() {
            let value = state
                .configuration
                .get(&knob.name)
                .ok_or_else(|| format!("the state lacks the knob `{}`", knob.name))?;
            let value = self
                .mission
                .scenario()
                .admit_setting(&knob.name, value)
                .map_err(|problem| problem.message().to_owned())?;
            configuration.insert(knob.name.clone(), value);
        }
        Ok(Acknowledged {
            version: state.version,
            configuration,
        })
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
            parameters.insert(name.clone(), self.mission.scenario().admit(name, value)?);
        }
        after.parameters.extend(parameters.clone());
        after.amendments.extend(amend.requirements.clone());
        if after == before {
            return Ok(None);
        }
        // The region belongs to the estimates, which the amendment may replace.
        after.region = None;
        self.mission.scenario().validate(&after)?;
        // An estimator passes over an impossible value, such as a negative rate, so a spare one
        // tries first.
        let mut trial = Estimator::new(&self.mission)?;
        trial.restore(&parameters);
        let mut asked = parameters.iter();
        if let Some((name, value)) =
            asked.find(|(name, value)| trial.parameters().get(*name) != Some(value))
        {
            let problem = format!("`{name}` cannot be {value}, given what it estimates");
            return Err(Diagnostic::new(problem).into());
        }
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
