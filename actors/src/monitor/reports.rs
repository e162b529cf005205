//! The managed system's observations and states, and the status that answers them.

use std::time::Instant;

use actix::Context;

use super::{Monitor, Phase};
use crate::bus::{Delivery, Reason, Topic};
use crate::managed::edge::{Format, Observation, State, Status};
use crate::messages::Trigger;
use crate::telemetry::Trace;

/// A system that reports its state but no observation is taken at the scenario's values after
/// this many questions.
const PATIENT_QUESTIONS: u32 = 4;
/// After this many rounds in a row without an answer, simulated time is no longer held for one.
const HOLDING_RETRIES: u32 = 3;

impl Monitor {
    pub(super) fn on_observation(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        if delivery.follows_loss() {
            self.ask_for_sync();
        }
        let Some(observation) = delivery.json::<Observation>() else {
            return;
        };
        let Some(update) = self.view.observe(observation) else {
            delivery.reject(Reason::Stale, "a later observation has given these values");
            // If the system has restarted, the number announced is of its earlier life.
            self.announced = None;
            return self.ask_for_sync();
        };
        for why in &update.refused {
            delivery.reject(Reason::Invalid, why);
        }
        if let Phase::Syncing { observed, .. } = &mut self.phase {
            *observed = true;
            self.begin_if_ready(delivery.trace(), context);
        } else if update.analyse {
            self.notice(Trigger::Observation, delivery.trace(), context);
        }
        if self.is_idle() || self.failures >= HOLDING_RETRIES && !update.analyse {
            self.publish_status();
        }
    }

    pub(super) fn on_state(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(state) = delivery.json::<State>() else {
            return;
        };
        // The answer to a sync is the only state that answers no command and reports no change.
        let is_unchanged = self
            .view
            .version()
            .is_none_or(|known| known == state.version);
        if let Err((reason, why)) = self.view.report(&state) {
            delivery.reject(reason, why);
            if reason == Reason::Stale {
                self.ask_for_sync();
            }
            return;
        }
        self.heard = Instant::now();
        if is_unchanged && state.ack.is_none() {
            self.needs_sync = false;
        }
        self.begin_if_ready(delivery.trace(), context);
        self.check_effectors(delivery.trace(), context);
    }

    /// What time alone brings about.
    pub(super) fn review_reports(&mut self, context: &mut Context<Self>) {
        let trace = Trace::current();
        let was_in_doubt = self.view.is_in_doubt();
        if let Phase::Syncing { questions, .. } = &mut self.phase {
            *questions += u32::from(self.view.effectors.is_some());
            self.begin_if_ready(&trace, context);
        } else if self.view.idle() {
            self.notice(Trigger::Observation, &trace, context);
        }
        self.check_effectors(&trace, context);
        if was_in_doubt {
            self.publish_status();
        } else {
            self.repeat_status();
        }
    }

    pub(super) fn check_effectors(&mut self, trace: &Trace, context: &mut Context<Self>) {
        if !self.is_idle() || self.failures > 0 {
            return;
        }
        if self.view.effectors != self.settled {
            self.notice(Trigger::Effectors, trace, context);
        } else if self.heard.elapsed() > self.longest_silence {
            self.notice(Trigger::Silence, trace, context);
        }
    }

    /// Asks the managed system for all it knows, now and until it answers.
    pub(super) fn ask_for_sync(&mut self) {
        let was_asked = std::mem::replace(&mut self.needs_sync, true);
        if !was_asked || self.phase != Phase::Running {
            self.repeat_status();
        }
    }

    pub(super) fn publish_status(&mut self) {
        let is_dealt_with = self.is_idle() && self.failures == 0 && !self.view.is_in_doubt();
        let is_held = self.proposed_at.is_some() && self.proposed_at == self.view.sequence;
        if (is_dealt_with && !is_held) || self.failures >= HOLDING_RETRIES {
            self.announced = self.view.sequence;
        }
        self.repeat_status();
    }

    fn repeat_status(&mut self) {
        let status = Status {
            format: Format,
            observation: self.announced,
            probes: self.view.probes(),
            sync: self.needs_sync || self.phase != Phase::Running || self.view.is_in_doubt(),
        };
        self.bus.send_json(Topic::Status, &status);
    }

    fn begin_if_ready(&mut self, trace: &Trace, context: &mut Context<Self>) {
        if let Phase::Syncing {
            questions,
            observed,
        } = self.phase
            && self.view.effectors.is_some()
            && (observed || questions >= PATIENT_QUESTIONS)
        {
            self.phase = Phase::Running;
            self.notice(Trigger::Startup, trace, context);
        }
    }
}
