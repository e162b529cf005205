//! The filter between a link and an automaton, which the verified network takes for granted.

use crate::bus::{Delivery, Reason};
use crate::messages::{Round, Start};
use crate::mission::Mission;

/// Lets each round of this scenario through once, and never after a later one.
pub struct Rounds {
    scenario: String,
    latest: Option<Round>,
}

impl Rounds {
    pub fn new(mission: &Mission) -> Self {
        Self {
            scenario: mission.hash().to_owned(),
            latest: None,
        }
    }

    /// Counts `delivery` as dropped if the round is not let through.
    pub fn admit(&mut self, start: &Start, delivery: &Delivery) -> bool {
        self.pass(&start.scenario, start.round)
            .map_err(|(reason, why)| delivery.reject(reason, why))
            .is_ok()
    }

    pub fn latest(&self) -> Option<Round> {
        self.latest
    }

    fn pass(&mut self, scenario: &str, round: Round) -> Result<(), (Reason, String)> {
        match self.latest {
            _ if scenario != self.scenario => Err((
                Reason::Invalid,
                "the sender runs another scenario: give every node the same files".into(),
            )),
            Some(latest) if round == latest => {
                Err((Reason::Repeated, format!("round {round} came again")))
            }
            Some(latest) if round < latest => Err((
                Reason::Stale,
                format!("round {round} came after round {latest}"),
            )),
            _ => {
                self.latest = Some(round);
                Ok(())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_later_rounds_of_this_scenario_pass() {
        let mut rounds = Rounds {
            scenario: "ours".into(),
            latest: None,
        };
        let mut pass = |scenario, epoch, sequence| {
            rounds
                .pass(scenario, Round { epoch, sequence })
                .err()
                .map(|(reason, _)| reason)
        };
        assert_eq!(pass("ours", 1, 5), None);
        assert_eq!(pass("ours", 1, 5), Some(Reason::Repeated));
        assert_eq!(pass("ours", 1, 4), Some(Reason::Stale));
        assert_eq!(pass("theirs", 9, 9), Some(Reason::Invalid));
        assert_eq!(pass("ours", 2, 1), None);
        assert_eq!(pass("ours", 1, 6), Some(Reason::Stale));
    }
}
