//! What must hold of a whole run, whatever went wrong in it. It is judged from the effectors' own
//! reports and from the repository.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use entrust_actors::bus::Topic;
use entrust_actors::knowledge::Decided;
use entrust_actors::managed::edge::{Action, Answer, Command, State};
use entrust_actors::messages::{Done, Plan};

use super::rig::{Node, Rig};
use super::survey::{digits, r4_bound};

pub struct Findings {
    /// The longest that a change waited for its answer or for the failsafe.
    pub exposure: Duration,
    /// How often the effectors entered the failsafe.
    pub stops: usize,
    pub steps: usize,
    pub decisions: usize,
    pub stderr: BTreeMap<Node, String>,
}

impl Rig {
    /// Stops every node, and checks R4, the steps and the record.
    pub fn close(&mut self) -> Findings {
        let states = self.states(self.born);
        let exposure = longest_exposure(&self.wanted, &states);
        assert!(
            exposure <= r4_bound(),
            "R4 was broken: a change waited {exposure:?}"
        );
        let stderr = self
            .running()
            .into_iter()
            .map(|node| (node, self.stop(node)))
            .collect();
        let decisions: Vec<Decided> = self.repository().decisions(0).map(Result::unwrap).collect();
        let steps = self.check_steps(&states, &decisions);
        self.check_record(&decisions);
        let is_stop = |pair: &&[(Instant, State)]| {
            pair[0].1.failsafe.is_none() && pair[1].1.failsafe.is_some()
        };
        Findings {
            exposure,
            stops: states.windows(2).filter(is_stop).count(),
            steps,
            decisions: decisions.len(),
            stderr,
        }
    }

    /// Each step that was applied was applied once, and is the next of a stored plan.
    fn check_steps(&self, states: &[(Instant, State)], decisions: &[Decided]) -> usize {
        let commands = self.probe.heard::<Command>(Topic::Command, self.born);
        let commands: HashMap<_, _> = commands
            .iter()
            .map(|(_, it)| ((&it.executor, it.id), &it.action))
            .collect();
        let (mut applied, mut versions) = (HashSet::new(), HashSet::new());
        for ((_, before), (_, state)) in states.iter().zip(&states[1..]) {
            assert!(
                before.version <= state.version,
                "{state:?} follows {before:?}"
            );
            let Some(ack) = state
                .ack
                .as_ref()
                .filter(|ack| ack.result == Answer::Applied)
            else {
                continue;
            };
            let Some(Action::Step { version, set }) = commands.get(&(&ack.executor, ack.id)) else {
                continue;
            };
            if !applied.insert((&ack.executor, ack.id)) {
                assert_eq!(before.version, state.version, "{ack:?} was applied twice");
                continue;
            }
            assert!(
                versions.insert(version),
                "two steps built on version {version}"
            );
            for (knob, value) in set {
                let is_needless =
                    before.version == *version && before.configuration[knob] == *value;
                assert!(!is_needless, "{knob} was set to {value} twice");
            }
            let is_of = |plan: &Plan| {
                let index = version.checked_sub(plan.verdict.start.version);
                match index.and_then(|index| plan.steps.get(index as usize)) {
                    Some(step) => set.len() == 1 && set.get(&step.knob) == Some(&step.value),
                    None => index == Some(0) && set.is_empty() && plan.target.is_some(),
                }
            };
            let is_planned = decisions.iter().any(|decided| is_of(&decided.plan));
            assert!(
                is_planned,
                "no stored plan has the step {set:?} at version {version}"
            );
        }
        assert!(!applied.is_empty());
        applied.len()
    }

    /// All that the Argument actor ever said it had stored is there, in a chain that passes an audit.
    fn check_record(&self, decisions: &[Decided]) {
        let stored: HashMap<_, _> = decisions.iter().map(|it| (it.plan.round(), it)).collect();
        for (_, plan) in self.probe.heard::<Plan>(Topic::Recorded, self.born) {
            let found = stored.get(&plan.round()).map(|decided| &*decided.plan);
            assert_eq!(
                found,
                Some(&plan),
                "the plan of round {} is lost",
                plan.round()
            );
        }
        let ends = self.probe.heard::<Done>(Topic::Done, self.born);
        for (_, done) in ends.iter().filter(|(_, done)| !done.retry) {
            let decided = stored[&done.round];
            let is_argued = decided.execution.is_some() && decided.version.is_some();
            assert!(
                is_argued,
                "the outcome or argument of round {} is lost",
                done.round
            );
        }
        let repository = self.repository();
        for head in &self.heads {
            let entry = repository.entry(head.records).unwrap();
            assert_eq!(entry.map(|entry| entry.hash).as_ref(), Some(&head.hash));
        }
        // An audit keeps a core busy for seconds, and other tests have deadlines to keep.
        static AUDITING: Mutex<()> = Mutex::new(());
        let _turn = AUDITING.lock().unwrap_or_else(PoisonError::into_inner);
        let report = self
            .spawn("audit", "audit out --json")
            .finish()
            .expect(0)
            .json();
        assert_eq!(report[0]["decisions"], decisions.len());
    }
}

/// The longest stretch in which the effectors were not in the failsafe and owed a change its answer.
/// One that is not over counts for ever.
fn longest_exposure(wanted: &[(Instant, &str)], states: &[(Instant, State)]) -> Duration {
    let (mut longest, mut known) = (Duration::ZERO, 0);
    // The oldest change that is owed an answer, and since when.
    let mut owed: Option<(usize, Instant)> = None;
    let mut was_safe = true;
    for (at, state) in states {
        let made = wanted.partition_point(|(from, _)| from <= at);
        if made > known && !was_safe {
            owed.get_or_insert((known, wanted[known].0));
        }
        (known, was_safe) = (made, state.failsafe.is_some());
        // A system that leaves the failsafe, or a right configuration, is on the clock too.
        let (oldest, since) = owed.unwrap_or((made - 1, *at));
        longest = longest.max(*at - since);
        let knobs = digits(&state.configuration);
        owed = match (oldest..made).rfind(|index| wanted[*index].1 == knobs) {
            _ if was_safe => None,
            Some(answered) => {
                (answered + 1 < made).then(|| (answered + 1, wanted[answered + 1].0.max(since)))
            }
            None => Some((oldest, since)),
        };
    }
    match owed.is_some() || known < wanted.len() {
        true => Duration::MAX,
        false => longest,
    }
}

#[test]
fn exposure_runs_from_a_change_to_its_answer_or_the_failsafe() {
    let born = Instant::now();
    let at = |seconds| born + Duration::from_secs(seconds);
    let exposure = |reports: &[(u64, u8)]| {
        let state = |&(seconds, speed): &(u64, u8)| {
            let state = serde_json::json!({
                "format": 1, "version": seconds, "configuration": { "sp": speed },
                "failsafe": (speed == 0).then_some("lease"), "holder": null,
            });
            (at(seconds), serde_json::from_value(state).unwrap())
        };
        let states: Vec<_> = reports.iter().map(state).collect();
        longest_exposure(&[(at(0), "1"), (at(10), "2"), (at(20), "3")], &states).as_secs()
    };
    assert_eq!(exposure(&[(0, 0), (5, 1), (11, 1), (12, 2), (23, 3)]), 3);
    assert_eq!(exposure(&[(5, 1), (14, 0), (30, 9), (31, 3)]), 4);
    assert_eq!(exposure(&[(5, 1), (21, 2), (35, 3)]), 15);
    assert_eq!(exposure(&[(5, 1), (11, 2), (21, 3), (22, 9), (29, 3)]), 7);
    assert_eq!(exposure(&[(5, 1), (11, 2), (21, 2)]), u64::MAX);
}
