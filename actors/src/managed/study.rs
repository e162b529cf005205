//! How well a scenario's controller follows the truth, over many seeds.

use std::sync::Arc;

use entrust_decision::{Analyst, Configuration, Value};
use indexmap::IndexMap;
use rayon::prelude::*;
use serde::Serialize;

use super::course::Shares;
use super::rehearsal::{Analysis, Policy, Rehearsal, rehearse};
use crate::mission::Mission;
use crate::node::Error;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Study {
    /// The scenario's controller, for each seed.
    pub trials: Vec<Trial>,
    /// A controller that knows the truth. Like the next, it does not depend on the seed.
    pub knowing: Trial,
    /// The best configuration at the start, held throughout. Absent if there is none.
    pub fixed: Option<Trial>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Trial {
    pub seed: u64,
    pub shares: Shares,
    pub analyses: usize,
    /// After the first configuration.
    pub reconfigurations: usize,
    /// Times that the controller's value changed although it was the true one.
    pub false_alarms: usize,
    /// One for each change of a true value.
    pub detections: Vec<Detection>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Detection {
    pub parameter: String,
    /// Mission seconds.
    pub at: f64,
    /// Until the controller's value was nearer to the new truth than to the old. Absent if it was
    /// not before the parameter's next change, or the mission's end.
    pub delay: Option<f64>,
}

/// Rehearses the mission with the seeds from 1 to `seeds`, and its two yardsticks.
pub fn study(mission: &Mission, seeds: u64, set: &IndexMap<String, Value>) -> Result<Study, Error> {
    let analyst = Analyst::new(Arc::clone(mission.scenario()));
    let play = |policy: &Policy, seed| rehearse(mission, &analyst, policy, seed, set);
    let judge = |rehearsal: &Rehearsal, seed| {
        let stretches = &rehearsal.course.stretches;
        let configurations: Vec<&Configuration> = stretches
            .iter()
            .map(|stretch| &stretch.configuration)
            .collect();
        Ok::<_, Error>(Trial {
            seed,
            shares: rehearsal
                .course
                .shares(&analyst)
                .map_err(|error| Error::Other(error.to_string()))?,
            analyses: rehearsal.analyses.len(),
            reconfigurations: configurations
                .windows(2)
                .filter(|pair| pair[0] != pair[1])
                .count(),
            false_alarms: false_alarms(rehearsal),
            detections: detections(rehearsal),
        })
    };
    let knowing = play(&Policy::Knowing, 0)?;
    let first = knowing
        .analyses
        .first()
        .and_then(|analysis| analysis.winner.clone());
    let fixed = first.map(|first| judge(&play(&Policy::Fixed(first), 0)?, 0));
    let trials = (1..=seeds)
        .into_par_iter()
        .map(|seed| judge(&play(&Policy::Observing, seed)?, seed));
    Ok(Study {
        trials: trials.collect::<Result<_, _>>()?,
        knowing: judge(&knowing, 0)?,
        fixed: fixed.transpose()?,
    })
}

fn false_alarms(rehearsal: &Rehearsal) -> usize {
    let in_pair = |pair: &[Analysis]| {
        let (before, after) = (&pair[0], &pair[1]);
        let now = rehearsal
            .course
            .stretches
            .iter()
            .rfind(|stretch| stretch.from <= after.time);
        let left = before
            .parameters
            .iter()
            .filter(|(name, value)| after.parameters[*name] != **value);
        left.filter(|(name, value)| now.is_some_and(|now| now.truth[*name] == **value))
            .count()
    };
    rehearsal.analyses.windows(2).map(in_pair).sum()
}

fn detections(rehearsal: &Rehearsal) -> Vec<Detection> {
    let stretches = &rehearsal.course.stretches;
    let mut detections = Vec::new();
    for (index, pair) in stretches.windows(2).enumerate() {
        let at = pair[1].from;
        for (name, new) in pair[1]
            .truth
            .iter()
            .filter(|(name, new)| pair[0].truth[*name] != **new)
        {
            let next_change = stretches[index + 1..]
                .iter()
                .find(|later| later.truth[name] != *new);
            let until = next_change.map_or(f64::INFINITY, |later| later.from);
            let is_nearer = |value: &Value| match (
                value.number(),
                new.number(),
                pair[0].truth[name].number(),
            ) {
                (Some(value), Some(new), Some(old)) => (value - new).abs() < (value - old).abs(),
                _ => value == new,
            };
            // A change that undoes one that was never found has nothing left to detect.
            let earlier = rehearsal
                .analyses
                .partition_point(|analysis| analysis.time < at);
            let (before, since) = rehearsal.analyses.split_at(earlier);
            if before
                .last()
                .is_some_and(|analysis| is_nearer(&analysis.parameters[name]))
            {
                continue;
            }
            let mut in_time = since.iter().take_while(|analysis| analysis.time <= until);
            let found = in_time.find(|analysis| is_nearer(&analysis.parameters[name]));
            let delay = found.map(|analysis| analysis.time - at);
            detections.push(Detection {
                parameter: name.clone(),
                at,
                delay,
            });
        }
    }
    detections
}
