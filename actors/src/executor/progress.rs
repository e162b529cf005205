//! One plan under way: its commands, and what the effectors' answers mean for it.

use entrust_decision::Configuration;

use crate::control::{End, Input};
use crate::managed::edge::{Ack, Action, Answer, State};
use crate::messages::{Abort, Acknowledged, Ending, Outcome, Plan, Stay, WallTime};

pub struct Progress {
    plan: Plan,
    received: WallTime,
    /// The version of the effectors' state that the next step builds on.
    version: u64,
    commands: Vec<Sent>,
    step_seconds: Vec<f64>,
    abort: Option<Abort>,
    last_answer: Option<(WallTime, Acknowledged)>,
}

struct Sent {
    id: u64,
    /// How many commands of the plan were left, this one included. `None` for the failsafe.
    left: Option<usize>,
    at: WallTime,
    answered: bool,
}

impl Progress {
    pub fn new(plan: Plan, received: WallTime) -> Self {
        let version = plan.verdict.start.version;
        Self {
            plan,
            received,
            version,
            commands: Vec::new(),
            step_seconds: Vec::new(),
            abort: None,
            last_answer: None,
        }
    }

    /// A target that needs no step still takes one command, which confirms that it is in force.
    pub fn commands(&self) -> usize {
        self.plan
            .target
            .as_ref()
            .map_or(0, |_| self.plan.steps.len().max(1))
    }

    /// The command to send as `id` when `left` remain.
    pub fn step(&mut self, id: u64, left: usize) -> Action {
        self.commands.push(Sent {
            id,
            left: Some(left),
            at: WallTime::now(),
            answered: false,
        });
        Action::Step {
            version: self.version,
            set: self.setting(left),
        }
    }

    /// Notes that the failsafe is commanded as `id`. Unless that is the plan, or another cause is
    /// known, the automaton has tired of waiting.
    pub fn stop(&mut self, id: u64) {
        self.commands.push(Sent {
            id,
            left: None,
            at: WallTime::now(),
            answered: false,
        });
        self.give_up(Abort::Unacknowledged);
    }

    pub fn give_up(&mut self, cause: Abort) {
        if self.plan.target.is_some() {
            self.abort.get_or_insert(cause);
        }
    }

    /// What an answer means to the automaton. `None` if it answers no command of this plan.
    pub fn interpret(&self, ack: &Ack, state: &State) -> Option<Input> {
        let sent = self.commands.iter().find(|sent| sent.id == ack.id)?;
        let Some(left) = sent.left else {
            return (ack.result == Answer::Applied && state.failsafe.is_some())
                .then_some(Input::Stopped);
        };
        let in_force = |wanted: &Configuration| {
            wanted
                .iter()
                .all(|(knob, value)| state.configuration.get(knob) == Some(value))
        };
        let as_asked = in_force(&self.setting(left))
            && (left > 1 || self.plan.target.as_ref().is_some_and(in_force));
        // The repeat of an answer may show a later state, so only the first is held to the step.
        let applied = sent.answered || (ack.result == Answer::Applied && as_asked);
        Some(if applied {
            Input::Acknowledged(left)
        } else {
            Input::Refused
        })
    }

    /// Notes an answer that the automaton has taken as an acknowledgement.
    pub fn acknowledge(&mut self, id: u64, state: &State) {
        let now = WallTime::now();
        if let Some(sent) = self.commands.iter_mut().find(|sent| sent.id == id) {
            sent.answered = true;
            if sent.left.is_some() && self.step_seconds.len() < self.plan.steps.len() {
                self.step_seconds.push(now.seconds_since(sent.at));
            }
        }
        self.version = state.version;
        self.last_answer = Some((
            now,
            Acknowledged {
                version: state.version,
                configuration: state.configuration.clone(),
            },
        ));
    }

    pub fn finish(self, end: End) -> Outcome {
        let confirmed = self.last_answer.filter(|_| end != End::Unconfirmed);
        let (sent, acknowledged) =
            confirmed.map_or((WallTime::now(), None), |(at, state)| (at, Some(state)));
        let ending = match (self.abort, &acknowledged) {
            (Some(cause), _) => Ending::Aborted(cause),
            (None, None) => Ending::Aborted(Abort::Unacknowledged),
            (None, Some(_)) => Ending::Completed,
        };
        Outcome {
            plan: self.plan,
            ending,
            step_seconds: self.step_seconds,
            acknowledged,
            stay: Stay {
                received: self.received,
                sent,
            },
        }
    }

    fn setting(&self, left: usize) -> Configuration {
        let step = self
            .plan
            .steps
            .len()
            .checked_sub(left)
            .and_then(|index| self.plan.steps.get(index));
        step.map(|step| (step.knob.clone(), step.value.clone()))
            .into_iter()
            .collect()
    }
}
