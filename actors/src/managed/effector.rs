//! The rules by which effectors obey commands and keep the lease. It does no input or output.

use std::sync::Arc;
use std::time::{Duration, Instant};

use entrust_decision::{Configuration, Scenario, Value};

use super::edge::{Ack, Action, Answer, Cause, Command, Format, State};
use crate::messages::WallTime;

const LONGEST_LEASE_SECONDS: f64 = 86_400.0;

pub(super) struct Effector {
    scenario: Arc<Scenario>,
    version: u64,
    configuration: Configuration,
    failsafe: Option<Cause>,
    lease: Option<Lease>,
    /// The executor and id of the last step or failsafe command that was applied.
    last: Option<(String, u64)>,
}

struct Lease {
    holder: String,
    until: Instant,
    /// The id of the command that began or last extended it.
    id: u64,
}

impl Effector {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        Self {
            // A step that was planned before a restart must not fit afterwards.
            version: WallTime::now().0,
            configuration: scenario.initial().clone(),
            failsafe: Some(Cause::Start),
            lease: None,
            last: None,
            scenario,
        }
    }

    pub fn configuration(&self) -> &Configuration {
        &self.configuration
    }

    pub fn is_in_failsafe(&self) -> bool {
        self.failsafe.is_some()
    }

    /// When [`Effector::expire`] is next due.
    pub fn expiry(&self) -> Option<Instant> {
        self.lease.as_ref().map(|lease| lease.until)
    }

    pub fn state(&self, time: f64, ack: Option<Ack>) -> State {
        State {
            format: Format,
            version: self.version,
            configuration: self.configuration.clone(),
            failsafe: self.failsafe,
            holder: self.lease.as_ref().map(|lease| lease.holder.clone()),
            time: Some(time),
            ack,
        }
    }

    /// Enters the failsafe if the lease has lapsed, and says whether it had.
    pub fn expire(&mut self, now: Instant) -> bool {
        let has_lapsed = self.lease.take_if(|lease| lease.until <= now).is_some();
        if has_lapsed {
            self.enter_failsafe(self.failsafe.unwrap_or(Cause::Lease));
        }
        has_lapsed
    }

    /// Gives up the lease, because the system that is commanded can no longer be reached.
    pub fn abandon(&mut self) {
        self.lease = None;
        self.enter_failsafe(self.failsafe.unwrap_or(Cause::Lease));
    }

    pub fn obey(&mut self, command: &Command, now: Instant) -> Ack {
        self.expire(now);
        Ack {
            executor: command.executor.clone(),
            id: command.id,
            result: self.answer(command, now),
        }
    }

    fn answer(&mut self, command: &Command, now: Instant) -> Answer {
        let identity = Some((command.executor.clone(), command.id));
        if self.last == identity {
            return Answer::Applied;
        }
        match (&command.action, self.lease_for(command, now)) {
            (Action::Failsafe, _) => self.enter_failsafe(Cause::Commanded),
            (_, Err(refusal)) => return refusal,
            (Action::Renew, Ok(lease)) => {
                if self
                    .lease
                    .as_ref()
                    .is_none_or(|running| running.id < lease.id)
                {
                    self.lease = Some(lease);
                }
                return Answer::Applied;
            }
            (Action::Step { version, .. }, _) if *version != self.version => return Answer::Stale,
            (Action::Step { set, .. }, Ok(lease)) => {
                if !set.iter().all(|(knob, value)| self.is_listed(knob, value)) {
                    return Answer::Invalid;
                }
                self.configuration.extend(set.clone());
                self.version += 1;
                let mut knobs = self.configuration.iter();
                if !set.is_empty() || knobs.all(|(knob, value)| self.is_listed(knob, value)) {
                    self.failsafe = None;
                }
                // Only renewals show that the whole loop is healthy, so a step extends nothing.
                self.lease.get_or_insert(lease);
            }
        }
        self.last = identity;
        Answer::Applied
    }

    fn lease_for(&self, command: &Command, now: Instant) -> Result<Lease, Answer> {
        if self
            .lease
            .as_ref()
            .is_some_and(|lease| lease.holder != command.executor)
        {
            return Err(Answer::Held);
        }
        if !(command.lease_seconds > 0.0 && command.lease_seconds <= LONGEST_LEASE_SECONDS) {
            return Err(Answer::Invalid);
        }
        let until = now + Duration::from_secs_f64(command.lease_seconds);
        Ok(Lease {
            holder: command.executor.clone(),
            until,
            id: command.id,
        })
    }

    fn is_listed(&self, knob: &str, value: &Value) -> bool {
        self.scenario
            .knobs()
            .iter()
            .any(|known| known.name == knob && known.admits(value))
    }

    fn enter_failsafe(&mut self, cause: Cause) {
        self.configuration = self.scenario.failsafe().apply(&self.configuration);
        self.failsafe = Some(cause);
        self.version += 1;
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::managed::samples::{configuration, uuv};

    struct Bench {
        effector: Effector,
        start: Instant,
    }

    impl Bench {
        /// Under way at 2.8 m/s, with a lease of two seconds that executor `a` holds.
        fn moving() -> Self {
            let effector = Effector::new(Arc::clone(uuv(&[]).scenario()));
            assert_eq!(effector.failsafe, Some(Cause::Start));
            let mut bench = Self {
                effector,
                start: Instant::now(),
            };
            assert_eq!(
                bench.send("a", 1, 0, bench.step(json!({"x2": true, "sp": 2.8}))),
                Answer::Applied
            );
            bench
        }

        fn step(&self, set: serde_json::Value) -> Action {
            Action::Step {
                version: self.effector.version,
                set: configuration(set),
            }
        }

        fn send(&mut self, executor: &str, id: u64, second: u64, action: Action) -> Answer {
            let command = Command {
                format: Format,
                executor: executor.into(),
                id,
                lease_seconds: 2.0,
                action,
            };
            self.effector
                .obey(&command, self.start + Duration::from_secs(second))
                .result
        }

        fn lapses(&mut self, second: u64) -> bool {
            self.effector
                .expire(self.start + Duration::from_secs(second))
        }
    }

    #[test]
    fn a_lapse_stops_the_vehicle_and_bars_older_steps() {
        let mut bench = Bench::moving();
        let step = bench.step(json!({"sp": 3}));
        assert!(!bench.lapses(1) && bench.lapses(2));
        let state = bench.effector.state(0.0, None);
        assert_eq!((state.failsafe, state.holder), (Some(Cause::Lease), None));
        assert_eq!(
            state.configuration,
            configuration(json!({"x1": false, "x2": true, "x3": false, "sp": 0}))
        );
        assert_eq!(bench.send("a", 2, 2, step), Answer::Stale);
    }

    #[test]
    fn only_a_fresh_renewal_extends_the_lease() {
        let mut bench = Bench::moving();
        bench.send("a", 2, 1, Action::Renew);
        bench.send("a", 2, 2, Action::Renew);
        assert_eq!(
            bench.send("a", 3, 2, bench.step(json!({"sp": 3}))),
            Answer::Applied
        );
        assert!(!bench.lapses(2) && bench.lapses(3));
    }

    #[test]
    fn a_repeat_is_acknowledged_and_not_applied() {
        let mut bench = Bench::moving();
        let step = bench.step(json!({"sp": 3}));
        bench.send("a", 2, 0, step.clone());
        let version = bench.effector.version;
        bench.send("a", 3, 0, Action::Renew);
        assert_eq!(bench.send("a", 2, 0, step), Answer::Applied);
        assert_eq!(bench.effector.version, version);
    }

    #[test]
    fn another_executor_may_only_command_the_failsafe() {
        let mut bench = Bench::moving();
        assert_eq!(bench.send("b", 1, 1, Action::Renew), Answer::Held);
        assert_eq!(
            bench.send("b", 2, 1, bench.step(json!({"sp": 3}))),
            Answer::Held
        );
        assert_eq!(bench.send("b", 3, 1, Action::Failsafe), Answer::Applied);
        assert_eq!(bench.effector.failsafe, Some(Cause::Commanded));
        let version = bench.effector.version;
        assert_eq!(bench.send("b", 4, 2, Action::Renew), Answer::Applied);
        assert_eq!(bench.effector.version, version + 1);
    }

    #[test]
    fn a_step_is_applied_whole_or_not_at_all() {
        let mut bench = Bench::moving();
        let before = bench.effector.state(0.0, None);
        for set in [
            json!({"x1": true, "sp": 9}),
            json!({"depth": 1}),
            json!({"x1": 1}),
        ] {
            assert_eq!(bench.send("a", 2, 0, bench.step(set)), Answer::Invalid);
        }
        assert_eq!(bench.effector.state(0.0, None), before);
    }

    #[test]
    fn confirming_the_failsafe_does_not_end_it() {
        let mut bench = Bench::moving();
        bench.send("a", 2, 0, Action::Failsafe);
        assert_eq!(
            bench.send("a", 3, 0, bench.step(json!({}))),
            Answer::Applied
        );
        assert!(bench.effector.is_in_failsafe());
    }
}
