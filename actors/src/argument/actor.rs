//! The actor, which only decodes, and the thread to which it hands everything.
//!
//! Beats take the same path as plans, so a disk that hangs stops them as surely as one that is full.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use actix::{Actor, Context, StreamHandler};
use tracing::info_span;

use super::Closing;
use super::endorsement::Request;
use super::herald::News;
use super::scribe::{Input, Output, Scribe};
use crate::bus::{Bus, Delivery, Incoming, Reason, Role, Topic};
use crate::knowledge::Error;
use crate::managed::edge::Observation;
use crate::messages::{Hello, Outcome, Plan, Start, WallTime};
use crate::telemetry::Trace;

pub(super) const SUBSCRIPTIONS: [Topic; 9] = [
    Topic::Start,
    Topic::Plan,
    Topic::Outcome,
    Topic::Halt,
    Topic::Recall,
    Topic::Beat(Role::Planner),
    Topic::State,
    Topic::Observation,
    Topic::Endorse,
];

/// How many messages may wait for the disk.
pub(super) const QUEUE: usize = 1024;
const TICK: Duration = Duration::from_millis(250);

pub(super) enum Job {
    Handle {
        input: Input,
        received: WallTime,
        trace: Trace,
    },
    Close,
}

pub(super) struct ArgumentActor {
    pub jobs: SyncSender<Job>,
    /// The hash of the scenario.
    pub scenario: String,
    /// The hash of the repository's first record.
    pub run: String,
    /// Counts the reports of what was achieved that wait, so that a flood cannot crowd out a plan.
    pub reports: Arc<()>,
}

impl Actor for ArgumentActor {
    type Context = Context<Self>;
}

impl StreamHandler<Incoming> for ArgumentActor {
    fn handle(&mut self, incoming: Incoming, _: &mut Context<Self>) {
        let received = WallTime::now();
        let Incoming::Message(delivery) = incoming else {
            let greeting = Job::Handle {
                input: Input::Connected,
                received,
                trace: Trace::default(),
            };
            // If the queue is full the greeting is lost, and a fresh round cures that.
            self.jobs.try_send(greeting).ok();
            return;
        };
        if let Some(input) = self.decode(&delivery)
            && self
                .jobs
                .try_send(Job::Handle {
                    input,
                    received,
                    trace: delivery.trace().clone(),
                })
                .is_err()
        {
            delivery.reject(Reason::Overflow, "the repository's disk does not keep up");
        }
    }
}

impl ArgumentActor {
    fn decode(&self, delivery: &Delivery) -> Option<Input> {
        let is_ours = |start: &Start| {
            let is_ours = start.scenario == self.scenario;
            if !is_ours {
                delivery.reject(Reason::Invalid, "the round is of another scenario");
            }
            is_ours
        };
        match delivery.topic() {
            Topic::Start => delivery
                .decode()
                .filter(is_ours)
                .map(Arc::new)
                .map(Input::Start),
            Topic::Plan => delivery
                .decode()
                .filter(|plan: &Plan| is_ours(&plan.verdict.start))
                .map(Arc::new)
                .map(Input::Plan),
            Topic::Outcome => {
                let outcome = delivery
                    .decode()
                    .filter(|outcome: &Outcome| is_ours(&outcome.plan.verdict.start));
                outcome.map(Box::new).map(Input::Outcome)
            }
            Topic::Halt => delivery.decode().map(Input::Halt),
            Topic::Recall => delivery.decode().map(Input::Recall),
            Topic::Beat(_) => delivery.decode().map(Input::Beat),
            Topic::State => delivery.json().map(Input::State),
            Topic::Observation if Arc::strong_count(&self.reports) < QUEUE / 4 => {
                let Observation { achieved, .. } = delivery.overhear()?;
                (!achieved.is_empty()).then(|| Input::Achieved(achieved, self.reports.clone()))
            }
            Topic::Endorse => {
                let request: Request = delivery.json()?;
                let checked = request.check(&self.run);
                checked
                    .map_err(|problem| delivery.reject(Reason::Invalid, problem.message()))
                    .ok()?;
                Some(Input::Endorse(request))
            }
            _ => None,
        }
    }
}

/// Where the scribe's words go.
pub(super) fn outlet(bus: Bus, news: SyncSender<News>) -> Box<dyn FnMut(Output) + Send> {
    Box::new(move |output| match output {
        Output::Hello => bus.send(Topic::Hello, &Hello),
        Output::Recorded(plan) => bus.send(Topic::Recorded, &*plan),
        Output::Done(done) => bus.send(Topic::Done, &done),
        Output::Recalled(recalled) => {
            bus.set_epoch(recalled.epoch);
            bus.send(Topic::Recalled, &recalled);
        }
        Output::Beat(beat) => bus.send(Topic::Beat(Role::Argument), &beat),
        Output::Endorsed(endorsed) => bus.send(Topic::Endorsed, &endorsed),
        // Without the herald there are no files or events, but the repository is still written.
        Output::News(item) => _ = news.send(item),
    })
}

pub(super) fn serve(mut scribe: Scribe, jobs: &Receiver<Job>) -> Result<Closing, Error> {
    let mut next_tick = Instant::now() + TICK;
    loop {
        match jobs.recv_timeout(next_tick.saturating_duration_since(Instant::now())) {
            Ok(Job::Handle {
                input,
                received,
                trace,
            }) => {
                let _span = match input {
                    Input::Plan(_) => Some(trace.adopt(info_span!("record")).entered()),
                    Input::Outcome(_) => Some(trace.adopt(info_span!("argument")).entered()),
                    _ => None,
                };
                scribe.handle(input, received);
            }
            Ok(Job::Close) | Err(RecvTimeoutError::Disconnected) => return scribe.close(),
            Err(RecvTimeoutError::Timeout) => {}
        }
        let now = Instant::now();
        if now >= next_tick {
            scribe.tick(now);
            next_tick = Instant::now() + TICK;
        }
    }
}
