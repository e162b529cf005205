//! A whole mission in one thread: the real simulator, estimator and analysis, with no broker, no
//! deadline and no argument. Studies use it because it costs milliseconds.

use entrust_decision::{Analyst, Conditions, Configuration, Progress, Value};
use indexmap::IndexMap;

use super::course::Course;
use super::world::{Orders, World};
use crate::estimation::Estimator;
use crate::mission::Mission;
use crate::node::Error;

/// Who configures the system.
#[derive(Clone, Debug, PartialEq)]
pub enum Policy {
    /// The scenario's controller, from what the simulator reports.
    Observing,
    /// A controller that knows every true value at once.
    Knowing,
    /// Nobody: this configuration is held throughout.
    Fixed(Configuration),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rehearsal {
    pub course: Course,
    pub analyses: Vec<Analysis>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Analysis {
    /// Mission seconds.
    pub time: f64,
    /// What the controller took the parameters to be.
    pub parameters: IndexMap<String, Value>,
    /// `None` is the failsafe.
    pub winner: Option<Configuration>,
}

/// Plays the mission from `seed`, with the true values of `set` at its start. `analyst` must be of
/// the mission's scenario.
pub fn rehearse(
    mission: &Mission,
    analyst: &Analyst,
    policy: &Policy,
    seed: u64,
    set: &IndexMap<String, Value>,
) -> Result<Rehearsal, Error> {
    let scenario = mission.scenario();
    let mut world = World::new(mission, seed, set)?;
    let mut estimator = Estimator::new(mission)?;
    let mut orders = Orders {
        configuration: scenario.initial().clone(),
        is_in_failsafe: true,
        probes: Vec::new(),
    };
    if let Policy::Fixed(configuration) = policy {
        for (knob, value) in configuration {
            orders
                .configuration
                .insert(knob.clone(), scenario.admit_setting(knob, value)?);
        }
        orders.is_in_failsafe = false;
    }
    let mut analyses: Vec<Analysis> = Vec::new();
    let mut next = Some(world.recapitulate());
    while let Some(observation) = next {
        let last = analyses.last();
        let belief = match policy {
            Policy::Observing => {
                let update = estimator.observe(&observation, &orders.configuration, 0.0);
                (update.analyse || last.is_none())
                    .then(|| (estimator.parameters().clone(), estimator.region()))
            }
            Policy::Knowing if last.is_none_or(|last| last.parameters != *world.truth()) => {
                Some((world.truth().clone(), None))
            }
            Policy::Knowing | Policy::Fixed(_) => None,
        };
        if let Some((parameters, region)) = belief {
            let current = orders.configuration.clone();
            let conditions = Conditions {
                parameters,
                region,
                current,
                ..Conditions::default()
            };
            let decision = analyst
                .decide(&conditions, &Progress::default())
                .map_err(|error| Error::Other(error.to_string()))?;
            let winner = decision.winner.map(|winner| winner.configuration);
            orders.is_in_failsafe = winner.is_none();
            orders.configuration = winner
                .clone()
                .unwrap_or_else(|| scenario.failsafe().apply(&conditions.current));
            analyses.push(Analysis {
                time: world.time(),
                parameters: conditions.parameters,
                winner,
            });
        }
        if *policy == Policy::Observing {
            orders.probes = estimator.probes(&orders.configuration);
        }
        next = world.advance(&orders);
    }
    Ok(Rehearsal {
        course: world.course().clone(),
        analyses,
    })
}
