//! From the workers' summaries to a decision that has been checked again.

use std::ops::Range;

use entrust_decision::{Analyst, Candidate, Conditions, Decision, Error, Progress, Summary};

use super::supervision::Supervision;
use crate::messages::{Choice, Finding, ShardCost, Start, Trigger};

/// Does the Analyzer's own numerical work, off the actor's thread.
pub struct Judge {
    pub analyst: Analyst,
    pub supervision: Supervision,
}

#[derive(Clone)]
pub enum Conclusion {
    Decided {
        decision: Box<Decision>,
        /// Present if the winner needs endorsement: the current configuration, if it may be kept.
        major: Option<Option<Box<Candidate>>>,
    },
    Failed(String),
}

/// The summaries are wrong. `worker` sent the wrong one, if that can be told.
pub struct Refutation {
    pub worker: Option<String>,
    pub why: String,
}

impl Judge {
    /// Checks a range in which a worker says that the analysis fails. Were the worker believed,
    /// one that is short of memory would leave the system in the failsafe until the next change.
    pub fn verify(
        &self,
        conditions: &Conditions,
        range: Range<u64>,
        claim: Refutation,
        progress: &Progress,
    ) -> Result<Conclusion, Refutation> {
        match self.analyst.summarise(conditions, range, progress) {
            Ok(_) => Err(claim),
            Err(error) => Ok(Conclusion::failed(error)),
        }
    }

    pub fn conclude(
        &self,
        conditions: &Conditions,
        answers: Vec<(ShardCost, Summary)>,
    ) -> Result<Conclusion, Refutation> {
        let (costs, summaries): (Vec<_>, Vec<_>) = answers.into_iter().unzip();
        let blame = |error: Error, worker: Option<String>| match error {
            Error::Refuted(why) => Err(Refutation { worker, why }),
            other => Ok(Conclusion::failed(other)),
        };
        for (cost, summary) in costs.iter().zip(&summaries) {
            if let Err(error) = self.analyst.vet(conditions, summary) {
                return blame(error, Some(cost.worker.clone()));
            }
        }
        let decision = match self.analyst.conclude(conditions, summaries) {
            Ok(decision) => decision,
            Err(error) => return blame(error, None),
        };
        if let Err(error) = self.analyst.confirm(conditions, &decision) {
            let index = decision
                .winner
                .as_ref()
                .and_then(|winner| self.index_of(winner));
            let sender = index.and_then(|index| {
                costs
                    .into_iter()
                    .find(|cost| (cost.from..cost.to).contains(&index))
            });
            return blame(error, sender.map(|cost| cost.worker));
        }
        let is_major = decision
            .winner
            .as_ref()
            .map(|winner| self.supervision.is_major(conditions, &winner.configuration));
        let major = match is_major.transpose() {
            Ok(is_major) => (is_major == Some(true)).then(|| self.keepable(conditions)),
            Err(problem) => return Ok(Conclusion::failed(problem.into())),
        };
        Ok(Conclusion::Decided {
            decision: Box::new(decision),
            major,
        })
    }

    /// The current configuration, if it is one of the space, admitted, and meets every requirement.
    fn keepable(&self, conditions: &Conditions) -> Option<Box<Candidate>> {
        self.analyst
            .admits(conditions, &conditions.current)
            .ok()
            .filter(|admitted| *admitted)?;
        self.analyst
            .evaluate(conditions, &conditions.current)
            .ok()
            .filter(Candidate::meets_requirements)
            .map(Box::new)
    }

    /// Knobs count as in the file, the last varying fastest.
    fn index_of(&self, candidate: &Candidate) -> Option<u64> {
        self.analyst
            .scenario()
            .knobs()
            .iter()
            .try_fold(0, |index: u64, knob| {
                let value = candidate.configuration.get(&knob.name)?;
                let digit = knob.values.iter().position(|known| known == value)?;
                Some(index * knob.values.len() as u64 + digit as u64)
            })
    }
}

impl Conclusion {
    /// The log gets the place and the cure; the argument needs only what went wrong.
    fn failed(error: Error) -> Self {
        tracing::warn!("the analysis failed: {error}");
        Self::Failed(match &error {
            Error::Input(problems) => problems
                .iter()
                .map(|problem| problem.message())
                .collect::<Vec<_>>()
                .join("; "),
            other => other.to_string(),
        })
    }

    /// What follows for the round that began with `start`.
    pub fn answer(self, start: &Start) -> (Finding, Choice) {
        match self {
            Self::Failed(why) => (Finding::Failed(why), Choice::Failsafe),
            Self::Decided { decision, major } => {
                let choice = match (&decision.winner, major) {
                    (None, _) => Choice::Failsafe,
                    (Some(winner), Some(kept)) if !endorses(start, winner) => {
                        Choice::Proposal { kept }
                    }
                    (Some(_), _) => Choice::Winner,
                };
                (Finding::Decided(decision), choice)
            }
        }
    }
}

/// An endorsement is for one configuration under the conditions that the operator saw.
fn endorses(start: &Start, winner: &Candidate) -> bool {
    matches!(&start.triggers[..], [Trigger::Endorsement(endorsed)]
        if endorsed.approved && endorsed.configuration == winner.configuration && start.changes.is_empty())
}
