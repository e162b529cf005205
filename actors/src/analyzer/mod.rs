//! The Analyzer: shards each analysis over the workers, and checks their winner again.

mod conclusion;
mod job;
mod ledger;
mod supervision;

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix::{Actor, ActorFutureExt, AsyncContext, Context, SpawnHandle, StreamHandler, WrapFuture};
use entrust_decision::{Analyst, Conditions};
use entrust_text::Diagnostics;
use indexmap::IndexSet;
use tracing::{Span, info_span};

use crate::bus::{Bus, Delivery, Incoming, Reason, Role, Topic};
use crate::control::{Automata, Best, Input, Machine, Output, Rounds, Shell};
use crate::messages::{Beat, Choice, Finding, Start, Stay, Verdict, WallTime};
use crate::mission::Mission;
use crate::node::{Error, Wiring};
use crate::planner::target;
use crate::worker::protocol::{Answer, Fetch, JobId, Present, RollCall};
use conclusion::{Conclusion, Judge, Refutation};
use job::{Job, Sequel};
use ledger::{Ledger, shard_count};
pub(crate) use supervision::Supervision;

const MOST_WORKERS: usize = 1024;
/// Verdicts and the repository name the workers, who choose their own names.
const LONGEST_NAME: usize = 64;

pub(crate) fn check(mission: &Mission) -> Result<(), Diagnostics> {
    Supervision::read(mission).map(drop)
}

pub(crate) async fn start(wiring: &Wiring, automata: &Automata) -> Result<Bus, Error> {
    let judge = Judge {
        analyst: Analyst::new(wiring.mission.scenario().clone()),
        supervision: Supervision::read(&wiring.mission)?,
    };
    let topics = [
        Topic::Start,
        Topic::Summary,
        Topic::Fetch,
        Topic::Worker,
        Topic::Beat(Role::Monitor),
    ];
    let (bus, inbox) =
        Bus::connect(&wiring.broker, Role::Analyzer, &wiring.system, &topics).await?;
    let analyzer = Analyzer {
        wiring: wiring.clone(),
        bus: bus.clone(),
        machine: automata.machine("Analyzer")?,
        rounds: Rounds::new(&wiring.mission),
        judge: Arc::new(judge),
        workers: IndexSet::new(),
        jobs: 0,
        last_seconds: None,
        request: None,
        job: None,
        watch: None,
    };
    Analyzer::create(|context| {
        context.add_stream(inbox);
        analyzer
    });
    Ok(bus)
}

struct Analyzer {
    wiring: Wiring,
    bus: Bus,
    machine: Machine,
    rounds: Rounds,
    judge: Arc<Judge>,
    /// Those heard from since the last late analysis. It only guides how finely work is cut.
    workers: IndexSet<String>,
    jobs: u64,
    last_seconds: Option<f64>,
    request: Option<Request>,
    /// It outlives a round that ran out of time, so that the retry finds its work done so far.
    job: Option<Job>,
    watch: Option<SpawnHandle>,
}

/// The round that awaits a verdict.
struct Request {
    start: Start,
    received: WallTime,
    due: Instant,
    span: Span,
    answer: Option<(Finding, Choice)>,
}

impl Analyzer {
    fn deadline(&self) -> Duration {
        self.wiring.mission.scenario().deadline()
    }

    fn on_start(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let received = WallTime::now();
        let Some(start) = delivery.decode::<Start>() else {
            return;
        };
        if self.rounds.admit(&start, delivery) {
            let waited = Duration::from_secs_f64(start.stay.seconds());
            let due = Instant::now() + self.deadline().saturating_sub(waited);
            self.offer(Input::Started, context, |analyzer| {
                analyzer.bus.set_epoch(start.round.epoch);
                let span = delivery.span(info_span!("analysis", round = %start.round));
                analyzer.request = Some(Request {
                    start,
                    received,
                    due,
                    span,
                    answer: None,
                });
            });
        }
    }

    fn begin(&mut self, context: &mut Context<Self>) -> Option<Input> {
        let conditions = &self.request.as_ref()?.start.conditions;
        if let Some(outdated) = self.job.take_if(|job| job.conditions != *conditions) {
            outdated.withdraw(&self.bus);
        }
        if self.job.is_none() {
            self.jobs += 1;
            let id = JobId {
                analyzer: self.bus.id(),
                number: self.jobs,
            };
            let ledger = Ledger::new(
                self.wiring.mission.scenario().size(),
                shard_count(self.workers.len(), self.last_seconds),
            );
            self.job = Some(Job::new(id, conditions.clone(), ledger));
        }
        self.job.as_mut()?.pardon();
        self.issue();
        let deadline = self.deadline();
        self.watch = Some(context.run_interval(deadline / 40, move |analyzer, _| {
            if analyzer
                .job
                .as_ref()
                .is_some_and(|job| job.has_newcomer || job.is_stalled(deadline))
            {
                analyzer.issue();
            }
        }));
        self.result()
    }

    fn issue(&mut self) {
        if let (Some(request), Some(job)) = (
            &self.request,
            self.job.as_mut().filter(|job| job.is_gathering()),
        ) {
            request
                .span
                .in_scope(|| job.issue(&self.bus, &self.wiring, request.due));
        }
    }

    /// What to tell the automaton, once the round that waits has its conclusion.
    fn result(&mut self) -> Option<Input> {
        let request = self
            .request
            .as_mut()
            .filter(|request| request.answer.is_none())?;
        let (finding, choice) = self
            .job
            .as_ref()?
            .conclusion
            .clone()?
            .answer(&request.start);
        let best = Best::of(target(&finding, &choice), &request.start.conditions.current);
        request.answer = Some((finding, choice));
        Some(Input::Result(best))
    }

    fn report_result(&mut self, context: &mut Context<Self>) {
        if let Some(result) = self.result() {
            self.tell(result, context);
        }
    }

    fn meet(&mut self, worker: &str) -> bool {
        self.workers.len() < MOST_WORKERS
            && worker.len() <= LONGEST_NAME
            && !self.workers.contains(worker)
            && self.workers.insert(worker.to_owned())
    }

    /// A worker that joins in the middle of an analysis gets a share of what is left. Many may come
    /// together, so all but the first wait for the watch.
    fn on_present(&mut self, delivery: &Delivery) {
        let present = delivery.decode::<Present>();
        if !present.is_some_and(|present| self.meet(&present.worker)) {
            return;
        }
        if self.workers.len() == 1 {
            self.issue();
        } else if let Some(job) = &mut self.job {
            job.has_newcomer = true;
        }
    }

    fn on_answer(&mut self, delivery: &Delivery, context: &mut Context<Self>) {
        let Some(answer) = delivery.decode::<Answer>() else {
            return;
        };
        if answer.worker.len() > LONGEST_NAME {
            return delivery.reject(Reason::Invalid, "the worker's name is too long");
        }
        self.meet(&answer.worker);
        let Some(job) = self.job.as_mut().filter(|job| job.id == answer.job) else {
            return;
        };
        match job.take(answer, &self.bus) {
            Sequel::Reissue => self.issue(),
            Sequel::Verify { range, claim } => {
                let progress = job.progress.clone();
                self.consult(context, move |judge, conditions| {
                    judge.verify(conditions, range, claim, &progress)
                });
            }
            Sequel::Nothing if job.is_gathering() && job.ledger.is_complete() => {
                let answers = job.ledger.answers().cloned().collect();
                self.consult(context, |judge, conditions| {
                    judge.conclude(conditions, answers)
                });
            }
            Sequel::Nothing => {
                if job.rebalances(self.workers.len()) {
                    self.issue();
                }
            }
        }
    }

    /// Puts a question about the present job to the judge, on another thread.
    fn consult(
        &mut self,
        context: &mut Context<Self>,
        question: impl FnOnce(&Judge, &Conditions) -> Result<Conclusion, Refutation> + Send + 'static,
    ) {
        let Some(job) = &mut self.job else { return };
        job.is_concluding = true;
        let (id, judge, conditions) = (job.id, self.judge.clone(), job.conditions.clone());
        let span = self.request.as_ref().map_or_else(Span::none, |request| {
            request.span.in_scope(|| info_span!("confirm"))
        });
        let work =
            tokio::task::spawn_blocking(move || span.in_scope(|| question(&judge, &conditions)));
        context.spawn(
            work.into_actor(self)
                .map(move |concluded, analyzer, context| {
                    let crashed = |_| Ok(Conclusion::Failed("checking the answers crashed".into()));
                    analyzer.on_concluded(id, concluded.unwrap_or_else(crashed), context);
                }),
        );
    }

    fn on_concluded(
        &mut self,
        id: JobId,
        concluded: Result<Conclusion, Refutation>,
        context: &mut Context<Self>,
    ) {
        self.catch_up(context);
        let Some(job) = self.job.as_mut().filter(|job| job.id == id) else {
            return;
        };
        job.is_concluding = false;
        match concluded {
            Ok(conclusion) => {
                if job.ledger.is_complete() {
                    self.last_seconds = Some(job.ledger.costs().map(|cost| cost.seconds).sum());
                }
                job.conclusion = Some(conclusion);
                self.report_result(context);
            }
            Err(refutation) => {
                job.refute(refutation);
                self.issue();
            }
        }
    }

    fn send_verdict(&mut self, best: Best) -> Option<()> {
        let Request {
            start,
            received,
            span,
            answer,
            ..
        } = self.request.take()?;
        let job = self.job.as_ref()?;
        let (shards, rejected) = (
            job.ledger.costs().cloned().collect::<Vec<_>>(),
            job.rejected.clone(),
        );
        let (finding, choice) = match answer {
            Some((finding, choice)) => {
                self.job.take()?.withdraw(&self.bus);
                let overruled = best == Best::None && target(&finding, &choice).is_some();
                (finding, if overruled { Choice::Failsafe } else { choice })
            }
            None => {
                self.workers.clear();
                self.bus.send(Topic::RollCall, &RollCall);
                let checked = shards.iter().map(|shard| shard.to - shard.from).sum();
                (
                    Finding::Late {
                        checked,
                        size: self.wiring.mission.scenario().size(),
                    },
                    Choice::Failsafe,
                )
            }
        };
        let verdict = Verdict {
            start,
            finding,
            choice,
            shards,
            rejected,
            stay: Stay::until_now(received),
        };
        span.in_scope(|| self.bus.send(Topic::Verdict, &verdict));
        Some(())
    }
}

impl Shell for Analyzer {
    fn machine(&mut self) -> &mut Machine {
        &mut self.machine
    }

    fn perform(&mut self, output: Output, context: &mut Context<Self>) -> Option<Input> {
        if let Some(watch) = self.watch.take() {
            context.cancel_future(watch);
        }
        match output {
            Output::Analyse => self.begin(context),
            Output::Verdict(best) => self.send_verdict(best).and(None),
            _ => None,
        }
    }
}

impl Actor for Analyzer {
    type Context = Context<Self>;
}

impl StreamHandler<Incoming> for Analyzer {
    fn handle(&mut self, incoming: Incoming, context: &mut Context<Self>) {
        self.catch_up(context);
        let Incoming::Message(delivery) = incoming else {
            return self.bus.send(Topic::RollCall, &RollCall);
        };
        match delivery.topic() {
            Topic::Start => self.on_start(&delivery, context),
            Topic::Summary => self.on_answer(&delivery, context),
            Topic::Fetch => {
                if delivery
                    .decode::<Fetch>()
                    .is_some_and(|fetch| fetch.scenario == self.wiring.mission.hash())
                {
                    self.bus
                        .send(Topic::Bundle, self.wiring.mission.scenario().bundle());
                }
            }
            Topic::Worker => self.on_present(&delivery),
            _ => {
                if let Some(beat) = delivery
                    .decode::<Beat>()
                    .filter(|_| self.machine.is_sound())
                {
                    self.bus.send(Topic::Beat(Role::Analyzer), &beat);
                }
            }
        }
    }
}
