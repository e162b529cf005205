//! The Executor: commands the effectors, step by step, and renews their lease.

mod progress;

use std::time::{Duration, Instant};

use actix::{Actor, AsyncContext, Context, StreamHandler};
use tracing::{Span, info_span};

use crate::bus::{Bus, Delivery, Incoming, Reason, Role, Topic};
use crate::control::{Automata, Input, Machine, Output, Rounds, Shell};
use crate::managed::edge::{Action, Answer, Command, Format, State};
use crate::messages::{Abort, Beat, Halt, Hello, Outcome, Plan, WallTime};
use crate::node::{Error, Wiring};
use progress::Progress;

pub(crate) async fn start(wiring: &Wiring, automata: &Automata) -> Result<Bus, Error> {
    let topics = [
        Topic::Plan,
        Topic::Recorded,
        Topic::Halt,
        Topic::State,
        Topic::Hello,
        Topic::Beat(Role::Argument),
    ];
    let (bus, inbox) =
        Bus::connect(&wiring.broker, Role::Executor, &wiring.system, &topics).await?;
    let executor = Executor {
        name: format!("executor-{:016x}", bus.id()),
        bus: bus.clone(),
        machine: automata.machine("Executor")?,
        rounds: Rounds::new(&wiring.mission),
        lease: Duration::from_millis(wiring.mission.timing().lease_ms.into()),
        last_id: 0,
        last_beat: (0, 0),
        rival_seen: None,
        progress: None,
        span: Span::none(),
        step_span: Span::none(),
        last_outcome: None,
    };
    Executor::create(|context| {
        context.add_stream(inbox);
        executor
    });
    Ok(bus)
}

struct Executor {
    name: String,
    bus: Bus,
    machine: Machine,
    rounds: Rounds,
    lease: Duration,
    last_id: u64,
    last_beat: (u64, u64),
    /// When the effectors last named another Executor as the holder of their lease.
    rival_seen: Option<Instant>,
    progress: Option<Progress>,
    span: Span,
    step_span: Span,
    last_outcome: Option<Outcome>,
}

impl Executor {
    fn stands_by(&self) -> bool {
        self.rival_seen
            .is_some_and(|seen| seen.elapsed() < self.lease)
    }

    fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    fn command(&self, id: u64, action: Action) {
        let lease_seconds = self.lease.as_secs_f64();
        self.bus.send_json(
            Topic::Command,
            &Command {
                format: Format,
                executor: self.name.clone(),
                id,
                lease_seconds,
                action,
            },
        );
    }

    fn on_plan(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let received = WallTime::now();
        let Some(plan) = delivery.decode::<Plan>() else {
            return;
        };
        // A configuration waits for its evidence to be stored. The failsafe waits for nothing, so
        // it comes both ways, and its second coming is no fault.
        let expected_again = plan.target.is_none() && self.rounds.latest() == Some(plan.round());
        let unrecorded = plan.target.is_some() && delivery.topic() != Topic::Recorded;
        if expected_again
            || unrecorded
            || !self.rounds.admit(&plan.verdict.start, delivery)
            || self.stands_by()
        {
            return;
        }
        self.bus.set_epoch(plan.round().epoch);
        let progress = Progress::new(plan, received);
        self.offer(Input::Planned(progress.commands()), context, |executor| {
            executor.span = delivery.span(info_span!("execute"));
            executor.progress = Some(progress);
        });
    }

    fn on_halt(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(halt) = delivery.decode::<Halt>() else {
            return;
        };
        if self
            .rounds
            .latest()
            .is_some_and(|latest| halt.round.epoch < latest.epoch)
        {
            return delivery.reject(
                Reason::Stale,
                format!(
                    "the halt of round {} is from an earlier Monitor",
                    halt.round
                ),
            );
        }
        let _span = delivery.span(info_span!("halt")).entered();
        self.offer(Input::Halted, context, |executor| {
            if let Some(progress) = &mut executor.progress {
                progress.give_up(Abort::Halted);
            }
        });
    }

    fn on_state(&mut self, state: &State, context: &mut Context<Self>) {
        let rival = state.holder.as_ref().filter(|holder| **holder != self.name);
        if let (Some(rival), None) = (rival, self.rival_seen) {
            tracing::warn!(
                "{rival:?} holds the effectors' lease; this Executor stands by until it lapses"
            );
        }
        self.rival_seen = rival.map(|_| Instant::now());
        let Some(ack) = state.ack.as_ref().filter(|ack| ack.executor == self.name) else {
            return;
        };
        let Some(input) = self
            .progress
            .as_ref()
            .and_then(|progress| progress.interpret(ack, state))
        else {
            return;
        };
        // Two Executors race for a free lease with the same first step. The loser must not call
        // the failsafe down on the winner's plan.
        if input == Input::Refused
            && rival.is_some()
            && matches!(ack.result, Answer::Held | Answer::Stale)
        {
            self.progress = None;
            self.span = Span::none();
            self.step_span = Span::none();
            return self.machine.reset();
        }
        self.offer(input, context, |executor| {
            executor.step_span = Span::none();
            match (&mut executor.progress, input) {
                (Some(progress), Input::Refused) => progress.give_up(Abort::Refused),
                (Some(progress), _) => progress.acknowledge(ack.id, state),
                (None, _) => {}
            }
        });
    }

    fn on_beat(&mut self, delivery: &Delivery) {
        let Some(beat) = delivery.decode::<Beat>() else {
            return;
        };
        if (beat.epoch, beat.count) <= self.last_beat {
            return delivery.reject(Reason::Stale, "a later beat has been heard");
        }
        self.last_beat = (beat.epoch, beat.count);
        if self.machine.is_sound() {
            let id = self.next_id();
            self.command(id, Action::Renew);
        }
    }
}

impl Shell for Executor {
    fn machine(&mut self) -> &mut Machine {
        &mut self.machine
    }

    fn perform(&mut self, output: Output, _: &mut Context<Self>) -> Option<Input> {
        match output {
            Output::Step(left) => {
                let id = self.next_id();
                let action = self.progress.as_mut()?.step(id, left);
                self.step_span = self.span.in_scope(|| info_span!("step", left));
                self.step_span.in_scope(|| self.command(id, action));
            }
            Output::Failsafe => {
                let id = self.next_id();
                let span = self.span.in_scope(|| info_span!("step", failsafe = true));
                span.in_scope(|| self.command(id, Action::Failsafe));
                self.progress.as_mut()?.stop(id);
                self.step_span = span;
            }
            Output::Finish(end) => {
                let outcome = self.progress.take()?.finish(end);
                self.step_span = Span::none();
                std::mem::replace(&mut self.span, Span::none())
                    .in_scope(|| self.bus.send(Topic::Outcome, &outcome));
                self.last_outcome = Some(outcome);
            }
            _ => {}
        }
        None
    }
}

impl Actor for Executor {
    type Context = Context<Self>;
}

impl StreamHandler<Incoming> for Executor {
    fn handle(&mut self, incoming: Incoming, context: &mut Context<Self>) {
        self.catch_up(context);
        let argument_may_have_missed_it = match &incoming {
            Incoming::Connected => true,
            Incoming::Message(delivery) => {
                delivery.topic() == Topic::Hello && delivery.decode::<Hello>().is_some()
            }
        };
        if let Some(outcome) = self
            .last_outcome
            .as_ref()
            .filter(|_| argument_may_have_missed_it)
        {
            self.bus.send(Topic::Outcome, outcome);
        }
        let Incoming::Message(delivery) = incoming else {
            return;
        };
        match delivery.topic() {
            Topic::Plan | Topic::Recorded => self.on_plan(&delivery, context),
            Topic::Halt => self.on_halt(&delivery, context),
            Topic::Beat(_) => self.on_beat(&delivery),
            Topic::State => {
                if let Some(state) = delivery.json::<State>() {
                    self.on_state(&state, context);
                }
            }
            _ => {}
        }
    }
}
