//! The Monitor: notices changes, starts a round for them, and keeps their deadline.

mod operator;
mod overtaken;
mod reports;
mod rounds;
mod view;

use std::time::{Duration, Instant};

use actix::{Actor, AsyncContext, Context, StreamHandler};
use entrust_decision::Value;
use indexmap::IndexMap;

use crate::bus::{Bus, Delivery, Incoming, Reason, Role, Topic};
use crate::control::{Automata, Machine, Shell};
use crate::messages::{Acknowledged, Beat, Recall, Recalled, Round};
use crate::node::{Error, Wiring};
use crate::telemetry::Trace;
use rounds::Cause;
use view::View;

/// How often a question to the repository or the managed system is repeated until answered.
const ASK_AGAIN: Duration = Duration::from_millis(250);
const BEATS_IN_A_LEASE: u32 = 5;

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
    let timing = wiring.mission.timing();
    let monitor = Monitor {
        scenario: wiring.mission.hash().to_owned(),
        bus: bus.clone(),
        machine: automata.machine("Monitor")?,
        view,
        phase: Phase::Recalling,
        epoch: 0,
        round: Round::default(),
        trace: Trace::current(),
        under_way: None,
        pending: None,
        settled: None,
        heard: Instant::now(),
        longest_silence: Duration::from_millis((timing.lease_ms + 2 * timing.link_ms).into()),
        announced: None,
        proposed_at: None,
        needs_sync: true,
        failures: 0,
        vouches: false,
        beats: 0,
    };
    let beat = Duration::from_millis(timing.lease_ms.into()) / BEATS_IN_A_LEASE;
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
    /// The latest that the repository has given, for the rounds to come.
    epoch: u64,
    /// The latest one.
    round: Round,
    trace: Trace,
    under_way: Option<Cause>,
    /// What the next round is to answer.
    pending: Option<Cause>,
    /// The effectors' state as the last round left it.
    settled: Option<Acknowledged>,
    /// When they last reported. They answer every renewal of their lease.
    heard: Instant,
    longest_silence: Duration,
    /// The last observation that a status has named as dealt with.
    announced: Option<u64>,
    /// The observation whose proposal awaits an operator. An unpaced simulation waits with it.
    proposed_at: Option<u64>,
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

impl Monitor {
    fn beat(&mut self) {
        if self.vouches && self.machine.is_sound() {
            self.beats += 1;
            self.bus.send(
                Topic::Beat(Role::Monitor),
                &Beat {
                    epoch: self.epoch,
                    count: self.beats,
                },
            );
        }
    }

    /// Repeats unanswered questions and the status, any of which may have been lost.
    fn look_round(&mut self, context: &mut Context<Self>) {
        self.catch_up(context);
        match self.phase {
            Phase::Recalling => self.recall(),
            Phase::Syncing { .. } | Phase::Running => self.review_reports(context),
        }
    }

    fn recall(&self) {
        let monitor = self.bus.id();
        self.bus.send(Topic::Recall, &Recall { monitor });
    }

    fn on_recalled(&mut self, delivery: &Delivery) {
        let recalled = delivery.decode::<Recalled>();
        let Some(recalled) =
            recalled.filter(|it| it.monitor == self.bus.id() && it.epoch > self.epoch)
        else {
            return;
        };
        if recalled.scenario != self.scenario {
            return delivery.reject(
                Reason::Invalid,
                "the repository holds another scenario: give every node the same files",
            );
        }
        self.epoch = recalled.epoch;
        self.bus.set_epoch(recalled.epoch);
        if self.phase == Phase::Recalling {
            if let Some(last) = recalled.last {
                self.view.restore(last);
            }
            self.phase = Phase::Syncing {
                questions: 0,
                observed: false,
            };
            self.ask_for_sync();
        }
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
