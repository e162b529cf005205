//! What was true and what was in force throughout a simulated mission, and how good that was.

use entrust_decision::{Analyst, Conditions, Configuration, Error, Value, Verdict};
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
            let share = match stretch.failsafe {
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
    fn meets_requirements(&self, analyst: &Analyst) -> Result<bool, Error> {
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
