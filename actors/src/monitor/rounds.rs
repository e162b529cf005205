//! From a change to the end of the round that answers it.

use std::time::{Duration, Instant};

use actix::{AsyncContext, Context};
use tracing::{Span, info_span};

use super::Monitor;
use super::Phase;
use crate::bus::{Delivery, Reason, Topic};
use crate::control::{End, Input, Machine, Output, Shell};
use crate::messages::{Done, Halt, Round, Start, Stay, Trigger, WallTime};
use crate::telemetry::Trace;

/// Retries pause, up to this long, so that effectors which refuse every step are not hammered.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// Changes, coalesced.
pub(super) struct Cause {
    since: WallTime,
    triggers: Vec<Trigger>,
    span: Span,
}

impl Cause {
    pub fn amendments(&self) -> usize {
        let is_amendment = |trigger: &&Trigger| matches!(trigger, Trigger::Amendment(_));
        self.triggers.iter().filter(is_amendment).count()
    }

    fn new(trace: &Trace) -> Self {
        Self {
            since: WallTime::now(),
            triggers: Vec::new(),
            span: trace.adopt(info_span!("monitor")),
        }
    }
}

impl Monitor {
    /// The automaton hears only of the first change after each start. Later ones join it, so they
    /// never extend its deadline.
    pub(super) fn notice(&mut self, trigger: Trigger, trace: &Trace, context: &mut Context<Self>) {
        let is_first = self.pending.is_none();
        let cause = self.pending.get_or_insert_with(|| Cause::new(trace));
        if !cause.triggers.contains(&trigger) {
            cause.triggers.push(trigger);
        }
        if is_first {
            self.tell(Input::Change, context);
        } else {
            trace.link(&cause.span);
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.phase == Phase::Running && self.pending.is_none() && self.under_way.is_none()
    }

    pub(super) fn on_done(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(done) = delivery.decode::<Done>() else {
            return;
        };
        if done.round != self.round || self.under_way.is_none() {
            return delivery.reject(Reason::Stale, format!("round {} is over", done.round));
        }
        let end = match &done.acknowledged {
            None => End::Unconfirmed,
            Some(_) if done.applied => End::Applied,
            Some(_) => End::Safe,
        };
        let Some(state) = done.acknowledged else {
            self.tell(Input::Done(end), context);
            return;
        };
        let taken = self.offer(Input::Done(end), context, |monitor| {
            monitor.view.catch_up_with(&state);
            (monitor.settled, monitor.heard) = (Some(state), Instant::now());
            monitor.under_way = None;
            monitor.failures = if done.retry { monitor.failures + 1 } else { 0 };
        });
        if !taken {
            return;
        }
        if done.retry {
            self.retry_later(context);
        }
        self.check_effectors(delivery.trace(), context);
        self.proposed_at = self.view.sequence.filter(|_| done.proposed);
        self.publish_status();
    }

    fn retry_later(&mut self, context: &mut Context<Self>) {
        let pause = (Duration::from_millis(100) * self.failures.saturating_sub(1).min(100))
            .min(LONGEST_PAUSE);
        let failed = self.round;
        context.run_later(pause, move |monitor, context| {
            monitor.catch_up(context);
            if monitor.round == failed && monitor.is_idle() {
                monitor.notice(Trigger::Retry, &Trace::current(), context);
            }
        });
    }

    fn start_round(&mut self) {
        let mut cause = self
            .pending
            .take()
            .unwrap_or_else(|| Cause::new(&Trace::current()));
        if let Some(lost) = self.under_way.take() {
            // The repository may never have heard of the lost round's amendments.
            let amendments = lost
                .triggers
                .into_iter()
                .filter(|trigger| matches!(trigger, Trigger::Amendment(_)));
            cause
                .triggers
                .splice(0..0, amendments.chain([Trigger::Retry]));
            self.failures += 1;
            self.ask_for_sync();
        }
        self.round = Round {
            epoch: self.epoch,
            sequence: self.round.sequence + 1,
        };
        let start = Start {
            round: self.round,
            scenario: self.scenario.clone(),
            time: self.view.time(),
            triggers: cause.triggers.clone(),
            changes: self.view.take_changes(),
            conditions: self.view.conditions(),
            version: self
                .view
                .effectors
                .as_ref()
                .map_or(0, |state| state.version),
            achieved: self.view.achieved.clone(),
            stay: Stay::until_now(cause.since),
        };
        cause.span.in_scope(|| self.bus.send(Topic::Start, &start));
        self.trace = Trace::of(&std::mem::replace(&mut cause.span, Span::none()));
        self.under_way = Some(cause);
    }
}

impl Shell for Monitor {
    fn machine(&mut self) -> &mut Machine {
        &mut self.machine
    }

    fn perform(&mut self, output: Output, _: &mut Context<Self>) -> Option<Input> {
        match output {
            Output::Start => self.start_round(),
            Output::Halt => {
                tracing::warn!(
                    "round {} gave no answer in time, so the failsafe is called for",
                    self.round
                );
                self.vouches = false;
                self.trace
                    .adopt(info_span!("overdue"))
                    .in_scope(|| self.bus.send(Topic::Halt, &Halt { round: self.round }));
                // Another Monitor may have taken a later epoch and gone, and then no round of
                // this one is heard. While the lease is held, that Monitor is still at work.
                if !self.view.is_leased {
                    self.recall();
                }
            }
            Output::Vouch if !std::mem::replace(&mut self.vouches, true) => self.beat(),
            _ => {}
        }
        None
    }
}
