//! The Monitor: notices changes, starts a round for them, and keeps their deadline.

mod view;

use std::time::Duration;

use actix::{Actor, AsyncContext, Context, StreamHandler};
use entrust_decision::Value;
use indexmap::IndexMap;
use tracing::{Span, info_span};

use crate::bus::{Bus, Delivery, Incoming, Reason, Role, Topic};
use crate::control::{Automata, End, Input, Machine, Output, Shell};
use crate::managed::edge::{Amend, Format, Observation, State, Status};
use crate::messages::{
    Acknowledged, Beat, Done, Endorsed, Halt, Recall, Recalled, Round, Start, Stay, Trigger,
    WallTime,
};
use crate::node::{Error, Wiring};
use crate::telemetry::Trace;
use view::View;

/// How often a question to the repository or the managed system is repeated until answered.
const ASK_AGAIN: Duration = Duration::from_millis(250);
/// A system that reports its state but no observation is taken at the scenario's values after
/// this many questions.
const PATIENT_QUESTIONS: u32 = 4;
const BEATS_IN_A_LEASE: u32 = 5;
/// After this many rounds in a row without an answer, simulated time is no longer held for one.
const HOLDING_RETRIES: u32 = 3;
/// Retries pause, up to this long, so that effectors which refuse every step are not hammered.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// More amendments than this in one round are refused, which bounds the message that lists them.
const MOST_TRIGGERS: usize = 32;

pub(crate) async fn start(
    wiring: &Wiring,
    automata: &Automata,
    set: &IndexMap<String, Value>,
) -> Result<Bus, Error> {
    let view = View::new(&wiring.mission, set)?;
    let topics = [
        Topic::Observation,
        Topic::State,
        Topic::Amend,
        Topic::Done,
        Topic::Recalled,
        Topic::Endorsed,
    ];
    let (bus, inbox) = Bus::connect(&wiring.broker, Role::Monitor, &wiring.system, &topics).await?;
    let monitor = Monitor {
        scenario: wiring.mission.hash().to_owned(),
        bus: bus.clone(),
        machine: automata.machine("Monitor")?,
        view,
        phase: Phase::Recalling,
        round: Round::default(),
        trace: Trace::current(),
        under_way: None,
        pending: None,
        settled: None,
        announced: None,
        needs_sync: true,
        failures: 0,
        vouches: false,
        beats: 0,
    };
    let beat = Duration::from_millis(wiring.mission.timing().lease_ms.into()) / BEATS_IN_A_LEASE;
    Monitor::create(|context| {
        context.add_stream(inbox);
        context.run_interval(ASK_AGAIN, Monitor::look_round);
        context.run_interval(beat, |monitor, context| {
            monitor.catch_up(context);
            monitor.beat();
        });
        monitor
    });
    Ok(bus)
}

struct Monitor {
    scenario: String,
    bus: Bus,
    machine: Machine,
    view: View,
    phase: Phase,
    /// The latest one.
    round: Round,
    trace: Trace,
    under_way: Option<Cause>,
    /// What the next round is to answer.
    pending: Option<Cause>,
    /// The effectors' state as the last round left it.
    settled: Option<Acknowledged>,
    /// The last observation that a status has named as dealt with.
    announced: Option<u64>,
    needs_sync: bool,
    /// Rounds in a row that gave no lasting answer.
    failures: u32,
    vouches: bool,
    beats: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// Waiting for an epoch from the repository.
    Recalling,
    /// Waiting for the managed system's report.
    Syncing {
        questions: u32,
        observed: bool,
    },
    Running,
}

/// Changes, coalesced.
struct Cause {
    since: WallTime,
    triggers: Vec<Trigger>,
    span: Span,
}

impl Cause {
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
    fn notice(&mut self, trigger: Trigger, trace: &Trace, context: &mut Context<Self>) {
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

    fn is_idle(&self) -> bool {
        self.phase == Phase::Running && self.pending.is_none() && self.under_way.is_none()
    }

    fn publish_status(&mut self) {
        if (self.is_idle() && self.failures == 0) || self.failures >= HOLDING_RETRIES {
            self.announced = self.view.sequence;
        }
        self.repeat_status();
    }

    fn repeat_status(&mut self) {
        let sync = self.needs_sync && self.phase != Phase::Recalling;
        self.bus.send_json(
            Topic::Status,
            &Status {
                format: Format,
                observation: self.announced,
                probes: self.view.probes(),
                sync,
            },
        );
    }

    fn beat(&mut self) {
        if self.vouches && self.machine.is_sound() {
            self.beats += 1;
            self.bus.send(
                Topic::Beat(Role::Monitor),
                &Beat {
                    epoch: self.round.epoch,
                    count: self.beats,
                },
            );
        }
    }

    /// Repeats unanswered questions and the status, any of which may have been lost.
    fn look_round(&mut self, context: &mut Context<Self>) {
        self.catch_up(context);
        match &mut self.phase {
            Phase::Recalling => {
                return self.bus.send(
                    Topic::Recall,
                    &Recall {
                        monitor: self.bus.id(),
                    },
                );
            }
            Phase::Syncing { questions, .. } => {
                *questions += u32::from(self.view.effectors.is_some());
                self.begin_if_ready(&Trace::current(), context);
            }
            Phase::Running if self.view.idle().analyse => {
                self.notice(Trigger::Observation, &Trace::current(), context)
            }
            Phase::Running => {}
        }
        self.repeat_status();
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
            self.needs_sync = false;
            self.notice(Trigger::Startup, trace, context);
        }
    }

    fn on_recalled(&mut self, delivery: &Delivery) {
        let recalled = delivery.decode::<Recalled>();
        let Some(recalled) =
            recalled.filter(|it| it.monitor == self.bus.id() && self.phase == Phase::Recalling)
        else {
            return;
        };
        if recalled.scenario != self.scenario {
            return delivery.reject(
                Reason::Invalid,
                "the repository holds another scenario: give every node the same files",
            );
        }
        self.round = Round {
            epoch: recalled.epoch,
            sequence: 0,
        };
        self.bus.set_epoch(recalled.epoch);
        recalled
            .last
            .into_iter()
            .for_each(|last| self.view.restore(last));
        self.phase = Phase::Syncing {
            questions: 0,
            observed: false,
        };
        self.repeat_status();
    }

    fn on_observation(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(observation) = delivery.json::<Observation>() else {
            return;
        };
        self.needs_sync |= delivery.follows_loss();
        let update = self.view.observe(observation);
        update
            .refused
            .iter()
            .for_each(|why| delivery.reject(Reason::Invalid, why));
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

    fn on_state(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(state) = delivery.json::<State>() else {
            return;
        };
        if let Err(why) = self.view.report(&state) {
            return delivery.reject(Reason::Invalid, why);
        }
        if self.phase == Phase::Running {
            // The answer to a sync is the only state that answers no command and reports no change.
            self.needs_sync &= state.ack.is_some();
            self.check_effectors(delivery.trace(), context);
        } else {
            self.begin_if_ready(delivery.trace(), context);
        }
    }

    fn check_effectors(&mut self, trace: &Trace, context: &mut Context<Self>) {
        if self.is_idle() && self.failures == 0 && self.view.effectors != self.settled {
            self.notice(Trigger::Effectors, trace, context);
        }
    }

    fn on_amend(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(amend) = delivery.json::<Amend>() else {
            return;
        };
        if self.phase != Phase::Running
            || self
                .pending
                .as_ref()
                .is_some_and(|cause| cause.triggers.len() >= MOST_TRIGGERS)
        {
            return delivery.reject(
                Reason::Overflow,
                "the controller cannot take an amendment now: send it again",
            );
        }
        if amend.by.trim().is_empty() || amend.reason.trim().is_empty() {
            return delivery.reject(
                Reason::Invalid,
                "an amendment must say who makes it (`by`) and why (`reason`)",
            );
        }
        match self.view.amend(amend) {
            Ok(Some(amendment)) => {
                self.notice(Trigger::Amendment(amendment), delivery.trace(), context)
            }
            Ok(None) => delivery.reject(Reason::Repeated, "the amendment changes nothing"),
            Err(problems) => delivery.reject(Reason::Invalid, problems),
        }
    }

    fn on_endorsed(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(endorsed) = delivery.decode::<Endorsed>() else {
            return;
        };
        if endorsed.proposal != self.round || !self.is_idle() {
            delivery.reject(Reason::Stale, "the system has changed since the proposal");
        } else if endorsed.approved {
            self.notice(Trigger::Endorsement(endorsed), delivery.trace(), context);
        } else {
            self.publish_status();
        }
    }

    fn on_done(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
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
            monitor.settled = Some(state);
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
        // An unpaced simulation waits for the operator.
        if !done.proposed {
            self.publish_status();
        }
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
                .splice(0..0, amendments.take(MOST_TRIGGERS).chain([Trigger::Retry]));
            self.failures += 1;
            self.needs_sync = true;
        }
        self.round.sequence += 1;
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
            }
            Output::Vouch if !std::mem::replace(&mut self.vouches, true) => self.beat(),
            _ => {}
        }
        None
    }
}

impl Actor for Monitor {
    type Context = Context<Self>;
}

impl StreamHandler<Incoming> for Monitor {
    fn handle(&mut self, incoming: Incoming, context: &mut Context<Self>) {
        let Incoming::Message(delivery) = incoming else {
            self.needs_sync = true;
            return self.look_round(context);
        };
        self.catch_up(context);
        match delivery.topic() {
            Topic::Recalled => self.on_recalled(&delivery),
            // The repository's values would overwrite them. The sync that follows asks again.
            Topic::Observation | Topic::State if self.phase == Phase::Recalling => {}
            Topic::Observation => self.on_observation(&delivery, context),
            Topic::State => self.on_state(&delivery, context),
            Topic::Amend => self.on_amend(&delivery, context),
            Topic::Endorsed => self.on_endorsed(&delivery, context),
            Topic::Done => self.on_done(&delivery, context),
            _ => {}
        }
    }
}
