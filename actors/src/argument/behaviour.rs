//! Compares what the system says it has achieved with what its model predicts.

use std::collections::HashMap;

use entrust_decision::{Candidate, Configuration};
use indexmap::IndexMap;

use crate::knowledge::Behaviour;

#[derive(Default)]
pub(super) struct Watch {
    configuration: Option<Configuration>,
    windows: HashMap<String, Window>,
}

/// Welford's running mean and scatter of the differences from the prediction, which can move
/// between reports as the estimates do.
#[derive(Default)]
struct Window {
    reports: u32,
    predicted: f64,
    difference: f64,
    squares: f64,
}

impl Watch {
    /// Takes one report, and gives the summary of each window that it fills.
    pub fn report(
        &mut self,
        achieved: &IndexMap<String, f64>,
        prediction: &Candidate,
        length: u32,
    ) -> Vec<Behaviour> {
        if self.configuration.as_ref() != Some(&prediction.configuration) {
            // This report covers some time in the configuration before.
            self.configuration = Some(prediction.configuration.clone());
            self.windows.clear();
            return Vec::new();
        }
        let mut filled = Vec::new();
        for finding in &prediction.requirements {
            let difference = achieved
                .get(&finding.id)
                .map(|achieved| achieved - finding.value);
            // Anything greater would overflow when it is squared.
            let Some(difference) = difference.filter(|difference| difference.abs() < 1e140) else {
                continue;
            };
            let window = self.windows.entry(finding.id.clone()).or_default();
            window.reports += 1;
            let (count, surprise) = (f64::from(window.reports), difference - window.difference);
            window.predicted += (finding.value - window.predicted) / count;
            window.difference += surprise / count;
            window.squares += surprise * (difference - window.difference);
            if window.reports >= length {
                let Window {
                    reports,
                    predicted,
                    difference,
                    squares,
                } = std::mem::take(window);
                filled.push(Behaviour {
                    requirement: finding.id.clone(),
                    relation: finding.relation,
                    reports,
                    predicted,
                    achieved: predicted + difference,
                    standard_error: (squares.max(0.0) / (count * (count - 1.0))).sqrt(),
                });
            }
        }
        filled
    }
}
