//! What was true and what was in force throughout a simulated mission, and how good that was.

use entrust_decision::{Analyst, Conditions, Configuration, Error, Scenario, Value, Verdict};
use indexmap::IndexMap;
use serde::Serialize;

use super::world::Orders;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Course {
    /// In the order of time, with no gaps. Neighbours differ.
    pub stretches: Vec<Stretch>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Stretch {
    /// Mission seconds.
    pub from: f64,
    pub to: f64,
    /// The true value of every parameter.
    pub truth: IndexMap<String, Value>,
    pub configuration: Configuration,
    pub failsafe: bool,
}

/// Shares of the mission's time, which add up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Shares {
    /// Every requirement held at the true parameters.
    pub held: f64,
    /// The failsafe was in force, so no requirement was claimed.
    pub failsafe: f64,
    pub violated: f64,
}

impl Course {
    pub(super) fn extend(
        &mut self,
        from: f64,
        to: f64,
        truth: &IndexMap<String, Value>,
        orders: &Orders,
    ) {
        let (configuration, failsafe) = (&orders.configuration, orders.is_in_failsafe);
        match self.stretches.last_mut() {
            Some(last)
                if (&last.truth, &last.configuration, last.failsafe)
                    == (truth, configuration, failsafe) =>
            {
                last.to = to;
            }
            _ => self.stretches.push(Stretch {
                from,
                to,
                truth: truth.clone(),
                configuration: configuration.clone(),
                failsafe,
            }),
        }
    }

    /// Checks the scenario's requirements in each stretch, at the true parameters.
    pub fn shares(&self, analyst: &Analyst) -> Result<Shares, Error> {
        let duration = self.stretches.last().map_or(0.0, |last| last.to);
        let mut shares = Shares::default();
        for stretch in &self.stretches {
            let share = match stretch.failsafe || stretch.is_leaving_failsafe(analyst.scenario()) {
                true => &mut shares.failsafe,
                false if stretch.meets_requirements(analyst)? => &mut shares.held,
                false => &mut shares.violated,
            };
            *share += (stretch.to - stretch.from) / duration;
        }
        Ok(shares)
    }
}

impl Stretch {
    /// Whether a knob has a value that only the failsafe gives it, and the model may not allow.
    fn is_outside(&self, scenario: &Scenario) -> bool {
        let mut knobs = scenario.knobs().iter();
        knobs.any(|knob| !knob.values.contains(&self.configuration[&knob.name]))
    }

    /// A plan has begun, but has not yet undone any of the failsafe's settings.
    fn is_leaving_failsafe(&self, scenario: &Scenario) -> bool {
        self.is_outside(scenario)
            && scenario.failsafe().apply(&self.configuration) == self.configuration
    }

    fn meets_requirements(&self, analyst: &Analyst) -> Result<bool, Error> {
        if self.is_outside(analyst.scenario()) {
            return Ok(false);
        }
        let conditions = Conditions {
            parameters: self.truth.clone(),
            current: self.configuration.clone(),
            ..Conditions::default()
        };
        let candidate = analyst.evaluate(&conditions, &self.configuration)?;
        Ok(candidate
            .requirements
            .iter()
            .all(|finding| finding.verdict == Verdict::Met))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use entrust_decision::Bundle;

    use super::*;

    #[test]
    fn a_plan_that_has_not_yet_left_the_failsafe_claims_nothing() {
        let bundle = Bundle::new([
            (
                "scenario.toml",
                include_str!("../../../scenarios/uuv/scenario.toml"),
            ),
            (
                "model.prism",
                include_str!("../../../scenarios/uuv/model.prism"),
            ),
        ]);
        let scenario = Arc::new(Scenario::load(bundle).unwrap());
        let stretch = |from, to, speed| {
            let mut configuration = scenario.initial().clone();
            configuration["x2"] = Value::Bool(true);
            configuration["x3"] = Value::Bool(true);
            configuration["sp"] = Value::Real(speed);
            let truth = scenario.conditions().parameters;
            Stretch {
                from,
                to,
                truth,
                configuration,
                failsafe: false,
            }
        };
        let stretches = vec![
            stretch(0.0, 1.0, 0.0),
            stretch(1.0, 6.0, 2.8),
            stretch(6.0, 8.0, 4.0),
        ];
        let shares = Course { stretches }
            .shares(&Analyst::new(scenario))
            .unwrap();
        assert_eq!(
            (shares.failsafe, shares.held, shares.violated),
            (0.125, 0.625, 0.25)
        );
    }
}
