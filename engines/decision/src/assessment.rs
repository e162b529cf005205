//! One configuration's values, without the names that a [`Candidate`] adds.

use serde::{Deserialize, Serialize};

use crate::questions::Questions;
use crate::{Candidate, Configuration, Finding, Scenario, Verdict, decision, extended};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Assessment {
    #[serde(with = "extended")]
    pub cost: f64,
    /// One for each requirement.
    pub readings: Vec<Reading>,
}

/// A [`Finding`] without what the requirement itself says.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reading {
    #[serde(with = "extended")]
    pub value: f64,
    #[serde(with = "extended")]
    pub bound: f64,
    #[serde(with = "extended::optional")]
    pub worst: Option<f64>,
    pub verdict: Verdict,
}

/// What became of a configuration.
pub(crate) enum Fate {
    /// By the constraint at this position.
    Excluded(usize),
    Assessed(Assessment),
}

impl Assessment {
    /// The first requirement that is not met, and how.
    pub fn shortfall(&self) -> Option<(usize, Verdict)> {
        let mut verdicts = self
            .readings
            .iter()
            .map(|reading| reading.verdict)
            .enumerate();
        verdicts.find(|&(_, verdict)| verdict != Verdict::Met)
    }

    /// As [`Candidate::slack`].
    pub fn slack(&self, questions: &Questions) -> f64 {
        let pairs = self.readings.iter().zip(&questions.requirements);
        decision::slack(pairs.map(|(reading, (comparison, _))| {
            let margin = comparison.relation.margin(reading.value, reading.bound);
            (margin, reading.bound)
        }))
    }

    pub fn findings(&self, scenario: &Scenario, questions: &Questions) -> Vec<Finding> {
        let requirements = scenario.requirements().iter().zip(&questions.requirements);
        let findings =
            requirements
                .zip(&self.readings)
                .map(|((named, (comparison, _)), reading)| Finding {
                    id: named.id.clone(),
                    value: reading.value,
                    relation: comparison.relation,
                    bound: reading.bound,
                    margin: comparison.relation.margin(reading.value, reading.bound),
                    worst: reading.worst,
                    verdict: reading.verdict,
                });
        findings.collect()
    }

    pub fn candidate(
        &self,
        scenario: &Scenario,
        questions: &Questions,
        configuration: Configuration,
    ) -> Candidate {
        Candidate {
            configuration,
            cost: self.cost,
            requirements: self.findings(scenario, questions),
        }
    }
}
